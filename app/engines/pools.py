"""Sectors and the portfolio as single series: each day's return is the weighted mean of the members' returns.

That holds on a day when nearly all of the pool is priced. On any other, the few that are priced would speak for the
rest, so their returns are carried forward until `QUORUM` of the pool's assets has had a price since its last date.

The sums behind those means are kept apart, so that a pool can be added up from any number of batches of firms.
A slot is one day of one window.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import types

from app.arrays import Bools, Days, Floats, Ints
from app.engines.asset_volatility import AssetPaths
from app.engines.compiled import integer, kernel, reads, real
from app.engines.histories import Histories
from app.engines.returns import Returns

QUORUM = 0.9
LIVE_DAYS = 10
"""A member counts in its pool's V and F if it was priced within this many days of the pool's last date."""
SUMMED = ("asset_value", "default_point", "equity_value")
"""The measures that a pool adds up over those members."""

# Columns of `Sums.daily`. A weight is the V or E at which a return starts.
_ASSETS, _EQUITY, _ASSET_GAIN, _EQUITY_GAIN, _ASSET_YEARS, _ASSETS_JOINING, _EQUITY_JOINING, _ASSETS_LEAVING = range(8)


class Sums(NamedTuple):
    daily: Floats
    """Shape (slots, 8): sums over the returns that end in each slot, and the members first or last priced in it."""
    gaps: Ints
    """For returns that pass over a slot: `start * slots + end`, each value once and in order."""
    gap_weights: Floats
    """Shape (gaps, 2): their V and E."""

    @classmethod
    def of(cls, histories: Histories, paths: AssetPaths, slots: Ints, size: int) -> "Sums":
        """The sums over the stretches that were fitted. `slots` has each of their days' place among `size`."""
        h = histories
        daily, gaps = _accumulate(
            h.offsets, slots, h.steps, paths.values, paths.returns, h.equity, h.equity_returns, size
        )
        weights = np.column_stack([paths.values[gaps - 1], h.equity[gaps - 1]])
        return cls(daily, *_merged(slots[gaps - 1] * size + slots[gaps], weights))

    def plus(self, other: "Sums") -> "Sums":
        gaps = np.concatenate([self.gaps, other.gaps]), np.concatenate([self.gap_weights, other.gap_weights])
        return Sums(self.daily + other.daily, *_merged(*gaps))

    def returns(self, offsets: Ints, days: Days, counts: Ints) -> tuple[Returns, Returns]:
        """The asset returns, weighted by previous V, and the equity returns, weighted by previous E, of each window."""
        assets, equity, steps = _pool(offsets, days, self.daily, self.gaps, self.gap_weights)
        return Returns(offsets, assets, steps, counts), Returns(offsets, equity, steps, counts)

    @property
    def any_return(self) -> Bools:
        """For each slot, whether some member has a return in it."""
        return np.asarray(self.daily[:, _ASSETS] > 0)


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


def _merged(gaps: Ints, weights: Floats) -> tuple[Ints, Floats]:
    if not len(gaps):
        return gaps, weights
    distinct, index = np.unique(gaps, return_inverse=True)
    return distinct, np.column_stack([np.bincount(index, column) for column in weights.T])


@kernel(reads(integer), reads(integer), *[reads(real)] * 5, integer)
def _accumulate(
    offsets: Ints,
    slots: Ints,
    steps: Floats,
    assets: Floats,
    asset_returns: Floats,
    equity: Floats,
    equity_returns: Floats,
    size: int,
) -> tuple[Floats, Ints]:
    """`Sums.daily`, and the days whose return passes over a slot."""
    daily, gaps, found = np.zeros((size, 8)), np.empty(len(slots), np.int64), 0
    for i in range(len(offsets) - 1):
        first, last = offsets[i], offsets[i + 1] - 1
        if math.isnan(assets[first]):
            continue
        daily[slots[first], _ASSETS_JOINING] += assets[first]
        daily[slots[first], _EQUITY_JOINING] += equity[first]
        daily[slots[last], _ASSETS_LEAVING] += assets[last]
        for t in range(first + 1, last + 1):
            slot = slots[t]
            daily[slot, _ASSETS] += assets[t - 1]
            daily[slot, _EQUITY] += equity[t - 1]
            daily[slot, _ASSET_GAIN] += assets[t - 1] * asset_returns[t]
            daily[slot, _EQUITY_GAIN] += equity[t - 1] * equity_returns[t]
            daily[slot, _ASSET_YEARS] += assets[t - 1] * steps[t]
            if slot > slots[t - 1] + 1:
                gaps[found] = t
                found += 1
    return daily, gaps[:found]


@kernel()
def _edge(weights: Floats, days: Days, start: int, stop: int, direction: int) -> int:
    """Going from `start` towards `stop`: the slot by which a quorum has come, of the weight that comes in ten days."""
    while start != stop and weights[start] == 0:
        start += direction
    total, slot = 0.0, start
    while slot != stop and abs(days[slot] - days[start]) <= LIVE_DAYS:
        total += weights[slot]
        slot += direction
    come = 0.0
    for slot in range(start, stop, direction):
        come += weights[slot]
        if come >= QUORUM * total:
            return slot
    return stop


@kernel(reads(integer), reads(types.int32), reads(real, 2), reads(integer), reads(real, 2))
def _pool(offsets: Ints, days: Days, daily: Floats, gaps: Ints, gap_weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The asset return, equity return and time step of each slot that is one of the pool's dates; elsewhere 0."""
    slots = len(days)
    asset_returns, equity_returns, steps = np.zeros(slots), np.zeros(slots), np.zeros(slots)
    due, gap = np.zeros((slots, 2)), 0  # By slot: the V and E of members that get a price there, after a wait.
    for window in range(len(offsets) - 1):
        start, stop = offsets[window], offsets[window + 1]
        previous = _edge(daily[:, _ASSETS_JOINING], days, start, stop, 1)
        last = _edge(daily[:, _ASSETS_LEAVING], days, stop - 1, start - 1, -1)
        waiting = assets = equity = asset_gain = equity_gain = asset_years = 0.0
        for slot in range(previous + 1, last + 1):
            waiting -= due[slot, _ASSETS]
            if slot == previous + 1:
                while gap < len(gaps) and gaps[gap] // slots <= previous:
                    if gaps[gap] % slots > slot:
                        due[gaps[gap] % slots, _ASSETS] += gap_weights[gap, _ASSETS]
                        due[gaps[gap] % slots, _EQUITY] += gap_weights[gap, _EQUITY]
                        waiting += gap_weights[gap, _ASSETS]
                    gap += 1
                assets, equity = daily[slot, _ASSETS], daily[slot, _EQUITY]
                asset_gain = equity_gain = asset_years = 0.0
            else:
                assets += due[slot, _ASSETS] + daily[slot - 1, _ASSETS_JOINING]
                equity += due[slot, _EQUITY] + daily[slot - 1, _EQUITY_JOINING]
            asset_gain += daily[slot, _ASSET_GAIN]
            equity_gain += daily[slot, _EQUITY_GAIN]
            asset_years += daily[slot, _ASSET_YEARS]
            if daily[slot, _ASSETS] > 0 and assets >= QUORUM * (assets + waiting):
                asset_returns[slot], equity_returns[slot] = asset_gain / assets, equity_gain / equity
                steps[slot], previous = asset_years / assets, slot
    return asset_returns, equity_returns, steps
