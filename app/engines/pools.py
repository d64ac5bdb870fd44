"""Sectors and the portfolio as single series: each day's return is the weighted mean of the members' returns.

The sums behind those means are kept apart, so that a pool can be added up from any number of batches of firms.
"""

import numpy as np
from numba import types

from app.arrays import Bools, Days, Floats, Ints
from app.engines.asset_volatility import AssetPaths
from app.engines.compiled import integer, kernel, reads, real, writes
from app.engines.histories import Histories
from app.engines.returns import Returns

LIVE_DAYS = 10
"""A member counts in its pool's V and F if it was priced within this many days of the pool's last date."""
SUMMED = ("asset_value", "default_point", "equity_value")
"""The measures that a pool adds up over those members."""

_ASSET_GAIN, _ASSETS, _EQUITY_GAIN, _EQUITY, _PER_YEAR = range(5)


def daily_sums(histories: Histories, paths: AssetPaths, slots: Ints, size: int) -> Floats:
    """The sums over the stretches that were fitted, for `size` slots. A slot is one day of one window."""
    h, sums = histories, np.zeros((size, 5))
    _accumulate(h.offsets, slots, h.steps, paths.values, paths.returns, h.equity, h.equity_returns, sums)
    return sums


def add_sums(earlier: Floats | None, sums: Floats) -> Floats:
    if earlier is None:
        return sums
    total = earlier + sums
    total[:, _PER_YEAR] = np.maximum(earlier[:, _PER_YEAR], sums[:, _PER_YEAR])
    return total


def pooled_returns(sums: Floats, offsets: Ints, counts: Ints) -> tuple[Returns, Returns]:
    """The asset returns, weighted by previous V, and the equity returns, weighted by previous E, of each window.

    A day's time step is the shortest of its members': weekly prices stay weekly even if they fall on different days.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.where(sums[:, _PER_YEAR] > 0, 1 / sums[:, _PER_YEAR], 0.0)
        assets, equity = sums[:, _ASSET_GAIN] / sums[:, _ASSETS], sums[:, _EQUITY_GAIN] / sums[:, _EQUITY]
    return Returns(offsets, assets, steps, counts), Returns(offsets, equity, steps, counts)


def is_live(as_of: Floats) -> Bools:
    """Which members count in V and F, given the day of each one's last price. Shape (members, windows)."""
    return np.asarray(as_of >= np.fmax.reduce(as_of) - LIVE_DAYS)


def live_sum(values: Floats, live: Bools) -> Floats:
    total: Floats = np.where(live, values, 0).sum(axis=0)
    return total


def live_mean(values: Floats, weights: Floats, live: Bools) -> Floats:
    with np.errstate(invalid="ignore"):
        return live_sum(values * weights, live) / live_sum(weights, live)


@kernel(reads(integer), reads(types.int32), reads(integer), reads(integer), integer)
def find_slots(offsets: Ints, days: Days, shifts: Ints, positions: Ints, first_day: int) -> Ints:
    """For each day of stretch i, `shifts[i]` plus its position in the calendar, `positions[day - first_day]`."""
    slots = np.empty(len(days), np.int64)
    for i, shift in enumerate(shifts):
        for t in range(offsets[i], offsets[i + 1]):
            slots[t] = shift + positions[days[t] - first_day]
    return slots


@kernel(reads(integer), reads(integer), *[reads(real)] * 5, writes(real, 2))
def _accumulate(
    offsets: Ints,
    slots: Ints,
    steps: Floats,
    assets: Floats,
    asset_returns: Floats,
    equity: Floats,
    equity_returns: Floats,
    sums: Floats,
) -> None:
    for i in range(len(offsets) - 1):
        if np.isnan(assets[offsets[i]]):
            continue
        for t in range(offsets[i] + 1, offsets[i + 1]):
            slot = slots[t]
            sums[slot, _ASSET_GAIN] += assets[t - 1] * asset_returns[t]
            sums[slot, _ASSETS] += assets[t - 1]
            sums[slot, _EQUITY_GAIN] += equity[t - 1] * equity_returns[t]
            sums[slot, _EQUITY] += equity[t - 1]
            sums[slot, _PER_YEAR] = max(sums[slot, _PER_YEAR], 1 / steps[t])
