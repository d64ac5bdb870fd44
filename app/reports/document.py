"""What a report says, before it is drawn or set."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Values = Sequence[Any]
"""Numbers, or ISO dates on an axis of dates. None leaves a gap."""


class Axis(NamedTuple):
    label: str
    percent: bool = False
    log: bool = False
    reference: float | None = None
    """A value at which to rule a line."""
    dates: bool = False
    """Whether the values are ISO dates."""
    names: Sequence[str] = ()
    """Names for the places 0, 1, 2..."""
    ticks: Sequence[float] = ()
    """The values to mark, if there is room for them."""
    whole: bool = False
    """Whether only whole numbers are marked."""
    descending: bool = False
    """Whether the highest values come first."""


class Series(NamedTuple):
    """Series of one label have one colour and shape throughout a chart."""

    label: str
    values: Values
    at: Values = ()
    """In a `Plot`, each value's place along the bottom, or the edges of `bins`. For `spans`, the index of each name."""
    lower: Values = ()
    upper: Values = ()
    mark: Literal["line", "points", "joined", "cloud", "bars", "bins", "spans"] = "line"
    """`spans` run from `values` to `upper`."""


class Panel(NamedTuple):
    title: str
    series: Sequence[Series]
    axis: Axis | None = None
    """In place of the chart's axis of values."""


@dataclass(frozen=True)
class Chart:
    title: str
    panels: Sequence[Panel]
    axis: Axis
    note: str = field(default="", kw_only=True)

    @property
    def is_empty(self) -> bool:
        return all(value is None for panel in self.panels for series in panel.series for value in series.values)


@dataclass(frozen=True)
class Comparison(Chart):
    """Names down the side, each with a bar or a point for each series. The panels stand abreast, on one scale."""

    names: Sequence[str]


@dataclass(frozen=True)
class Plot(Chart):
    """Values over time, or against another quantity."""

    along: Axis
    columns: int = 1
    one_scale: bool = True
    events: Sequence[tuple[str, str]] = ()
    """Dates at which to rule a line, each with its name."""


class Heading(NamedTuple):
    label: str
    group: str
    numeric: bool


class Table(NamedTuple):
    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[str]]
    note: str = ""

    @property
    def is_empty(self) -> bool:
        return not self.rows


class Highlight(NamedTuple):
    value: str
    label: str


class Chapter(NamedTuple):
    """What is said of one run."""

    findings: Sequence[str]
    """Whole sentences. The first can stand alone."""
    exhibits: Sequence[Chart | Table]
    highlights: Sequence[Highlight] = ()
    terms: Sequence[str] = ()
    """Keys of `glossary.TERMS` that the reader needs."""
    caveat: str = "A Merton PD ranks borrowers; it is not a default frequency."
    """What to bear in mind of every figure. It stands under the findings."""
