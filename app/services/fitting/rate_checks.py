"""Warnings about the series of risk-free rates."""

import numpy as np

from app.arrays import Days, Floats, Ints, to_date
from app.engines.histories import Market
from app.engines.mending.rates import GREATEST_MOVE, without_placeholders
from app.services.fitting.level_checks import check_option
from app.services.notices import Notices

STALE_DAYS = 550
"""A year between reports, and half a year for the next to appear."""
_COARSE_STEP, _COARSE_DAYS = 0.003, 80
"""A rate that stands for so long and then moves by more than this is a mean over a quarter or a year."""


def check_rates(market: Market, first_day: int, last_days: Ints, notices: Notices, *, held: bool) -> None:
    """Check the rates that are in force from `first_day`, in fits that end on `last_days`."""
    last_day = int(last_days.max())
    first, last = np.maximum(np.searchsorted(market.rate_days, [first_day, last_day], "right") - 1, 0)
    days, rates = market.rate_days[: last + 1], market.rates[: last + 1]
    if market.mends_rates:
        _warn_of_placeholders(market, first, last_days, notices)
        rates = without_placeholders(days, rates)
    check_option("risk_free_rate", float(rates[first + np.abs(rates[first:]).argmax()]), notices)
    if first_day < days[0]:
        message = f"The first rate is dated {to_date(days[0])}. It is used for the days from {to_date(first_day)} too."
        notices.warn("before_first_rate", message)
    if len(market.rates) == 1:
        return
    ages = np.diff(days[first:].astype(np.int64), append=last_day)
    if ages.max() > STALE_DAYS:
        dated = int(days[first + ages.argmax()])
        notices.warn("stale_rate", f"The rate of {to_date(dated)} is still in use on {to_date(dated + ages.max())}.")
    if not held:
        _warn_of_steps(days, rates, first, notices)


def _warn_of_placeholders(market: Market, first: int, last_days: Ints, notices: Notices) -> None:
    days, rates = market.rate_days, market.rates
    used: dict[int, float] = {}
    for known in np.unique(np.searchsorted(days, last_days, "right")).clip(1).tolist():
        mended = without_placeholders(days[:known], rates[:known])
        used |= {at: mended[at] for at in (first + np.flatnonzero(mended[first:] != rates[first:known])).tolist()}
    for at, rate in sorted(used.items()):
        message = f"The rate of {rates[at]:g} on {to_date(days[at])} looks like a placeholder for a missing day."
        notices.warn("stray_rate", f"{message} {rate:g}, the rate beside it, is used instead.")


def _warn_of_steps(days: Days, rates: Floats, first: int, notices: Notices) -> None:
    changes = 1 + np.flatnonzero(np.diff(rates))
    moves, stood = np.abs(rates[changes] - rates[changes - 1]), np.diff(days[changes], prepend=days[0])
    doubtful = (moves > GREATEST_MOVE) | ((moves > _COARSE_STEP) & (stood > _COARSE_DAYS))
    for at in changes[doubtful & (changes > first)].tolist():
        step = f"The rate steps from {rates[at - 1]:g} to {rates[at]:g} on {to_date(days[at])}."
        if abs(rates[at] - rates[at - 1]) > GREATEST_MOVE:
            outcome = "That is more than a day's move, so in a daily history it does not count as a return."
        else:
            outcome = "That counts as one day's return, and so raises the volatility of a firm with much debt."
        notices.warn("rate_step", f"{step} {outcome} Give daily rates, or set `rate_path` to `held`.")
