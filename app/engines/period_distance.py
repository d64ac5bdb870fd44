"""The distance to default on each day of a period, and its mean and lowest.

A day's cushion is ln(V_t / F_t) + (mu - s^2/2) T, at the period's own s and mu. Where the drift is the risk-free rate,
mu is that day's. The last day's cushion is thus the period's. Days without debt are left out.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import types

from app.arrays import Days, Floats, Ints
from app.engines.compiled import integer, kernel, reads, real
from app.engines.distance import Measures
from app.engines.pools import LIVE_DAYS

# Columns of `pool_totals`.
_ASSETS, _DEBT, _RATE, _PRICED = range(4)


class Daily(NamedTuple):
    """Series i is `offsets[i]:offsets[i + 1]` of the other arrays. `assets` is NaN on a day that does not count."""

    offsets: Ints
    days: Days
    assets: Floats
    debt: Floats
    rate: Floats


def measure_over_period(measures: Measures, daily: Daily, *, drift_is_rate: bool) -> None:
    """Fill in `mean_cushion`, `lowest_cushion` and `lowest_dd_date`, for one series a measure."""
    with np.errstate(all="ignore"):
        varying = np.log(daily.assets / daily.debt)
    if drift_is_rate:
        varying += daily.rate * np.repeat(measures.horizon, np.diff(daily.offsets))
    steady = ((0 if drift_is_rate else measures.drift) - measures.asset_volatility**2 / 2) * measures.horizon
    mean, lowest, day = _mean_and_lowest(daily.offsets, daily.days, varying)
    # Summed in another order, the last day's cushion may differ from the period's in its last digit.
    lowest = np.minimum(lowest + steady, measures.cushion)
    measures.fill(..., mean_cushion=np.maximum(mean + steady, lowest), lowest_cushion=lowest, lowest_dd_date=day)


def pool_totals(members: Daily, slots: Ints, windows: Ints, slot_days: Days) -> Floats:
    """Shape (slots, 4): what some members add to their pool on each day. The totals of several batches add up.

    `slots` has the place of each of the members' days, and `windows[i]` the first slot of member i's window and the
    first past it. A member keeps its last V and F until its next price, and counts for `LIVE_DAYS` before its first
    and after its last: otherwise the few that are priced on a holiday would speak for the pool.
    """
    return _spread_over_slots(members.offsets, members.assets, members.debt, members.rate, slots, windows, slot_days)


def of_pool(totals: Floats, offsets: Ints, slot_days: Days) -> Daily:
    """The pool in each window, on the days on which a member is priced."""
    priced = np.where(totals[:, _PRICED] > 0, totals[:, _PRICED], np.nan)
    assets = np.where(np.isnan(priced), np.nan, totals[:, _ASSETS])
    return Daily(offsets, slot_days, assets, totals[:, _DEBT], totals[:, _RATE] / priced)


@kernel(reads(integer), reads(types.int32), reads(real))
def _mean_and_lowest(offsets: Ints, days: Days, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Of each series' finite values, and the day of the lowest. With none, both are infinite and the day is NaN."""
    count = len(offsets) - 1
    mean, lowest, lowest_day = np.full(count, np.inf), np.full(count, np.inf), np.full(count, np.nan)
    for i in range(count):
        total, counted = 0.0, 0
        for t in range(offsets[i], offsets[i + 1]):
            if math.isfinite(values[t]):
                total += values[t]
                counted += 1
                if values[t] < lowest[i]:
                    lowest[i], lowest_day[i] = values[t], days[t]
        if counted:
            mean[i] = total / counted
    return mean, lowest, lowest_day


@kernel(reads(integer), *[reads(real)] * 3, reads(integer), reads(integer, 2), reads(types.int32))
def _spread_over_slots(
    offsets: Ints, assets: Floats, debt: Floats, rate: Floats, slots: Ints, windows: Ints, slot_days: Days
) -> Floats:
    totals = np.zeros((len(slot_days), 4))
    for i in range(len(offsets) - 1):
        first, last = offsets[i], offsets[i + 1] - 1
        if math.isnan(assets[first]):
            continue
        start, stop = slots[first], slots[last] + 1
        while start > windows[i, 0] and slot_days[slots[first]] - slot_days[start - 1] <= LIVE_DAYS:
            start -= 1
        while stop < windows[i, 1] and slot_days[stop] - slot_days[slots[last]] <= LIVE_DAYS:
            stop += 1
        t = first
        for slot in range(start, stop):
            if t < last and slots[t + 1] == slot:
                t += 1
            totals[slot, _ASSETS] += assets[t]
            totals[slot, _DEBT] += debt[t]
            if slots[t] == slot:
                totals[slot, _RATE] += rate[t]
                totals[slot, _PRICED] += 1
    return totals
