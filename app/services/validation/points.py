"""Points, each a firm on a date, with what then happened: from a table's flags, or from histories and default dates."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.arrays import Bools, Codes, Ints, to_date
from app.engines.hazard.outcomes import one_a_year
from app.schemas.lending.models import DdSettings
from app.services.notices import Notices
from app.services.ratings.book import Book
from app.services.ratings.choose_rows import date_of
from app.table import Table


@dataclass(frozen=True)
class Points:
    """In order of firm, then date. Every point's first year is observed."""

    books: dict[DdSettings, Book]
    """The same points, with their DD measured in each way."""
    outcomes: Codes
    """Shape (points, years): see `engines.hazard.outcomes`."""
    observed_until: datetime.date | None

    def __len__(self) -> int:
        return len(self.outcomes)

    @property
    def table(self) -> Table:
        return next(iter(self.books.values())).table

    @property
    def firms(self) -> Ints:
        return self.table.ids.codes.astype(np.int64)

    @property
    def days(self) -> Ints | None:
        return None if self.table.days is None else self.table.days.astype(np.int64)

    @property
    def years(self) -> Ints | None:
        """The calendar year of each."""
        days = self.days
        return None if days is None else days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970

    @property
    def defaulted(self) -> Bools:
        """Within a year."""
        return np.asarray(self.outcomes[:, 0] == 1)

    @property
    def yearly(self) -> Bools:
        """One point a firm a year, so that no default is counted twice."""
        days = self.days
        return np.ones(len(self), bool) if days is None else one_a_year(self.firms, days)

    def count_firms(self, rows: Bools) -> int:
        return int(np.count_nonzero(np.bincount(self.firms[rows])))

    def warn_of_defaults_between_years(self, notices: Notices) -> None:
        failed = self.count_firms(self.defaulted)
        if missed := failed - self.count_firms(self.defaulted & self.yearly):
            notices.warn(
                "defaults_between_points",
                f"The tests take one point a firm a year, and so count {failed - missed:,} of the {failed:,} defaults. "
                "The others came over a year after the firm's last such point.",
            )

    def first_date(self, rows: Bools) -> datetime.date | None:
        days = self.days
        return None if days is None else to_date(days[rows].min())

    def take(self, rows: Bools) -> "Points":
        if rows.all():
            return self
        books = {settings: book.take(rows) for settings, book in self.books.items()}
        return Points(books, self.outcomes[rows], self.observed_until)

    def without(self, gaps: Sequence[tuple[Bools, Callable[[int], tuple[str, str]]]], notices: Notices) -> "Points":
        """Each gap is the rows that lack something, and a row's code and message. A firm fails once for each."""
        kept, table = np.ones(len(self), bool), self.table
        for lacking, describe in gaps:
            rows = np.flatnonzero(lacking & kept)
            _, firsts, counts = np.unique(table.ids.codes[rows], return_index=True, return_counts=True)
            for row, count in zip(rows[firsts].tolist(), counts.tolist(), strict=True):
                code, message = describe(row)
                more = f" So are {count - 1:,} later points of the firm." if count > 1 else ""
                firm = table.ids.names[table.ids.codes[row]]
                notices.fail(code, f"{message} The point is left out.{more}", firm=firm, period=date_of(table, row))
            kept &= ~lacking
        if lost := self.count_firms(self.defaulted) - self.count_firms(self.defaulted & kept):
            rates = f"from {self.defaulted.mean():.2%} to {self.defaulted[kept].sum() / max(kept.sum(), 1):.2%}"
            message = f"{lost:,} defaults are lost with the points under `failures`, and the default rate goes {rates}."
            notices.warn("defaults_left_out", message)
        return self.take(kept)
