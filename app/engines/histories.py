"""Lining up a firm's market caps with the debt and the rate in force on each day."""

import math
from typing import NamedTuple

import numpy as np
from numba import types

from app.arrays import Bools, Codes, Days, Floats, Ints
from app.engines.compiled import boolean, integer, kernel, reads, real, writes
from app.engines.mending.calendar import first_after
from app.engines.mending.rates import mend_daily_rates
from app.engines.mending.survey import mend_steps, mended_rows, rows_of
from app.engines.returns import fill_time_steps
from app.panel import Panel

DEFAULT_POINT_SOURCES = ("default_point", "short_and_long_term_debt", "total_liabilities")
UNANCHORED = np.iinfo(np.int64).min


@kernel(inline=True)
def default_point(given: float, short_term: float, long_term: float, total: float, weight: float) -> tuple[float, int]:
    """F, and its source as an index into `DEFAULT_POINT_SOURCES`: the first of the three that is not NaN."""
    borrowings = short_term + weight * long_term
    if not math.isnan(given):
        return given, 0
    return (total, 2) if math.isnan(borrowings) else (borrowings, 1)


def default_points(
    given: Floats, short_term: Floats, long_term: Floats, total: Floats, long_term_weight: float
) -> tuple[Floats, Codes]:
    """`default_point` over arrays of one shape."""
    point, source = _default_points(
        given.ravel(), short_term.ravel(), long_term.ravel(), total.ravel(), long_term_weight
    )
    return point.reshape(total.shape), source.reshape(total.shape)


@kernel(*[reads(real)] * 4, real)
def _default_points(
    given: Floats, short_term: Floats, long_term: Floats, total: Floats, weight: float
) -> tuple[Floats, Codes]:
    point, source = np.empty(len(total)), np.empty(len(total), np.int8)
    for i in range(len(total)):
        point[i], source[i] = default_point(given[i], short_term[i], long_term[i], total[i], weight)
    return point, source


class Market(NamedTuple):
    """A panel, with what a request decides about it."""

    panel: Panel
    known_days: Days
    """For each balance sheet, its date plus the reporting lag."""
    default_point: Floats
    default_point_source: Codes
    rate_days: Days
    rates: Floats
    mends: bool = True
    """False only in the replay of a run from before histories were mended."""
    mends_rates: bool = False
    """Whether the rates may hold placeholders, which are then mended."""


class Histories(NamedTuple):
    """Stretches of firms' histories, end to end as in `returns`. Each array but the first two has one entry a day."""

    offsets: Ints
    last_sheet: Ints
    """For each stretch, the balance sheet behind its final default point."""
    days: Days
    steps: Floats
    equity: Floats
    previous_equity: Floats
    """E': yesterday's market cap, or, where there are adjusted prices, today's shares at yesterday's price."""
    equity_returns: Floats
    debt: Floats
    rate: Floats


def cut_histories(
    market: Market, firms: Ints, first_rows: Ints, lengths: Ints, anchors: Ints, marks: Ints | None = None
) -> Histories:
    """Stretch i is `lengths[i]` market rows of `firms[i]`, from `first_rows[i]`, mended as its `marks` say.

    Unless it is `UNANCHORED`, `anchors[i]` is a day whose debt stands for every day of the stretch.
    """
    panel = market.panel
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    if marks is None or not marks.any():
        days, steps, *equity = _cut_equity(offsets, first_rows, *rows_of(panel))
    else:
        days, steps, *equity = _cut_equity(offsets, offsets[:-1], *mended_rows(panel, offsets, first_rows, marks))
        mend_steps(offsets, marks, days, steps)
    debt, last_sheet = _in_force(
        offsets, days, anchors, panel.sheet_offsets[firms], panel.sheet_offsets[firms + 1],
        market.known_days, market.default_point,
    )  # fmt: skip
    whole_series = np.zeros_like(firms), np.full_like(firms, len(market.rates))
    rate, _ = _in_force(offsets, days, np.full_like(firms, UNANCHORED), *whole_series, market.rate_days, market.rates)
    if market.mends_rates:
        mend_daily_rates(offsets, days, market.rate_days, market.rates, rate)
    return Histories(offsets, last_sheet, days, steps, equity[0], equity[1], equity[2], debt, rate)


@kernel(reads(integer), reads(types.int32), reads(integer), reads(integer))
def rows_until(offsets: Ints, days: Days, firms: Ints, limits: Ints) -> Ints:
    """Shape (firms, limits): one past each firm's last row dated on or before each limit."""
    rows = np.empty((len(firms), len(limits)), np.int64)
    for i, firm in enumerate(firms):
        for j, limit in enumerate(limits):
            rows[i, j] = first_after(days, offsets[firm], offsets[firm + 1], limit)
    return rows


def trading_calendar(offsets: Ints, days: Days, firms: Ints) -> Days:
    """Every day on which one of the firms has a market cap, in order."""
    first, last = days[offsets[firms]].min(), days[offsets[firms + 1] - 1].max()
    priced = np.zeros(last - first + 1, np.bool_)
    _mark_priced(offsets, days, firms, int(first), priced)
    calendar: Days = (first + np.flatnonzero(priced)).astype(np.int32)
    return calendar


@kernel(reads(integer), reads(types.int32), reads(integer), integer, writes(boolean))
def _mark_priced(offsets: Ints, days: Days, firms: Ints, first_day: int, priced: Bools) -> None:
    for firm in firms:
        for day in days[offsets[firm] : offsets[firm + 1]]:
            priced[day - first_day] = True


@kernel(reads(integer), reads(integer), reads(types.int32), reads(real), reads(real))
def _cut_equity(
    offsets: Ints, first_rows: Ints, all_days: Days, market_cap: Floats, price: Floats
) -> tuple[Days, Floats, Floats, Floats, Floats]:
    size = offsets[-1]
    days, steps = np.empty(size, np.int32), np.empty(size)
    equity, previous, returns = np.empty(size), np.empty(size), np.empty(size)
    for i, first_row in enumerate(first_rows):
        for t in range(offsets[i], offsets[i + 1]):
            row = first_row + t - offsets[i]
            days[t], equity[t] = all_days[row], market_cap[row]
            if row == first_row:
                previous[t] = equity[t]
            elif len(price) and not math.isnan(price[row - 1] / price[row]):
                previous[t] = equity[t] * (price[row - 1] / price[row])
            else:
                previous[t] = equity[t - 1]
            returns[t] = math.log(equity[t] / previous[t])
        fill_time_steps(days[offsets[i] : offsets[i + 1]], steps[offsets[i] : offsets[i + 1]])
    return days, steps, equity, previous, returns


@kernel(
    reads(integer), reads(types.int32), reads(integer), reads(integer), reads(integer), reads(types.int32), reads(real)
)
def _in_force(
    offsets: Ints, days: Days, anchors: Ints, starts: Ints, stops: Ints, dated: Days, values: Floats
) -> tuple[Floats, Ints]:
    """For each day, the latest of `values[starts[i]:stops[i]]` dated on or before it, else the first.

    Also the index of the one in force on each stretch's last day.
    """
    daily, last = np.empty(len(days)), np.empty(len(starts), np.int64)
    for i in range(len(starts)):
        anchored = anchors[i] != UNANCHORED
        opening = anchors[i] if anchored else days[offsets[i]]
        at = max(starts[i], first_after(dated, starts[i], stops[i], opening) - 1)
        for t in range(offsets[i], offsets[i + 1]):
            while not anchored and at + 1 < stops[i] and dated[at + 1] <= days[t]:
                at += 1
            daily[t] = values[at]
        last[i] = at
    return daily, last
