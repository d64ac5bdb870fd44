"""The sheets of an xlsx or xls workbook."""

import datetime
import io
import struct
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from typing import IO, Any, Literal, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
import pyarrow as pa
import xlrd
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from app.errors import InvalidInput, LimitExceeded
from app.ingest.formats.allowance import Allowance
from app.ingest.formats.package import Package, shows_percent
from app.ingest.formats.sheet import Block, Cell, Worksheet, column_letters

_SIGNATURES: dict[bytes, Literal["xlsx", "xls"]] = {b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xls"}
_BYTES_PER_CELL = 32
"""What it takes to hold each cell in the rectangle around a sheet's values, empty or not."""
_EMPTY_CELLS = 2_000_000
_EMPTY_PER_FILLED = 20
"""A workbook's rectangles may have `_EMPTY_CELLS`, and this many more for each cell that holds something."""
# What reading takes, in the bytes of XML that take as long.
_COST_OF_A_SHEET = 25_000
_COST_OF_A_COLUMN = 100
_COST_OF_AN_XLS_ROW = 40
_COST_OF_AN_EMPTY_CELL = 4
_ENCRYPTED_PACKAGE = "EncryptedPackage".encode("utf-16-le")
_DAMAGE = (
    *(CalamineError, xlrd.XLRDError, xlrd.compdoc.CompDocError, zipfile.BadZipFile, zlib.error, struct.error),
    *(ElementTree.ParseError, expat.ExpatError, EOFError, OSError, LookupError, RuntimeError, ValueError),
    *(ArithmeticError, AssertionError, AttributeError, TypeError),  # xlrd trusts what it reads
)


class _Grid(NamedTuple):
    rows: list[list[Any]]
    """All of one length. An empty cell is an empty text."""
    percentages: Iterable[tuple[int, int]]
    merged: Iterable[tuple[int, int, int]]
    """The first row, the last row and the first column of each merged range."""


def workbook_format(file: IO[bytes]) -> Literal["xlsx", "xls"] | None:
    file.seek(0)
    return _SIGNATURES.get(file.read(4))


class Workbook:
    def __init__(
        self, name: str, file: IO[bytes], max_unpacked_bytes: int, sent_bytes: int | None = None, least: int = 10**7
    ) -> None:
        """`sent_bytes` is the size of the archive that it came in, if it did. `least` is as for an `Allowance`."""
        self._name = name
        size = file.seek(0, io.SEEK_END)
        advice = "Save its sheets as CSV files, without stray cells, or long texts that many cells repeat."
        self.allowance = Allowance(
            name, min(size, sent_bytes or size), max_unpacked_bytes, "BRINK_MAX_WORKBOOK_BYTES", advice, least=least
        )
        self.allowance.check(size)
        room = _Room(name, max_unpacked_bytes, self.allowance)
        try:
            self._book = (_Xlsx if workbook_format(file) == "xlsx" else _Xls)(file, self.allowance, room)
        except _DAMAGE as error:
            raise self._unreadable(error) from None
        self.visible: dict[str, bool] = self._book.visible
        """Whether each worksheet is shown, by name."""

    def sheet(self, name: str) -> Worksheet:
        self.allowance.charge(_COST_OF_A_SHEET)
        try:
            grid = self._book.grid(name)
            _fill_merged_ranges(grid, self.allowance)
        except _DAMAGE as error:
            raise self._unreadable(error) from None
        return Worksheet(self._name, name, _as_block(grid), self._book.from_1904, False)

    def _unreadable(self, error: Exception) -> InvalidInput:
        locked = isinstance(error, PasswordError) or "encrypted" in str(error)
        cause = "protected by a password" if locked else "damaged, or not a workbook"
        return InvalidInput.at(self._name, f"The file is {cause}. Save it again as xlsx or CSV.", "unreadable_file")


class _Room:
    """Refuses sheets whose values lie too far apart to be held."""

    def __init__(self, file: str, limit: int, allowance: Allowance) -> None:
        self._file, self._limit, self._allowance = file, limit, allowance
        self._cells = self._filled = 0

    def take(self, sheet: str, height: int, width: int, filled: int) -> None:
        self._cells += height * max(width, 2)  # a row costs more than one cell
        self._filled += filled
        reach = f"Sheet {sheet!r} reaches row {height:,} and column {column_letters(max(width - 1, 0))}"
        if self._cells > _EMPTY_CELLS + _EMPTY_PER_FILLED * self._filled:
            message = f"{reach}, with only {filled:,} cells filled in. Delete the stray cells far from its tables."
            raise LimitExceeded.at(self._file, message)
        if self._cells * _BYTES_PER_CELL > self._limit:
            message = f"The workbook unpacks to more than the limit of {self._limit:,} bytes (BRINK_MAX_WORKBOOK_BYTES)"
            raise LimitExceeded.at(self._file, f"{message}. {reach}: save it as CSV.")
        self._allowance.charge(_COST_OF_A_COLUMN * width + _COST_OF_AN_EMPTY_CELL * max(height * width - filled, 0))


class _Xlsx:
    def __init__(self, file: IO[bytes], allowance: Allowance, room: _Room) -> None:
        self._package, self._room = Package(zipfile.ZipFile(file), allowance), room
        file.seek(0)
        self._book = CalamineWorkbook.from_filelike(file)
        self.from_1904 = self._package.from_1904
        self.visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def grid(self, name: str) -> _Grid:
        survey = self._package.survey(name)
        self._room.take(name, survey.height, survey.width, survey.filled)
        sheet = self._book.get_sheet_by_name(name)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        height = max([len(rows), *(row + 1 for row, _ in survey.texts)])
        width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in survey.texts)])
        rows = _padded([*rows, *([] for _ in range(height - len(rows)))], width)
        for (row, column), text in survey.texts.items():
            rows[row][column] = text
        merged = [(top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or []]
        return _Grid(rows, survey.percentages, merged)


class _Xls:
    def __init__(self, file: IO[bytes], allowance: Allowance, room: _Room) -> None:
        self._allowance, self._room = allowance, room
        file.seek(0)
        content = file.read()
        if _ENCRYPTED_PACKAGE in content:
            raise PasswordError
        self._book = book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            ignore_workbook_corruption=True,
        )
        self.from_1904 = bool(book.datemode)
        hidden = book._sheet_visibility or [0] * book.nsheets  # the public way loads each sheet
        self.visible = {name: not hidden[number] for number, name in enumerate(book.sheet_names())}
        formats = {key for key, form in book.format_map.items() if shows_percent(form.format_str or "")}
        self._percent_styles = {number for number, style in enumerate(book.xf_list) if style.format_key in formats}

    def grid(self, name: str) -> _Grid:
        sheet = self._book.sheet_by_name(name)
        # A merged range or a format far down gives the sheet all the rows above it.
        self._allowance.charge(_COST_OF_AN_XLS_ROW * sheet.nrows)
        rows = [_without_trailing_blanks(sheet.row_values(row)) for row in range(sheet.nrows)]
        while rows and not rows[-1]:
            rows.pop()
        width = max(map(len, rows), default=0)
        self._room.take(name, len(rows), width, sum(len(row) - row.count("") for row in rows))
        percentages = []
        for number, row in enumerate(rows):
            for column, kind in enumerate(sheet.row_types(number, 0, len(row))):
                if kind == xlrd.XL_CELL_NUMBER:
                    if self._percent_styles and sheet.cell_xf_index(number, column) in self._percent_styles:
                        percentages.append((number, column))
                elif row[column] != "":
                    row[column] = self._shown(kind, row[column])
        self._book.unload_sheet(name)
        merged = [(top, stop - 1, left) for top, stop, left, _ in sheet.merged_cells]
        return _Grid(_padded(rows, width), percentages, merged)

    def _shown(self, kind: int, value: Any) -> object:
        if kind == xlrd.XL_CELL_TEXT:
            self._allowance.spend(len(value))
        elif kind == xlrd.XL_CELL_DATE and 0 <= value < 2_900_000:
            moment = xlrd.xldate_as_datetime(value, self.from_1904)
            return moment.time() if value < 1 else moment if value % 1 else moment.date()
        elif kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#N/A")
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value


def _without_trailing_blanks(row: list[Any]) -> list[Any]:
    if row.count("") == len(row):
        return []
    while row[-1] == "":
        row.pop()
    return row


def _padded(rows: list[list[Any]], width: int) -> list[list[Any]]:
    for row in rows:
        row += [""] * (width - len(row))
    return rows


def _fill_merged_ranges(grid: _Grid, allowance: Allowance) -> None:
    """A firm may be written once, beside all its rows. No cell is filled twice, however the ranges overlap."""
    rows = grid.rows
    filled_to: dict[int, int] = {}
    for top, bottom, left in sorted(grid.merged):
        if filled_to.get(left, -1) < top < len(rows) and left < len(rows[top]):
            filled_to[left] = bottom
            if 0 < (length := len(str(rows[top][left]))) <= 250:
                below = rows[top + 1 : bottom + 1]
                allowance.charge(length * len(below))
                for row in below:
                    row[left] = rows[top][left]


def _as_block(grid: _Grid) -> Block:
    height, width = len(grid.rows), len(grid.rows[0]) if grid.rows else 0
    kinds, columns = np.zeros((width, height), np.int8), []
    empty = pa.repeat("", height)
    for index, cells in enumerate(zip(*grid.rows, strict=True)):
        if cells.count("") == height:
            columns.append(empty)
        else:
            kinds[index] = [type(cell) in (float, int) for cell in cells]
            columns.append(_as_texts(cells))
    for row, column in grid.percentages:
        if column < width and row < height and kinds[column, row] == Cell.NUMBER:
            kinds[column, row] = Cell.PERCENT
    return Block(height, columns, kinds)


def _as_texts(cells: Sequence[object]) -> pa.Array:
    return pa.array([cell if type(cell) is str else _as_text(cell) for cell in cells], pa.string())


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
