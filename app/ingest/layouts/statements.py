"""Tables with a column a date: one firm's statement, with a row an item, or a table with a row a firm."""

import re
from collections import Counter
from typing import NamedTuple

from app.ingest.cells.dates import date_form, day_of_any_year, is_date, month_in
from app.ingest.cells.numbers import is_missing, is_number
from app.ingest.cells.units import is_unit, scales_in_title
from app.ingest.cells.vocabulary import QUANTITIES, could_be_a_ticker, qualifies_a_figure
from app.ingest.findings import Findings, listed
from app.ingest.formats.sheet import Sheet, Transposed, column_letters
from app.ingest.layouts.headers import (
    KEY_COLUMNS,
    Row,
    dated_columns,
    figure_columns,
    item_column,
    starts_another_table,
)
from app.ingest.layouts.layout import texts_of
from app.ingest.layouts.options import Glossary

_FOOTNOTES = 4
_PERIOD_LENGTH = re.compile(r"(\d+) Months Ended", re.IGNORECASE)
_YEAR_END = re.compile(r"fiscal year ends (?:in )?(\w+)", re.IGNORECASE)
_NOT_A_DATE = re.compile(
    r"ttm|ltm|mrq|current|latest|notes?( no\.?)?|ref\.?|.{0,12}(change|growth|%).{0,12}", re.IGNORECASE
)


class Turned(NamedTuple):
    sheet: Transposed
    titles: list[str] | None
    end: int
    """The row after the table, on the sheet as the user sees it."""


def turn(
    sheet: Sheet, header: int, above: list[Row], earlier: list[str] | None, glossary: Glossary, findings: Findings
) -> Turned:
    """The table whose dates are on the row `header`, with its dates down. `earlier` are the last table's titles."""
    names, *body = _rows_of_table(sheet, header, glossary)
    end, dates = header + 1 + len(body), dated_columns(names)
    titles = texts_of(above, range(len(names))) or earlier
    labels = [column for column in range(dates[0]) if column == 0 or not _NOT_A_DATE.fullmatch(names[column])]
    items = item_column(names, body, glossary)
    if items is None or any(_names_firms(names, body, column, items, glossary) for column in labels if column != items):
        _report_dropped(sheet, names, [*labels, *dates], findings)
        return Turned(Transposed(sheet, header, end, [*labels, *dates]), titles, end)

    notes = _notes(names, body, items, dates, glossary)
    if titles is not earlier or not _states_a_scale(notes):
        notes = [*(titles or []), *notes]
    footnotes = _footnotes(sheet, end)
    if footnotes and not _states_a_scale(notes):
        notes += footnotes.values()
    after = max(footnotes) + 1 if footnotes and set(footnotes.values()) <= set(notes) else end

    units = [c for c in range(len(names)) if c not in (items, *dates) and _holds_units([row[c] for row in body])][:1]
    dates = _whole_years(above, dates)
    headings = [
        *filter(None, names[: dates[0]] if dates else []),
        *(cell for row in above[-2:] for cell in row if cell),
    ]
    dated = _dated_at_year_end([names[column] for column in dates], headings, [*notes, *footnotes.values()])
    kept, headers = [items, *units, *figure_columns(names, dates, body)], ["Date", *[""] * len(units), *dated]
    _report_dropped(sheet, names, [*kept, *dates], findings)
    return Turned(Transposed(sheet, header, end, kept, headers), notes or None, after)


def _rows_of_table(sheet: Sheet, header: int, glossary: Glossary) -> list[Row]:
    """From the header to the last figures. Further rows of dates may follow the header, as `Filing date` does."""
    [names] = sheet.rows(header, header + 1)
    first_date = dated_columns(names)[0]
    rows, height, has_figures = [names], 1, False
    for row in (row for block in sheet.blocks(header + 1, None) for row in block.rows()):
        row = [*row, *[""] * (len(names) - len(row))]
        has_dates = any(map(is_date, row[first_date:KEY_COLUMNS]))
        repeats_label = any(names[:first_date]) and row[:first_date] == names[:first_date]
        is_item = any(is_number(cell) for cell in row[first_date:KEY_COLUMNS])
        if (
            repeats_label
            or (has_dates and has_figures)
            or (not is_item and not has_dates and _is_header(row, glossary))
        ):
            break
        rows.append(row)
        has_figures |= is_item and date_form(row[first_date]) != "year"
        if any(row[first_date:]):
            height = len(rows)
    return rows[:height]


def _is_header(row: Row, glossary: Glossary) -> bool:
    return sum(map(bool, row)) > 1 and starts_another_table(row, glossary)


def _names_firms(names: Row, body: list[Row], column: int, items: int, glossary: Glossary) -> bool:
    """Whether a column beside the items says whose each is, and not its section, code or note."""
    header = glossary.meaning(names[column])
    if header and header.role == "firm" and header.name not in ("code", "id"):
        return True
    cells = {row[column] for row in body} - {""}
    if not cells or any(qualifies_a_figure(cell) or _is_a_field(cell, glossary) or is_unit(cell) for cell in cells):
        return False
    known = Counter(row[items] for row in body if _is_a_field(row[items], glossary))
    return max(known.values(), default=0) > 1 or (len(cells) == 1 and all(row[column] for row in body))


def _is_a_field(cell: str, glossary: Glossary) -> bool:
    found = glossary.meaning(cell)
    return found is not None and found.role in (*QUANTITIES, "other") and not could_be_a_ticker(cell, found)


def _notes(names: Row, body: list[Row], items: int, dates: list[int], glossary: Glossary) -> list[str]:
    """The corner cell, and a unit that stands on a row of its own or under the dates."""
    corner = [cell for cell in names[: dates[0]] if cell and not _NOT_A_DATE.fullmatch(cell)]
    notes = [cell for cell in corner if not glossary.meaning(cell)]
    for row in body[:3]:
        cells = {row[column] for column in dates} - {""}
        if all(map(is_unit, cells)) and _states_a_scale(texts := [f"({cell})" for cell in cells] or [row[items]]):
            notes += texts
    return notes


def _footnotes(sheet: Sheet, end: int) -> dict[int, str]:
    """The notes right under a statement that give its unit or its year's end, unless they head another table."""
    rows = sheet.rows(end, end + _FOOTNOTES + 2)
    if any(sum(map(bool, row)) > 2 or any(map(is_date, row[1:])) for row in rows):
        return {}
    texts = {end + index: " ".join(filter(None, row)) for index, row in enumerate(rows[:_FOOTNOTES])}
    return {row: text for row, text in texts.items() if _states_a_scale([text]) or _YEAR_END.search(text)}


def _states_a_scale(texts: list[str]) -> bool:
    return any(scale > 1 for scale in scales_in_title(" ; ".join(texts)))


def _holds_units(cells: list[str]) -> bool:
    written = [cell for cell in cells if not is_missing(cell)]
    return bool(written) and all(map(is_unit, written)) and not all(map(is_number, written))


def _whole_years(above: list[Row], dates: list[int]) -> list[int]:
    """A filing's income statement has columns for three, six or nine months too, each under a heading that says so."""
    months, length = {}, None
    for column, cell in enumerate(next((row for row in reversed(above) if any(row)), [])):
        months[column] = length = match[1] if (match := _PERIOD_LENGTH.fullmatch(cell)) else length
    return [column for column in dates if months.get(column, length) in (None, "12")]


def _dated_at_year_end(dates: list[str], headings: list[str], notes: list[str]) -> list[str]:
    """Columns may be headed with years, under a heading that gives the day or above a note that gives the month."""
    if len(days := set(filter(None, map(day_of_any_year, headings)))) == 1:
        [(month_number, day)] = days
        return [f"{date[:4]}-{month_number:02}-{day}" if date_form(date) == "year" else date for date in dates]
    stated = _YEAR_END.search(" ".join(notes))
    month = month_in(stated[1]) if stated else None
    return [f"{date[:4]}-{month:02}" if month and date_form(date) == "year" else date for date in dates]


def _report_dropped(sheet: Sheet, names: Row, kept: list[int], findings: Findings) -> None:
    dropped = sorted({column for column, name in enumerate(names) if name} - set(kept))
    if dropped:
        headers = listed([f"{column_letters(column)} ({names[column]})" for column in dropped])
        findings.ignore(sheet.locate(), f"Columns {headers}, which hold no figures for a date or a whole year.")
