"""Charts as SVG. Importing this imports matplotlib, which is slow."""

import io
import math
import threading
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.arrays import Floats
from app.reports import formats as f
from app.reports.document import Axis, Chart, Comparison, Plot, Series
from app.reports.palette import GRID, INK, MUTED, PENS, Pen, pens_of
from app.reports.scales import label_of, positions, rule
from app.reports.svg import for_a_page

# Lengths are in the page's pixels. Margins are worked out here: a layout engine is slow, and varies in its last digits.
_WIDTH = 720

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


def draw(chart: Chart, prefix: str, whole_width: int = _WIDTH) -> str:
    """An `<svg>` element whose ids all start with `prefix`."""
    content = io.BytesIO()
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with _one_at_a_time, matplotlib.rc_context(defaults | _STYLE):
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        assert isinstance(chart, Comparison | Plot)
        figure = _comparison(chart, whole_width) if isinstance(chart, Comparison) else _plot(chart, whole_width)
        figure.savefig(content, format="svg", transparent=True, metadata={"Date": None})
    return for_a_page(content.getvalue(), prefix, chart.title)


def _comparison(chart: Comparison, whole_width: int) -> Figure:
    names = [label_of(name, 30) for name in chart.names]
    pens, count = pens_of(chart), len(chart.panels)
    lanes = max(len(panel.series) for panel in chart.panels)
    apart = any(series.mark != "points" or series.lower for panel in chart.panels for series in panel.series)
    height = len(names) * (max(20, 8 * lanes + 8) if apart else 20) + 6
    left = max(map(_length, names)) + 14
    top, bottom, gap = 22 if any(panel.title for panel in chart.panels) else 4, 40, 26
    width = (whole_width - left - 16 - gap * (count - 1)) / count

    figure = _figure(whole_width, top + height + bottom)
    for index, panel in enumerate(chart.panels):
        axes = _axes(figure, left + index * (width + gap), top, width, height, panel.title)
        if index:
            axes.sharex(figure.axes[0])
        places = np.arange(len(names))
        if not apart and lanes > 1:
            values = np.array([positions(series.values, chart.axis) for series in panel.series])
            axes.hlines(places, np.fmin.reduce(values), np.fmax.reduce(values), color="#b9c0c8", linewidth=1.2)
        for lane, series in enumerate(panel.series):
            thickness = min(0.72 / lanes, 0.55)
            shifted = np.array(series.at or places, float) + apart * thickness * (lane - (lanes - 1) / 2)
            _across(axes, series, shifted, thickness, pens[series.label], chart.axis)
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.set_yticks([] if index else places, [] if index else names, color=INK)
        axes.grid(axis="x")
    for axes in figure.axes:
        rule(axes, "x", chart.axis, width)
    _caption(figure, (left + whole_width - 16) / 2, chart.axis.label)
    return figure


def _across(axes: Axes, series: Series, places: Floats, thickness: float, pen: Pen, axis: Axis) -> None:
    values = positions(series.values, axis)
    known = np.isfinite(values)
    if series.mark == "bars":
        axes.barh(places[known], values[known], 0.9 * thickness, color=pen.colour)
        axes.use_sticky_edges &= bool((values[known] >= 0).all())
        for place in places[~known]:  # or it would pass for a zero
            axes.text(0, place, " n/a", color=MUTED, fontsize=8.5, va="center_baseline")
    elif series.mark == "spans":
        lengths = positions(series.upper, axis) - values
        axes.barh(places, lengths, 0.7 * thickness, values, color=pen.colour, edgecolor=pen.colour, linewidth=2)
    else:
        # Each series is drawn smaller than the last, which then still shows behind it.
        size = max(7.5 - 1.25 * PENS.index(pen), 5) if not series.lower else 6
        axes.plot(values, places, linestyle="none", marker=pen.marker, markersize=size, color=pen.colour, zorder=3)
        if series.lower:
            ends = positions(series.lower, axis), positions(series.upper, axis)
            axes.hlines(places, *ends, color=pen.colour, linewidth=1.1)


def _plot(chart: Plot, whole_width: int) -> Figure:
    pens, columns = pens_of(chart), min(chart.columns, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    height = (230 if columns == 1 else 180) if rows == 1 else 130 if rows == 2 else 100
    top = 24 if any(panel.title for panel in chart.panels) else 10
    labelled = any(panel.axis for panel in chart.panels)
    left, gap, below = 72, 78 if labelled else 34 if chart.one_scale else 56, 28
    width = (whole_width - left - 20 - gap * (columns - 1)) / columns

    total = rows * (top + height + below) + 14
    figure = _figure(whole_width, total)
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
            axes.axvline(positions([date], chart.along)[0], color=MUTED, linewidth=0.8, linestyle=":")
        axes.grid(axis="y")
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        rule(axes, "x", chart.along, width)
        rule(axes, "y", panel.axis or chart.axis, height)
        if panel.axis:
            axes.set_ylabel(panel.axis.label)
    if not labelled:
        middle = (total - top + below + 14) / 2 / total
        label = label_of(chart.axis.label, 60)
        figure.text(12 / whole_width, middle, label, rotation=90, ha="center", va="center", c=MUTED)
    _caption(figure, (left + whole_width - 20) / 2, chart.along.label)
    return figure


def _along(axes: Axes, series: Series, pen: Pen, along: Axis, axis: Axis) -> None:
    places, values = positions(series.at, along), positions(series.values, axis)
    if series.mark == "bins":
        axes.stairs(values, places, fill=True, color=pen.colour, linewidth=0)
        return
    if series.lower:
        ends = positions(series.lower, axis), positions(series.upper, axis)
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


def _figure(width: float, height: float) -> Figure:
    return Figure((width / 72, height / 72), dpi=72)


def _axes(figure: Figure, left: float, top: float, width: float, height: float, title: str) -> Axes:
    across, total = figure.get_figwidth() * 72, figure.get_figheight() * 72
    axes = figure.add_axes((left / across, 1 - (top + height) / total, width / across, height / total))
    axes.set_title(label_of(title, int(width / 6.8)))
    return axes


def _caption(figure: Figure, centre: float, label: str) -> None:
    figure.text(centre / 72 / figure.get_figwidth(), 4 / 72 / figure.get_figheight(), label, ha="center", color=MUTED)


def _length(text: str) -> float:
    """About how long the browser will set it."""
    return 5.6 * f.text_width(text) + 2.4 * sum(map(str.isupper, text)) + 2.6 * sum(map(text.count, "MWmw"))
