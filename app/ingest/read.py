"""Users' files in, a panel out, with an account of how each was read."""

from collections.abc import Callable, Iterable, Sequence
from typing import IO, NamedTuple

import numpy as np

from app import table as stored
from app.ingest.findings import Findings, quote
from app.ingest.formats.sheet import Sheet
from app.ingest.layouts.filings import without_notes
from app.ingest.layouts.options import Glossary, refuse_unmatched
from app.ingest.layouts.scan import Cells
from app.ingest.layouts.walk import find_tables
from app.ingest.meaning.accounts import PART_INCOMES, take_equity_out_of_liabilities
from app.ingest.meaning.assemble import Gathered, assemble, gather
from app.ingest.meaning.firms import name_single_firms
from app.ingest.meaning.habits import DAILY, NO_HABITS, Habits, agreed
from app.ingest.meaning.lacking import Stock
from app.ingest.meaning.reserve import figures_of, reserve_of
from app.ingest.meaning.scales import apply_scales
from app.ingest.meaning.table import Table, read_tables
from app.ingest.opening import MAX_UNPACKED_BYTES, OpenFile, read_each
from app.panel import Panel
from app.schemas.common import Notice
from app.schemas.datasets import (
    ColumnReading,
    FileReading,
    FurtherColumnReading,
    FurtherFileReading,
    Ignored,
    TableOptions,
    TableReading,
    UploadOptions,
)

Account = FileReading | FurtherFileReading
Look = Callable[[Sheet, TableOptions], None]


class _Released(NamedTuple):
    panel: Panel
    files: list[FileReading]
    ignored: list[Ignored]
    warnings: list[Notice]


class Reading(_Released):
    """Unpacks into its first four fields."""

    further_files: Sequence[FurtherFileReading] = ()
    habits = NO_HABITS
    reserve: stored.Table | None = None
    """Figures that the panel has no place for."""


class GatheredFiles(NamedTuple):
    """Files that have been read, and whose figures are not yet a panel."""

    gathered: Gathered
    stock: Stock
    findings: Findings
    accounts: list[Account]
    habits: Habits

    def as_reading(self, panel: Panel, reserve: stored.Table) -> Reading:
        plain = [account for account in self.accounts if isinstance(account, FileReading)]
        reading = Reading(panel, plain, self.findings.ignored, self.findings.warnings)
        reading.further_files = [account for account in self.accounts if isinstance(account, FurtherFileReading)]
        reading.habits, reading.reserve = self.habits, reserve
        return reading


def read_files(
    files: Iterable[tuple[str, IO[bytes]]],
    options: UploadOptions,
    *,
    max_workbook_bytes: int,
    threads: int = 1,
    max_unpacked_bytes: int = MAX_UNPACKED_BYTES,
    look: Look | None = None,
    inherited: Habits = NO_HABITS,
) -> Reading:
    """Read named, seekable files, one at a time. Raises `InvalidInput` with as many faults as can be found at once.

    `look` is shown each sheet before it is read. `inherited` settles what the files leave open.
    """
    limits = {"max_workbook_bytes": max_workbook_bytes, "max_unpacked_bytes": max_unpacked_bytes, "threads": threads}
    read = gather_files(files, options, inherited, look=look, sent=None, **limits)
    figures = figures_of(read.gathered)
    panel = assemble(read.gathered, read.stock, read.findings)
    return read.as_reading(panel, reserve_of(figures, read.gathered, panel))


def gather_files(
    files: Iterable[tuple[str, IO[bytes]]],
    options: UploadOptions,
    inherited: Habits,
    *,
    look: Look | None,
    sent: UploadOptions | None,
    **limits: int,
) -> GatheredFiles:
    """`limits` are those of `open_file`. For an addition, `sent` has the options that are not inherited."""
    findings = Findings(sent or options)
    read: list[tuple[Account, list[Table]]] = []

    def read_file(opened: OpenFile) -> None:
        read.append(_read_file(opened, inherited, findings, look))

    all_opened = read_each(files, options, findings, read_file, **limits)
    tables = [table for _, of_file in read for table in of_file]
    name_single_firms(tables, findings)
    for table in tables:
        take_equity_out_of_liabilities(table, findings)
    money_scale = apply_scales(tables, inherited.money_scale, findings)
    stock = Stock(tables, findings)
    if all_opened:
        refuse_unmatched(sent or options, findings)
        stock.offer_columns()
    if findings.has("ambiguous_date", "ambiguous_number", "ambiguous_unit", "ambiguous_column"):
        findings.stop_at_faults()  # whatever else seems wrong may follow from these
    for account, of_file in read:
        account.tables = [_describe(table) for table in of_file]
        if not account.tables:
            findings.ignore(account.name, "Nothing in this file was used.")
    wide = {series.role for table in tables if table.layout.kind == "wide" for series in table.series}
    gathered = gather(tables, findings, extends=None if sent is None else inherited)
    habits = Habits(
        money_scale,
        gathered.currency or inherited.currency,
        agreed({table.date_order for table in tables}, inherited.date_order),
        agreed({table.decimal_mark for table in tables}, inherited.decimal_mark),
        inherited.wide_quantity if sent else agreed({role for role in DAILY if role in wide}),
        agreed(
            {periods for periods, name in PART_INCOMES.items() if name in gathered.quotes}, inherited.income_periods
        ),
    )
    return GatheredFiles(gathered, stock, findings, [account for account, _ in read], habits)


def account_of(opened: OpenFile) -> Account:
    """How a file was opened, as yet without its tables."""
    if opened.format == "stata" or opened.format == "parquet":
        return FurtherFileReading(name=opened.name, format=opened.format, tables=[])
    return FileReading(
        name=opened.name, format=opened.format, encoding=opened.encoding, delimiter=opened.delimiter, tables=[]
    )


def _read_file(
    opened: OpenFile, inherited: Habits, findings: Findings, look: Look | None
) -> tuple[Account, list[Table]]:
    found: list[Cells] = []
    for sheet, options in without_notes(opened.sheets, findings):
        if look:
            look(sheet, options)
        found += find_tables(sheet, Glossary(options, findings), findings)
    labels = (label for cells in found for label in cells.labels())
    if opened.encoding_is_assumed and (accented := next((label for label in labels if not label.isascii()), None)):
        message = f"{opened.name} is not UTF-8, so it was read as {opened.encoding}, which gives {quote(accented)}. "
        findings.warn("encoding_assumed", message + "If that is wrong, give `encoding` in the options.")
    return account_of(opened), read_tables(found, inherited, findings)


def _describe_columns(table: Table) -> list[ColumnReading]:
    layout, rows = table.layout, int(table.is_data.sum())
    keys = filter(None, (layout.date, *layout.date_parts, layout.firm, layout.sector))
    described = [ColumnReading(header=column.header, read_as=column.meaning.role) for column in keys]
    for series in table.series:
        values = int(np.count_nonzero(~np.isnan(series.values)))
        described.append(
            ColumnReading(
                header=series.columns[0].header,
                read_as=series.role,
                columns=len(series.columns),
                unit=series.unit,
                multiplier=series.multiplier,
                values=values,
                missing=rows * len(series.columns) - values,
            )
        )
    return described


def _describe_further(table: Table) -> list[FurtherColumnReading]:
    layout = table.layout
    columns = [(kind, column) for kind, column in layout.identifiers.items() if column is not layout.firm]
    columns += [("name", layout.name)] if layout.name else []
    columns += [(series.role, series.columns[0]) for series in table.further]
    return [FurtherColumnReading(header=column.header, read_as=role) for role, column in columns]


def _describe(table: Table) -> TableReading:
    return TableReading(
        sheet=table.layout.sheet.name,
        layout=table.layout.kind,
        firm=table.firm,
        header_row=table.layout.header_row + 1,
        rows=int(table.is_data.sum()),
        date_format=table.date_format,
        decimal_mark=table.decimal_mark,
        columns=_describe_columns(table),
        further_columns=_describe_further(table),
    )
