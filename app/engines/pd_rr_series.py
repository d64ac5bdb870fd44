"""A panel's daily default probability, loss and recovery, from each firm's V, F, s and drift on each day.

    pd = mean(PD_k),      loss = mean(PD_k (1 - RR_k)),      rr = 1 - loss / pd

So `rr` is the firms' recoveries weighted by their PDs. The weights are kept relative to the day's highest PD, which
leaves `rr` exact on a day when every PD underflows.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from app.arrays import Floats, Ints
from app.engines.recovery import loss_given_default

_NO_PD = -1e300
"""Stands for the log of a PD of 0. Unlike -inf, it can be subtracted from itself."""
_ROUNDING = 1e-13


class DailySums(NamedTuple):
    """Sums over some of the firms, with one entry for each day of the calendar."""

    firms: Ints
    defaults: Ints
    log_unit: Floats
    """The next two are in units of exp(log_unit), the day's highest PD."""
    pd: Floats
    loss: Floats

    def merged(self, other: "DailySums") -> "DailySums":
        log_unit = np.maximum(self.log_unit, other.log_unit)
        own, others = np.exp(self.log_unit - log_unit), np.exp(other.log_unit - log_unit)
        pd, loss = own * self.pd + others * other.pd, own * self.loss + others * other.loss
        return DailySums(self.firms + other.firms, self.defaults + other.defaults, log_unit, pd, loss)

    def means(self) -> tuple[Floats, Floats, Floats]:
        """`pd`, `rr` and `loss`. `rr` is NaN on a day when no firm has debt, and all are on a day without firms."""
        with np.errstate(invalid="ignore"):
            unit = np.exp(self.log_unit)
            return self.pd / self.firms * unit, 1 - self.loss / self.pd, self.loss / self.firms * unit


def with_ties(series: Floats) -> Floats:
    """The series, with values that differ by rounding alone made equal. Ranks would magnify their last bits."""
    order = np.argsort(series)
    ascending, tied = series[order], np.empty_like(series)
    repeats = np.diff(ascending, prepend=-np.inf) <= _ROUNDING * ascending
    tied[order] = ascending[~repeats][np.cumsum(~repeats) - 1]
    return tied


def daily_sums(
    day: Ints, days: int, assets: Floats, debt: Floats, width: Floats, growth: Floats, bankruptcy_cost: float
) -> DailySums:
    """Each array has one entry a firm and day. `day` counts from 0 to `days`; `width` is s sqrt(T), `growth` mu T."""
    with np.errstate(divide="ignore"):
        u = width / 2 - (np.log(assets / debt) + growth) / width
    log_pd, log_unit = log_ndtr(u), np.full(days, _NO_PD)
    np.maximum.at(log_unit, day, log_pd)
    pd = np.exp(log_pd - log_unit[day])
    # A PD this far below the day's highest changes no digit of the sums, and most of a large panel's are.
    counted = pd > 1e-40
    loss = pd[counted] * loss_given_default(u[counted], width[counted], bankruptcy_cost)
    return DailySums(
        firms=np.bincount(day, minlength=days),
        defaults=np.bincount(day[assets < debt], minlength=days),
        log_unit=log_unit,
        pd=np.bincount(day, pd, days).astype(float),
        loss=np.bincount(day[counted], loss, days).astype(float),
    )
