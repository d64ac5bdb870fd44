"""Charts as SVG. Importing this imports matplotlib, which is slow."""

import datetime
import io
import math
import threading
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.arrays import Floats
from app.reports import formats as f
from app.reports.document import Axis, Chart, Comparison, Plot, Series, Values
from app.reports.palette import GRID, INK, MUTED, Pen, pens_of
from app.reports.svg import for_a_page

# Lengths are in the page's pixels. Margins are worked out here: a layout engine is slow, and varies in its last digits.
_WIDTH = 720
_CHARACTER = 6.3
_LARGEST = 1e100

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, which the browser sets in any script
    "svg.hashsalt": "brink",
    "text.parse_math": False,  # or a firm named $x$ would be a formula
    "text.color": INK,
    "font.size": 11,
    "axes.titlesize": 11.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "xtick.major.width": 0.6,
    "ytick.color": MUTED,
    "ytick.major.size": 0,
    "ytick.major.pad": 6,
}

_one_at_a_time = threading.Lock()
"""matplotlib's settings and fonts belong to the whole process."""


def draw(chart: Chart, prefix: str) -> str:
    """An `<svg>` element whose ids all start with `prefix`."""
    content = io.BytesIO()
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with _one_at_a_time, matplotlib.rc_context(defaults | _STYLE):
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        assert isinstance(chart, Comparison | Plot)
        figure = _comparison(chart) if isinstance(chart, Comparison) else _plot(chart)
        figure.savefig(content, format="svg", transparent=True, metadata={"Date": None})
    return for_a_page(content.getvalue(), prefix, chart.title)


def _comparison(chart: Comparison) -> Figure:
    names = [_label(name, 30) for name in chart.names]
    pens, count = pens_of(chart), len(chart.panels)
    lanes = max(len(panel.series) for panel in chart.panels)
    apart = any(series.mark == "bars" or series.lower for panel in chart.panels for series in panel.series)
    height = len(names) * (max(20, 8 * lanes + 8) if apart else 20) + 6
    left = max(_CHARACTER * f.text_width(name) + sum(map(str.isupper, name)) * 1.6 for name in names) + 14
    top, bottom, gap = 22 if any(panel.title for panel in chart.panels) else 4, 40, 26
    width = (_WIDTH - left - 16 - gap * (count - 1)) / count

    figure = _figure(top + height + bottom)
    for index, panel in enumerate(chart.panels):
        axes = _axes(figure, left + index * (width + gap), top, width, height, panel.title)
        if index:
            axes.sharex(figure.axes[0])
        places = np.arange(len(names))
        if not apart and lanes > 1:
            values = np.array([_numbers(series.values, chart.axis) for series in panel.series])
            axes.hlines(places, np.fmin.reduce(values), np.fmax.reduce(values), color="#b9c0c8", linewidth=1.2)
        for lane, series in enumerate(panel.series):
            thickness = min(0.72 / lanes, 0.55)
            shifted = places + apart * thickness * (lane - (lanes - 1) / 2)
            _across(axes, series, shifted, thickness, pens[series.label], chart.axis)
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.set_yticks([] if index else places, [] if index else names, color=INK)
        axes.grid(axis="x")
    for axes in figure.axes:
        _scale(axes, "x", chart.axis, width)
    _caption(figure, (left + _WIDTH - 16) / 2, chart.axis.label)
    return figure


def _across(axes: Axes, series: Series, places: Floats, thickness: float, pen: Pen, axis: Axis) -> None:
    values = _numbers(series.values, axis)
    if series.mark == "bars":
        known = np.isfinite(values)
        axes.barh(places[known], values[known], 0.9 * thickness, color=pen.colour)
        axes.use_sticky_edges = bool((values[known] >= 0).all())
    else:
        axes.plot(values, places, linestyle="none", marker=pen.marker, markersize=6, color=pen.colour, zorder=3)
    if series.lower:
        ends = _numbers(series.lower, axis), _numbers(series.upper, axis)
        axes.hlines(places, *ends, color=INK if series.mark == "bars" else pen.colour, linewidth=1.1)


def _plot(chart: Plot) -> Figure:
    pens, columns = pens_of(chart), min(chart.columns, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    height = (230 if columns == 1 else 180) if rows == 1 else 130 if rows == 2 else 100
    top = 24 if any(panel.title for panel in chart.panels) else 10
    labelled = any(panel.axis for panel in chart.panels)
    left, gap, below = 72, 78 if labelled else 24 if chart.one_scale else 56, 28
    width = (_WIDTH - left - 20 - gap * (columns - 1)) / columns

    total = rows * (top + height + below) + 14
    figure = _figure(total)
    for index, panel in enumerate(chart.panels):
        row, column = divmod(index, columns)
        axes = _axes(
            figure, left + column * (width + gap), top + row * (top + height + below), width, height, panel.title
        )
        if index:
            axes.sharex(figure.axes[0])
        if index and chart.one_scale:
            axes.sharey(figure.axes[0])
            axes.tick_params(labelleft=not column)
        for series in panel.series:
            _along(axes, series, pens[series.label], chart.along, panel.axis or chart.axis)
        for date, _ in chart.events:
            axes.axvline(_places([date], chart.along)[0], color=MUTED, linewidth=0.8, linestyle=":")
        axes.grid(axis="y")
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        _scale(axes, "x", chart.along, width)
        _scale(axes, "y", panel.axis or chart.axis, height)
        if panel.axis:
            axes.set_ylabel(panel.axis.label)
    if not labelled:
        middle = (total - top + below + 14) / 2 / total
        figure.text(12 / _WIDTH, middle, _label(chart.axis.label, 60), rotation=90, ha="center", va="center", c=MUTED)
    _caption(figure, (left + _WIDTH - 20) / 2, chart.along.label)
    return figure


def _along(axes: Axes, series: Series, pen: Pen, along: Axis, axis: Axis) -> None:
    places, values = _places(series.at, along), _numbers(series.values, axis)
    if series.mark == "bins":
        axes.stairs(values, places, fill=True, color=pen.colour, linewidth=0)
        return
    if series.lower:
        ends = _numbers(series.lower, axis), _numbers(series.upper, axis)
        if len(places) > 1:
            axes.fill_between(places, *ends, color=pen.colour, alpha=0.16, linewidth=0)
        else:
            axes.vlines(places, *ends, color=pen.colour, linewidth=1.1)
    known = np.pad(np.isfinite(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(
        places,
        values,
        color=pen.colour,
        linestyle=pen.line if series.mark in ("line", "joined") else "none",
        linewidth=1.5,
        marker=pen.marker,
        markevery=alone.tolist() if series.mark == "line" else None,  # a line through one point would not show
        markersize=4 if series.mark == "cloud" else 4.5,
        markeredgewidth=0,
        alpha=0.5 if series.mark == "cloud" else 1,
    )


def _scale(axes: Axes, which: str, axis: Axis, length: float) -> None:
    """Rule the reference line, and mark the axis as closely as its length allows."""
    scale = axes.xaxis if which == "x" else axes.yaxis
    marks = max(2, min(7, int(length / (58 if which == "x" else 28))))
    if axis.reference is not None:
        (axes.axvline if which == "x" else axes.axhline)(axis.reference, color=INK, linewidth=0.8, zorder=1.8)
    if axis.names:
        step = math.ceil(len(axis.names) / max(marks, 3))
        room = int(length / _CHARACTER / math.ceil(len(axis.names) / step))
        scale.set_ticks(range(0, len(axis.names), step), [_label(name, room) for name in axis.names[::step]])
        axes.set_xlim(-0.4, len(axis.names) - 0.6)
    elif axis.dates:
        _mark_dates(axes, marks)
    elif axis.log:
        axes.set(**{f"{which}scale": "log"})
        low, high = scale.get_view_interval()
        scale.set_major_locator(ticker.LogLocator(subs=(1,) if high > 200 * low else (1, 2, 5), numticks=marks + 2))
        scale.set_minor_locator(ticker.NullLocator())
        scale.set_major_formatter(lambda value, _: _tick(value, axis))
    else:
        scale.set_major_locator(ticker.MaxNLocator(marks, steps=[1, 2, 5, 10], integer=axis.whole))
        scale.set_major_formatter(lambda value, _: _tick(value, axis))


def _mark_dates(axes: Axes, marks: int) -> None:
    first, last = axes.dataLim.intervalx
    room = max(0.02 * (last - first), 3)
    earliest, latest = _places([datetime.date.min.isoformat(), datetime.date.max.isoformat()], Axis("", dates=True))
    axes.set_xlim(max(first - room, earliest), min(last + room, latest))
    span = last - first + 2 * room
    ruler: Any = dates
    if span > 730:
        step = next(years for years in (1, 2, 5, 10, 20, 50, 100, 500, 5000) if span / 365 / years <= 1.5 * marks)
        locator, pattern = ruler.YearLocator(step), "%Y"
    elif span > 62:
        step = next(months for months in (1, 2, 3, 6, 12) if span / 30.5 / months <= marks)
        locator, pattern = ruler.MonthLocator(range(1, 13, step)), "%b %Y"
    else:
        locator, pattern = ticker.MaxNLocator(max(marks - 2, 2), integer=True), "%d %b %Y"
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ruler.DateFormatter(pattern))


def _tick(value: float, axis: Axis) -> str:
    if axis.percent:
        return f"{100 * value:z,.7g}%".replace("-", f.MINUS)
    size, suffix = next((pair for pair in [(1e12, "tn"), (1e9, "bn"), (1e6, "m")] if abs(value) >= pair[0]), (1, ""))
    text = f"{value / size:z,.7g}{suffix}" if abs(value) < 1e15 else f"{value:.3g}"
    return text.replace("-", f.MINUS)


def _figure(height: float) -> Figure:
    return Figure((_WIDTH / 72, height / 72), dpi=72)


def _axes(figure: Figure, left: float, top: float, width: float, height: float, title: str) -> Axes:
    total = figure.get_figheight() * 72
    axes = figure.add_axes((left / _WIDTH, 1 - (top + height) / total, width / _WIDTH, height / total))
    axes.set_title(_label(title, int(width / 6.8)))
    return axes


def _caption(figure: Figure, centre: float, label: str) -> None:
    figure.text(centre / _WIDTH, 4 / 72 / figure.get_figheight(), label, ha="center", color=MUTED)


def _label(text: str, width: int) -> str:
    """XML cannot hold every character that a name may."""
    return f.shorten("".join(letter if letter.isprintable() else " " for letter in text), max(width, 6))


def _numbers(values: Values, axis: Axis) -> Floats:
    """NaN, which leaves a gap, for what the axis cannot show."""
    numbers = np.array(values, float)
    return np.where((numbers < _LARGEST) & (numbers > (1e-250 if axis.log else -_LARGEST)), numbers, np.nan)


def _places(places: Sequence[Any], axis: Axis) -> Floats:
    return np.array(places, "datetime64[D]").astype(float) if axis.dates else _numbers(places, axis)
