"""Telling a table's rows from the totals, notes and broken lines among them."""

import re

import numpy as np

from app.arrays import Bools, Ints
from app.errors import Fault
from app.ingest.cells.dates import NO_DAY
from app.ingest.cells.vocabulary import is_summary
from app.ingest.findings import SHOWN, quote
from app.ingest.questions import Options
from app.ingest.tables.cells import Cells, Figured
from app.ingest.tables.column import Column
from app.ingest.tables.fields import FRACTIONS, MONEY, claim_of
from app.table import BLANK

_A_NOTE = re.compile(r"(?i)[^\w]*$|.*:$|(sources?|notes?|quelle)$|[(*]")
_SKIP = {"Leave such rows out": {"bad_cells": "skip"}}
_MOST_NOTES = 50
_LONGEST_NAME = 200
_MOST_UNREAD = 0.2
"""Beyond this share of unreadable cells, the column is not what it was taken for."""


def data_rows(cells: Cells) -> Bools:
    """Which rows are data. The others are reported, or are faults."""
    is_data = _rows_with_data(cells)
    if (ids := cells.labels.get("id")) is not None:
        message = "The row has figures and no firm or loan. Write one on every row."
        is_data &= ~_unusable(cells, "missing_firm", is_data & (ids.codes == BLANK), _column(cells, "id"), message)
    for field, labels in cells.labels.items():
        too_long = np.array([*(len(name) > _LONGEST_NAME for name in labels.names), False])[labels.codes]
        message = f"The name is longer than {_LONGEST_NAME} characters."
        is_data &= ~_unusable(cells, "invalid_firm", is_data & too_long, _column(cells, field), message)
    if dated := cells.dates.get("date"):
        undated = is_data & (dated.days == NO_DAY)
        if np.array_equal(undated, is_data) and not dated.column.sample:
            cells.header.findings.ignore(cells.dates.pop("date").column.locate(), "The column is empty.")
        else:
            message = "This is not a date, or not in the order of the others. Write it as 2007-12-31."
            is_data &= ~_unusable(cells, "invalid_date", undated, dated.column, message)
    _check_lengths(cells, is_data)
    for figured in cells.figures.values():
        _settle_unread(cells, figured, is_data)
    for other in (other for field, other in cells.dates.items() if field != "date"):
        if len(rows := np.flatnonzero(other.unread & is_data)):
            message = (
                f"{other.column.locate(rows[0])}: {quote(other.column.cell(rows[0]))} is not a date. Its row will "
            )
            cells.header.findings.warn("unreadable_cells", f"{message}fail. Cells like it: {len(rows):,}.")
    return is_data


def _rows_with_data(cells: Cells) -> Bools:
    has_figures, has_words, has_labels = np.zeros((3, cells.height), bool)
    for figured in cells.figures.values():
        has_figures |= ~np.isnan(figured.values)
        has_words |= figured.unread
    for field, labels in cells.labels.items():
        has_labels |= (labels.codes != BLANK) & (field != "id")
    ids = cells.labels.get("id")
    named = has_figures if ids is None else ids.codes != BLANK
    is_data = has_figures | (named & (has_labels | has_words))
    for row in np.flatnonzero(named & ~has_figures)[: 20 * _MOST_NOTES].tolist():
        first, *others = filter(None, _text_of(cells, row))
        is_data[row] = bool(others) and not _A_NOTE.match(first)  # a firm with `n/a` throughout must fail by name
    is_data &= ~_headers(cells, has_words & ~has_figures) & ~_totals(cells, has_figures, named)
    for row in np.flatnonzero(~is_data & (named | has_figures | has_words | has_labels))[:_MOST_NOTES].tolist():
        is_among_data = bool(is_data[:row].any() and is_data[row:].any() and not has_words[row])
        _report(cells, row, is_among_data=is_among_data)
    return is_data


def _column(cells: Cells, field: str) -> Column:
    return next(column for column in cells.columns if column.field == field)


def _unusable(cells: Cells, code: str, rows: Bools, column: Column, message: str) -> Bools:
    """Rows that could not fail by name later. They are refused, or under `bad_cells` left out."""
    findings, numbers = cells.header.findings, np.flatnonzero(rows)
    if len(numbers) and cells.header.options.bad_cells == "skip":
        for row in numbers[:_MOST_NOTES]:
            findings.ignore(column.locate(row), message)
        findings.warn("row_ignored", f"{column.locate(numbers[0])}: {message} Rows left out: {len(numbers):,}.")
    elif len(numbers):
        findings.refuse_all(code, len(numbers), (Fault(column.locate(row), message) for row in numbers))
        findings.offer(code, column.place(), message, _SKIP)
    return rows


def _text_of(cells: Cells, row: int) -> list[str]:
    number = cells.header.first_row + row
    return cells.header.sheet.rows(number, number + 1)[0]


def _headers(cells: Cells, wordy: Bools) -> Bools:
    """The rows that repeat the header, as at the top of a page. Any other header is a fault."""
    header, repeats = cells.header, np.zeros(cells.height, bool)
    for row in np.flatnonzero(wordy)[: 20 * _MOST_NOTES].tolist():
        written = _text_of(cells, row)
        repeats[row] = list(filter(None, written)) == list(filter(None, header.names))
        if not repeats[row] and sum(claim_of(cell) is not None for cell in written if cell) > 1:
            message = "Another table starts here. Put it on a sheet of its own, or in a file of its own."
            header.findings.refuse("second_table", header.sheet.locate(header.first_row + row), message)
            repeats[row] = True
    return repeats


def _totals(cells: Cells, has_figures: Bools, named: Bools) -> Bools:
    """A firm may be called Total. So such a row is a total only if a column adds up to it, or it is partial."""
    totals = np.zeros(cells.height, bool)
    if (ids := cells.labels.get("id")) is None or not has_figures.any():
        return totals
    last = int(np.flatnonzero(has_figures)[-1])
    words = ("total", "sum", "average", "avg", "mean", "median", "m", "count", "stdev", "gesamt")
    names = [
        code for code, name in enumerate(ids.names) if _may_be_a_total(name.casefold(), words) and is_summary(name)
    ]
    suspects: Ints = np.flatnonzero(np.isin(ids.codes, names) & has_figures)
    for row in [*suspects[: 20 * _MOST_NOTES].tolist(), *([] if named[last] else [last])]:
        name = ids.names[ids.codes[row]] if named[row] else ""
        is_plain = name.casefold() in ("", "total", "totals", "total:", "gesamt")
        totals[row] = (
            (is_plain and _is_partial(cells, row)) or _adds_up(cells, row, totals) or is_summary(name, surely=True)
        )
    return totals


def _may_be_a_total(name: str, words: tuple[str, ...]) -> bool:
    """A quick look, before a slow one."""
    return name.startswith(words) or name.endswith(words) or "total" in name


def _is_partial(cells: Cells, row: int) -> bool:
    """Whether it lacks a date, or a fraction that most rows have."""
    if (dated := cells.dates.get("date")) and dated.days[row] == NO_DAY:
        return True
    fractions = [figured.values for field, figured in cells.figures.items() if field in FRACTIONS]
    return any(np.isnan(values[row]) and np.isnan(values).mean() <= 0.5 for values in fractions)


def _adds_up(cells: Cells, row: int, totals: Bools) -> bool:
    for field, figured in cells.figures.items():
        if field in MONEY or not figured.column.is_known:
            above = figured.values[:row][~totals[:row]]
            if np.count_nonzero(above > 0) > 1 and np.isclose(np.nansum(above), figured.values[row], rtol=1e-4):
                return True
    return False


def _report(cells: Cells, row: int, *, is_among_data: bool) -> None:
    header = cells.header
    place, written = header.sheet.locate(header.first_row + row), list(filter(None, _text_of(cells, row)))
    header.findings.ignore(place, f"A total, a note or a name with no figures: {quote(' '.join(written))}.")
    if is_among_data and len(written) == 1:
        header.findings.warn("row_ignored", f"{place}: {quote(written[0])} has no figures, and was left out.")
    elif is_among_data and len(written) == len(list(filter(None, header.names))) and written[0] != header.names[0]:
        header.findings.warn("row_ignored", f"{place}: {quote(written[0])} was taken for a total, and was left out.")


def _check_lengths(cells: Cells, is_data: Bools) -> None:
    """A comma inside an unquoted cell moves all that follows it."""
    if cells.lengths is None:
        return
    header, needed = cells.header, cells.columns[-1].number + 1
    sheet, width = header.sheet, max(header.sheet.length(header.row), needed)
    long = np.flatnonzero(is_data & (cells.lengths > width))
    message = f"The row has more cells than the header's {width}. Put quotes around a cell that contains "
    faults = (Fault(sheet.locate(header.first_row + row), f"{message}{sheet.delimiter!r}.") for row in long.tolist())
    header.findings.refuse_all("broken_row", len(long), faults)
    if len(short := np.flatnonzero(is_data & (cells.lengths < needed))):
        place = sheet.locate(header.first_row + int(short[0]))
        if sheet.ends_abruptly and short.tolist() == [cells.height - 1]:
            message = "The file stops in the middle of this row, so it has been cut short. Export or copy it again."
            header.findings.refuse("truncated_file", place, message)
        message = f"{place} has fewer cells than the header. The last were taken to be the missing ones. "
        header.findings.warn("short_rows", f"{message}Rows like it: {len(short):,}.")


def _settle_unread(cells: Cells, figured: Figured, is_data: Bools) -> None:
    """An unreadable figure of a known field is kept as infinite, so that its row fails and no default stands in."""
    column, findings, choice = figured.column, cells.header.findings, cells.header.options.bad_cells
    unread = figured.unread & is_data
    if column.is_known and column.field not in FRACTIONS:
        unread |= figured.percent & is_data
    if not len(rows := np.flatnonzero(unread)):
        return

    def complaint(row: int) -> str:
        if (written := column.cell(row)).startswith("="):
            return "This formula has no saved value. Open the workbook in a spreadsheet program, and save it again."
        return f"{quote(written)} cannot be read as {column.field if column.is_known else 'a number'}."

    is_common = column.is_known and len(rows) > max(1, _MOST_UNREAD * np.count_nonzero(is_data))
    if choice == "refuse" or (is_common and choice is None):
        faults = (
            Fault(column.locate(row), f"{complaint(row)} Correct it, or leave the cell empty.") for row in rows[:SHOWN]
        )
        findings.refuse_all("invalid_number", len(rows), faults)
        choices: dict[str, Options] = {
            "Read such cells as empty": {"bad_cells": "skip"},
            "Leave the column out": {"columns": {column.key: "ignore"}},
        }
        findings.offer("invalid_number", column.place(), complaint(rows[0]), choices)
    elif choice == "skip":
        figured.values[rows] = np.nan
        for row in rows[:_MOST_NOTES]:
            findings.ignore(column.locate(row), complaint(row))
        message = f"{column.locate(rows[0])}: {complaint(rows[0])} It was read as empty. Cells like it: {len(rows):,}."
        findings.warn("unreadable_cells", message)
    else:
        figured.values[rows] = np.inf if column.is_known else np.nan
        outcome = "Its row will fail in a calculation that uses it" if column.is_known else "It was read as missing"
        message = f"{column.locate(rows[0])}: {complaint(rows[0])} {outcome}. Cells like it: {len(rows):,}."
        ids = cells.labels.get("id")
        findings.warn("unreadable_cells", message, ids.take(rows[:1000]).names if ids else ())
