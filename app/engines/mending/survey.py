"""Marking what each stretch of history needs, and mending those that are marked."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numba import types

from app.arrays import Days, Floats, Ints
from app.engines.compiled import integer, kernel, reads, real, writes
from app.engines.mending import calendar, prices
from app.panel import Panel


class Mark(IntEnum):
    """Bits of a stretch's marks."""

    FILLED_DAYS = calendar.EVERY_DAY
    """These seven are the weekdays that are left out."""
    PADDED_START = 1 << 7
    PADDED_END = 1 << 8
    LONG_WEEK = 1 << 9
    MISSING_DAYS = 1 << 10
    UNADJUSTED_SPLIT = 1 << 11
    ROUNDED_PRICE = 1 << 12
    WRONG_UNIT = 1 << 13


class Stretches(NamedTuple):
    """Arrays of one shape. A stretch is `lengths` of the market rows `first_rows:stops`: all but its filled days."""

    first_rows: Ints
    stops: Ints
    lengths: Ints
    marks: Ints


class Rows(NamedTuple):
    """Market rows, as a panel has them."""

    days: Days
    market_cap: Floats
    price: Floats

    def at(self, rows: slice) -> "Rows":
        return Rows(self.days[rows], self.market_cap[rows], self.price[rows])


_ROWS = reads(types.int32), reads(real), reads(real)


def rows_of(panel: Panel) -> Rows:
    return Rows(panel.days, panel.market_cap, panel.adjusted_price)


def as_given(first_rows: Ints, stops: Ints) -> Stretches:
    return Stretches(first_rows, stops, stops - first_rows, np.zeros_like(stops))


def survey(panel: Panel, first_rows: Ints, stops: Ints) -> Stretches:
    """Each of the spans `first_rows:stops` of one firm's market rows, without its padding, and with its marks."""
    found = as_given(first_rows.copy(), stops.copy())
    _survey(*rows_of(panel), *(values.reshape(-1) for values in found))
    return found


def before_padding(panel: Panel, firms: Ints, stops: Ints) -> Ints:
    """`stops` has shape (firms, any), as from `rows_until`. Each is moved back over rows that only pad a history."""
    return _before_padding(*rows_of(panel), panel.price_offsets[firms], stops)


def mended_rows(panel: Panel, offsets: Ints, first_rows: Ints, marks: Ints) -> Rows:
    """The stretches end to end. Where its price was mended, a stretch has an index of its returns instead."""
    return Rows(*_mend_rows(*rows_of(panel), offsets, first_rows, marks))


@kernel(*_ROWS, *[writes(integer)] * 4)
def _survey(
    days: Days, market_cap: Floats, price: Floats, first_rows: Ints, stops: Ints, lengths: Ints, marks: Ints
) -> None:
    for i in range(len(marks)):
        first, stop = first_rows[i], stops[i]
        if stop - first < 3:
            continue
        rows = days[first:stop], market_cap[first:stop], price[first:stop]
        leading, trailing = prices.padding(*rows, 0, 1), prices.padding(*rows, stop - first - 1, -1)
        first, stop = first + leading, stop - trailing
        marks[i] = Mark.PADDED_START.value * (leading > 0) + Mark.PADDED_END.value * (trailing > 0)

        steps, length = calendar.count_steps(days[first:stop], 0), stop - first
        filled = calendar.filled_weekdays(days[first:stop], market_cap[first:stop], steps)
        if filled:
            while calendar.falls_on(days[first], filled):
                first += 1
            while calendar.falls_on(days[stop - 1], filled):
                stop -= 1
            steps, length = calendar.count_steps(days[first:stop], filled), 0
            for row in range(first, stop):
                length += not calendar.falls_on(days[row], filled)
        marks[i] |= filled | _calendar_marks(steps) | _price_marks(market_cap[first:stop], price[first:stop])
        first_rows[i], stops[i], lengths[i] = first, stop, length


@kernel(*_ROWS, reads(integer), reads(integer, 2))
def _before_padding(days: Days, market_cap: Floats, price: Floats, first_rows: Ints, padded: Ints) -> Ints:
    stops = padded.copy()
    for i, first in enumerate(first_rows):
        for j, stop in enumerate(padded[i]):
            if stop > first:
                rows = days[first:stop], market_cap[first:stop], price[first:stop]
                stops[i, j] -= prices.padding(*rows, stop - first - 1, -1)
    return stops


@kernel()
def _calendar_marks(steps: Ints) -> int:
    week = calendar.trading_week(steps)
    long_week, thin = calendar.trading_days(0, 7, week) > 5, week != 0 and calendar.misses_days(steps, week)
    return Mark.LONG_WEEK.value * long_week + Mark.MISSING_DAYS.value * thin


@kernel()
def _price_marks(market_cap: Floats, price: Floats) -> int:
    return (
        Mark.ROUNDED_PRICE.value * (prices.coarse_tick(market_cap, price) > 0)
        + Mark.UNADJUSTED_SPLIT.value * (prices.last_split(market_cap, price) > 0)
        + Mark.WRONG_UNIT.value * (prices.first_wrong_unit(market_cap, price)[1] != 1)
    )


@kernel(*_ROWS, *[reads(integer)] * 3)
def _mend_rows(
    all_days: Days, all_caps: Floats, all_prices: Floats, offsets: Ints, first_rows: Ints, marks: Ints
) -> tuple[Days, Floats, Floats]:
    size = offsets[-1]
    days, market_cap, price = np.empty(size, np.int32), np.empty(size), np.empty(size if len(all_prices) else 0)
    for i in range(len(marks)):
        row, first, stop = first_rows[i], offsets[i], offsets[i + 1]
        for t in range(first, stop):
            while calendar.falls_on(all_days[row], marks[i]):
                row += 1
            days[t], market_cap[t] = all_days[row], all_caps[row]
            if len(price):
                price[t] = all_prices[row]
            row += 1
        if marks[i] & Mark.WRONG_UNIT.value:
            for t in range(max(first, stop - prices.LAST_ROWS), stop):
                market_cap[t] /= prices.wrong_unit(market_cap[first:stop], price[first:stop], t - first)
        if marks[i] & (Mark.UNADJUSTED_SPLIT.value | Mark.ROUNDED_PRICE.value):
            _index_returns(market_cap[first:stop], price[first:stop], marks[i] & Mark.ROUNDED_PRICE.value != 0)
    return days, market_cap, price


@kernel()
def _index_returns(market_cap: Floats, price: Floats, rounded: bool) -> None:
    """Turn the price into an index that follows the market cap wherever the price's own step is false."""
    tick = prices.coarse_tick(market_cap, price) if rounded else 0.0
    before, price[0] = price[0], 1.0
    for t in range(1, len(price)):
        cap_growth, growth = market_cap[t] / market_cap[t - 1], price[t] / before
        if (
            math.isnan(growth)
            or prices.is_split(cap_growth, growth)
            or prices.is_rounding(cap_growth, before, price[t], tick)
        ):
            growth = cap_growth
        before, price[t] = price[t], price[t - 1] * growth


@kernel(reads(integer), reads(integer), reads(types.int32), writes(real))
def mend_steps(offsets: Ints, marks: Ints, days: Days, steps: Floats) -> None:
    """Rewrite the time steps of those stretches, end to end, that have no ordinary calendar."""
    for i in range(len(marks)):
        if marks[i] & (Mark.LONG_WEEK.value | Mark.MISSING_DAYS.value):
            calendar.fill_trading_steps(days[offsets[i] : offsets[i + 1]], steps[offsets[i] : offsets[i + 1]])
