"""The sheets of an xlsx or xls workbook."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Literal, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from app.errors import InvalidInput, LimitExceeded
from app.ingest.formats.sheet import Block, Cell, Worksheet

_SIGNATURES: dict[bytes, Literal["xlsx", "xls"]] = {b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xls"}
_XLS_DATE_SYSTEM = re.compile(b"\x22\x00\x02\x00([\x00\x01])\x00")
"""The record that says whether an xls file counts days from 1904. It comes before any cell."""
_BYTES_PER_CELL = 32
"""What the reader takes for each cell in the rectangle around a sheet's values, empty or not."""
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*[^/>])>")
_ADDRESS = re.compile(rb"""\br=["']([A-Za-z]+)(\d+)["']""")
_STYLE = re.compile(rb"""\bs=["'](\d+)["']""")
_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*[^/>])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA_OR_ERROR = re.compile(rb'[<:]f[ >]|t="e"')
_VALUE = re.compile(rb"[<:]v>([^<]*)")
_PIECE = 1 << 20
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError, OSError, LookupError)


def workbook_format(file: IO[bytes]) -> Literal["xlsx", "xls"] | None:
    """The format by the file's first bytes: exports named .xls are often text."""
    file.seek(0)
    return _SIGNATURES.get(file.read(4))


class Workbook:
    def __init__(self, name: str, file: IO[bytes], max_unpacked_bytes: int) -> None:
        self._name, self._room = name, max_unpacked_bytes
        self._limit = max_unpacked_bytes
        try:
            self._check_size(file.seek(0, io.SEEK_END))
            self._package = self._open_package(file) if workbook_format(file) == "xlsx" else None
            file.seek(0)
            self._from_1904 = (
                self._package.from_1904 if self._package else _XLS_DATE_SYSTEM.findall(file.read())[:1] == [b"\x01"]
            )
            file.seek(0)
            self._book = CalamineWorkbook.from_filelike(file)
        except (*_DAMAGE, RuntimeError, ValueError) as error:
            raise self._unreadable(error) from None
        self.visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
        """Whether each worksheet is shown, by name."""

    def sheet(self, name: str) -> Worksheet:
        try:
            survey = self._survey(self._package, name) if self._package else _Survey([], {})
            sheet = self._book.get_sheet_by_name(name)
            if self._package is None and sheet.end:
                self._make_room(name, sheet.end[0] + 1, sheet.end[1] + 1)
            rows = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
        except (*_DAMAGE, RuntimeError, ValueError, OverflowError) as error:
            raise self._unreadable(error) from None
        height = max([len(rows), *(row + 1 for row, _ in survey.texts)])
        width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in survey.texts)])
        rows += [[] for _ in range(height - len(rows))]
        for row in rows:
            row += [""] * (width - len(row))
        for (row_index, index), text in survey.texts.items():
            rows[row_index][index] = text
        for (top, left), (bottom, _) in merged:  # a firm written once beside all its rows
            if top < len(rows) and left < len(rows[top]):
                for row in rows[top + 1 : bottom + 1]:
                    row[left] = rows[top][left]
        kinds, columns = np.zeros((width, len(rows)), np.int8), []
        for index in range(width):
            cells = [row[index] for row in rows]
            kinds[index] = [type(cell) in (float, int) for cell in cells]
            columns.append(pa.array([_as_text(cell) for cell in cells], pa.string()))
        for row_index, index in survey.percentages:
            if index < width and row_index < len(rows) and kinds[index, row_index] == Cell.NUMBER:
                kinds[index, row_index] = Cell.PERCENT
        return Worksheet(self._name, name, Block(len(rows), columns, kinds), self._from_1904, self._package is None)

    def _open_package(self, file: IO[bytes]) -> "_Package":
        archive = zipfile.ZipFile(file)
        self._check_size(sum(part.file_size for part in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            message = "This is an archive, but not an xlsx workbook. Send the files in it, or save it as xlsx."
            raise InvalidInput.at(self._name, message, "unreadable_file")
        # Reading stops at a part's declared size and checks its sum there, so a false size is caught.
        if archive.testzip() is not None:
            raise zipfile.BadZipFile
        return _Package(archive)

    def _survey(self, package: "_Package", name: str) -> "_Survey":
        """What the reader of values passes over. Refuses a sheet whose values lie too far apart to be held."""
        survey, height, width = _Survey([], {}), 0, 0
        for text in package.pieces(name):
            cells = _FILLED_CELL.findall(text)
            addresses = _ADDRESS.findall(b" ".join(cells))
            height = max([height, *(int(row) for row in {row for _, row in addresses})])
            width = max([width, *(_column_number(letters) for letters in {letters for letters, _ in addresses})])
            for cell in cells if package.percent_styles else ():
                style = _STYLE.search(cell)
                if style and int(style[1]) in package.percent_styles and (place := _place(cell)):
                    survey.percentages.append(place)
            for cell, content in _CELL.findall(text) if _FORMULA_OR_ERROR.search(text) else ():
                if (shown := _unsaved(cell, content, package.never_calculated)) and (place := _place(cell)):
                    survey.texts[place] = shown
        self._make_room(name, height, width)
        return survey

    def _make_room(self, name: str, height: int, width: int) -> None:
        self._room -= height * width * _BYTES_PER_CELL
        if self._room < 0:
            advice = (
                f"Sheet {name!r} spans {height:,} rows and {width:,} columns: clear stray cells, or save it as CSV."
            )
            raise self._too_large(advice)

    def _check_size(self, size: int) -> None:
        if size > self._limit:
            raise self._too_large("Save its sheets as CSV files, which may be larger.")

    def _too_large(self, advice: str) -> InvalidInput:
        message = f"The workbook unpacks to more than the limit of {self._limit:,} bytes (BRINK_MAX_WORKBOOK_BYTES)."
        return LimitExceeded.at(self._name, f"{message} {advice}")

    def _unreadable(self, error: Exception) -> InvalidInput:
        cause = "protected by a password" if isinstance(error, PasswordError) else "damaged, or not a workbook"
        return InvalidInput.at(self._name, f"The file is {cause}. Save it again as xlsx or CSV.", "unreadable_file")


class _Survey(NamedTuple):
    percentages: list[tuple[int, int]]
    """The row and column of each cell that shows a percentage."""
    texts: dict[tuple[int, int], str]
    """Errors, and formulas without a value, by row and column."""


class _Package:
    """What the values of an xlsx file leave unsaid: its date system, and which cells show a percentage."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        book = self._parse("xl/workbook.xml")
        self.from_1904 = any(node.get("date1904") in ("1", "true") for node in book.iterfind("{*}workbookPr"))
        self.never_calculated = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind("{*}calcPr"))
        targets = {node.get("Id"): node.get("Target", "") for node in self._parse("xl/_rels/workbook.xml.rels")}
        self._paths = {
            sheet.get("name"): targets[value][1:] if targets[value].startswith("/") else f"xl/{targets[value]}"
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.attrib.items()
            if key.endswith("}id") and value in targets
        }
        self.percent_styles = self._percent_styles() if "xl/styles.xml" in archive.namelist() else set()

    def pieces(self, sheet: str) -> Iterator[bytes]:
        """A sheet's XML, cut between rows."""
        with self._archive.open(self._paths[sheet]) as part:
            rest = b""
            while piece := part.read(_PIECE):
                before, tag, after = piece.rpartition(b"row>")
                if tag:
                    yield rest + before + tag
                    rest = b""
                rest += after
            yield rest

    def _parse(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(path))

    def _percent_styles(self) -> set[int]:
        styles = self._parse("xl/styles.xml")
        formats = {"9", "10"} | {
            node.get("numFmtId")
            for node in styles.iterfind("{*}numFmts/{*}numFmt")
            if "%" in re.sub(r'"[^"]*"|[\\_].', "", node.get("formatCode", ""))
        }
        return {i for i, node in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if node.get("numFmtId") in formats}


def _place(cell: bytes) -> tuple[int, int] | None:
    address = _ADDRESS.search(cell)
    return (int(address[2]) - 1, _column_number(address[1]) - 1) if address else None


def _unsaved(cell: bytes, content: bytes, never_calculated: bool) -> str | None:
    """A cell's error, or a mark for a formula that a program wrote with no value, or with 0 in its place."""
    value = found[1] if (found := _VALUE.search(content)) else b""
    if b't="e"' in cell:
        return value.decode()
    is_formula = _FORMULA_OR_ERROR.search(content) and b't="str"' not in cell
    return "=formula" if is_formula and (not value or (never_calculated and value == b"0")) else None


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = 26 * number + letter - ord("A") + 1
    return number


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)
