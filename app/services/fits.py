"""What fitting gives every calculation: the measures of firms, sectors and the portfolio, in each window of time."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.engines.distance import Measures

Level = Literal["firm", "sector", "portfolio"]


class Subject(NamedTuple):
    level: Level
    firm: str | None = None
    sector: str | None = None


class Window(NamedTuple):
    """Days `start` to `end`, both included. Snapshots have one window, with no name."""

    name: str | None = None
    start: int = 0
    end: int = 0


@dataclass(frozen=True)
class Fits:
    subjects: list[Subject]
    """The firms; then, for histories, the sectors and last the portfolio."""
    windows: list[Window]
    measures: Measures
    """Shape (subjects, windows)."""
    resampled: Measures | None = None
    """Shape (subjects, resamples, windows), if a bootstrap was asked for."""
    members: dict[int, Ints] = field(default_factory=dict)
    """For each sector and the portfolio, its firms. Both are indices into `subjects`."""
    pool_z: dict[tuple[int, int], Floats] = field(default_factory=dict)
    """By pool and window, if asked for: z on each of the window's trading days, NaN where the pool has no return."""

    @cached_property
    def labels(self) -> dict[str, np.ndarray]:
        """`level`, `firm` and `sector`, one entry a subject."""
        return dict(zip(Subject._fields, np.array(self.subjects, object).T, strict=True))

    def rows_of(self, level: Level) -> Ints:
        return np.flatnonzero(self.labels["level"] == level)

    def cells(self, level: Level | None = None) -> tuple[Ints, Ints]:
        """The subject and window of every fit, at one level or at all of them, window by window."""
        fitted = self.measures.fitted
        windows, subjects = np.nonzero(fitted.T if level is None else fitted.T & (self.labels["level"] == level))
        return subjects, windows

    def where(self, subject: int, window: int) -> dict[str, str | None]:
        """The keywords that place a notice."""
        _, firm, sector = self.subjects[subject]
        return {"firm": firm, "sector": sector, "period": self.windows[window].name}
