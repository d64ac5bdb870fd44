"""A CSV or TSV file as a sheet. It is cut at line ends into chunks, which are parsed on demand and in parallel."""

import codecs
import csv
import io
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, zip_longest
from typing import IO, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.csv

from app.errors import InvalidInput
from app.ingest.formats.encoding import not_a_table
from app.ingest.formats.sheet import Block, Sheet

T = TypeVar("T")

_FIRST_CHUNK = 1 << 17
_FIRST_LINES = 20
_CHUNK = 1 << 22
_CHUNK_PER_COLUMN = 1 << 12
_LONGEST_LINE = 1 << 24
_MOST_COLUMNS = 200_000
_KEPT_WHOLE = 1 << 25
"""A file up to this size is parsed once, however many tables it holds."""
_SEPARATOR_LINE = re.compile(rb'"?sep=([\t -/:-@|])"?[;,\t]*[\r\n]', re.IGNORECASE)
_UNCLOSED_QUOTE = "A quotation mark opens a cell here and is not closed. Remove it, or close it."


class _BadRow(Exception):
    """A row, counted from the start of its chunk, and what is wrong with it."""


class DelimitedSheet(Sheet):
    delimiter: str

    def __init__(
        self, name: str, utf8: IO[bytes], delimiter: str | None, threads: int, weigh: Callable[[str], int] = bool
    ) -> None:
        """Without a `delimiter`, it is the one that cuts out the cells to which `weigh` gives the most."""
        self.file, self._utf8, self._threads = name, utf8, threads
        self._lock = threading.Lock()
        self._size = utf8.seek(0, io.SEEK_END)
        start = len(codecs.BOM_UTF8) if self._read(0, 3) == codecs.BOM_UTF8 else 0
        size = _FIRST_CHUNK
        while (
            size < min(self._size, _LONGEST_LINE) and len(self._read(start, start + size).splitlines()) < _FIRST_LINES
        ):
            size *= 4
        self._offsets = [start, self._chunk_end(start, size)]
        self.ends_abruptly = self._read(max(self._size - 1, 0), self._size) not in b"\r\n"
        sample = self._read(*self._offsets)
        if sample.count(0) > len(sample) / 3 or re.search(rb"[\x01-\x08\x0e-\x19]", sample):
            raise not_a_table(name)
        if re.match(rb'<(!doctype|html|table|\?xml)|\[?\s*\{\s*"', sample.lstrip(), re.IGNORECASE):
            message = "This is HTML, XML or JSON. Save it from a spreadsheet as xlsx or CSV, or send the `data` object "
            raise InvalidInput.at(name, message + "as an application/json body.", "unreadable_file")
        declared = _SEPARATOR_LINE.match(sample)
        text = sample.decode()
        self.delimiter = delimiter or (declared[1].decode() if declared else _sniff_delimiter(text, weigh))
        self._width = _usual_width(_sample_rows(text, self.delimiter))
        self._padded_quotes = f'{self.delimiter} "' in text
        while self._offsets[-1] < self._size:
            self._offsets.append(self._chunk_end(self._offsets[-1], max(_CHUNK, self._width * _CHUNK_PER_COLUMN)))
        self._first_rows = [0]
        """The number of each chunk's first row, as far as chunks have been parsed."""
        self._kept: dict[int, Block] = {}

    def blocks(self, start: int, stop: int | None) -> Iterator[Block]:
        for chunk in range(len(self._offsets) - 1):
            first = self._first_rows[chunk]
            if stop is not None and first >= stop:
                return
            if chunk + 1 < len(self._first_rows) and self._first_rows[chunk + 1] <= start:
                continue
            try:
                block = self._kept.get(chunk) or self._parse(chunk)
            except _BadRow as fault:
                raise self._refusal(chunk, fault) from None
            if self._size > _KEPT_WHOLE:
                self._kept = {index: kept for index, kept in self._kept.items() if index == 0}
            self._kept[chunk] = block
            self._note_height(chunk, block.height)
            if first + block.height > start:
                yield block.slice(start - first, block.height if stop is None else stop - first)

    def map(self, task: Callable[[Block], T], start: int) -> Iterator[T]:
        if self._size <= _KEPT_WHOLE:
            yield from super().map(task, start)
            return
        # Chunks that have been seen may begin before `start`. The rest are whole, and independent of each other.
        self.rows(start, start + 1)
        seen = len(self._first_rows) - 1
        yield from map(task, self.blocks(start, self._first_rows[seen]))

        def parse_and_run(chunk: int) -> tuple[int, T]:
            block = self._parse(chunk)
            return block.height, task(block)

        pool = ThreadPoolExecutor(self._threads)
        try:
            for chunk, (height, result) in enumerate(
                pool.map(parse_and_run, range(seen, len(self._offsets) - 1)), seen
            ):
                self._note_height(chunk, height)
                yield result
        except _BadRow as fault:
            raise self._refusal(len(self._first_rows) - 1, fault) from None
        finally:
            pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        """Let go of the cells. Places can still be named."""
        self._kept.clear()

    def _note_height(self, chunk: int, height: int) -> None:
        if chunk + 1 == len(self._first_rows):
            self._first_rows.append(self._first_rows[chunk] + height)

    def _refusal(self, chunk: int, fault: _BadRow) -> InvalidInput:
        row, message = fault.args
        return InvalidInput.at(self.locate(self._first_rows[chunk] + row), message, "broken_row")

    def _read(self, start: int, stop: int) -> bytes:
        with self._lock:
            self._utf8.seek(start)
            return self._utf8.read(stop - start)

    def _chunk_end(self, start: int, size: int) -> int:
        """The last line end within `size` bytes that is not inside quotes."""
        if start + size >= self._size:
            return self._size
        data = self._read(start, start + size)
        line_end = b"\n" if b"\n" in data else b"\r"
        end = last = data.rfind(line_end, 0, size - 1) + 1
        if not last:
            if size > _LONGEST_LINE:
                raise InvalidInput.at(self.file, "This is not a table: it has no line ends.", "unreadable_file")
            return self._chunk_end(start, 2 * size)
        quotes = data.count(b'"', 0, end) if b'"' in data else 0
        for _ in range(100):
            if end and quotes % 2 == 0:
                return start + end
            before = data.rfind(line_end, 0, max(end - 1, 0)) + 1
            quotes, end = quotes - data.count(b'"', before, end), before
        return start + last  # the odd quote is a stray one, such as an inch mark

    def _parse(self, chunk: int) -> Block:
        data = self._read(self._offsets[chunk], self._offsets[chunk + 1])
        if self._offsets[chunk + 1] == self._size:
            data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
        return (not self._padded_quotes and self._parse_even_rows(data)) or self._parse_any_rows(data)

    def _parse_even_rows(self, data: bytes) -> Block | None:
        """The quick way, for a chunk in which each line is a row of the usual width."""
        names, has_quotes = list(map(str, range(self._width))), b'"' in data
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(data),
                pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter,
                    quote_char=has_quotes and '"',
                    newlines_in_values=has_quotes,
                    ignore_empty_lines=False,
                ),
                pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        if has_quotes and table.num_rows != data.count(b"\n") + (not data.endswith(b"\n")):
            return None
        columns = [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
        return Block(table.num_rows, columns)

    def _parse_any_rows(self, data: bytes) -> Block:
        rows: list[list[str]] = []
        reader = _reader(data.decode(), self.delimiter)
        line = 0
        try:
            for row in reader:
                if reader.line_num > line + 1 and any(map(self._swallows_a_row, row)):  # type: ignore[attr-defined]
                    raise _BadRow(len(rows), _UNCLOSED_QUOTE)
                line = reader.line_num  # type: ignore[attr-defined]
                rows.append(row)
        except csv.Error:
            raise _BadRow(len(rows), _UNCLOSED_QUOTE) from None
        lengths = np.array([len(row) for row in rows], np.int64)
        width = int(lengths.max(initial=0))
        if width > _MOST_COLUMNS or width * len(rows) > 10 * len(data) + 1_000_000:
            raise _BadRow(int(lengths.argmax()), f"This row has {width:,} cells, far more than the others.")
        columns = [pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")]
        return Block(len(rows), columns, lengths=lengths)

    def _swallows_a_row(self, cell: str) -> bool:
        return any(line.count(self.delimiter) >= max(self._width - 1, 1) for line in cell.splitlines()[1:])


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _sample_rows(text: str, delimiter: str) -> list[list[str]]:
    try:
        return list(islice(_reader(text, delimiter), 200))
    except csv.Error:
        return []


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if 1 < len(row) <= _MOST_COLUMNS)
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _sniff_delimiter(text: str, weigh: Callable[[str], int]) -> str:
    def score(delimiter: str) -> tuple[int, int]:
        rows = [row for row in _sample_rows(text, delimiter)[:60] if len(row) > 1]
        cells = [cell.strip() for row in rows for cell in row[:20]]
        return sum(map(weigh, cells)), len(rows)

    return max(",;\t|", key=score)
