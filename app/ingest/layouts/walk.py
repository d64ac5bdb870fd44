"""Walking down a sheet, from one table to the next."""

from collections.abc import Iterator
from itertools import takewhile

from app.ingest.cells.dates import is_date
from app.ingest.cells.numbers import is_number
from app.ingest.cells.titles import names_something_else
from app.ingest.cells.vocabulary import DEBTS
from app.ingest.findings import Findings, listed
from app.ingest.formats.sheet import Sheet, Transposed
from app.ingest.layouts.doubts import report_unread_columns, warn_of_loose_columns
from app.ingest.layouts.headers import (
    KEY_COLUMNS,
    Head,
    Row,
    find_dates_across,
    find_head,
    holds_data,
    side_by_side,
    starts_another_table,
)
from app.ingest.layouts.keys import find_date_column, find_date_parts, find_firm_column
from app.ingest.layouts.layout import Layout, find_variable_column, read_long, texts_of
from app.ingest.layouts.margins import check_last_line, report_text, warn_of_unit
from app.ingest.layouts.options import Glossary
from app.ingest.layouts.scan import Cells, last_row, scan
from app.ingest.layouts.wide import read_wide

_WINDOW = 120
"""Rows in which a header is looked for at a time."""
_SAMPLE = 40


def find_tables(
    sheet: Sheet, glossary: Glossary, findings: Findings, titles: list[str] | None = None
) -> Iterator[Cells]:
    start = 0
    while rows := _padded(sheet.rows(start, start + _WINDOW + _SAMPLE)):
        head = find_head(rows, glossary)
        across = None if isinstance(sheet, Transposed) else find_dates_across(rows[:_WINDOW], glossary)
        if across is not None and (head is None or across < head.data):
            titles = texts_of(rows[:across], range(len(rows[0]))) or titles
            header, start = start + across, _end_of_dates_across(sheet, start + across, glossary)
            yield from find_tables(Transposed(sheet, header, start), glossary, findings, titles)
        elif head is not None and head.data > _WINDOW:
            _report_loose_rows(sheet, start, rows[: _WINDOW // 2], findings)
            start += _WINDOW // 2
        elif head is None:
            if not _report_loose_rows(sheet, start, rows[:_WINDOW], findings):
                return
            start += _WINDOW
        else:
            layouts = _layouts(sheet, glossary, start, rows, head, titles, findings)
            titles = layouts[-1].captions[0]
            useful = [layout for layout in layouts if _is_of_use(layout, findings)]
            found = scan(useful or layouts[:1])
            start = max(map(last_row, found))
            if useful:
                check_last_line(useful[-1], start, findings)
                yield from found
            else:
                start = layouts[0].first_row + found[0].height


def _end_of_dates_across(sheet: Sheet, header: int, glossary: Glossary) -> int:
    """The row after the last figures of a table that has a column a date."""
    [names], end = sheet.rows(header, header + 1), header + 1
    first_date = next(column for column, cell in enumerate(names) if is_date(cell, True))
    rows = (row for block in sheet.blocks(end, None) for row in block.rows())
    for number, row in enumerate(rows, end):
        repeats_label = any(names[:first_date]) and row[:first_date] == names[:first_date]
        if repeats_label or any(map(is_date, row[first_date:KEY_COLUMNS])) or starts_another_table(row, glossary):
            break
        if any(row[first_date:]):
            end = number + 1
    return end


def _padded(rows: list[Row]) -> list[Row]:
    width = max(map(len, rows), default=0)
    return [row + [""] * (max(width, 1) - len(row)) for row in rows]


def _layouts(
    sheet: Sheet,
    glossary: Glossary,
    start: int,
    rows: list[Row],
    head: Head,
    titles: list[str] | None,
    findings: Findings,
) -> list[Layout]:
    above, below = ([row for row in part if any(row)] for part in (rows[: head.main], rows[head.main + 1 : head.data]))
    main, following = rows[head.main], rows[head.data : head.data + _SAMPLE]
    sample = list(takewhile(lambda row: not starts_another_table(row, glossary), following))
    if sample and _lacks_a_corner(main, sample[0], glossary) and sheet.length(start + head.main) < len(main):
        main = ["", *main[:-1]]
    layouts: list[Layout] = []
    for span in side_by_side(main, glossary):
        header_row, first_row = start + head.main, start + head.data
        layout = Layout(sheet, glossary, span, header_row, first_row, above, main, below, sample, titles)
        layout.date = find_date_column(layout, findings)
        layout.date_parts, layout.variable = find_date_parts(layout), find_variable_column(layout)
        layout.firm = find_firm_column(layout)
        (read_long if layout.firm or layout.variable or not layout.date else read_wide)(layout, findings)
        layouts.append(layout)
        titles = layout.captions[0]
    for index, row in enumerate(rows[: head.main]):
        if (text := " ".join(filter(None, row))) and text in layouts[0].titles:
            findings.ignore(sheet.locate(start + index), f"A title, read only for a unit or a name: {listed([text])}.")
    return layouts


def _lacks_a_corner(main: Row, first: Row, glossary: Glossary) -> bool:
    """R writes row names with no header above them, so that each header stands a column too far left."""
    dates = [n for n, cell in enumerate(main[:-1]) if (found := glossary.meaning(cell)) and found.role == "date"]
    if dates:
        return not is_date(first[dates[0]], True) and is_date(first[dates[0] + 1], True)
    return is_date(first[0]) and is_number(first[-1]) and bool(main[0]) and not glossary.meaning(main[0])


def _is_of_use(layout: Layout, findings: Findings) -> bool:
    if layout.date is None:
        layout.quantities = [column for column in layout.quantities if column.meaning.role in (*DEBTS, "shares")]
    if layout.kind == "rates" and any(names_something_else(text) for texts in layout.captions for text in texts):
        layout.quantities = [column for column in layout.quantities if not column.meaning.is_loose]
    if layout.sector and not layout.quantities:
        layout.date = None
    if layout.quantities or layout.sector:
        report_unread_columns(layout, findings)
        warn_of_loose_columns(layout, layout.quantities, findings)
        return True
    place = layout.sheet.locate(layout.header_row)
    headers = listed([layout.main[number] for number in layout.span if layout.main[number]], 10)
    reason = f"A table with no date or no quantity that Brink uses. Its headers are {headers}. "
    if layout.date and not layout.firm:
        reason += 'If it has a column a firm, say what it holds, such as {"quantity": "market_cap"}.'
        findings.warn("table_ignored", f"{place}: {reason}")
    else:
        reason += "The option `columns` can say what they hold."
    findings.ignore(place, reason)
    return False


def _report_loose_rows(sheet: Sheet, start: int, rows: list[Row], findings: Findings) -> bool:
    """Account for rows that belong to no table. Returns whether to look further down."""
    filled = [(start + index, row) for index, row in enumerate(rows) if any(row)]
    data = [index for index, row in filled if holds_data(row)]
    if len(data) > 1:
        message = "The rows from here on hold dates and figures, and no header above them names the columns. "
        findings.refuse("missing_header", sheet.locate(data[0]), message + "Add one, such as date,firm,market_cap.")
        return False
    for position, (index, row) in enumerate(filled):
        text = " ".join(filter(None, row))
        if position < 3:
            report_text(sheet, index, text, "Text outside any table", findings)
        else:
            warn_of_unit(sheet, index, text, findings)
    if len(filled) > 3:
        findings.ignore(sheet.locate(filled[3][0]), f"Text outside any table, down to row {filled[-1][0] + 1}.")
    return True
