"""What stands around a table: notes, and a last line that was cut short."""

import re

from app.ingest.cells.numbers import is_number
from app.ingest.cells.units import scales_in_title
from app.ingest.findings import Findings, quote
from app.ingest.formats.sheet import Sheet
from app.ingest.layouts.layout import Layout

_START_OF_A_DATE = re.compile(r"\d[-/.\d]*")
_DATED_LINE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\W.*\d")
_DECIMALS = re.compile(r"[.,](\d{1,2}|\d{4,})$")


def report_text(sheet: Sheet, row: int, text: str, what: str, findings: Findings) -> None:
    findings.ignore(sheet.locate(row), f"{what}: {quote(text)}.")
    if _DATED_LINE.match(text):
        findings.warn(
            "row_ignored", f"{sheet.locate(row)}: {quote(text)} starts with a date, but is not a table's row."
        )
    warn_of_unit(sheet, row, text, findings)


def warn_of_unit(sheet: Sheet, row: int, text: str, findings: Findings) -> None:
    if any(scale > 1 for scale in scales_in_title(text)):
        message = f"{sheet.locate(row)}: {quote(text)} mentions a unit, but is not a table's title or header, so it "
        findings.warn("unit_not_applied", message + "changed nothing. If the units differ, give `multipliers`.")


def check_last_line(layout: Layout, end: int, findings: Findings) -> None:
    """A text file that stops without a line end may have been cut short."""
    sheet = layout.sheet
    if not sheet.ends_abruptly or end - layout.first_row < 3 or sheet.rows(end + 1, end + 2):
        return
    if rest := sheet.rows(end, end + 1):
        if not _START_OF_A_DATE.fullmatch(rest[0][0]):
            return
        end += 1
    lengths = [sheet.length(row) for row in range(end - 3, end)]
    if lengths[2] < min(lengths[:2]):
        message = "The file stops in the middle of this row, so it has been cut short. Export or copy it again."
        findings.refuse("truncated_file", sheet.locate(end - 1), message)
    elif any(column.number == lengths[2] - 1 for column in layout.quantities):
        *earlier, last = (sheet.cell(row, lengths[2] - 1) for row in range(end - 3, end))
        if all(is_number(cell) and len(last) < len(_DECIMALS.sub("", cell)) for cell in earlier):
            message = f"{sheet.locate(end - 1)}: the file stops, with no line end, at {quote(last)}, which is shorter "
            findings.warn("maybe_truncated", message + "than the figures above it. Check that the file is whole.")
