"""Any file that a user may send, opened into its sheets."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import IO, NamedTuple

import pyarrow as pa

from app.errors import InvalidInput, LimitExceeded
from app.ingest.cells.evidence import weigh_cell
from app.ingest.findings import Findings, listed, quote
from app.ingest.formats.allowance import Allowance
from app.ingest.formats.archives import unpack
from app.ingest.formats.delimited import DelimitedSheet
from app.ingest.formats.encoding import as_utf8, readings_of
from app.ingest.formats.frames import read_parquet, read_stata
from app.ingest.formats.sheet import Sheet
from app.ingest.formats.signatures import Format, format_of
from app.ingest.formats.workbook import Workbook
from app.ingest.layouts.options import chosen_sheets, for_file, for_sheet
from app.ingest.questions import Place
from app.schemas.datasets import FileOptions, TableOptions, UploadOptions

MAX_UNPACKED_BYTES = 4_000_000_000
_LEAST_UNPACKED = 1_000_000
_WORKBOOKS_EXCESS = 10_000_000
"""What the workbooks of one upload may together take, out of proportion to their size. Empty cells pack to nothing."""
_DEEPEST = 2
"""A zip of gzip files is read, and no more archives within archives than that."""


class OpenFile(NamedTuple):
    name: str
    format: Format
    sheets: Iterator[tuple[Sheet, TableOptions]]
    """Each sheet that is to be read, with the options in force for it."""
    encoding: str | None = None
    delimiter: str | None = None
    encoding_is_assumed: bool = False


def read_each(
    files: Iterable[tuple[str, IO[bytes]]],
    options: UploadOptions,
    findings: Findings,
    read: Callable[[OpenFile], None],
    **limits: int,
) -> bool:
    """Open each file for `read`, and say whether all could be read. A fault goes to `findings`, and stops no other."""
    all_opened = True
    for name, file in files:
        try:
            for opened in open_file(name, file, options, findings, **limits):
                read(opened)
        except LimitExceeded:
            raise
        except InvalidInput as error:
            findings.refuse_all(error.code, len(error.faults), error.faults)
            all_opened = False
        pa.default_memory_pool().release_unused()
    return all_opened


def open_file(
    name: str,
    file: IO[bytes],
    options: UploadOptions,
    findings: Findings,
    *,
    max_workbook_bytes: int,
    threads: int = 1,
    max_unpacked_bytes: int = MAX_UNPACKED_BYTES,
) -> Iterator[OpenFile]:
    """The file, or each file in an archive. The cells of one can be read until the next is asked for.

    Raises `InvalidInput` for what cannot be opened, here or as its sheets are read. `max_unpacked_bytes` is for all
    the files that share these `findings`.
    """
    size = file.seek(0, io.SEEK_END)
    advice = "Send what it holds as CSV files, or split it."
    allowance = Allowance(
        name,
        size,
        max_unpacked_bytes,
        "BRINK_MAX_UPLOAD_BYTES",
        advice,
        least=_LEAST_UNPACKED,
        taken=findings.unpacked_bytes,
    )
    yield from _Opener(options, findings, allowance, size, max_workbook_bytes, threads).open(name, file, 0)
    findings.unpacked_bytes += allowance.spent


@dataclass
class _Opener:
    """Opens one of the files that were sent."""

    options: UploadOptions
    findings: Findings
    allowance: Allowance
    sent_bytes: int
    max_workbook_bytes: int
    threads: int

    def open(self, name: str, file: IO[bytes], depth: int) -> Iterator[OpenFile]:
        options = for_file(self.options, name, self.findings)
        match kind := format_of(name, file):
            case None:
                self.findings.note_empty(name)
            case "csv":
                yield from self._open_text(name, file, options)
            case "xlsx" | "xls":
                least = _WORKBOOKS_EXCESS - self.findings.excess_bytes
                book = Workbook(name, file, self.max_workbook_bytes, self.sent_bytes, least)
                yield OpenFile(name, kind, _sheets_of(name, book, options, self.findings))
                self.allowance.spend(book.allowance.spent if depth else 0)
                self.findings.excess_bytes += book.allowance.excess
            case "stata" | "parquet":
                with closing((read_stata if kind == "stata" else read_parquet)(name, file, self.allowance)) as frame:
                    self.findings.sheets += 1
                    yield OpenFile(name, kind, iter([(frame, options)]))
            case _ if depth == _DEEPEST:
                raise LimitExceeded.at(name, "This archive lies within two others. Send the files in it.")
            case _:
                for member, content in unpack(name, file, kind, self.allowance):
                    yield from self._open_member(member, content, depth + 1, among_others=kind == "zip")

    def _open_member(self, name: str, file: IO[bytes], depth: int, *, among_others: bool) -> Iterator[OpenFile]:
        """An archive often holds a read-me or a licence beside its tables."""
        if among_others and name.lower().endswith((".pdf", ".doc", ".docx", ".htm", ".html", ".md", ".png", ".jpg")):
            self.findings.ignore(name, "A document or a picture.")
        else:
            yield from self.open(name, file, depth)

    def _open_text(self, name: str, file: IO[bytes], options: FileOptions) -> Iterator[OpenFile]:
        with ExitStack() as cleanup:
            try:
                text = as_utf8(name, file, options.encoding, cleanup)
            except InvalidInput as error:
                self._offer_encodings(name, file, error)
                raise
            sheet = DelimitedSheet(name, text.utf8, options.delimiter, self.threads, weigh_cell)
            cleanup.enter_context(closing(sheet))
            self.findings.sheets += 1
            yield OpenFile(name, "csv", iter([(sheet, options)]), text.encoding, sheet.delimiter, text.assumed)

    def _offer_encodings(self, name: str, file: IO[bytes], error: InvalidInput) -> None:
        if error.code == "unknown_encoding" and (readings := readings_of(file)):
            self.findings.sheets += 1
            choices = {f"{line} ({encoding})": {"encoding": encoding} for encoding, line in readings.items()}
            place = Place(name, name, samples=list(readings.values()))
            self.findings.offer(error.code, place, "The file is not UTF-8. Which of these reads right?", choices)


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
