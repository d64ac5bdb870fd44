"""One quantity from all the tables, in order of firm and date, each figure once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.arrays import Bools, Days, Floats, Ints, to_date
from app.errors import Fault
from app.ingest.findings import Findings, quote
from app.ingest.firms import NO_FIRM, Firms, first_of_each
from app.ingest.table import UNDATED, Series, Table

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


def firms_of(keys: Ints) -> Ints:
    return keys >> _DAY_BITS


def days_of(keys: Ints) -> Days:
    days = keys.astype(np.int32)
    days &= (1 << _DAY_BITS) - 1
    days += UNDATED
    return days


def offsets_of(keys: Ints, firms: int) -> Ints:
    """Where each firm's keys begin, and where the last firm's end."""
    return np.searchsorted(keys, np.arange(firms + 1, dtype=np.int64) << _DAY_BITS).astype(np.int64)


def merge(role: str, tables: Sequence[Table], firms: Firms, findings: Findings) -> Dated:
    """A figure may be given more than once. If it differs, that is a fault."""
    sources = [(table, series) for table in tables for series in table.series if series.role == role]
    taken = [_take(table, series, firms) for table, series in sources]
    parts = [part for part, _ in taken] or [Dated(np.empty(0, np.int64), np.empty(0))]
    keys, values = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    cells = [wanted for _, wanted in taken]
    del taken, parts
    if (keys[1:] > keys[:-1]).all():
        return Dated(keys, values)
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], values[order]
    repeats = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    if not len(repeats):
        return Dated(keys, values)
    clashes = repeats[~np.isclose(values[repeats], values[repeats - 1], rtol=_SAME, atol=0)]
    places = _Places([series for _, series in sources], cells)

    def faults() -> Iterator[Fault]:
        for at in clashes:
            [day], (series, place) = days_of(keys[at : at + 1]), places.find(order[at])
            whose = "" if role == "risk_free_rate" else f" of {quote(firms.names[firms_of(keys[at])])}"
            when = "" if day == UNDATED else f" on {to_date(day)}"
            message = f"The {role}{whose}{when} is {values[at]:.15g} here, and {values[at - 1]:.15g} at "
            message += f"{places.find(order[at - 1])[1]}. Keep one."
            if series.layout.kind == "one_firm":
                message += ' If a column names the firm, say so: {"columns": {"its header": "firm"}}.'
            yield Fault(place, message)

    findings.refuse_all("conflicting_duplicate", len(clashes), faults())
    starts = np.delete(np.arange(len(keys)), repeats)
    return Dated(keys[starts], np.maximum.reduceat(values, starts))


def _take(table: Table, series: Series, firms: Firms) -> tuple[Dated, Bools]:
    """The series' figures, and the cells that they came from."""
    wanted = ~np.isnan(series.values)
    days = table.days - np.int32(UNDATED)
    if series.role == "risk_free_rate":  # a long table repeats each day's rate for every firm
        numbers: NDArray[np.int32] = np.zeros((1, 1), np.int32)
        for column, values in zip(wanted, series.values, strict=True):
            rows = first_of_each(days, values, column)
            column[:] = False
            column[rows] = True
    else:
        numbers = firms.of_cells(table, series)
        wanted &= numbers != NO_FIRM
    whole = wanted.all()

    def pick(array: NDArray[np.generic]) -> NDArray[np.generic]:
        spread = np.broadcast_to(array, wanted.shape)
        return spread.reshape(-1) if whole else spread[wanted]

    keys = pick(numbers).astype(np.int64)
    keys <<= _DAY_BITS
    keys |= pick(days)  # type: ignore[arg-type]
    return Dated(keys, np.asarray(pick(series.values), float)), wanted


class _Places:
    """Where each of the merged figures was written."""

    def __init__(self, series: list[Series], cells: list[Bools]) -> None:
        self._series, self._cells = series, cells
        self._starts = np.cumsum([0, *map(np.count_nonzero, cells)])

    def find(self, figure: int) -> tuple[Series, str]:
        source = int(np.searchsorted(self._starts, figure, "right")) - 1
        series = self._series[source]
        return series, series.locate(np.flatnonzero(self._cells[source])[figure - self._starts[source]])
