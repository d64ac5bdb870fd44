"""What fitting gives every calculation: the measures of firms, sectors and the portfolio, in each window of time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.arrays import Bools, Floats, Ints
from app.engines.distance import Measures

Level = Literal["firm", "sector", "portfolio"]
Cell = tuple[int, int]
"""A subject and a window."""
Where = dict[str, str | None]
"""The keywords that place a notice."""

_NO_CELLS = np.empty(0, np.int64), np.empty(0, np.int64)


class Window(NamedTuple):
    """Days `start` to `end`, both included. Snapshots have one window, with no name."""

    name: str | None = None
    start: int = 0
    end: int = 0


class Subjects:
    """Who is measured: the firms; then, if their `pools` are given by sector, the sectors and last the portfolio."""

    def __init__(
        self, firms: Sequence[str], sectors: Sequence[str | None], pools: dict[str, Ints] | None = None
    ) -> None:
        names, count = list(pools or ()), len(firms)
        self.members: dict[int, Ints] = dict(enumerate([*pools.values(), np.arange(count)], count)) if pools else {}
        """For each sector and the portfolio, its firms."""
        self.count = count + len(self.members)
        self.portfolio = count + len(names)
        self.rows: dict[Level, slice] = {
            "firm": slice(0, count),
            "sector": slice(count, self.portfolio),
            "portfolio": slice(self.portfolio, self.count),
        }
        labels = np.empty((3, self.count), object)
        level, firm, sector = labels[0], labels[1], labels[2]
        firm[:count], sector[: self.portfolio] = firms, [*sectors, *names]
        for name, rows in self.rows.items():
            level[rows] = name
        self.labels: dict[str, NDArray[Any]] = {"level": level, "firm": firm, "sector": sector}


@dataclass(frozen=True)
class Fits:
    subjects: Subjects
    windows: list[Window]
    measures: Measures
    """Shape (subjects, windows)."""
    resampled: Measures | None = None
    """Shape (subjects, resamples, windows), if a bootstrap was asked for."""
    pool_z: dict[Cell, Floats] = field(default_factory=dict)
    """If asked for: z on each of the window's trading days, NaN where the pool has no return."""

    @property
    def labels(self) -> dict[str, NDArray[Any]]:
        """`level`, `firm` and `sector`, one entry a subject."""
        return self.subjects.labels

    def rows_of(self, level: Level) -> Ints:
        return np.arange(self.subjects.count)[self.subjects.rows[level]]

    def cells(self, level: Level | None = None) -> tuple[Ints, Ints]:
        """The subject and window of every fit, at one level or at all of them, window by window."""
        rows = self.subjects.rows[level] if level else slice(0, None)
        if rows.start == rows.stop:
            return _NO_CELLS
        windows, subjects = self.measures.fitted[rows].T.nonzero()
        return subjects + rows.start if rows.start else subjects, windows

    def where(self, subject: int, window: int) -> Where:
        firm, sector = self.labels["firm"][subject], self.labels["sector"][subject]
        return {"firm": firm, "sector": sector, "period": self.windows[window].name}

    def flagged(self, mask: Bools) -> Iterator[tuple[Cell, Where]]:
        """Each cell at which `mask` holds, window by window. It has a row for each subject, or for each firm."""
        if np.count_nonzero(mask):
            for window, subject in np.argwhere(mask.T).tolist():
                yield (subject, window), self.where(subject, window)
