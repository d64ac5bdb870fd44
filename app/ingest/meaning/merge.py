"""One quantity from all the tables, in order of firm and date, each figure once."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.arrays import Bools, Days, Floats, Ints, to_date
from app.errors import Fault
from app.ingest.cells.dates import NO_DAY
from app.ingest.cells.vocabulary import CLASS_VALUES, COMPANY_VALUES
from app.ingest.findings import Findings, listed, quote
from app.ingest.meaning.firms import Firms, first_of_each
from app.ingest.meaning.series import Series
from app.ingest.meaning.table import UNDATED, Table

_DAY_BITS = 20
_SAME = 1e-12
"""Two figures that differ by less than this share are one figure, rounded twice."""


class Dated(NamedTuple):
    """Figures in order of their keys. A key is a firm and a day in one number."""

    keys: Ints
    values: Floats

    def where(self, wanted: Bools) -> "Dated":
        return self if wanted.all() else Dated(self.keys[wanted], self.values[wanted])

    def at(self, keys: Ints) -> Floats:
        """The figure under each key, or NaN."""
        if np.array_equal(keys, self.keys):
            return self.values
        if not len(self.keys):
            return np.full(len(keys), np.nan)
        places = np.searchsorted(self.keys[:-1], keys)
        return np.where(self.keys[places] == keys, self.values[places], np.nan)

    def has(self, firms: int) -> Bools:
        """Whether each firm has a figure."""
        return np.diff(offsets_of(self.keys, firms)) > 0

    def of_firms(self, chosen: Bools) -> "Dated":
        return self.where(np.repeat(chosen, np.diff(offsets_of(self.keys, len(chosen)))))

    def plus(self, *others: "Dated") -> "Dated":
        """All the figures, in order. Under one key, these come first."""
        if not any(len(other.keys) for other in others):
            return self
        keys, values = map(np.concatenate, zip(self, *others, strict=True))
        order = np.argsort(keys, kind="stable")
        return Dated(keys[order], values[order])

    def once(self) -> "Dated":
        """The first figure under each key."""
        return self.where(np.diff(self.keys, prepend=-1) > 0)


NOTHING = Dated(np.empty(0, np.int64), np.empty(0))


def firms_of(keys: Ints) -> Ints:
    return keys >> _DAY_BITS


def days_of(keys: Ints) -> Days:
    days = keys.astype(np.int32)
    days &= (1 << _DAY_BITS) - 1
    days += UNDATED
    return days


def offsets_of(keys: Ints, firms: int, first: int = 0) -> Ints:
    """Where each firm's keys begin, from the firm `first`, and where the last firm's end."""
    return np.searchsorted(keys, np.arange(first, firms + 1, dtype=np.int64) << _DAY_BITS).astype(np.int64)


def named(names: Sequence[str], chosen: Bools) -> list[str]:
    return [names[firm] for firm in np.flatnonzero(chosen).tolist()]


class Merger:
    """Merges one quantity at a time. A long table's rows are sorted once, for all its quantities."""

    def __init__(self, firms: Firms, findings: Findings) -> None:
        self._firms, self._findings = firms, findings
        self._sorted: dict[tuple[int, bool], tuple[Ints, Ints | None]] = {}

    def merge(self, sources: Sequence[tuple[Table, Series]]) -> Dated:
        """A figure may be given more than once. If it differs, that is a fault."""
        names = [series.columns[0].meaning.name for _, series in sources]
        if set(names) & set(COMPANY_VALUES) and set(names) & set(CLASS_VALUES):
            return self._company_before_class(sources, [name in CLASS_VALUES for name in names])
        parts = [part for table, series in sources for part in self._take(table, series)]
        keys, values = parts[0] if len(parts) == 1 else map(np.concatenate, zip(NOTHING, *parts, strict=True))
        del parts
        if (keys[1:] > keys[:-1]).all():
            return Dated(keys, values)
        order = np.argsort(keys, kind="stable")
        keys, values = keys[order], values[order]
        repeats = np.flatnonzero(keys[1:] == keys[:-1]) + 1
        if not len(repeats):
            return Dated(keys, values)
        clashes = np.unique(keys[repeats[~_same(values[repeats], values[repeats - 1])]])
        faults = (self._clash(sources, key) for key in clashes.tolist())
        self._findings.refuse_all("conflicting_duplicate", len(clashes), faults)
        starts = np.delete(np.arange(len(keys)), repeats)
        return Dated(keys[starts], np.maximum.reduceat(values, starts))

    def _company_before_class(self, sources: Sequence[tuple[Table, Series]], of_a_class: list[bool]) -> Dated:
        company = self.merge([source for source, is_class in zip(sources, of_a_class, strict=True) if not is_class])
        one_class = self.merge(list(compress(sources, of_a_class)))
        has_company = company.has(len(self._firms.names))
        if both := named(self._firms.names, has_company & one_class.has(len(has_company))):
            message = f"The company's market value (MVC) was read for {listed(both)}, and not that of one class (MV)."
            self._findings.warn("column_chosen", message, both)
        return company.plus(one_class.where(~has_company[firms_of(one_class.keys)]))

    def merge_leniently(self, sources: Sequence[tuple[Table, Series]]) -> Dated:
        """Of figures that differ, the first holds."""
        return NOTHING.plus(*(part for table, series in sources for part in self._take(table, series))).once()

    def _take(self, table: Table, series: Series) -> Iterator[Dated]:
        if series.role == "risk_free_rate":  # a long table repeats each day's rate for every firm
            for values in series.values:
                rows = first_of_each(table.days, values, ~np.isnan(values))
                yield Dated(keys_of(np.zeros(len(rows), np.int32), table.days[rows]), values[rows])
            return
        keys, order = self._sorted.get((id(table), self._firms.is_by_class(series))) or self._sort(table, series)
        for values in series.values if table.firms else [series.values.ravel()]:
            dated = Dated(keys, values if order is None else values[order])
            yield dated.where(~np.isnan(dated.values) & (keys >= 0))

    def _sort(self, table: Table, series: Series) -> tuple[Ints, Ints | None]:
        keys = keys_of(self._firms.of_lines(table, series), table.days).ravel()
        order = None
        if table.firms:
            if (keys[1:] < keys[:-1]).any():
                order = np.argsort(keys, kind="stable")
                keys = keys[order]
            self._sorted[id(table), self._firms.is_by_class(series)] = keys, order
        return keys, order

    def _clash(self, sources: Sequence[tuple[Table, Series]], key: int) -> Fault:
        firm, day = key >> _DAY_BITS, int(days_of(np.array([key]))[0])
        found: list[tuple[Series, int]] = []
        for table, series in sources:
            cells = (table.days == day) & ~np.isnan(series.values)
            if series.role != "risk_free_rate":
                cells &= self._firms.of_lines(table, series) == firm
            found += [(series, cell) for cell in np.flatnonzero(cells).tolist()]
        figures = np.array([series.values.flat[cell] for series, cell in found])
        other = int(np.argmax(~_same(figures, figures[0])))
        (first, first_cell), (series, cell) = found[0], found[other]
        whose = "" if series.role == "risk_free_rate" else f" of {quote(self._firms.names[firm])}"
        when = "" if day == UNDATED else f" on {to_date(day)}"
        here, there = figures[other] / series.multiplier, figures[0] / first.multiplier
        message = f"The {series.role}{whose}{when} is {here:.12g} here, and {there:.12g} at "
        message += f"{first.locate(first_cell)}. Keep one."
        if series.layout.kind == "one_firm":
            message += ' If a column names the firm, say so: {"columns": {"its header": "firm"}}.'
        return Fault(series.locate(cell), message)


def keys_of(firms: NDArray[np.integer], days: Days) -> Ints:
    """Negative where there is no firm or no day."""
    keys = np.empty(np.broadcast_shapes(firms.shape, days.shape), np.int64)
    np.left_shift(firms, _DAY_BITS, out=keys, dtype=np.int64)
    keys += days
    keys -= UNDATED
    keys[..., days == NO_DAY] = -1
    return keys


def _same(first: Floats, second: Floats) -> Bools:
    return np.isclose(first, second, rtol=_SAME, atol=0)
