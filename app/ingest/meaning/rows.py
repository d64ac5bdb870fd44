"""Telling a table's data from the totals, notes and broken lines among it."""

import re
from collections.abc import Iterator

import numpy as np

from app.arrays import Bools
from app.errors import Fault
from app.ingest.cells.further import PERMANENT, plain_identifier
from app.ingest.cells.titles import quantity_in_title
from app.ingest.cells.vocabulary import is_summary
from app.ingest.findings import SHOWN, Findings, quote
from app.ingest.layouts.layout import Layout
from app.ingest.layouts.margins import report_text
from app.ingest.layouts.scan import Cells
from app.ingest.meaning.bad_cells import reject
from app.ingest.meaning.series import Series

_MOST_NOTES = 200
_NO_FIRM = re.compile(r"(#[A-Z/0]+[!?]?( .*)?)?")
_SPLIT_NUMBER = re.compile(r",\D?\d{1,3},\d+(\.\d+)?,")


def sort_out_rows(cells: Cells, dated: Bools, series: list[Series], end: int, findings: Findings) -> Bools:
    """Which rows are data. A row with figures and no date or firm is a fault, unless it is plainly a total."""
    layout, dates, firms = cells.layout, cells.keys.get("date"), cells.keys.get("firm")
    inside = np.ones(cells.height, bool)
    inside[end - layout.first_row :] = False
    named = firms.each([not _NO_FIRM.fullmatch(text) for text in firms.texts], bool) if firms else dated
    if (dated & named).all():
        return inside
    for kind, identifiers in cells.identifiers.items():
        if kind in PERMANENT and identifiers is not firms:
            named = named | identifiers.each([bool(plain_identifier(kind, text)) for text in identifiers.texts], bool)
    has_figures, has_firm_figures = np.zeros((2, cells.height), bool)
    for one in series:
        filled = ~np.isnan(one.values).all(axis=0)
        has_figures |= filled
        has_firm_figures |= filled & (one.role != "risk_free_rate")

    if layout.firm:
        nameless = np.flatnonzero(dated & ~named & has_firm_figures)
        message = "The row has figures and no firm. Write the firm on every row."
        faults = (Fault(layout.locate(layout.firm, row), message) for row in map(int, nameless))
        findings.refuse_all("missing_firm", len(nameless), faults)
    if dates is None or layout.date is None:
        return named & inside

    totals = dates.each([is_summary(text) for text in dates.texts], bool)
    wordless = dates.each([not any(map(str.isdigit, text)) for text in dates.texts], bool)
    if firms:
        totals |= wordless & firms.each([is_summary(text) for text in firms.texts], bool)
    footer = wordless & (np.arange(cells.height) >= (cells.height - np.argmax(dated[::-1]) if dated.any() else np.inf))
    if firms:
        footer &= ~np.isin(firms.codes, np.unique(firms.codes[dated & named]))
    faulty = ~dated & has_figures & ~totals & ~footer
    if faulty.any():
        place = layout.place(layout.date, first := int(faulty.argmax()), [dates.text(first)])
        reject("invalid_date", layout, place, int(faulty.sum()), _date_faults(cells, faulty), findings)
    written = has_figures | dates.each([bool(text) for text in dates.texts], bool) | (named if firms else False)
    for row in np.flatnonzero(~dated & inside & written & ~faulty)[:_MOST_NOTES]:
        _report_note(layout, layout.first_row + int(row), has_figures[row] and not totals[row], findings)
    return dated & (named | has_figures)


def _date_faults(cells: Cells, faulty: Bools) -> Iterator[Fault]:
    assert cells.layout.date is not None
    for row in map(int, np.flatnonzero(faulty)):
        text = cells.keys["date"].text(row)
        message = f"{quote(text)} is not a date, or not in the order of the others. Write it as 2007-12-31."
        yield Fault(
            cells.layout.locate(cells.layout.date, row), message if text else "The row has figures and no date."
        )


def _report_note(layout: Layout, row: int, has_figures: bool, findings: Findings) -> None:
    sheet = layout.sheet
    text = " ".join(filter(None, sheet.rows(row, row + 1)[0][layout.span.start : layout.span.stop]))
    named = quantity_in_title(text) if layout.kind == "wide" else None
    if has_figures:
        findings.warn("row_ignored", f"{sheet.locate(row)} has figures and no date, and was taken for a total.")
    elif named and named.role != layout.quantities[0].meaning.role:
        message = f"{quote(text)} seems to start another table. Put a header row under it."
        findings.refuse("missing_header", sheet.locate(row), message)
    report_text(sheet, row, text, "A total or a note", findings)


def check_lengths(cells: Cells, is_data: Bools, findings: Findings) -> Bools:
    """Which rows of a text file line up with the header. A comma inside an unquoted cell moves all that follows it."""
    layout, lengths, sheet = cells.layout, cells.lengths, cells.layout.sheet
    sound = np.ones(cells.height, bool)
    if lengths is None or layout.span.stop < len(layout.main) or not is_data.any():
        return sound
    width = max(sheet.length(layout.header_row), *(column.number + 1 for column in layout.columns))
    width = max(width, max((number + 1 for number, cell in enumerate(layout.main) if cell), default=0))
    long = is_data & (lengths > width)
    if long.any():
        sound = ~(long & (_overflows(layout, cells.height, width) | _may_be_split(layout, long, is_data)))
        message = f"The row has more cells than the header's {width}. Put quotes around a cell that contains "
        faults = (
            Fault(sheet.locate(layout.first_row + int(r)), f"{message}{sheet.delimiter!r}.")
            for r in np.flatnonzero(~sound)
        )
        findings.refuse_all("broken_row", int((~sound).sum()), faults)
    short = np.flatnonzero(is_data & (lengths <= max(column.number for column in layout.columns)))
    if len(short):
        message = f"{sheet.locate(layout.first_row + int(short[0]))} has fewer cells than the header. The last were "
        findings.warn("short_rows", f"{message}taken to be the missing ones. Rows like it: {len(short):,}.")
    return sound


def _overflows(layout: Layout, height: int, width: int) -> Bools:
    """The rows that have something written beyond the header."""
    blocks = layout.sheet.blocks(layout.first_row, layout.first_row + height)
    return np.concatenate([block.filled(range(width, len(block.columns))) for block in blocks])


def _may_be_split(layout: Layout, long: Bools, is_data: Bools) -> Bools:
    """Among rows that only end in spare commas: those in which a number may have been cut in two."""
    split = np.zeros(len(long), bool)
    if layout.sheet.delimiter == "," and not long[is_data].all():
        for row in np.flatnonzero(long)[: 100 * SHOWN]:
            cells = layout.sheet.rows(layout.first_row + int(row), layout.first_row + int(row) + 1)[0]
            split[row] = _SPLIT_NUMBER.search(",".join(["", *cells, ""])) is not None
    return split
