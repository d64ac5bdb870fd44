"""The days on which a firm trades, and the time that passes between its prices.

A set of weekdays is a number, with bit 0 for Monday and bit 6 for Sunday.
"""

import numpy as np

from app.arrays import Days, Floats, Ints
from app.engines.compiled import kernel
from app.engines.returns import CALENDAR_DAYS, LONG_WEEKEND, TRADING_DAYS

EVERY_DAY = 0b1111111

_SATURDAY = 5
_LEAST_WEEKS = 3
_HOLIDAYS = 1 - TRADING_DAYS / (CALENDAR_DAYS * 5 / 7)
"""The share of weekdays that are no trading days."""
_MOST_HOLIDAYS, _HOLIDAY_SEASON = 0.07, 4
"""Holidays explain this share of weekdays without a price, and this many more: 22 in a year."""
_BY_THE_DAY = 0.15
"""A series is daily, though perhaps with many days missing, if this share of its steps is of one day."""


@kernel()
def first_after(days: Days, start: int, stop: int, limit: int) -> int:
    """The first of rows `start:stop` that is dated after `limit`, else `stop`. NumPy's search compiles slowly."""
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if days[middle] <= limit else (start, middle)
    return start


@kernel()
def weekday(day: int) -> int:
    return (day + 3) % 7


@kernel()
def falls_on(day: int, weekdays: int) -> bool:
    return (weekdays >> weekday(day)) & 1 == 1


@kernel()
def count_steps(days: Days, skipped: int) -> Ints:
    """Shape (7, 7): steps by the weekday on which they end, and by their days. The last column has all longer ones."""
    steps, previous = np.zeros((7, LONG_WEEKEND + 2), np.int64), days[0]
    for t in range(1, len(days)):
        if not (skipped and falls_on(days[t], skipped)):
            steps[weekday(days[t]), min(days[t] - previous, LONG_WEEKEND + 1)] += 1
            previous = days[t]
    return steps


@kernel()
def _ending_on(steps: Ints, day: int) -> int:
    count = 0
    for gap in range(steps.shape[1]):
        count += steps[day % 7, gap]
    return count


@kernel()
def filled_weekdays(days: Days, market_cap: Floats, steps: Ints) -> int:
    """The one or two weekdays that only ever repeat the day before, in a series that has rows for its weekends."""
    with_rows = 0
    for day in range(7):
        with_rows += _ending_on(steps, day) >= _LEAST_WEEKS
    if with_rows <= 5:
        return 0
    repeats = np.zeros(7, np.int64)
    for t in range(1, len(days)):
        repeats[weekday(days[t])] += market_cap[t] == market_cap[t - 1]
    # A few New Year's Days that fall on a weekend, in many years, are no habit.
    least = max(_LEAST_WEEKS, min(2 * _LEAST_WEEKS, len(days) // 14))
    filled = filled_count = other_rows = other_repeats = 0
    for day in range(7):
        rows = _ending_on(steps, day)
        if rows >= least and repeats[day] >= 0.9 * rows:
            filled, filled_count = filled | 1 << day, filled_count + 1
        else:
            other_rows, other_repeats = other_rows + rows, other_repeats + repeats[day]
    return filled if filled_count <= 2 and 2 * other_repeats < other_rows else 0


@kernel()
def trading_week(steps: Ints) -> int:
    """The weekdays on which a daily series trades, or 0 if it is not daily.

    Its weekend is the two days in a row that have the fewest prices. Either is a trading day if it often has one.
    """
    total = single_days = 0
    weekend, fewest = _SATURDAY, _ending_on(steps, _SATURDAY) + _ending_on(steps, _SATURDAY + 1)
    for day in range(7):
        total, single_days = total + _ending_on(steps, day), single_days + steps[day, 1]
        prices = _ending_on(steps, day) + _ending_on(steps, day + 1)
        if prices < fewest:
            weekend, fewest = day, prices
    week, on_a_weekday = EVERY_DAY, (total - fewest) / 5
    for day in range(weekend, weekend + 2):
        if _ending_on(steps, day) < max(_LEAST_WEEKS, on_a_weekday / 4):
            week -= 1 << day % 7
    return week if single_days > _BY_THE_DAY * total else 0


@kernel()
def trading_days(after: int, days: int, week: int) -> int:
    """How many of the `days` days that follow the day `after` are in the trading week."""
    count = 0
    for ahead in range(1, 8):
        if falls_on(after + ahead, week):
            count += (days + 7 - ahead) // 7
    return count


@kernel()
def misses_days(steps: Ints, week: int) -> bool:
    """Whether short gaps pass over more trading days than any market has holidays."""
    priced = missed = 0
    for day in range(7):
        for gap in range(1, LONG_WEEKEND + 1):
            count = steps[day, gap]
            if count:
                # Day -3 was a Monday.
                priced, missed = priced + count, missed + count * trading_days(day - 3 - gap, gap - 1, week)
    return missed > _HOLIDAY_SEASON + _MOST_HOLIDAYS * (priced + missed)


@kernel()
def fill_trading_steps(days: Days, years: Floats) -> None:
    """Years between the observations of a daily series that trades on weekends, or misses days.

    Which of the missed days were holidays is not known, so each counts as a trading day less its share of them.
    """
    steps = count_steps(days, 0)
    week = trading_week(steps)
    days_a_year, thin = trading_days(0, 7, week) * TRADING_DAYS / 5, misses_days(steps, week)
    all_missed = 0
    for t in range(1, len(days)):
        all_missed += trading_days(days[t - 1], days[t] - days[t - 1] - 1, week)
    worth = 1 - _HOLIDAYS * (len(days) - 1 + all_missed) / all_missed if thin else 0.0
    for t in range(1, len(days)):
        gap = days[t] - days[t - 1]
        if week != EVERY_DAY and (thin or gap <= LONG_WEEKEND):
            years[t] = (1 + max(worth, 0.0) * trading_days(days[t - 1], gap - 1, week)) / days_a_year
        else:
            years[t] = gap / CALENDAR_DAYS
