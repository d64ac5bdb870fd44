"""Risk-free rates that are not what they seem: placeholders for a missing day, and steps that no day could take."""

import math

import numpy as np
from numba import types

from app.arrays import Days, Floats, Ints
from app.engines.compiled import integer, kernel, reads, real, writes
from app.engines.mending.calendar import first_after
from app.engines.returns import TRADING_DAYS

GREATEST_MOVE = 0.01 + 1e-12
"""A full point in one trading day. The 3-month bill's greatest from 2002 to 2019 was 0.0081."""

_OFF_ZERO = 0.0015
"""A rate that is this far from zero does not fall to exactly 0 for a day. One under 0.0005 does."""
_ABSURD = 0.5
"""No rate is so far below zero, or moves by so much."""
_LONGEST_RUN = 5
_RECENT_DAYS, _RETURNS_WITHIN = 10, 62


def may_hold_placeholders(rates: Floats) -> bool:
    """If not, no first part of the series does."""
    moves, at_zero = np.abs(np.diff(rates)), (rates[1:] == 0) | (rates[:-1] == 0)
    return bool(np.any((moves >= _ABSURD) | (at_zero & (moves >= _OFF_ZERO))) or rates.min() <= -_ABSURD)


@kernel(inline=True)
def is_leap(move: float, years: float, greatest: float) -> bool:
    """Whether a rate moves by more than `greatest` a trading day, scaled to the time that it took."""
    return abs(move) > greatest and abs(move) > greatest * math.sqrt(years * TRADING_DAYS)


@kernel()
def _stands_out(rate: float, beside: float) -> bool:
    return abs(rate - beside) >= (_OFF_ZERO if rate == 0 else _ABSURD)


@kernel(reads(types.int32), reads(real))
def without_placeholders(days: Days, given: Floats) -> Floats:
    """The series with the rate before it in the place of each placeholder; at the very start, the rate after it.

    A placeholder is a rate such as -99.99; or one of a few zeros or absurd rates in a row, after which the series comes
    back, or which are its latest.
    """
    rates, size = given.copy(), len(given)
    first = 0
    while first + 1 < size and rates[first] <= -_ABSURD:
        first += 1
    after = first
    while after + 1 < size and after < first + _LONGEST_RUN and rates[after] == 0:
        after += 1
    # Zeros at the start are judged by two rates after them, or a rise from zero would pass for one.
    if after + 1 < size and days[after + 1] - days[first] <= _RECENT_DAYS and abs(rates[after]) >= _OFF_ZERO:
        first = after
    for at in range(first):
        rates[at] = rates[first]

    at = first + 1
    while at < size:
        good, stop = rates[at - 1], at
        while stop < size and stop <= at + _LONGEST_RUN and _stands_out(rates[stop], good):
            stop += 1
        if stop == size:
            stray = days[-1] - days[at - 1] <= _RECENT_DAYS
        else:
            stray = days[stop] - days[at - 1] <= _RETURNS_WITHIN and 2 * abs(rates[stop] - good) < abs(rates[at] - good)
        if rates[at] <= -_ABSURD or (at < stop <= at + _LONGEST_RUN and stray):
            rates[at] = good
        at += 1
    return rates


@kernel(reads(integer), reads(types.int32), reads(types.int32), reads(real), writes(real))
def mend_daily_rates(offsets: Ints, days: Days, rate_days: Days, rates: Floats, daily: Floats) -> None:
    """Rewrite the daily rates of each stretch, end to end, from the series as it stood on the stretch's last day."""
    mended = np.empty(0)
    for i in range(len(offsets) - 1):
        known, at = max(1, first_after(rate_days, 0, len(rates), days[offsets[i + 1] - 1])), 0
        if known != len(mended):
            mended = without_placeholders(rate_days[:known], rates[:known])
        for t in range(offsets[i], offsets[i + 1]):
            while at + 1 < known and rate_days[at + 1] <= days[t]:
                at += 1
            daily[t] = mended[at]
