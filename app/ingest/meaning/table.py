"""A table's cells as dates and numbers. Each row is data, a note that is reported, or a fault."""

import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

import numpy as np
import pyarrow as pa

from app.arrays import Bools, Days, to_date, to_day
from app.ingest.cells.dates import NO_DAY, PERIODS, Dates, parse_dates
from app.ingest.cells.numbers import Figures, Marks, Numbers
from app.ingest.cells.vocabulary import DEBTS, QUANTITIES
from app.ingest.findings import Findings, quote
from app.ingest.layouts.layout import Column, Layout
from app.ingest.layouts.scan import Cells, Coded, last_row
from app.ingest.meaning.bad_cells import check_further, check_numbers
from app.ingest.meaning.events import splits_written_out, take_events
from app.ingest.meaning.habits import Habits
from app.ingest.meaning.rows import check_lengths, sort_out_rows
from app.ingest.meaning.series import Series
from app.ingest.meaning.variables import by_variable
from app.schemas.datasets import DateOrder, DecimalMark

UNDATED = -30_000
"""The day of a figure in a table without dates. It lies before any date."""
DECIMAL_MARKS = {
    "A point, as in 1,234.5": {"decimal_mark": "."},
    "A comma, as in 1.234,5": {"decimal_mark": ","},
}


@dataclass
class Table:
    layout: Layout
    days: Days
    firms: Coded | None
    sectors: Coded | None
    series: list[Series]
    is_data: Bools
    """Which of the rows are data."""
    date_format: str | None
    decimal_mark: DecimalMark | None
    currency_texts: list[str]
    """What its columns of currencies hold."""
    date_order: DateOrder | None = None
    further: list[Series] = field(default_factory=list)
    """The figures of `Layout.further`."""
    names: Coded | None = None
    identifiers: dict[str, Coded] = field(default_factory=dict)
    """By kind. One of them may be `firms` itself."""
    firm: str | None = None
    """The firm that a table of one firm is about."""


def read_tables(found: Sequence[Cells], inherited: Habits, findings: Findings) -> list[Table]:
    """The tables of one file. Where one leaves its date order or decimal mark open, the others may settle it."""
    dates = [_dates(cells, None) for cells in found]
    orders = {parsed.order for parsed in dates if parsed} - {None} or {inherited.date_order}
    if len(orders) == 1 and (order := orders.pop()):
        dates = [_dates(cells, order) if d and d.order_is_open else d for cells, d in zip(found, dates, strict=True)]
    marks = {_marks(blocks).verdict for cells in found for _, blocks in cells.figures} - {None}
    mark = marks.pop() if len(marks) == 1 else None if marks else inherited.decimal_mark
    tables = [_read_table(cells, parsed, mark, findings) for cells, parsed in zip(found, dates, strict=True)]
    for layout in (table.layout for table in tables if not table.is_data.any()):
        findings.ignore(layout.sheet.locate(layout.header_row), "A header with no rows of data under it.")
    return [table for table in tables if table.is_data.any()]


def _dates(cells: Cells, order: DateOrder | None) -> Dates | None:
    if "date" not in cells.keys:
        return None
    options, sheet = cells.layout.glossary.options, cells.layout.sheet
    texts, order = cells.keys["date"].texts, options.date_order or order
    return parse_dates(texts, order, options.time_zone, sheet.dates_from_1904, options.date_origin)


def _marks(blocks: list[Figures]) -> Marks:
    return reduce(or_, (block.marks for block in blocks), Marks())


def _read_table(cells: Cells, dates: Dates | None, file_mark: DecimalMark | None, findings: Findings) -> Table:
    layout = cells.layout
    end = last_row(cells)
    as_of = layout.glossary.options.as_of
    days, example = np.full(cells.height, to_day(as_of) if as_of else UNDATED, np.int32), None
    if dates is not None:
        days, example = dates.days[cells.keys["date"].codes], _check_dates(cells, dates, findings)
    read = list(_read_series(cells, file_mark, findings))
    series = [one for one, _, _ in read if one.role in QUANTITIES]
    further = [one for one, _, _ in read if one.role not in QUANTITIES]

    is_data = sort_out_rows(cells, days != NO_DAY, series, end, findings)
    further += take_events(layout, series, is_data, findings)
    is_sound = is_data & check_lengths(cells, is_data, findings)
    unsound = np.flatnonzero(~is_sound)
    for one, parsed, mark in read:
        if one.role in ("price", "split"):
            further += splits_written_out(one, parsed)
        if one.role in QUANTITIES:
            check_numbers(one, parsed, is_sound, mark, findings)
        else:
            check_further(one, parsed, is_sound, findings)
        one.values[:, unsound] = np.nan
    keys, mark = cells.keys, next((mark for _, _, mark in read if mark), None)
    currencies = [text for side in layout.currencies for text in keys[side].texts]
    table = Table(layout, days, keys.get("firm"), keys.get("sector"), series, is_data, example, mark, currencies)
    table.date_order = layout.glossary.options.date_order or (dates.order if dates else None)
    table.further, table.names, table.identifiers = further, keys.get("name"), cells.identifiers
    return table


def _read_series(
    cells: Cells, file_mark: DecimalMark | None, findings: Findings
) -> Iterator[tuple[Series, Numbers, DecimalMark | None]]:
    layout = cells.layout
    for group, blocks in cells.figures:
        mark = _decimal_mark(layout, group, blocks, file_mark, findings)
        whole = _numbers(group, blocks, mark or ".")
        for columns, parsed in by_variable(cells, whole, findings) if layout.variable else [(group, whole)]:
            currencies = _currencies(cells, columns[0])
            yield Series(layout, columns, parsed.values, parsed.percent, currencies, parsed.abbreviated), parsed, mark


def _currencies(cells: Cells, column: Column) -> Coded | None:
    return cells.keys.get("debt_currency" if column.meaning.role in (*DEBTS, "net_income") else "equity_currency")


def _check_dates(cells: Cells, dates: Dates, findings: Findings) -> str | None:
    """Returns one date as written and as read."""
    layout, coded = cells.layout, cells.keys["date"]
    assert layout.date is not None
    if dates.doubt:
        code, question = dates.doubt
        text = coded.texts[code]
        place = layout.place(layout.date, int(np.argmax(coded.codes == code)), [text])
        findings.ask("ambiguous_date", place, f"{quote(text)}: {question}", dates.choices)
    valid = np.flatnonzero(dates.days != NO_DAY)
    if not len(valid):
        return None
    shown = next((code for code in valid if to_date(dates.days[code]).day > 12), valid[0])
    example = f"{quote(coded.texts[shown])} is {to_date(dates.days[shown])}"
    if (latest := to_date(dates.days.max())).year > datetime.date.today().year + 1:
        text = quote(coded.texts[dates.days.argmax()])
        findings.warn(
            "future_dates", f"{layout.locate(layout.date)}: {text} was read as {latest}, which is yet to come."
        )
    if dates.forms & set(PERIODS):
        message = f"{layout.locate(layout.date)}: each period was dated at its last calendar day, so {example}."
        findings.warn("periods_for_dates", message)
    return example


def _decimal_mark(
    layout: Layout, columns: list[Column], blocks: list[Figures], file_mark: DecimalMark | None, findings: Findings
) -> DecimalMark | None:
    marks = _marks(blocks)
    mark = layout.glossary.options.decimal_mark or marks.verdict
    if mark or marks.either is None:
        return mark
    if file_mark or (layout.sheet.delimiter == "," and "," not in marks.either):
        return file_mark or "."
    if marks.either.lstrip("-(")[0] in "$£" or (layout.sheet.is_statement and _is_american(layout)):
        return "."
    row = 0
    for block in blocks:
        height = len(block.numbers.values) // len(columns)
        if (cell := block.find(marks.either)) is not None:
            column, offset = divmod(cell, height)
            message = f"{quote(marks.either)} is one number with a decimal point and another with a decimal comma."
            advice = 'Give {"decimal_mark": "."} or {"decimal_mark": ","} in the options.'
            place = layout.place(columns[column], row + offset, [marks.either])
            findings.ask("ambiguous_number", place, message, DECIMAL_MARKS, advice)
            break
        row += height
    return "."


def _is_american(layout: Layout) -> bool:
    """Whoever writes `Dec. 31, 2020` writes a decimal point."""
    return any(re.search(r"[A-Z][a-z]+\.? \d\d?, \d{4}", date) for date in layout.cells(0))


def _numbers(columns: list[Column], blocks: list[Figures], mark: DecimalMark) -> Numbers:
    """The blocks as one array, by column and row. They are used up, to spare memory."""
    parts = [blocks.pop(0).parse(mark) for _ in range(len(blocks))] or [Numbers(np.empty(0))]

    def join(name: str) -> Bools | None:
        if all(getattr(part, name) is None for part in parts):
            return None
        masks = [np.zeros(len(p.values), bool) if getattr(p, name) is None else getattr(p, name) for p in parts]
        return np.hstack([mask.reshape(len(columns), -1) for mask in masks])

    values = np.hstack([part.values.reshape(len(columns), -1) for part in parts])
    whole = Numbers(values, *map(join, Numbers._fields[1:]))
    if len(parts) > 1:
        parts.clear()
        pa.default_memory_pool().release_unused()
    return whole
