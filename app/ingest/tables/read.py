"""Users' files in, a table out, with an account of how each was read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import IO, NamedTuple, get_args

import numpy as np
import pyarrow as pa

from app.arrays import Bools
from app.errors import Fault, InvalidInput, LimitExceeded
from app.ingest.cells.dates import NO_DAY
from app.ingest.findings import Findings, quote
from app.ingest.formats.sheet import Sheet
from app.ingest.layouts.options import refuse_unmatched
from app.ingest.meaning.habits import Habits
from app.ingest.opening import open_file
from app.ingest.read import Account, account_of
from app.ingest.tables.cells import Cells, Figured, read_cells
from app.ingest.tables.columns import Column, choose_columns
from app.ingest.tables.fields import OF_TABLES
from app.ingest.tables.headers import find_header
from app.ingest.tables.joining import Piece, join
from app.ingest.tables.rows import data_rows
from app.ingest.tables.scales import apply_scales
from app.schemas.common import Notice
from app.schemas.datasets import (
    ColumnReading,
    FileReading,
    FurtherColumnReading,
    FurtherFileReading,
    Ignored,
    Role,
    TableOptions,
    TableReading,
    UploadOptions,
)
from app.schemas.tables import TableColumn
from app.table import Labels, Table

_ROLES = {"id": "firm", "equity_value": "market_cap"}
_DAYS_A_YEAR = 365.25


class TableRead(NamedTuple):
    table: Table
    columns: list[TableColumn]
    files: list[FileReading]
    further_files: list[FurtherFileReading]
    ignored: list[Ignored]
    warnings: list[Notice]
    habits: Habits


@dataclass
class TableFiles:
    """Files that have been read as sheets of rows. What is wrong with them is in `findings`, and is not yet raised."""

    findings: Findings
    files: list[Account]
    columns: list[TableColumn]
    habits: Habits
    pieces: list[Piece]
    sheets_left_out: int

    def finish(self) -> TableRead:
        """Raises `InvalidInput` with as many faults as were found."""
        self.findings.stop_at_faults()
        if not self.pieces:
            message = "No table was found. It needs a header row that names a `firm` or a `loan`, and its figures."
            clues = [Fault(each.location, f"Not used. {each.reason}") for each in self.findings.ignored[:20]]
            raise InvalidInput(message, [Fault("files", message), *clues], "missing_data")
        table = join(self.pieces, self.findings).in_stored_order()
        plain = [account for account in self.files if isinstance(account, FileReading)]
        further = [account for account in self.files if isinstance(account, FurtherFileReading)]
        return TableRead(
            table, self.columns, plain, further, self.findings.ignored, self.findings.warnings, self.habits
        )


def read_table_files(
    files: Iterable[tuple[str, IO[bytes]]],
    options: UploadOptions,
    inherited: Habits,
    *,
    sent: UploadOptions | None = None,
    **limits: int,
) -> TableFiles:
    """`limits` are those of `open_file`. For an addition, `sent` has the options that are not inherited."""
    findings = Findings(sent or options)
    accounts: list[Account] = []
    read: list[tuple[Account, Cells, Bools]] = []
    all_opened = True
    for name, file in files:
        try:
            for opened in open_file(name, file, options, findings, **limits):
                accounts.append(account := account_of(opened))
                sheets = (_read_sheet(sheet, own, inherited, findings) for sheet, own in opened.sheets)
                found = list(filter(None, sheets))
                if opened.encoding_is_assumed:
                    _warn_of_encoding(opened.name, opened.encoding, [cells for cells, _ in found], findings)
                read += [(account, *sheet) for sheet in found]
        except LimitExceeded:
            raise
        except InvalidInput as error:
            findings.refuse_all(error.code, len(error.faults), error.faults)
            all_opened = False
        pa.default_memory_pool().release_unused()
    habits = apply_scales([cells for _, cells, _ in read], inherited, findings)._replace(
        date_order=next(
            (d.order for _, cells, _ in read for d in cells.dates.values() if d.order), inherited.date_order
        ),
        decimal_mark=next((cells.decimal_mark for _, cells, _ in read if cells.decimal_mark), inherited.decimal_mark),
    )
    if all_opened:
        refuse_unmatched(sent or options, findings)
    pieces, columns = [], []
    for account, cells, is_data in read:
        pieces.append(Piece(cells.header.sheet.locate(), _as_table(cells, is_data, findings)))
        described = [_describe_column(cells, column, is_data) for column in cells.columns]
        account.tables.append(_describe(cells, described, is_data))
        columns += described
    return TableFiles(findings, accounts, columns, habits, pieces, findings.sheets - len(pieces))


def _read_sheet(sheet: Sheet, options: TableOptions, habits: Habits, findings: Findings) -> tuple[Cells, Bools] | None:
    header = find_header(sheet, options, findings)
    columns = choose_columns(header) if header else []
    has = {column.field for column in columns if column.is_known}
    if header is None or not ("id" in has or has & OF_TABLES or options.firm):
        findings.ignore(sheet.locate(), "No header names a firm or a loan. The option `columns` can say which does.")
        if header:
            findings.warn("table_ignored", f"{sheet.locate()} was not used: no header names a firm or a loan.")
        return None
    for row, title in header.titles.items():
        findings.ignore(sheet.locate(row), f"A title, read only for a unit: {quote(title)}.")
    cells = read_cells(header, columns, habits)
    if not (is_data := data_rows(cells)).any():
        findings.ignore(sheet.locate(header.row), "A header with no rows of data under it.")
        return None
    for figured in cells.figures.values():
        figured.values[~is_data] = np.nan
    return cells, is_data


def _warn_of_encoding(name: str, encoding: str | None, sheets: Sequence[Cells], findings: Findings) -> None:
    labels = (label for cells in sheets for column in cells.labels.values() for label in column.names)
    if accented := next((label for label in labels if not label.isascii()), None):
        message = f"{name} is not UTF-8, so it was read as {encoding}, which gives {quote(accented)}. "
        findings.warn("encoding_assumed", message + "If that is wrong, give `encoding` in the options.")


def _as_table(cells: Cells, is_data: Bools, findings: Findings) -> Table:
    numbers = {field: figured.values for field, figured in cells.figures.items()}
    days = cells.dates["date"].days if "date" in cells.dates else None
    if "price" in numbers and cells.figures["price"].column.is_known and "shares" in numbers:
        numbers["equity_value"] = numbers.pop("price") * numbers.pop("shares")
    if due := cells.dates.get("maturity"):
        if days is None:
            message = f"{due.column.locate()} holds dates, and was not used. Give maturities in years, or add a column "
            findings.warn("column_ignored", message + "`date` with the day from which they count.")
        else:
            numbers["maturity"] = np.where(due.days == NO_DAY, np.nan, (due.days - days.astype(float)) / _DAYS_A_YEAR)
    texts = dict(cells.labels)
    ids = texts.pop("id") if "id" in texts else _stand_in_ids(cells, findings)
    table = Table(ids, days, numbers, texts)
    return table if is_data.all() else table.take(is_data)


def _stand_in_ids(cells: Cells, findings: Findings) -> Labels:
    header = cells.header
    if header.options.firm:
        return Labels((header.options.firm,), np.zeros(cells.height, np.int32))
    message = f"{header.sheet.locate()} names no firm or loan, so each row is one, and its id is the row's number."
    findings.warn("rows_numbered", message)
    place = "" if findings.sheets == 1 else f"{header.sheet.locate()[:150]}, "
    first, stop = header.first_row + 1, header.first_row + 1 + cells.height
    names = tuple(f"{place}row {row:0{len(str(stop))}}" for row in range(first, stop))
    return Labels(names, np.arange(cells.height, dtype=np.int32))


def _describe_column(cells: Cells, column: Column, is_data: Bools) -> TableColumn:
    figured: Figured | None = cells.figures.get(column.field)
    if figured:
        filled = np.isfinite(figured.values)
    elif column.field in cells.labels:
        filled = cells.labels[column.field].codes >= 0
    else:
        filled = cells.dates[column.field].days != NO_DAY if column.field in cells.dates else ~is_data
    values = int(np.count_nonzero(filled & is_data))
    return TableColumn(
        name=column.field,
        known=column.is_known,
        holds=column.holds,
        header=column.title,
        location=column.locate(),
        unit=figured.unit if figured else None,
        multiplier=figured.multiplier if figured else None,
        values=values,
        missing=int(np.count_nonzero(is_data)) - values,
    )


def _describe(cells: Cells, columns: list[TableColumn], is_data: Bools) -> TableReading:
    """In the terms of histories, as far as they go."""
    is_of_loans = "firm" in cells.labels
    old, further = [], []
    for column in columns:
        role = column.name if is_of_loans and column.name == "id" else _ROLES.get(column.name, column.name)
        if column.known and role in get_args(Role):
            figures = column.model_dump(include={"unit", "multiplier", "values", "missing"})
            old.append(ColumnReading(header=column.header, read_as=role, **figures))
        else:
            further.append(FurtherColumnReading(header=column.header, read_as=role if column.known else "factor"))
    return TableReading(
        sheet=cells.header.sheet.name,
        layout="long",
        firm=None,
        header_row=cells.header.row + 1,
        rows=int(np.count_nonzero(is_data)),
        date_format=cells.dates["date"].example if "date" in cells.dates else None,
        decimal_mark=cells.decimal_mark,
        columns=old,
        further_columns=further,
    )
