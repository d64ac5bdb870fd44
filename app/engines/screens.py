"""Screening market caps, balance sheets and rates for the marks of bad data."""

import math

import numpy as np
from numba import types

from app.arrays import Codes, Days, Floats, Ints
from app.engines.compiled import integer, kernel, reads, real

JUMP = 1.4
"""A jump is a move by more than this factor, either way, that is also `_OUT_OF_CHARACTER` times the usual one."""
_OUT_OF_CHARACTER = 8.0
_NEIGHBOURS = 30


@kernel()
def _growth(market_cap: Floats, price: Floats) -> Floats:
    """The factor by which a share's value moves at each step: by its adjusted price, where there is one."""
    growth = market_cap[1:] / market_cap[:-1]
    for step in range(len(price) - 1):
        by_price = price[step + 1] / price[step]
        if not math.isnan(by_price):
            growth[step] = by_price
    return growth


@kernel()
def _is_out_of_character(growth: Floats, days: Days, step: int) -> bool:
    """Whether a move dwarfs at least half of those around it. A move over more than a long weekend is scaled down."""
    first = max(0, step - _NEIGHBOURS)
    moves = np.empty(min(len(growth), step + _NEIGHBOURS + 1) - first)
    for near in range(first, first + len(moves)):
        moves[near - first] = abs(math.log(growth[near])) / math.sqrt(max(1, days[near + 1] - days[near] - 4))
    dwarfed = 0
    for move in moves:
        dwarfed += _OUT_OF_CHARACTER * move < moves[step - first]
    return 2 * dwarfed >= len(moves) - 1


@kernel(reads(integer), reads(integer), reads(types.int32), reads(real), reads(real))
def screen_prices(starts: Ints, stops: Ints, days: Days, market_cap: Floats, price: Floats) -> tuple[Ints, Floats]:
    """Rows `starts[i]:stops[i]` are a firm's. `price` is the adjusted price, or empty.

    For each firm: its number of jumps, the row of the largest, the longest run of one price, that run's last row, and
    the number of steps of a single day; and apart from these, the largest jump's factor.
    """
    found, factors = np.zeros((5, len(starts)), np.int64), np.ones(len(starts))
    jumps, jump_row, longest, longest_row, single_days = found[0], found[1], found[2], found[3], found[4]
    for i in range(len(starts)):
        rows, run = slice(starts[i], stops[i]), 1
        growths = _growth(market_cap[rows], price[rows])
        for step, row in enumerate(range(starts[i] + 1, stops[i])):
            single_days[i] += days[row] - days[row - 1] == 1
            growth = growths[step]
            run = run + 1 if growth == 1 else 1
            if run > longest[i]:
                longest[i], longest_row[i] = run, row
            if not 1 / JUMP <= growth <= JUMP and _is_out_of_character(growths, days[rows], step):
                jumps[i] += 1
                if max(growth, 1 / growth) > max(factors[i], 1 / factors[i]):
                    factors[i], jump_row[i] = growth, row
    return found, factors


@kernel(
    reads(integer), reads(integer), reads(integer), reads(integer), reads(types.int32), reads(real), reads(types.int8)
)
def screen_series(
    first_days: Ints, last_days: Ints, starts: Ints, stops: Ints, dated: Days, values: Floats, sources: Codes
) -> tuple[Ints, Floats]:
    """Series i is `starts[i]:stops[i]`: values that each stay in force until the next, used from one day to another.

    For each: the greatest age in days that a value reached, that value's index, the index of the one that differs
    most from the one before, and whether `sources` changes; and apart from these, the factor of that difference.
    """
    found, factors = np.zeros((4, len(starts)), np.int64), np.ones(len(starts))
    age, oldest, sharpest, mixed = found[0], found[1], found[2], found[3]
    for i in range(len(starts)):
        for at in range(starts[i], stops[i]):
            until = last_days[i] if at + 1 == stops[i] else min(last_days[i], dated[at + 1] - 1)
            if until < first_days[i] or dated[at] > last_days[i]:
                continue
            if until - dated[at] > age[i]:
                age[i], oldest[i] = until - dated[at], at
            if at > starts[i] and dated[at] > first_days[i]:
                mixed[i] |= sources[at] != sources[at - 1]
                factor = values[at] / values[at - 1]
                if 0 < factor < math.inf and max(factor, 1 / factor) > max(factors[i], 1 / factors[i]):
                    factors[i], sharpest[i] = factor, at
    return found, factors
