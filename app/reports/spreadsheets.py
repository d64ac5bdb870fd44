"""Tables as CSV and xlsx. Numbers keep every digit, and text never becomes a formula."""

import csv
import datetime
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain, count, islice
from typing import Any

from app.reports.sheets import DATE, number_format
from app.reports.tables import FlatTable

SHEET_ROWS = 1_048_575
"""What an Excel sheet holds below a header."""

# Where the list separator is a semicolon, a spreadsheet starts a new cell at one, whatever the quotes say.
_FORMULA_START = re.compile(r'(?:^|(?<=;))(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r])')
_NOT_IN_A_TITLE = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_LONGEST_TITLE = 31
_SAMPLED_ROWS = 100
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_FIRST_EXCEL_DATE = "1900-03-01"


def to_csv(table: FlatTable) -> bytes:
    """UTF-8. A file that is not plain ASCII starts with a byte-order mark, without which Excel garbles it."""
    text = io.StringIO()
    rows = chain([table.columns], table.cells()) if table.columns else ()
    csv.writer(text).writerows([_CSV_CELLS.get(type(cell), _as_it_is)(cell) for cell in row] for row in rows)
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def to_xlsx(tables: Mapping[str, FlatTable], created: datetime.datetime) -> bytes:
    """A sheet a table. One that is too long for a sheet goes on in `results (2)`, and so on."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        book.set_properties({"created": created})
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#e3e6ea"})
        style_of = cache(lambda pattern: book.add_format({"num_format": pattern}))
        for name, table in tables.items():
            cells, sample = table.cells(), list(islice(table.cells(), _SAMPLED_ROWS))
            columns = [(column, [row[index] for row in sample]) for index, column in enumerate(table.columns)]
            patterns = [number_format(*column) for column in columns]
            for first in range(0, max(len(table.rows), 1), SHEET_ROWS):
                sheet = book.add_worksheet(_title(name, book.sheetnames))
                _head(sheet, columns, min(len(table.rows) - first, SHEET_ROWS), heading)
                _fill(sheet, islice(cells, SHEET_ROWS), patterns, style_of)
    return content.getvalue()


@lru_cache(2**14)
def _inert(text: str) -> str:
    return _FORMULA_START.sub("'", text)


def _as_it_is(cell: Any) -> Any:
    return cell


_CSV_CELLS: dict[type, Any] = {str: _inert, bool: lambda flag: str(flag).lower()}


class _EveryDigit(float):
    """XlsxWriter formats numbers to 16 digits, and a double can need 17."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self)


def _title(name: str, taken: Iterable[str]) -> str:
    """A name that Excel allows, and that no earlier sheet has."""
    name, lowered = _NOT_IN_A_TITLE.sub("_", name), {title.lower() for title in taken}
    suffixes = chain([""], (f" ({number})" for number in count(2)))
    titles = (name[: _LONGEST_TITLE - len(suffix)] + suffix for suffix in suffixes)
    return next(title for title in titles if title.lower() not in lowered)


def _head(sheet: Any, columns: Sequence[tuple[str, list[Any]]], rows: int, heading: Any) -> None:
    """`columns` are each one's name and first cells. The header and the first column stay in view."""
    for index, (name, sample) in enumerate(columns):
        widest = max(len(name) + 2, *map(_width, sample), 0)
        sheet.set_column(index, index, min(widest + 2, 80))
        sheet.write_string(0, index, name, heading)
    sheet.freeze_panes(1, 1)
    if rows and columns:
        sheet.autofilter(0, 0, rows, len(columns) - 1)


def _width(cell: Any) -> int:
    """Excel shows a number that does not fit as ####, so there is room for larger ones further down."""
    if isinstance(cell, str):
        return len(cell)
    return max(min(len(f"{cell or 0:,.0f}") + 6, 24), 11)


def _fill(sheet: Any, rows: Iterable[list[Any]], patterns: Sequence[str], style_of: Callable[[str], Any]) -> None:
    styles = list(map(style_of, patterns))
    for line, cells in enumerate(rows, start=1):
        for column, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(line, column, cell)
            elif isinstance(cell, float | int):
                sheet.write_number(line, column, _EveryDigit(cell) if isinstance(cell, float) else cell, styles[column])
            elif cell and patterns[column] == DATE and _ISO_DATE.fullmatch(cell) and cell >= _FIRST_EXCEL_DATE:
                sheet.write_datetime(line, column, datetime.date.fromisoformat(cell), styles[column])
            elif cell:
                sheet.write_string(line, column, cell)
