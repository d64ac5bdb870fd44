"""Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes and dashes do the same in grey print."""

from itertools import cycle
from typing import NamedTuple

from app.reports.document import Chart

INK = "#1c232b"
MUTED = "#59636e"
GRID = "#e3e6ea"


class Pen(NamedTuple):
    colour: str
    marker: str
    """In matplotlib's terms, as is `line`."""
    line: str


PENS = [
    Pen("#005f9e", "o", "-"),
    Pen("#e08a00", "s", "--"),
    Pen("#009e73", "^", "-."),
    Pen("#cc79a7", "D", ":"),
    Pen("#56b4e9", "v", "-"),
    Pen(INK, "o", "--"),
]


def pens_of(chart: Chart) -> dict[str, Pen]:
    labels = dict.fromkeys(series.label for panel in chart.panels for series in panel.series)
    return dict(zip(labels, cycle(PENS)))
