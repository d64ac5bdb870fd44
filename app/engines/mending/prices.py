"""What a firm's market caps and adjusted prices show of each other. `price` is empty, or NaN, where there is none.

A market cap over its adjusted price is a number of shares, which seldom changes.
"""

import math

from app.arrays import Days, Floats
from app.engines.compiled import kernel, reads, real

_PADDING_DAYS, _PADDING_ROWS = 13, 3
"""A price that repeats for so many days and rows is no quote. The longest holidays are shorter."""
_FRACTIONAL_SPLITS = (11 / 10, 6 / 5, 5 / 4, 4 / 3, 3 / 2, 5 / 3, 5 / 2)
_SPLIT_TOLERANCE = 0.002
LAST_ROWS = 5
"""A market cap in another unit is mended only among these. Earlier, it may be the rest that is wrong."""


@kernel()
def padding(days: Days, market_cap: Floats, price: Floats, edge: int, inwards: int) -> int:
    """How many rows at one edge of a stretch only repeat a price. A stretch that never moves has none."""
    row = edge
    while 0 <= row + inwards < len(days):
        if market_cap[row + inwards] != market_cap[edge] or (
            len(price) and abs(price[row + inwards] - price[edge]) > 0
        ):
            repeats = abs(row - edge)
            return repeats if repeats >= _PADDING_ROWS and abs(days[row] - days[edge]) >= _PADDING_DAYS else 0
        row += inwards
    return 0


@kernel()
def is_split(cap_growth: float, price_growth: float) -> bool:
    """Whether the price steps by the ratio of a split, which it was not adjusted for, and the market cap does not."""
    ratio = max(cap_growth / price_growth, price_growth / cap_growth)
    if not ratio > 1.05 or cap_growth == 1 or 2 * abs(math.log(cap_growth)) > abs(math.log(price_growth)):
        return False
    error = abs(ratio / math.floor(min(ratio, 1e9) + 0.5) - 1)
    for split in _FRACTIONAL_SPLITS:
        error = min(error, abs(ratio / split - 1))
    return error < _SPLIT_TOLERANCE


@kernel()
def is_rounding(cap_growth: float, before: float, after: float, tick: float) -> bool:
    """Whether the price would move as the market cap does, had it more digits."""
    return abs(before * cap_growth - after) <= 0.51 * tick * (1 + cap_growth)


@kernel()
def coarse_tick(market_cap: Floats, price: Floats) -> float:
    """The price's smallest step, if it often stands still while the market cap moves by less than that. Else 0."""
    tick, still = math.inf, 0
    for t in range(1, len(price)):
        if 0 < abs(price[t] - price[t - 1]) < tick:
            tick = abs(price[t] - price[t - 1])
        still += price[t] == price[t - 1] and market_cap[t] != market_cap[t - 1]
    if still < 5 + 0.05 * len(price) or tick == math.inf:
        return 0.0
    rounded = 0
    for t in range(1, len(price)):
        if price[t] == price[t - 1] and market_cap[t] != market_cap[t - 1]:
            rounded += is_rounding(market_cap[t] / market_cap[t - 1], price[t], price[t], tick)
    return tick if rounded >= 0.9 * still else 0.0


@kernel()
def wrong_unit(market_cap: Floats, price: Floats, row: int) -> float:
    """The power of ten, from 100 up or down, by which one of the last market caps is out. Else 1."""
    settled = len(price) - LAST_ROWS - 1
    if settled < 2 * LAST_ROWS:
        return 1.0
    shares = market_cap[settled] / price[settled]
    factor = market_cap[row] / price[row] / shares
    if not 50 < max(factor, 1 / factor) < 1e15 or not 0.5 < price[row] / price[settled] < 2:
        return 1.0
    for earlier in (0, settled // 2):
        if not 0.2 < market_cap[earlier] / price[earlier] / shares < 5:
            return 1.0
    unit = 10.0 ** float(math.floor(math.log10(factor) + 0.5))
    return unit if abs(factor / unit - 1) < 0.02 else 1.0


@kernel(reads(real), reads(real))
def first_wrong_unit(market_cap: Floats, price: Floats) -> tuple[int, float]:
    """The first row that has a `wrong_unit`, and that unit. With none, the unit is 1."""
    for row in range(max(0, len(price) - LAST_ROWS), len(price)):
        unit = wrong_unit(market_cap, price, row)
        if unit != 1:
            return row, unit
    return 0, 1.0


@kernel(reads(real), reads(real))
def last_split(market_cap: Floats, price: Floats) -> int:
    """The last row into which the price steps by a split, and not by rounding. With none, 0."""
    for t in range(len(price) - 1, 0, -1):
        # Without a division, for the many rows on which the shares are much as they were.
        if abs(market_cap[t] * price[t - 1] - market_cap[t - 1] * price[t]) > 0.04 * market_cap[t - 1] * price[t]:
            growth = market_cap[t] / market_cap[t - 1]
            if is_split(growth, price[t] / price[t - 1]) and not is_rounding(
                growth, price[t - 1], price[t], coarse_tick(market_cap, price)
            ):
                return t
    return 0
