"""Users' files in, a panel out, with an account of how each was read."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa

from app.errors import InvalidInput, LimitExceeded
from app.ingest.cells.evidence import weigh_cell
from app.ingest.findings import Findings, listed, quote
from app.ingest.formats.delimited import DelimitedSheet
from app.ingest.formats.encoding import as_utf8
from app.ingest.formats.workbook import Workbook, workbook_format
from app.ingest.layouts.options import Glossary, chosen_sheets, for_file, for_sheet, refuse_unmatched
from app.ingest.layouts.scan import Cells
from app.ingest.layouts.walk import find_tables
from app.ingest.meaning.assemble import assemble
from app.ingest.meaning.firms import name_single_firms
from app.ingest.meaning.scales import apply_scales
from app.ingest.meaning.table import Table, read_tables
from app.panel import Panel
from app.schemas.common import Notice
from app.schemas.datasets import ColumnReading, FileOptions, FileReading, Ignored, TableReading, UploadOptions


class Reading(NamedTuple):
    panel: Panel
    files: list[FileReading]
    ignored: list[Ignored]
    warnings: list[Notice]


def read_files(
    files: Iterable[tuple[str, IO[bytes]]], options: UploadOptions, *, max_workbook_bytes: int, threads: int = 1
) -> Reading:
    """Read named, seekable files, one at a time. Raises `InvalidInput` with as many faults as can be found at once."""
    findings = Findings()
    read: list[tuple[FileReading, list[Table]]] = []
    all_opened = True
    for name, file in files:
        file_options = for_file(options, name, findings)
        try:
            if kind := workbook_format(file):
                book = Workbook(name, file, max_workbook_bytes)
                found = list(_tables_of_workbook(name, book, file_options, findings))
                account = FileReading(name=name, format=kind, encoding=None, delimiter=None, tables=[])
                read.append((account, read_tables(found, findings)))
            else:
                read.append(_read_text(name, file, file_options, threads, findings))
        except LimitExceeded:
            raise
        except InvalidInput as error:
            findings.refuse_all(error.code, len(error.faults), error.faults)
            all_opened = False
        pa.default_memory_pool().release_unused()
    tables = [table for _, of_file in read for table in of_file]
    apply_scales([series for table in tables for series in table.series], findings)
    if all_opened:
        refuse_unmatched(options, findings)
    if findings.has("ambiguous_date", "ambiguous_number", "ambiguous_unit", "ambiguous_column"):
        findings.stop_at_faults()  # whatever else seems wrong may follow from these
    name_single_firms(tables, findings)
    for account, of_file in read:
        account.tables = [_describe(table) for table in of_file]
        if not account.tables:
            findings.ignore(account.name, "Nothing in this file was used.")
    panel = assemble(tables, findings)
    return Reading(panel, [account for account, _ in read], findings.ignored, findings.warnings)


def _read_text(
    name: str, file: IO[bytes], options: FileOptions, threads: int, findings: Findings
) -> tuple[FileReading, list[Table]]:
    with ExitStack() as cleanup:
        text = as_utf8(name, file, options.encoding, cleanup)
        sheet = cleanup.enter_context(closing(DelimitedSheet(name, text.utf8, options.delimiter, threads, weigh_cell)))
        found = list(find_tables(sheet, Glossary(options, findings), findings))
        if text.assumed and (accented := [label for cells in found for label in cells.labels() if not label.isascii()]):
            message = f"{name} is not UTF-8, so it was read as {text.encoding}, which gives {quote(accented[0])}. "
            findings.warn("encoding_assumed", message + "If that is wrong, give `encoding` in the options.")
        account = FileReading(name=name, format="csv", encoding=text.encoding, delimiter=sheet.delimiter, tables=[])
        return account, read_tables(found, findings)


def _tables_of_workbook(name: str, book: Workbook, options: FileOptions, findings: Findings) -> Iterator[Cells]:
    chosen = chosen_sheets(options)
    if chosen and not set(chosen) & set(book.visible):
        message = f"The workbook has no sheet {listed(chosen)}. Its sheets are {listed(list(book.visible), 20)}."
        raise InvalidInput.at(name, message, "unmatched_option")
    for title, visible in book.visible.items():
        sheet_options = for_sheet(options, title, findings)
        if title in chosen or (visible and not chosen):
            yield from find_tables(book.sheet(title), Glossary(sheet_options, findings), findings)
        else:
            reason = "The option `sheet` leaves it out." if chosen else "It is hidden. The option `sheet` can name it."
            findings.ignore(f"{name}, sheet {quote(title)}", reason)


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
    )
