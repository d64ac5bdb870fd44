"""Any file that a user may send, opened into its sheets."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import IO, Literal, NamedTuple

from app.errors import InvalidInput
from app.ingest.cells.evidence import weigh_cell
from app.ingest.findings import Findings, listed, quote
from app.ingest.formats.delimited import DelimitedSheet
from app.ingest.formats.encoding import as_utf8
from app.ingest.formats.sheet import Sheet
from app.ingest.formats.workbook import Workbook, workbook_format
from app.ingest.layouts.options import chosen_sheets, for_file, for_sheet
from app.schemas.datasets import FileOptions, TableOptions, UploadOptions


class OpenFile(NamedTuple):
    name: str
    format: Literal["csv", "xlsx", "xls"]
    sheets: Iterator[tuple[Sheet, TableOptions]]
    """Each sheet that is to be read, with the options in force for it."""
    encoding: str | None = None
    delimiter: str | None = None
    encoding_is_assumed: bool = False


def open_file(
    name: str, file: IO[bytes], options: UploadOptions, findings: Findings, *, max_workbook_bytes: int, threads: int = 1
) -> Iterator[OpenFile]:
    """The file, or each file in an archive. The cells of one can be read until the next is asked for.

    Raises `InvalidInput` for what cannot be opened, here or as its sheets are read.
    """
    file_options = for_file(options, name, findings)
    if kind := workbook_format(file):
        yield OpenFile(name, kind, _sheets_of(name, Workbook(name, file, max_workbook_bytes), file_options, findings))
        return
    with ExitStack() as cleanup:
        text = as_utf8(name, file, file_options.encoding, cleanup)
        sheet = DelimitedSheet(name, text.utf8, file_options.delimiter, threads, weigh_cell)
        cleanup.enter_context(closing(sheet))
        findings.sheets += 1
        yield OpenFile(name, "csv", iter([(sheet, file_options)]), text.encoding, sheet.delimiter, text.assumed)


def _sheets_of(
    name: str, book: Workbook, options: FileOptions, findings: Findings
) -> Iterator[tuple[Sheet, TableOptions]]:
    chosen = chosen_sheets(options)
    if chosen and not set(chosen) & set(book.visible):
        message = f"The workbook has no sheet {listed(chosen)}. Its sheets are {listed(list(book.visible), 20)}."
        raise InvalidInput.at(name, message, "unmatched_option")
    for title, visible in book.visible.items():
        sheet_options = for_sheet(options, title, findings)
        if title in chosen or (visible and not chosen):
            findings.sheets += 1
            yield book.sheet(title), sheet_options
        else:
            reason = "The option `sheet` leaves it out." if chosen else "It is hidden. The option `sheet` can name it."
            findings.ignore(f"{name}, sheet {quote(title)}", reason)
