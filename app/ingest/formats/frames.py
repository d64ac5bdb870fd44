"""A Stata or Parquet file as a sheet: a row of names, then its typed columns as text."""

import io
import re
import struct
import warnings
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.errors import InvalidInput
from app.ingest.formats.allowance import Allowance
from app.ingest.formats.sheet import Block, Cell, Sheet, Texts

_BLOCK_CELLS = 1 << 20
_BYTES_PER_CELL = 4
_COST_OF_A_COLUMN = 2_000
"""In the bytes that take as long to read."""
_BATCH_BYTES = 200_000_000
_TWO_LEVELS = re.compile(r"\('(.*)', '(.*)'\)")
_DAMAGE = (pa.ArrowException, ValueError, TypeError, LookupError, OSError, OverflowError, struct.error, StopIteration)


class Frame(Sheet):
    def __init__(self, file: str, table: pa.Table) -> None:
        self.file, self._table = file, table

    def blocks(self, start: int, stop: int | None) -> Iterator[Block]:
        table = self._table
        stop = len(table) + 1 if stop is None else min(stop, len(table) + 1)
        if start == 0 < stop:
            names = [pa.array([_header(name)]) for name in table.column_names]
            yield Block(1, names, np.zeros((len(names), 1), np.int8))
        step = max(_BLOCK_CELLS // max(table.num_columns, 1), 1 << 10)
        for first in range(max(start, 1), stop, step):
            rows = table.slice(first - 1, min(step, stop - first))
            columns = [_as_text(column.combine_chunks()) for column in rows.columns]
            kinds = np.zeros((len(columns), len(rows)), np.int8)
            for index, (texts, kind) in enumerate(zip(columns, table.schema.types, strict=True)):
                if _is_numeric(kind):
                    kinds[index] = Cell.NUMBER * pc.not_equal(texts, "").to_numpy(zero_copy_only=False)
            yield Block(len(rows), columns, kinds)

    def close(self) -> None:
        """Let go of the cells. Places can still be named."""
        self._table = pa.table({})


def read_parquet(name: str, file: IO[bytes], allowance: Allowance) -> Frame:
    import pyarrow.parquet

    try:
        book = pyarrow.parquet.ParquetFile(file)
        flat = [field.name for field in book.schema_arrow if not pa.types.is_nested(field.type)]
        if not flat:
            raise InvalidInput.at(name, "The file has no column of plain numbers, dates or texts.", "unreadable_file")
        allowance.charge(_COST_OF_A_COLUMN * book.metadata.num_columns)
        table = _read_columns(file, book, flat, allowance)
        index = (book.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        frame = Frame(name, table.select(sorted(range(len(flat)), key=lambda number: flat[number] not in index)))
        frame.rows(0, 2)
    except _DAMAGE:
        raise _damaged(name, "Parquet") from None
    return frame


def _read_columns(file: IO[bytes], book: Any, names: list[str], allowance: Allowance) -> pa.Table:
    """What the columns will take is charged before they have taken it."""
    import pyarrow.parquet

    groups = [book.metadata.row_group(number) for number in range(book.num_row_groups)]
    chunks = [group.column(number) for group in groups for number in range(group.num_columns)]
    allowance.check(sum(chunk.total_uncompressed_size for chunk in chunks))
    fixed_widths = sum(max(column.length, 0) for column in book.schema)
    allowance.spend((_BYTES_PER_CELL * len(names) + fixed_widths) * sum(group.num_rows for group in groups))

    # As dictionaries, texts that many rows share are held once. Arrow cannot read delta encodings in that way.
    deltas = [chunk for chunk in chunks if any(name.endswith("BYTE_ARRAY") for name in chunk.encodings)]
    in_deltas = {chunk.path_in_schema for chunk in deltas}
    shared = [name for name in names if name not in in_deltas]
    if prefixed := [chunk for chunk in deltas if "DELTA_BYTE_ARRAY" in chunk.encodings]:
        # Each text may repeat the one before, and be as long as its whole chunk.
        rows = _BATCH_BYTES // max(1, *(chunk.total_uncompressed_size for chunk in prefixed))
        for name in {chunk.path_in_schema for chunk in prefixed} & set(names):
            for batch in book.iter_batches(min(max(rows, 1), _BLOCK_CELLS), columns=[name], use_threads=False):
                allowance.spend(batch.nbytes)
    table = pyarrow.parquet.ParquetFile(file, read_dictionary=shared).read(names, use_threads=False)
    allowance.spend(sum(_text_bytes(chunk) for column in table.columns for chunk in column.chunks))
    return table


def read_stata(name: str, file: IO[bytes], allowance: Allowance) -> Frame:
    import pandas as pd

    # From memory, a header that claims more rows than there are gets a short read, and takes no room for them.
    file.seek(0)
    content = file.read()

    def read(**options: bool) -> Any:
        # As Python's own objects, texts that many rows share are held once until they have been counted.
        with warnings.catch_warnings(action="ignore"), pd.option_context("future.infer_string", False):
            return pd.read_stata(io.BytesIO(content), order_categoricals=False, **options)

    try:
        stored = read(convert_dates=False, convert_categoricals=False)
        texts = (stored[header] for header in stored if stored[header].dtype == object)
        allowance.spend(_BYTES_PER_CELL * stored.size + sum(sum(map(len, column)) for column in texts))
        try:
            shown = read()
        except ValueError:  # two values have one label
            shown = read(convert_categoricals=False)
        columns = {str(header): _stata_column(shown[header], stored[header].to_numpy()) for header in shown}
        allowance.spend(sum(map(_text_bytes, columns.values())))
    except _DAMAGE:
        raise _damaged(name, "Stata") from None
    return Frame(name, pa.table(columns))


def _stata_column(shown: Any, stored: Any) -> pa.Array:
    if shown.dtype == "category":
        labels = pa.array([str(label).removesuffix(".0") for label in shown.cat.categories], pa.string())
        codes = shown.cat.codes.to_numpy()
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), labels)
    if shown.dtype.kind == "M" and (dated := shown.notna().to_numpy()).any():
        # pandas dates a month, a quarter or a year at its start, before its figures were known.
        months = (12 * (shown.dt.year - 1960) + shown.dt.month - 1).to_numpy()
        for form, number in ("M", months), ("Q", months // 3), ("Y", 1960 + months // 12):
            if (number == stored)[dated].all():
                return pa.array(shown.dt.to_period(form).astype(str).where(dated, ""), pa.string())
    return pa.array(shown, from_pandas=True)


def _text_bytes(column: pa.Array) -> int:
    """The bytes that a column of shared texts will take when each row has its own."""
    if not pa.types.is_dictionary(column.type):
        return 0
    return int(pc.sum(pc.binary_length(column.dictionary.cast(pa.string())).take(column.indices)).as_py() or 0)


def _header(name: str) -> str:
    """As pandas names an index that has no name, and a header of two rows."""
    if levels := _TWO_LEVELS.fullmatch(name):
        return " - ".join(filter(None, levels.groups()))
    return "" if name.startswith("__index_level_") else name


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind))


def _as_text(column: pa.Array) -> Texts:
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    try:
        return column.cast(pa.string()).fill_null("")
    except pa.ArrowException:  # bytes, or a time zone that does not exist
        return pc.if_else(column.is_valid(), f"<{column.type}>", "")


def _damaged(name: str, kind: str) -> InvalidInput:
    return InvalidInput.at(name, f"The {kind} file is damaged, or cut short. Save it again.", "unreadable_file")
