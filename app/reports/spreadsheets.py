"""Tables as CSV and xlsx. Numbers keep every digit, and text never becomes a formula."""

import csv
import datetime
import io
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import chain, islice
from typing import Any

from app.reports.tables import FlatTable

SHEET_ROWS = 1_048_575
"""What an Excel sheet holds below a header."""

# Where the list separator is a semicolon, a spreadsheet starts a new cell at one, whatever the quotes say.
_FORMULA_START = re.compile(r'(?:^|(?<=;))(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r])')
_DATE_COLUMNS = frozenset({"date", "as_of", "start", "end", "first_date", "last_date", "peak_date", "until"})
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
    with xlsxwriter.Workbook(content, {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"created": created})
        heading = book.add_format({"bold": True, "bottom": 1})
        for name, table in tables.items():
            cells = table.cells()
            for part, _ in enumerate(range(0, max(len(table.rows), 1), SHEET_ROWS), start=1):
                sheet = book.add_worksheet(name[:31] if part == 1 else f"{name[:26]} ({part})")
                _head(sheet, table, heading)
                _fill(sheet, table, islice(cells, SHEET_ROWS))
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


def _head(sheet: Any, table: FlatTable, heading: Any) -> None:
    sample = [table.columns, *islice(table.cells(), 100)]
    for column, name in enumerate(table.columns):
        widest = max(len(row[column]) if isinstance(row[column], str) else 11 for row in sample)
        sheet.set_column(column, column, min(widest + 2, 80))
        sheet.write_string(0, column, name, heading)
    sheet.freeze_panes(1, 0)


def _fill(sheet: Any, table: FlatTable, rows: Iterable[list[Any]]) -> None:
    dated = [name in _DATE_COLUMNS for name in table.columns]
    for line, cells in enumerate(rows, start=1):
        for column, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(line, column, cell)
            elif isinstance(cell, float | int):
                sheet.write_number(line, column, _EveryDigit(cell) if isinstance(cell, float) else cell)
            elif cell and dated[column] and cell >= _FIRST_EXCEL_DATE:
                sheet.write_datetime(line, column, datetime.date.fromisoformat(cell))
            elif cell:
                sheet.write_string(line, column, cell)
