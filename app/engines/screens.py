"""Screening market caps and balance sheets for the marks of bad data."""

import math

import numpy as np
from numba import from_dtype, types

from app.arrays import Bools, Codes, Days, Floats, Ints, Records
from app.engines.compiled import integer, kernel, reads, real, writes
from app.engines.mending.prices import LAST_ROWS
from app.engines.returns import CALENDAR_DAYS

JUMP = 1.4
"""A jump is a move by more than this factor, either way, that is also `_OUT_OF_CHARACTER` times the usual one."""
_OUT_OF_CHARACTER = 8.0
_SMALL_JUMP, _FAR_OUT_OF_CHARACTER = 1.22, 15.0
"""So is a smaller one, such as a split of 5 for 4, in a share that is calm enough."""
_SPIKE, _SPIKE_OUT_OF_CHARACTER, _LEFT_OF_SPIKE = 1.07, 10.0, 0.35
"""A spike is a move that the next step undoes, but for a share of it."""
_SAME_PRICE = 1e-7
"""Single precision leaves this much between two copies of a price."""
_NEIGHBOURS = 30
_STRAIGHT = 0.25
"""A step is straight if it differs from the one before by less than this share. Of real steps, a twelfth do."""
_FALSE_RETURN, _SHARES_VANISH, _SHARES_SWELL = 1.15, 1.45, 2.9
_DEBT_FALLS, _DEBT_RISES = 3.0, 4.0
_DEBT_THAT_MATTERS = 0.2
"""As a share of the market cap. Smaller debts come and go."""


def _record(counts: str, figures: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in counts.split()] + [(name, np.float64) for name in figures.split()])


_PRICE_SCREEN = _record(
    "steps single_days first_day last_day  jumps jump_row jump_day jump_is_adjusted  spikes spike_day  rifts rift_day"
    "  repeats stale_run stale_row stale_from stale_to  straights straight_run straight_from straight_to"
    "  both_move move_apart  cap_stands cap_stands_from",
    "jump  spike  rift_in_cap rift_in_price  volatility autocorrelation  price_since",
)


@kernel()
def _growth(market_cap: Floats, price: Floats) -> Floats:
    """The factor by which a share's value moves at each step: by its adjusted price, where there is one."""
    growth = np.empty(len(market_cap) - 1)
    for step in range(len(growth)):
        growth[step] = market_cap[step + 1] / market_cap[step]
    for step in range(len(price) - 1):
        by_price = price[step + 1] / price[step]
        if not math.isnan(by_price):
            growth[step] = by_price
    return growth


@kernel()
def _is_out_of_character(growth: Floats, days: Days, step: int, times: float) -> bool:
    """Whether a move is so many times half of those around it. One over more than a long weekend is scaled down."""
    first = max(0, step - _NEIGHBOURS)
    moves = np.empty(min(len(growth), step + _NEIGHBOURS + 1) - first)
    for near in range(first, first + len(moves)):
        moves[near - first] = abs(math.log(growth[near])) / math.sqrt(max(1, days[near + 1] - days[near] - 4))
    dwarfed = 0
    for move in moves:
        dwarfed += times * move < moves[step - first]
    return 2 * dwarfed >= len(moves) - 1


@kernel()
def _size(factor: float) -> float:
    return max(factor, 1 / factor)


@kernel()
def _jumps(growth: Floats, days: Days) -> tuple[int, int]:
    """Their number, and the step of the largest."""
    count = largest = 0
    for step in range(len(growth)):
        if 1 / _SMALL_JUMP <= growth[step] <= _SMALL_JUMP:
            continue
        times = _OUT_OF_CHARACTER if _size(growth[step]) > JUMP else _FAR_OUT_OF_CHARACTER
        if _is_out_of_character(growth, days, step, times):
            if not count or _size(growth[step]) > _size(growth[largest]):
                largest = step
            count += 1
    return count, largest


@kernel()
def _spikes(growth: Floats, days: Days) -> tuple[int, int]:
    """Their number, and the step into the largest."""
    count = largest = 0
    for step in range(len(growth) - 1):
        if 1 / _SPIKE <= growth[step] <= _SPIKE:
            continue
        undone = abs(math.log(growth[step] * growth[step + 1])) < _LEFT_OF_SPIKE * abs(math.log(growth[step]))
        if undone and _is_out_of_character(growth, days, step, _SPIKE_OUT_OF_CHARACTER):
            if not count or _size(growth[step]) > _size(growth[largest]):
                largest = step
            count += 1
    return count, largest


@kernel()
def _rhythm(growth: Floats, days: Days) -> tuple[float, float]:
    """About zero: the annual volatility of the moves, and their correlation with the move before."""
    squares = products = before = 0.0
    for step in range(len(growth)):
        move = 2 * (growth[step] - 1) / (growth[step] + 1)  # Nearly its logarithm.
        squares, products, before = squares + move * move, products + move * before, move
    return math.sqrt(squares * CALENDAR_DAYS / (days[-1] - days[0])), products / squares


@kernel()
def _moves_apart(market_cap: Floats, price: Floats) -> tuple[int, int]:
    """The steps on which both move, and those of them on which one moves less than half as far, or the other way."""
    both = apart = 0
    for step in range(len(price) - 1):
        in_cap = (market_cap[step + 1] - market_cap[step]) * price[step]
        in_price = (price[step + 1] - price[step]) * market_cap[step]
        moves = (abs(in_cap) > 0) & (abs(in_price) > 0)
        both, apart = both + moves, apart + (moves & (2 * abs(in_cap - in_price) > max(abs(in_cap), abs(in_price))))
    return both, apart


@kernel()
def _runs(holds: Bools) -> tuple[int, int, int]:
    """How often something holds; and the length and the last index of its longest run."""
    count = run = longest = last = 0
    for at in range(len(holds)):
        run = (run + 1) * holds[at]
        count += holds[at]
        if run > longest:
            longest, last = run, at
    return count, longest, last


@kernel()
def _rifts(market_cap: Floats, price: Floats, growth: Floats, days: Days) -> tuple[int, int]:
    """Steps on which the market cap and the price can hardly both be right: their number, and the largest.

    Either the price leaps alone; or the shares that the two imply fall by a third, or multiply as in a split; or
    they change at all by much among the last rows, where nothing later confirms it.
    """
    count, largest, widest = 0, 0, 1.0
    for step in range(len(price) - 1):
        before, after = market_cap[step] * price[step + 1], market_cap[step + 1] * price[step]
        if not max(before, after) > _FALSE_RETURN * min(before, after):
            continue
        shares, cap_growth = after / before, market_cap[step + 1] / market_cap[step]
        if _size(growth[step]) > _size(cap_growth) ** 2:
            rift = _is_out_of_character(growth, days, step, _OUT_OF_CHARACTER)
        else:
            whole = abs(shares / math.floor(min(shares, 1e9) + 0.5) - 1) < 0.02
            rift = shares * _SHARES_VANISH < 1 or (shares > _SHARES_SWELL and whole) or shares > 50
            rift |= step + 1 >= len(price) - LAST_ROWS
        count += rift
        if rift and _size(shares) > widest:
            largest, widest = step, _size(shares)
    return count, largest


def screen_quotes(starts: Ints, stops: Ints, days: Days, market_cap: Floats, price: Floats) -> Records:
    """A record for each firm, whose rows are `starts[i]:stops[i]`. `price` is the adjusted price, or empty.

    It counts the firm's steps, and those that take a single day, jump, spike, repeat a price, run straight, or are
    rifts. It has the day and the factors of the largest of each, and the observations and days of the longest runs.
    `cap_stands` counts the last steps over which the market cap stays the same, and the price moves by `price_since`.
    """
    found = np.zeros(len(starts), _PRICE_SCREEN)
    _screen_prices(starts, stops, days, market_cap, price, found)
    return found


def screen_prices(starts: Ints, stops: Ints, days: Days, market_cap: Floats, price: Floats) -> tuple[Ints, Floats]:
    """Part of `screen_quotes` as plain arrays, the form that release 0.1.0 offers."""
    found = screen_quotes(starts, stops, days, market_cap, price)
    counts = np.array([found[name] for name in ("jumps", "jump_row", "stale_run", "stale_row", "single_days")])
    return counts, np.where(found["jumps"], found["jump"], 1.0)


@kernel(reads(integer), reads(integer), reads(types.int32), reads(real), reads(real), writes(from_dtype(_PRICE_SCREEN)))
def _screen_prices(
    starts: Ints, stops: Ints, all_days: Days, all_caps: Floats, all_prices: Floats, found: Records
) -> None:
    for i in range(len(starts)):
        rows, firm = slice(starts[i], stops[i]), found[i]
        days, market_cap, price = all_days[rows], all_caps[rows], all_prices[rows]
        if len(days) < 2:
            continue
        growth = _growth(market_cap, price)
        repeated, straight, single_days = np.empty(len(growth), np.bool_), np.empty(len(growth), np.bool_), 0
        for step in range(len(growth)):
            repeated[step] = abs(growth[step] - 1) < _SAME_PRICE
            single_days += days[step + 1] - days[step] == 1
        straight[0] = False
        for step in range(1, len(growth)):
            straight[step] = abs(growth[step] - growth[step - 1]) < _STRAIGHT * abs(growth[step] - 1)
        firm["steps"], firm["single_days"] = len(growth), single_days
        firm["first_day"], firm["last_day"] = days[0], days[-1]
        firm["volatility"], firm["autocorrelation"] = _rhythm(growth, days)

        firm["jumps"], at = _jumps(growth, days)
        firm["jump_row"], firm["jump_day"], firm["jump"] = (
            (starts[i] + at + 1) * (firm["jumps"] > 0),
            days[at + 1],
            growth[at],
        )
        firm["jump_is_adjusted"] = len(price) > 0 and not math.isnan(price[at + 1] / price[at])
        firm["spikes"], at = _spikes(growth, days)
        firm["spike_day"], firm["spike"] = days[at + 1], growth[at]
        firm["both_move"], firm["move_apart"] = _moves_apart(market_cap, price)
        at = len(growth)
        while at > 0 and market_cap[at - 1] == market_cap[-1]:
            at -= 1
        firm["cap_stands"], firm["cap_stands_from"] = len(growth) - at, days[at]
        firm["price_since"] = price[-1] / price[at] if len(price) else 1.0
        firm["rifts"], at = _rifts(market_cap, price, growth, days)
        firm["rift_day"], firm["rift_in_price"] = days[at + 1], growth[at]
        firm["rift_in_cap"] = market_cap[at + 1] / market_cap[at]
        firm["repeats"], run, at = _runs(repeated)
        firm["stale_run"], firm["stale_from"], firm["stale_to"] = run + 1, days[at + 1 - run], days[at + 1]
        firm["stale_row"] = starts[i] + at + 1
        firm["straights"], run, at = _runs(straight)
        firm["straight_run"], firm["straight_from"], firm["straight_to"] = run + 2, days[at - run], days[at + 1]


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
            if at > starts[i]:
                mixed[i] |= sources[at] != sources[at - 1] and dated[at] > first_days[i]
                factor = values[at] / values[at - 1]
                if 0 < factor < math.inf and max(factor, 1 / factor) > max(factors[i], 1 / factors[i]):
                    factors[i], sharpest[i] = factor, at
    return found, factors


@kernel(*[reads(integer)] * 3, *[reads(integer), reads(types.int32), reads(real)] * 2)
def debt_leaps(
    firms: Ints,
    first_days: Ints,
    last_days: Ints,
    sheet_offsets: Ints,
    dated: Days,
    debt: Floats,
    price_offsets: Ints,
    days: Days,
    market_cap: Floats,
) -> Ints:
    """For each firm, the latest sheet in force between its two days at which a debt that matters leaps, or 0."""
    leaps = np.zeros(len(firms), np.int64)
    for i in range(len(firms)):
        row, stop = price_offsets[firms[i]], sheet_offsets[firms[i] + 1]
        for at in range(sheet_offsets[firms[i]] + 1, stop):
            factor = debt[at] / debt[at - 1]
            in_force = dated[at] <= last_days[i] and (at + 1 == stop or dated[at + 1] > first_days[i])
            if in_force and (factor > _DEBT_RISES or factor * _DEBT_FALLS < 1):
                while days[row] < dated[at]:
                    row += 1
                if max(debt[at], debt[at - 1]) > _DEBT_THAT_MATTERS * market_cap[row]:
                    leaps[i] = at
    return leaps
