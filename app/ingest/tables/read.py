"""Users' files in, a table out, with an account of how each was read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import IO, NamedTuple, get_args

import numpy as np

from app.arrays import Bools
from app.errors import Fault, InvalidInput
from app.ingest.cells.dates import NO_DAY
from app.ingest.findings import Findings, quote
from app.ingest.formats.sheet import Sheet, Transposed
from app.ingest.layouts.options import refuse_unmatched
from app.ingest.meaning.habits import Habits
from app.ingest.opening import OpenFile, read_each
from app.ingest.read import Account, account_of
from app.ingest.tables.cells import Cells, Figured, read_cells
from app.ingest.tables.column import Column
from app.ingest.tables.columns import choose_columns
from app.ingest.tables.currencies import in_one_currency
from app.ingest.tables.derived import as_table, day_in
from app.ingest.tables.fields import OF_TABLES, REPORTING_CURRENCY
from app.ingest.tables.gaps import warn_of_gaps
from app.ingest.tables.headers import GIVEN, Header, find_header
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
from app.table import Table

_ROLES = {"id": "firm", "equity_value": "market_cap"}
_MOST_CHOICES = 20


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
    chosen: list[Column]
    habits: Habits
    pieces: list[Piece]
    sheets_left_out: int

    def finish(self, *, is_whole: bool = True) -> TableRead:
        """Raises `InvalidInput` with as many faults as were found. An addition is not whole, so may lack columns."""
        self.findings.stop_at_faults()
        if not self.pieces:
            message = "No table was found. It needs a header row that names a `firm` or a `loan`, and its figures."
            clues = [Fault(each.location, f"Not used. {each.reason}") for each in self.findings.ignored[:20]]
            raise self.findings.with_questions(InvalidInput(message, [Fault("files", message), *clues], "missing_data"))
        joined = in_one_currency(join(self.pieces, self.findings), self.pieces[0].place, self.findings)
        self.findings.stop_at_faults()
        table = joined.in_stored_order()
        if is_whole:
            warn_of_gaps(table, self.chosen, self.findings)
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

    def read_file(opened: OpenFile) -> None:
        accounts.append(account := account_of(opened))
        sheets = (_read_sheet(sheet, own, inherited, findings) for sheet, own in opened.sheets)
        found = list(filter(None, sheets))
        if opened.encoding_is_assumed:
            _warn_of_encoding(opened.name, opened.encoding, [cells for cells, _ in found], findings)
        read.extend((account, *sheet) for sheet in found)

    all_opened = read_each(files, options, findings, read_file, **limits)
    read = _without_summaries(read)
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
        sheet = cells.header.sheet
        pieces.append(
            Piece(sheet.locate(), as_table(cells, is_data), day_in(sheet.name or sheet.stems[0], cells.header))
        )
        described = [_describe_column(cells, column, is_data) for column in cells.columns]
        account.tables.append(_describe(cells, described, is_data))
        columns += described
    chosen = [column for _, cells, _ in read for column in cells.columns]
    return TableFiles(findings, accounts, columns, chosen, habits, pieces, findings.sheets - len(pieces))


def _read_sheet(sheet: Sheet, options: TableOptions, habits: Habits, findings: Findings) -> tuple[Cells, Bools] | None:
    header = find_header(sheet, options, findings)
    columns = choose_columns(header) if header else []
    has = {column.field for column in columns if column.is_known}
    if header is None or not ("id" in has or has & OF_TABLES or options.firm):
        _leave_out(sheet, header, findings)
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


def _without_summaries(read: list[tuple[Account, Cells, Bools]]) -> list[tuple[Account, Cells, Bools]]:
    """Beside sheets that name their rows, one that does not is most likely their totals, which would count twice."""
    unnamed = [cells for _, cells, _ in read if not _names_its_rows(cells)]
    if len(unnamed) == len(read):
        return read
    for header in (cells.header for cells in unnamed):
        _leave_out(header.sheet, header, header.findings)
    return [each for each in read if _names_its_rows(each[1])]


def _names_its_rows(cells: Cells) -> bool:
    ids = next((column for column in cells.columns if column.field == "id"), None)
    if ids is None:
        return cells.header.options.firm is not None
    return bool(ids.claim.name or ids.claim.rank == GIVEN) or isinstance(cells.header.sheet, Transposed)


def _leave_out(sheet: Sheet, header: Header | None, findings: Findings) -> None:
    reason = "No header names a firm or a loan. The option `columns` can say which does."
    findings.ignore(sheet.locate(), reason)
    if header:
        findings.warn("table_ignored", f"{sheet.locate()} was not used. {reason}")
        _offer_ids(header)


def _offer_ids(header: Header) -> None:
    keys = [header.key(number) for number in range(len(header.names))[:_MOST_CHOICES] if header.cells(number)]
    choices = {key: {"columns": {key: "firm"}} for key in keys}
    header.findings.offer("missing_firm", header.sheet.place(), "Which column names the borrower?", choices)


def _warn_of_encoding(name: str, encoding: str | None, sheets: Sequence[Cells], findings: Findings) -> None:
    labels = (label for cells in sheets for column in cells.labels.values() for label in column.names)
    if accented := next((label for label in labels if not label.isascii()), None):
        message = f"{name} is not UTF-8, so it was read as {encoding}, which gives {quote(accented)}. "
        findings.warn("encoding_assumed", message + "If that is wrong, give `encoding` in the options.")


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
        name="currency" if column.field == REPORTING_CURRENCY else column.field,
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
