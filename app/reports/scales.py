"""A chart's axes: where values fall on them, and how they are marked."""

import datetime
import math
from typing import Any, Literal

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from app.arrays import Floats
from app.reports import formats as f
from app.reports.document import Axis, Values
from app.reports.palette import INK

_CHARACTER = 6.3
"""Pixels."""
_LARGEST, _SMALLEST = 1e150, 1e-250
_MULTIPLES = [(1e12, "tn"), (1e9, "bn"), (1e6, "m")]
_CALENDAR = np.array([datetime.date.min, datetime.date.max], "datetime64[D]").astype(float)


def positions(values: Values, axis: Axis) -> Floats:
    """NaN, which leaves a gap, for what the axis cannot show."""
    if axis.dates:
        return np.array(values, "datetime64[D]").astype(float)
    numbers = np.array(values, float)
    return np.where((numbers < _LARGEST) & (numbers > (_SMALLEST if axis.log else -_LARGEST)), numbers, np.nan)


def label_of(text: str, width: int) -> str:
    """XML cannot hold every character that a name may."""
    return f.shorten("".join(letter if letter.isprintable() else " " for letter in text), max(width, 6))


def rule(axes: Axes, which: Literal["x", "y"], axis: Axis, pixels: float) -> None:
    """Draw the reference line, and mark the axis as closely as its length allows."""
    if axis.reference is not None:
        (axes.axvline if which == "x" else axes.axhline)(axis.reference, color=INK, linewidth=0.8, zorder=1.8)
    if axis.names:
        _mark_names(axes, axis, pixels)
    elif axis.dates:
        _mark_dates(axes, max(2, min(8, int(pixels / 58))))
    else:
        _mark_numbers(axes, which, axis, pixels)
    (axes.xaxis if which == "x" else axes.yaxis).set_inverted(axis.descending)


def _mark_numbers(axes: Axes, which: Literal["x", "y"], axis: Axis, pixels: float) -> None:
    scale = axes.xaxis if which == "x" else axes.yaxis
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
        scale.set_minor_locator(ticker.NullLocator())
    low, high = sorted(scale.get_view_interval())
    size = max(abs(low), abs(high))

    def write(value: float, _: object = None) -> str:
        return _tick(value, size, axis)

    def fit(ticks: Values) -> bool:
        shown = sorted(math.log10(tick) if axis.log else tick for tick in ticks if low <= tick <= high)
        gap = np.diff(shown).min(initial=np.inf) / (math.log10(high / low) if axis.log else high - low) * pixels
        return bool(gap >= (19 if which == "y" else _CHARACTER * max(map(len, map(write, ticks)), default=0) + 16))

    if axis.log:
        choices = [_decades(low, high, step) for step in (1, 2, 5, 10, 25, 50, 100)]
        choices.insert(0, [factor * tick for tick in _decades(low / 10, high, 1) for factor in (1, 2, 5)])
    else:
        locators = (ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=axis.whole) for most in (9, 7, 5, 4, 3, 2))
        choices = [list(locator.tick_values(low, high)) for locator in locators]
    ticks = next(filter(fit, filter(None, [list(axis.ticks), *choices])), choices[-1])
    scale.set_major_locator(ticker.FixedLocator(ticks))
    scale.set_major_formatter(write)


def _decades(low: float, high: float, step: int) -> list[float]:
    """Only probabilities are drawn on a log scale, so none is marked above 1."""
    return [tick for power in range(0, 300, step) if low <= (tick := 10.0**-power) <= high]


def _tick(value: float, size: float, axis: Axis) -> str:
    suffix = ""
    if axis.percent:
        value, size, suffix = 100 * value, 100 * size, "%"
    elif 1e7 <= size < 1e15 and value:
        unit, suffix = next(multiple for multiple in _MULTIPLES if size >= multiple[0])
        value /= unit
    in_full = 1e-6 <= abs(value) < 1e-3 and size >= 1e-4
    text = f"{value:.9f}".rstrip("0") if in_full else f"{value:z,.7g}"
    return text.replace("-", f.MINUS) + suffix


def _mark_names(axes: Axes, axis: Axis, pixels: float) -> None:
    room = min(max(map(f.text_width, axis.names)), 12)
    step = math.ceil(len(axis.names) * (_CHARACTER * max(room, 4) + 12) / pixels)
    places = range(len(axis.names) - 1, -1, -step)
    axes.set_xticks(places, [label_of(axis.names[place], room) for place in places])
    axes.set_xlim(-0.5, len(axis.names) - 0.5)


def _mark_dates(axes: Axes, marks: int) -> None:
    first, last = min(each.dataLim.x0 for each in axes.figure.axes), max(each.dataLim.x1 for each in axes.figure.axes)
    margin = max(0.02 * (last - first), 3)
    axes.set_xlim(*np.clip([first - margin, last + margin], *_CALENDAR))
    days = last - first + 2 * margin
    calendar: Any = dates
    if days > 730:
        step = next(years for years in (1, 2, 5, 10, 20, 50, 100, 500, 5000) if days / 365 / years <= 1.5 * marks)
        locator, pattern = calendar.YearLocator(step), "%Y"
    elif days > 62:
        step = next(months for months in (1, 2, 3, 6, 12) if days / 30.5 / months <= marks)
        locator, pattern = calendar.MonthLocator(range(1, 13, step)), "%b %Y"
    else:
        locator, pattern = ticker.MaxNLocator(max(marks - 2, 2), integer=True), "%d %b %Y"
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(calendar.DateFormatter(pattern))
