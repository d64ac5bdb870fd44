"""Reading files as histories or as a table, whichever they hold."""

from collections.abc import Callable, Iterable
from typing import IO, Required, TypedDict, Unpack, get_args

import numpy as np

from app.errors import Choice, InvalidInput, LimitExceeded, Question
from app.ingest.findings import Findings
from app.ingest.formats.sheet import Sheet
from app.ingest.meaning.habits import Habits
from app.ingest.read import Look, Reading, read_files
from app.ingest.tables.column import Column
from app.ingest.tables.columns import choose_columns
from app.ingest.tables.fields import DEBTS, LOOSE, OF_TABLES, OUTCOMES, VOLATILITIES
from app.ingest.tables.headers import find_header
from app.ingest.tables.read import TableFiles, TableRead, read_table_files
from app.schemas.common import Notice
from app.schemas.datasets import TableField, TableOptions, UploadOptions
from app.table import Table

Files = Callable[[], Iterable[tuple[str, IO[bytes]]]]
"""Gives the named, seekable files, as often as it is called."""

_MOST_GLANCES = 20


class Limits(TypedDict, total=False):
    max_workbook_bytes: Required[int]
    max_unpacked_bytes: int
    threads: int


def read_dataset(
    files: Files, options: UploadOptions, *, is_one_file: bool, **limits: Unpack[Limits]
) -> Reading | TableRead:
    """Histories, unless each firm has one row, or there is both `defaulted` and a volatility, or they are none."""

    def as_table() -> TableFiles:
        return read_table_files(files(), options, Habits(), **limits)

    def as_histories(look: Look | None = None) -> Reading:
        return read_files(files(), options, look=look, **limits)

    if options.kind:
        return as_table().finish() if options.kind == "table" else as_histories()

    glance = _Glance(is_one_file)
    try:
        reading = as_histories(glance)
    except _PlainlyATable:
        return _table_first(as_table(), as_histories, glance)
    except LimitExceeded:
        raise
    except InvalidInput as error:
        if glance.suggests_a_table(error) and _is_a_table(table_files := as_table(), error):
            return table_files.finish()
        if glance.has_rows_of_firms and error.code == "missing_data":
            _offer_a_table(error, options, glance.file)
        raise
    if len(reading.panel.days) == len(reading.panel.firms) and glance.has_rows_of_firms:
        return _with_one_row_a_firm(as_table(), reading)
    if unused := sorted(glance.fields & (VOLATILITIES | {"defaulted", "exposure", "pd"})):
        message = f"The files were read as histories, which do not use {' or '.join(unused)}. "
        advice = 'To take each row as it stands, give {"kind": "table"} in the options.'
        reading.warnings.append(Notice(code="read_as_histories", message=message + advice))
    return reading


class _PlainlyATable(Exception):
    pass


class _Glance:
    """Looks at each sheet's header, and stops the reading of histories if it is plainly a table's."""

    def __init__(self, is_one_file: bool) -> None:
        self._is_one_file, self._sheets = is_one_file, 0
        self.file = ""
        self.fields: set[str] = set()
        self.has_rows_of_firms = False
        self.is_undated = True
        self.is_certain = False

    def __call__(self, sheet: Sheet, options: TableOptions) -> None:
        self._sheets += 1
        if self._sheets > _MOST_GLANCES or not (header := find_header(sheet, options, Findings())):
            return
        has = {column.field for column in choose_columns(header) if column.is_known and not _is_a_listing(column)}
        is_told = bool(options.as_of or set(options.further_columns.values()) & set(get_args(TableField)))
        if "id" not in has and "date" in has and "defaulted" not in has and not is_told:
            return  # one firm's history, or a column a firm, such as PD or VOL
        self.file = self.file or sheet.file
        self.fields |= has
        self.has_rows_of_firms |= "id" in has
        self.is_undated &= "date" not in has
        has_no_prices = "date" not in has or not has & {"equity_value", "price"}
        is_alone = self._is_one_file and sheet.name is None and "/" not in sheet.file
        has_outcomes = "defaulted" in has and bool(has & VOLATILITIES)
        self.is_certain = is_told or (has_outcomes and (is_alone or "date" in has))
        if self.is_certain or (is_alone and has_no_prices and has & OF_TABLES):
            raise _PlainlyATable

    def suggests_a_table(self, error: InvalidInput) -> bool:
        """Whether it is worth reading the files again."""
        return bool(self.fields & OF_TABLES) or (
            self.has_rows_of_firms and (self.is_undated or error.code == "missing_data")
        )


def _is_a_listing(column: Column) -> bool:
    """A vendor's `Status` of Active says that a share is listed. It is no record of defaults."""
    if column.field != "defaulted" or column.claim.rank < LOOSE:
        return False
    cells = set(map(str.casefold, column.sample))
    return "active" in cells and not any(map(OUTCOMES.get, cells))


def _table_first(files: TableFiles, as_histories: Callable[[], Reading], glance: _Glance) -> Reading | TableRead:
    """A file may start with a table of firms, and go on with their histories."""
    try:
        return files.finish()
    except InvalidInput as error:
        if glance.is_certain or not files.findings.has("second_table"):
            raise
        try:
            return as_histories()
        except InvalidInput:
            raise error from None


def _is_a_table(files: TableFiles, error: InvalidInput) -> bool:
    """Whether files that are no histories are a table, and not histories with a fault or a part missing."""
    tables = [piece.table for piece in files.pieces]
    has = {column.name for column in files.columns if column.known}
    is_priced, has_debts = bool(has & {"equity_value", "price"}), bool(has & DEBTS)
    has_further = any(not column.known for column in files.columns)
    if not tables or files.findings.has("second_table"):
        return False
    if all(table.days is None or _has_a_row_a_firm(table) for table in tables):
        if files.sheets_left_out and not has & OF_TABLES:
            return False
        if has & OF_TABLES:
            return True
        is_of_firms = all(2 * len(table.ids.names) > len(table) for table in tables)  # or their dates went unseen
        return is_of_firms and (has_debts if is_priced else has_further)
    return error.code == "missing_data" and bool(has & OF_TABLES) and (has_debts or not is_priced)


def _has_a_row_a_firm(table: Table) -> bool:
    """A row that is there twice is still one, for the calculation to refuse."""
    return len(np.unique(table.keys)) == len(table.ids.names)


def _with_one_row_a_firm(files: TableFiles, reading: Reading) -> Reading | TableRead:
    """The table, unless it would lose a figure that the histories have."""
    try:
        read = files.finish()
    except InvalidInput:
        if any(column.is_known and column.field in OF_TABLES for column in files.chosen):
            raise
        return reading
    table = read.table
    has = table.numbers.keys()
    has_firms = _has_a_row_a_firm(table) and set(reading.panel.firms) <= set(table.ids.names)
    has_rates = "risk_free_rate" in has or not len(reading.panel.rates)
    return read if has_firms and has_rates and "equity_value" in has and has & DEBTS else reading


def _offer_a_table(error: InvalidInput, options: UploadOptions, file: str) -> None:
    sent = options.model_dump(mode="json", exclude_defaults=True)
    message = "Is this a table of borrowers with no market prices, such as private firms?"
    choices = [Choice("Yes: keep each row as it stands", sent | {"kind": "table"})]
    error.questions = [*error.questions, Question("missing_data", message, file, None, None, [], choices)]
    error.message += ' For a table with no market prices, give {"kind": "table"} in the options.'
