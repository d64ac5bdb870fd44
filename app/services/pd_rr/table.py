"""The table that a study runs on, in time order, and the views of it that an answer carries."""

import datetime
from dataclasses import dataclass

import numpy as np

from app.arrays import Bools, Days, Floats, Ints, to_date, to_day
from app.schemas.pd_rr import OutlinePoint, StudyRequest
from app.services.inline_data import as_days
from app.services.notices import Notices

_STRETCHES = 100


@dataclass(frozen=True)
class Table:
    columns: dict[str, Floats]
    """NaN is a missing value."""
    days: Days | None
    firms: Ints | None = None
    """For histories, how many firms were priced on each day."""

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))

    def complete(self, *names: str) -> Bools:
        """Which rows have a value in all of these columns."""
        return np.asarray(~np.isnan([self.columns[name] for name in names]).any(axis=0))

    def date(self, row: int) -> datetime.date | None:
        return None if self.days is None else to_date(self.days[row])


def callers_table(request: StudyRequest, notices: Notices) -> Table:
    assert request.observations is not None
    days = None if request.dates is None else as_days(request.dates)
    order = slice(None) if days is None else np.argsort(days)
    columns = {name: np.array(values, float)[order] for name, values in request.observations.items()}
    for name in ("pd", "rr"):
        if name in columns and ((columns[name] < 0) | (columns[name] > 1)).any():
            notices.warn("not_a_share", f"`{name}` has values outside 0 to 1. Give decimals: 0.05 is 5%.")
    return Table(columns, None if days is None else days[order])


def with_dated_columns(table: Table, request: StudyRequest) -> Table:
    """Each event is 1 from its date on. A covariate is carried forward, and is missing before its first date."""
    if table.days is None:
        return table
    columns = dict(table.columns)
    for event in request.events:
        columns[event.name] = (table.days >= to_day(event.date)).astype(float)
    for covariate in request.covariates:
        days = as_days(covariate.dates)
        order = np.argsort(days)
        values = np.concatenate([[np.nan], np.array(covariate.values)[order]])
        columns[covariate.name] = values[np.searchsorted(days[order], table.days, side="right")]
    return Table(columns, table.days, table.firms)


def outline(table: Table) -> list[OutlinePoint]:
    """The first and last pair, and those where `pd` or `rr` is highest or lowest in its stretch: no peak is lost."""
    if not {"pd", "rr"} <= table.columns.keys():
        return []
    pd, rr, rows = table.columns["pd"], table.columns["rr"], np.flatnonzero(table.complete("pd", "rr"))
    if len(rows) > 4 * _STRETCHES:
        extremes = [
            stretch[extreme(values[stretch])]
            for stretch in np.array_split(rows, _STRETCHES)
            for values in (pd, rr)
            for extreme in (np.argmin, np.argmax)
        ]
        rows = np.unique([rows[0], *extremes, rows[-1]])
    return [OutlinePoint(row=row + 1, date=table.date(row), pd=pd[row], rr=rr[row]) for row in rows.tolist()]


def series_rows(table: Table) -> list[dict[str, datetime.date | float | None]]:
    columns = table.columns if table.firms is None else {"firms": table.firms, **table.columns}
    values = [np.where(np.isnan(column), None, column).tolist() for column in columns.values()]  # type: ignore[call-overload]
    return [
        {"date": table.date(index), **dict(zip(columns, row, strict=True))}
        for index, row in enumerate(zip(*values, strict=True))
    ]
