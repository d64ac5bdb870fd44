"""A sheet: the cells of a text file or a worksheet, as text, in blocks of rows. Rows and columns count from 0."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from app.arrays import Ints
from app.ingest.findings import quote

T = TypeVar("T")
Texts = Any
"""A pyarrow array of strings, with no nulls."""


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
    dates_from_1904 = False
    hides_percent_formats = False
    """Whether a number might be shown as a percentage though its kind does not say so."""

    @abstractmethod
    def blocks(self, start: int, stop: int | None) -> Iterator[Block]:
        """The rows from `start` up to `stop` or the end."""

    def map(self, task: Callable[[Block], T], start: int, stop: int | None) -> Iterator[T]:
        """The task's result on each of `blocks`, in order. It may run on several threads."""
        return map(task, self.blocks(start, stop))

    def rows(self, start: int, stop: int) -> list[list[str]]:
        """A few rows, their cells trimmed."""
        rows: list[list[str]] = []
        for block in self.blocks(start, stop):
            columns = [column.to_pylist() for column in block.columns]
            rows += [[column[row].strip() for column in columns] for row in range(block.height)]
        return rows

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


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
