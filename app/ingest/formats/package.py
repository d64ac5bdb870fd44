"""What the values of an xlsx file leave unsaid, and how much they will take, from a look at its XML."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from app.ingest.formats.allowance import Allowance

_PIECE = 1 << 20
_FILLED_CELL = re.compile(rb"c(?<=[<:]c)(?:\s([^<>]*+)(?<!/))?>(?!</c>)")
_PLAIN_ATTRIBUTES = rb'(?: (?:s|t|cm|vm|ph)="\w*")*+'
_UNUSUAL_CELL = re.compile(
    rb'c(?<=[<:]c)(?=[\s/>])(?!%b r="[A-Z]{1,3}\d{1,7}"%b ?/?>)' % (_PLAIN_ATTRIBUTES, _PLAIN_ATTRIBUTES)
)
"""A cell that is not written as spreadsheets write it, and whose place these patterns might therefore miss."""
_ADDRESS = re.compile(rb"""(?<![^\s])r=["']([A-Za-z]{1,7})(\d{1,10})["']""")
_STYLE = re.compile(rb"""\bs=["'](\d+)["']""")
_CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]*[^/<>])>((?:[^<]++|<(?!/?(?:\w+:)?c[\s>]))*+)")
_FORMULA_OR_ERROR = re.compile(rb'[<:]f[ >]|t="e"')
_VALUE = re.compile(rb"[<:]v>([^<]*)")
_COST_OF_AN_ELEMENT = 20
"""Of a part that is parsed whole, in the bytes of a sheet that take as long."""
_SHORT_TEXT = 250
"""Texts up to this length may be shared by any number of cells."""


@dataclass
class Survey:
    """One sheet. Places are a row and a column."""

    height: int = 0
    width: int = 0
    filled: int = 0
    """The number of cells that hold something."""
    percentages: list[tuple[int, int]] = field(default_factory=list)
    texts: dict[tuple[int, int], str] = field(default_factory=dict)
    """Errors, and formulas without a value."""


class Package:
    def __init__(self, archive: zipfile.ZipFile, allowance: Allowance) -> None:
        self._archive, self._allowance = archive, allowance
        allowance.spend(sum(part.file_size for part in archive.infolist()))
        # Reading stops at a part's declared size and checks its sum there, so a false size is caught.
        if archive.testzip() is not None or _has_rival_parts(archive):
            raise zipfile.BadZipFile
        book = self._parse("xl/workbook.xml")
        self.from_1904 = any(node.get("date1904") in ("1", "true") for node in book.iterfind("{*}workbookPr"))
        self._never_calculated = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind("{*}calcPr"))
        targets = {node.get("Id"): node.get("Target", "") for node in self._parse("xl/_rels/workbook.xml.rels")}
        self._paths = {
            sheet.get("name"): targets[value][1:] if targets[value].startswith("/") else f"xl/{targets[value]}"
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.attrib.items()
            if key.endswith("}id") and value in targets
        }
        self._percent_styles = self._find_percent_styles() if "xl/styles.xml" in archive.namelist() else set()
        self._shared = self._shared_lengths()
        self._longest = max(self._shared, default=0)
        self._surveyed: set[str] = set()

    def survey(self, sheet: str) -> Survey:
        """The text that the sheet's cells share is charged to the allowance, since each cell gets a copy."""
        path, survey, is_unusual = self._paths[sheet], Survey(), False
        if path in self._surveyed:
            self._allowance.spend(self._archive.getinfo(path).file_size)
        self._surveyed.add(path)
        for text in self._pieces(path):
            cells = _FILLED_CELL.findall(text)
            addresses = _ADDRESS.findall(b" ".join(cells))
            survey.filled += len(cells)
            is_unusual = is_unusual or bool(_UNUSUAL_CELL.search(text))
            survey.height = max([survey.height, *map(int, {row for _, row in addresses})])
            survey.width = max([survey.width, *map(_column_number, {letters for letters, _ in addresses})])
            self._note_what_is_unsaid(text, cells, survey)
        if is_unusual or (self._longest > _SHORT_TEXT and not self._fits(survey.filled)):
            parser = _Walk(survey, self._shared, self._allowance).parser
            for text in self._pieces(path):
                parser.Parse(text)
        return survey

    def _fits(self, cells: int) -> bool:
        """Whether the longest text could be in all these cells. If so, it is taken to be."""
        if fits := cells * self._longest <= self._allowance.left // 4:
            self._allowance.spend(cells * self._longest)
        return fits

    def _note_what_is_unsaid(self, text: bytes, cells: list[bytes], survey: Survey) -> None:
        for cell in cells if self._percent_styles else ():
            style = _STYLE.search(cell)
            if style and int(style[1]) in self._percent_styles and (place := _place(cell)):
                survey.percentages.append(place)
        for cell, content in _CELL.findall(text) if _FORMULA_OR_ERROR.search(text) else ():
            if (shown := _unsaved(cell, content, self._never_calculated)) and (place := _place(cell)):
                survey.texts[place] = shown

    def _pieces(self, path: str) -> Iterator[bytes]:
        """A sheet's XML, cut between rows."""
        with self._archive.open(path) as part:
            rest = b""
            while piece := part.read(_PIECE):
                before, tag, after = piece.rpartition(b"row>")
                if tag:
                    yield rest + before + tag
                    rest = b""
                rest += after
            yield rest

    def _parse(self, path: str) -> ElementTree.Element:
        content = self._archive.read(path)
        self._allowance.charge(_COST_OF_AN_ELEMENT * content.count(b"<"))
        return ElementTree.fromstring(content)

    def _shared_lengths(self) -> list[int]:
        """At least the length of each shared text."""
        paths = [path for path in self._archive.namelist() if path.lower() == "xl/sharedstrings.xml"]
        items = re.split(rb"<(?:[\w.-]+:)?si[\s>/]", self._archive.read(paths[0]) if paths else b"")
        return list(map(len, items[1:]))

    def _find_percent_styles(self) -> set[int]:
        styles = self._parse("xl/styles.xml")
        codes = {node.get("numFmtId"): node.get("formatCode", "") for node in styles.iterfind("{*}numFmts/{*}numFmt")}
        used = [node.get("numFmtId") for node in styles.iterfind("{*}cellXfs/{*}xf")]
        # Each style gets a copy of its format.
        self._allowance.charge(sum(len(codes.get(number_format, "")) for number_format in used))
        percent = {"9", "10"} | {number_format for number_format, code in codes.items() if shows_percent(code)}
        return {style for style, number_format in enumerate(used) if number_format in percent}


class _Walk:
    """The slow and sure way through a sheet, for cells that are unusual or that share long texts."""

    def __init__(self, survey: Survey, shared: list[int], allowance: Allowance) -> None:
        self._survey, self._shared, self._allowance = survey, shared, allowance
        self._row = self._cell_row = self._column = 0
        self._is_shared = False
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.CharacterDataHandler = self._text

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "c":
            self._cell_row, self._column = self._row, self._column + 1
            if "r" in attributes:
                letters, digits = re.split(r"(?<!\d)(?=\d)", attributes["r"].replace("$", ""))
                self._cell_row, self._column = int(digits), _column_number(letters[:8].encode())
            self._is_shared = attributes.get("t") == "s"
        elif tag in ("v", "is"):
            self._survey.height = max(self._survey.height, self._cell_row)
            self._survey.width = max(self._survey.width, self._column)

    def _text(self, text: str) -> None:
        if self._is_shared and text.strip() and (length := self._shared[int(text)]) > _SHORT_TEXT:
            self._allowance.spend(length)


def _has_rival_parts(archive: zipfile.ZipFile) -> bool:
    """Of two that share a name, one might be measured and the other read."""
    parts = {(part.filename.lower().replace("\\", "/"), part.CRC) for part in archive.infolist()}
    return len(parts) > len({name for name, _ in parts})


def shows_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format)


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
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
