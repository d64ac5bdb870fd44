"""A sheet: the cells of a text file or a worksheet, as text, in blocks of rows. Rows and columns count from 0."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import PurePosixPath
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from app.arrays import Bools, Ints
from app.ingest.findings import quote
from app.ingest.questions import Place

T = TypeVar("T")
Texts = Any
"""A pyarrow array of strings, with no nulls."""

_BLOCK_ROWS = 1 << 15
_PACKED = re.compile(r"\.(gz|gzip|bz2|xz)$", re.IGNORECASE)


class Cell(IntEnum):
    """How a workbook stores a cell. The text of a number is as Python writes it."""

    TEXT = 0
    NUMBER = 1
    PERCENT = 2
    """A number shown as a percentage: 0.05 for 5%."""


@dataclass(frozen=True)
class Block:
    height: int
    columns: Sequence[Texts]
    kinds: NDArray[np.int8] | None = None
    """In a workbook: each cell's `Cell`, by column and row."""
    lengths: Ints | None = None
    """In a text file: the number of cells written on each row, if it varies."""

    def column(self, index: int) -> Texts:
        return self.columns[index] if index < len(self.columns) else pa.repeat("", self.height)

    def stack(self, indexes: Sequence[int]) -> tuple[Texts, NDArray[np.int8] | None]:
        """The cells of several columns, one column after the other, and their kinds."""
        texts = self.column(indexes[0]) if len(indexes) == 1 else pa.concat_arrays([self.column(i) for i in indexes])
        return texts, None if self.kinds is None else self.kinds[list(indexes)].ravel()

    def rows(self) -> list[list[str]]:
        """The cells, trimmed."""
        columns = [column.to_pylist() for column in self.columns]
        return [[column[row].strip() for column in columns] for row in range(self.height)]

    def filled(self, indexes: Sequence[int]) -> Bools:
        """The rows that have something written in any of these columns."""
        filled = np.zeros(self.height, bool)
        for index in indexes:
            filled |= pc.not_equal(pc.utf8_trim_whitespace(self.column(index)), "").to_numpy(zero_copy_only=False)
        return filled

    def slice(self, start: int, stop: int) -> "Block":
        start, stop = max(start, 0), min(stop, self.height)
        if (start, stop) == (0, self.height):
            return self
        return Block(
            stop - start,
            [column[start:stop] for column in self.columns],
            None if self.kinds is None else self.kinds[:, start:stop],
            None if self.lengths is None else self.lengths[start:stop],
        )


class Sheet(ABC):
    file: str
    name: str | None = None
    delimiter: str | None = None
    ends_abruptly = False
    """Whether it is text whose last line has no line end."""
    dates_from_1904 = False
    symbol: str | None = None
    registrant: str | None = None
    """In a filing: the ticker and the name on its cover."""
    is_statement = False
    """Whether it is one firm's items by date, turned so that the dates run down."""
    hides_percent_formats = False
    """Whether a number might be shown as a percentage though its kind does not say so."""

    @property
    def stems(self) -> list[str]:
        """The file's name without its endings, then those of the folders and the archive that it is in."""
        file, *outer = reversed(self.file.split("/"))
        return [PurePosixPath(_PACKED.sub("", file)).stem, *(re.sub(r"(?i)\.zip$", "", name) for name in outer)]

    @abstractmethod
    def blocks(self, start: int, stop: int | None) -> Iterator[Block]:
        """The rows from `start` up to `stop` or the end."""

    def map(self, task: Callable[[Block], T], start: int) -> Iterator[T]:
        """The task's result on each block from row `start`, in order. It may run on several threads."""
        return map(task, self.blocks(start, None))

    def rows(self, start: int, stop: int) -> list[list[str]]:
        """A few rows, their cells trimmed."""
        return [row for block in self.blocks(start, stop) for row in block.rows()]

    def cell(self, row: int, column: int) -> str:
        return str(next(self.blocks(row, row + 1)).column(column)[0].as_py()).strip()

    def length(self, row: int) -> int:
        """The number of cells written on a row."""
        block = next(self.blocks(row, row + 1))
        return len(block.columns) if block.lengths is None else int(block.lengths[0])

    def locate(self, row: int | None = None, column: int | None = None, header: str = "") -> str:
        """A place as a spreadsheet shows it."""
        parts = [self.file]
        if self.name is not None:
            parts.append(f"sheet {quote(self.name)}")
        if row is not None:
            parts.append(f"row {row + 1}")
        if column is not None:
            parts.append(f"column {column_letters(column)}" + (f" ({header[:60]})" if header else ""))
        return ", ".join(parts)

    def name_of(self, column: int) -> str:
        """What the options call a column, other than by its header."""
        return f"column {column_letters(column)}"

    def place(
        self, row: int | None = None, column: int | None = None, header: str = "", samples: Sequence[str] = ()
    ) -> Place:
        """A place to ask about."""
        label = header or (None if column is None else self.name_of(column))
        return Place(self.locate(row, column, header), self.file, self.name, label, samples)


class Worksheet(Sheet):
    """A sheet that is all in memory."""

    def __init__(self, file: str, name: str | None, block: Block, from_1904: bool, hides_percent_formats: bool) -> None:
        self.file, self.name, self._block = file, name, block
        self.dates_from_1904, self.hides_percent_formats = from_1904, hides_percent_formats

    def blocks(self, start: int, stop: int | None) -> Iterator[Block]:
        stop = self._block.height if stop is None else min(stop, self._block.height)
        return (self._block.slice(first, min(first + _BLOCK_ROWS, stop)) for first in range(start, stop, _BLOCK_ROWS))


class Transposed(Worksheet):
    """Some rows of a sheet, as columns. Places are still given as the user sees them."""

    def __init__(
        self, sheet: Sheet, start: int, stop: int, kept: Sequence[int] | None = None, headers: Sequence[str] = ()
    ) -> None:
        """Only the `kept` columns are turned. A statement has `headers` in place of its first row."""
        blocks = list(sheet.blocks(start, stop))
        self._sheet, self._start = sheet, start
        self._kept = range(max(len(block.columns) for block in blocks)) if kept is None else kept
        height = len(self._kept)
        columns: list[Texts] = []
        kinds = []
        for block in blocks:
            cells, of_block = block.stack(self._kept)
            columns += [cells.take(row + block.height * np.arange(height)) for row in range(block.height)]
            kinds += [] if of_block is None else [of_block.reshape(height, -1).T]
        if headers:
            columns[0], self.is_statement = pa.array(headers, pa.string()), True
        self.symbol, self.registrant = sheet.symbol, sheet.registrant
        turned = Block(height, columns, np.vstack(kinds) if kinds else None)
        super().__init__(sheet.file, sheet.name, turned, sheet.dates_from_1904, sheet.hides_percent_formats)

    def locate(self, row: int | None = None, column: int | None = None, header: str = "") -> str:
        written_in = None if row is None else self._kept[min(row, len(self._kept) - 1)]
        return self._sheet.locate(None if column is None else self._start + column, written_in)

    def name_of(self, column: int) -> str:
        return f"row {self._start + column + 1}"


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
