"""A stored run as a page or a file. Both are heavy work, for a helper process."""

import datetime
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import orjson

from app.errors import Conflict, InvalidInput
from app.records import runs
from app.records.callers import Caller
from app.records.sources import source_of
from app.records.store import Store
from app.reports.page import run_page
from app.reports.run import Run, Source
from app.reports.sheets import arranged
from app.reports.spreadsheets import to_csv, to_xlsx
from app.reports.tables import CONTEXT, tables_of
from app.services.catalogue import CALCULATIONS

Format = Literal["csv", "xlsx"]

_NOT_IN_A_FILE_NAME = re.compile(r"[^A-Za-z0-9_.]")
_OVER_A_PERIOD = ("mean_dd", "lowest_dd", "lowest_dd_date", "mean_cdd", "lowest_cdd")
_LATER_COLUMNS = {
    "dd": _OVER_A_PERIOD,
    "cdd": _OVER_A_PERIOD,
    "qmc_betas": _OVER_A_PERIOD,
    "pd_rr_simulation": ("calibrated_pd", "grade", "exposure_basis", "market_factor"),
}
"""By kind, the fields that an answer has gained in the midst of those of release 0.1.0."""


class File(NamedTuple):
    name: str
    """Made of the run's kind and id and a table's name, in plain letters."""
    content: bytes


def report(store: Store, caller: Caller, run_id: str) -> File:
    run = read_run(store, caller, run_id)
    return File(f"{_stem(run)}.html", run_page(run))


def export(store: Store, caller: Caller, run_id: str, format: Format, table: str | None) -> File:
    run = read_run(store, caller, run_id, with_source=format == "xlsx")
    tables = {
        name: found._replace(columns=_in_released_order(run.kind, found.columns or _columns(run.kind, name)))
        for name, found in tables_of(run).items()
    }
    if table is not None and table not in tables:
        message = f"This run has no such table. Its tables are: {', '.join(tables)}."
        raise InvalidInput.at("table", message, "unknown_table")
    if format == "csv":
        table = table or next(iter(tables))
        return File(f"{_stem(run)}-{_NOT_IN_A_FILE_NAME.sub('_', table)}.csv", to_csv(tables[table]))
    if table is not None:
        tables = {name: tables[name] for name in (table, *CONTEXT)}
    tables = {name: arranged(run, name, found) for name, found in tables.items()}
    return File(f"{_stem(run)}.xlsx", to_xlsx(tables, datetime.datetime.fromisoformat(run.header["created_at"])))


def read_run(store: Store, caller: Caller, run_id: str, *, with_source: bool = True) -> Run:
    """The source may mean loading a dataset, which a CSV has no use for."""
    header, _, result = stored = runs.read(store, caller, run_id)
    if header.status == "succeeded":
        source = source_of(store, caller, stored) if with_source else Source()
        return Run(header.model_dump(mode="json"), orjson.loads(result), source)
    if header.error is None:
        message = f"This run is {header.status}, so it has no result yet. GET /runs/{run_id} shows its progress."
    elif header.status == "cancelled":
        message = "This run was cancelled, so it has no result."
    else:
        message = f"This run failed, so it has no result. {header.error.message}"
    raise Conflict(message, code="no_result")


def _columns(kind: str, table: str) -> list[str]:
    """A table without rows cannot name its own columns, and a program that reads it still needs a header."""
    field = CALCULATIONS[kind].result_type.model_fields.get(table) if kind in CALCULATIONS else None
    row = field.annotation if field else None
    while inner := get_args(row):
        row = inner[0]
    return list(getattr(row, "model_fields", ()))


def _in_released_order(kind: str, columns: Sequence[str]) -> list[str]:
    """Later columns go last, so that a program which counts columns finds each old one where it was."""
    return sorted(columns, key=lambda column: column in _LATER_COLUMNS.get(kind, ()))


def _stem(run: Run) -> str:
    return f"brink-{run.kind}-{run.header['run_id']}"
