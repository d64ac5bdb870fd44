"""Walking down a sheet, from one table to the next."""

from collections.abc import Iterator
from itertools import takewhile

from app.ingest.cells.dates import is_date
from app.ingest.cells.numbers import is_number
from app.ingest.cells.titles import names_something_else
from app.ingest.cells.vocabulary import DEBTS
from app.ingest.findings import Findings, listed
from app.ingest.formats.sheet import Sheet, Transposed
from app.ingest.layouts.doubts import report_unread_columns, report_unused_table, warn_of_loose_columns
from app.ingest.layouts.extras import find_extras
from app.ingest.layouts.headers import (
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
from app.ingest.layouts.statements import turn
from app.ingest.layouts.wide import read_wide
from app.ingest.layouts.yields import find_rate

_WINDOW = 120
"""Rows in which a header is looked for at a time."""
_SAMPLE = 40
_MOST_LOOSE_ROWS = 5_000


def find_tables(
    sheet: Sheet, glossary: Glossary, findings: Findings, titles: list[str] | None = None
) -> Iterator[Cells]:
    start = barren = 0
    while rows := _padded(sheet.rows(start, start + _WINDOW + _SAMPLE)):
        head = find_head(rows, glossary)
        across = None if isinstance(sheet, Transposed) else find_dates_across(rows[:_WINDOW], glossary)
        if across is not None and (head is None or across < head.data):
            turned, titles, start = turn(sheet, start + across, rows[:across], titles, glossary, findings)
            yield from find_tables(turned, Glossary(glossary.options, findings, turned), findings, titles)
        elif head is not None and head.data > _WINDOW:
            _report_loose_rows(sheet, start, rows[: _WINDOW // 2], findings)
            start += _WINDOW // 2
        elif head is None:
            if not _report_loose_rows(sheet, start, rows[:_WINDOW], findings):
                return
            start, barren = start + _WINDOW, barren + _WINDOW
            if barren > _MOST_LOOSE_ROWS:
                _give_up(sheet, start, findings)
                return
        else:
            layouts = _layouts(sheet, glossary, start, rows, head, titles, findings)
            titles, barren = layouts[-1].captions[0], 0
            useful = [layout for layout in layouts if _is_of_use(layout, findings)]
            found = scan(useful or layouts[:1])
            start = max(map(last_row, found))
            if useful:
                check_last_line(useful[-1], start, findings)
                yield from found
            else:
                start = layouts[0].first_row + found[0].height


def _give_up(sheet: Sheet, start: int, findings: Findings) -> None:
    """Unless the rest is blank, that must be said."""
    if any(block.filled(range(len(block.columns))).any() for block in sheet.blocks(start, None)):
        reason = f"After {_MOST_LOOSE_ROWS:,} rows that belong to no table, the rest was not searched for one."
        findings.ignore(sheet.locate(start), reason)
        findings.warn("table_ignored", f"{sheet.locate(start)}: {reason}")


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
    for span in [range(len(main))] if sheet.is_statement else side_by_side(main, glossary):
        header_row, first_row = start + head.main, start + head.data
        layout = Layout(sheet, glossary, span, header_row, first_row, above, main, below, sample, titles)
        layout.date = find_date_column(layout, findings)
        layout.date_parts, layout.variable = find_date_parts(layout), find_variable_column(layout)
        layout.firm = find_firm_column(layout)
        _read_columns(layout, findings)
        layouts.append(layout)
        titles = layout.captions[0]
    for index, row in enumerate(rows[: head.main]):
        if (text := " ".join(filter(None, row))) and text in layouts[0].titles:
            findings.ignore(sheet.locate(start + index), f"A title, read only for a unit or a name: {listed([text])}.")
    return layouts


def _read_columns(layout: Layout, findings: Findings) -> None:
    if layout.firm or layout.variable or not layout.date or layout.sheet.is_statement:
        read_long(layout, findings)
        find_extras(layout)
    elif (rates := find_rate(layout)) is not None:
        layout.titles, layout.quantities = texts_of(layout.above, layout.span), rates
    else:
        read_wide(layout, findings)


def _lacks_a_corner(main: Row, first: Row, glossary: Glossary) -> bool:
    """R writes row names with no header above them, so that each header stands a column too far left."""
    dates = [n for n, cell in enumerate(main[:-1]) if (found := glossary.meaning(cell)) and found.role == "date"]
    if dates:
        return not is_date(first[dates[0]], True) and is_date(first[dates[0] + 1], True)
    return is_date(first[0]) and is_number(first[-1]) and bool(main[0]) and not glossary.meaning(main[0])


def _is_of_use(layout: Layout, findings: Findings) -> bool:
    if layout.date is None and layout.glossary.options.as_of is None:
        layout.quantities = [column for column in layout.quantities if column.meaning.role in (*DEBTS, "shares")]
    if layout.kind == "rates" and any(names_something_else(text) for texts in layout.captions for text in texts):
        layout.quantities = [column for column in layout.quantities if not column.meaning.is_loose]
    lists_firms = layout.firm is not None and (
        layout.name is not None or len(layout.identifiers.keys() & layout.keys) > 0
    )
    if not layout.quantities and not layout.further and (lists_firms or layout.sector):
        layout.date = layout.date if layout.sector and _is_dated_throughout(layout) else None
    if layout.quantities or layout.further or layout.sector or lists_firms:
        report_unread_columns(layout, findings)
        warn_of_loose_columns(layout, layout.quantities, findings)
        return True
    report_unused_table(layout, findings)
    return False


def _is_dated_throughout(layout: Layout) -> bool:
    """A history of sectors is, and a list of firms with the date that each was founded or added need not be."""
    date = layout.date
    if date is None or not date.meaning.is_plain_date:
        return False
    return sum(is_date(cell, True) for cell in layout.cells(date.number)) == len(layout.sample)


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
