"""One pass over a sheet's rows, which takes out the cells of the tables that stand side by side on it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from app.arrays import Bools, Ints
from app.ingest.cells.dates import is_date
from app.ingest.cells.numbers import Figures, is_missing, is_number, read_figures
from app.ingest.formats.sheet import Block, Texts
from app.ingest.layouts.headers import KEY_COLUMNS, Row, starts_another_table
from app.ingest.layouts.layout import Column, Layout


class Coded(NamedTuple):
    """A column of text: its distinct texts, and which of them each row has."""

    texts: list[str]
    codes: NDArray[np.int32]

    def each(self, values: Sequence[Any], dtype: type) -> NDArray[Any]:
        """For each row, the value that goes with its text."""
        spread: NDArray[Any] = np.asarray(values, dtype)[self.codes]
        return spread

    def text(self, row: int) -> str:
        return self.texts[int(self.codes[row])]


@dataclass
class Cells:
    """A table's cells, not yet understood."""

    layout: Layout
    height: int
    keys: dict[str, Coded]
    """The cells of `layout.keys`."""
    figures: list[tuple[list[Column], list[Figures]]]
    """Each group of like columns, and its cells block by block."""
    lengths: Ints | None
    """The number of cells written on each row, if any row differs from the header."""

    @property
    def identifiers(self) -> dict[str, Coded]:
        layout = self.layout
        return {kind: self.keys["firm" if c is layout.firm else kind] for kind, c in layout.identifiers.items()}

    def labels(self) -> list[str]:
        """The names of firms and sectors."""
        in_cells = [
            text for role, coded in self.keys.items() if role in ("firm", "sector", "name") for text in coded.texts
        ]
        return in_cells + [column.firm for column in self.layout.quantities if column.firm]


class _Part(NamedTuple):
    height: int
    lengths: Ints | int
    keys: list[dict[str, Texts]]
    figures: list[list[Figures]]
    ends: bool


def scan(layouts: list[Layout]) -> list[Cells]:
    """The tables' cells, down to the next header or the end of the sheet."""
    first = layouts[0]
    groups = [_like_columns(layout) for layout in layouts]
    mark = first.glossary.options.decimal_mark

    def take(block: Block) -> _Part:
        coded = [_keys(block, layout) for layout in layouts]
        end = _next_header(block, first, coded[0].get("date"))
        if end is not None:
            block = block.slice(0, end)
            coded = [_keys(block, layout) for layout in layouts]
        figures = [[read_figures(*block.stack([c.number for c in group]), mark) for group in table] for table in groups]
        lengths = len(block.columns) if block.lengths is None else block.lengths
        return _Part(block.height, lengths, coded, figures, end is not None)

    parts = []
    for part in first.sheet.map(take, first.first_row):
        parts.append(part)
        if part.ends:
            break
    lengths = None
    if first.sheet.delimiter and any(np.any(part.lengths != first.sheet.length(first.header_row)) for part in parts):
        lengths = np.concatenate([np.broadcast_to(part.lengths, part.height) for part in parts])
    return [
        Cells(
            layout,
            sum(part.height for part in parts),
            {name: _join([part.keys[t].pop(name) for part in parts]) for name in layout.keys},
            [(group, [part.figures[t][g] for part in parts]) for g, group in enumerate(groups[t])],
            lengths,
        )
        for t, layout in enumerate(layouts)
    ]


def _keys(block: Block, layout: Layout) -> dict[str, Texts]:
    cells = {name: block.column(column.number) for name, column in layout.keys.items()}
    if layout.date_parts:
        cells["date"] = _whole_dates(cells["date"], {c.meaning.name: block.column(c.number) for c in layout.date_parts})
    return {name: texts.dictionary_encode() for name, texts in cells.items()}


def _whole_dates(years: Texts, parts: dict[str, Texts]) -> Texts:
    """As 2007-12-31, 12/2007 or 2007Q4. A note in the place of a year stays as it is."""
    year, *rest = (pc.replace_substring_regex(texts, r"^\s+|(\.0)?\s*$", "") for texts in (years, *parts.values()))
    if "quarter" in parts:
        whole = pc.binary_join_element_wise(year, pc.utf8_trim(rest[0], "Qq"), "Q")
    elif "day" in parts:
        whole = pc.binary_join_element_wise(year, *rest, "-")
    else:
        whole = pc.binary_join_element_wise(*rest, year, "/")
    return pc.if_else(pc.match_substring_regex(whole, r"\d"), whole, year)


def _like_columns(layout: Layout) -> list[list[Column]]:
    """Columns that hold one quantity in one unit are read together."""
    groups: dict[object, list[Column]] = defaultdict(list)
    for column in (*layout.quantities, *layout.further):
        named = column.header, column.number, column.meaning.role
        groups[column.meaning, layout.glossary.multiplier(*named), layout.glossary.scale(*named)].append(column)
    return list(groups.values())


def _join(parts: list[Texts]) -> Coded:
    whole = pa.chunked_array(parts, pa.dictionary(pa.int32(), pa.string())).combine_chunks()
    if len(parts) > 1:
        parts.clear()
        pa.default_memory_pool().release_unused()
    return Coded([text.strip() for text in whole.dictionary.to_pylist()], whole.indices.to_numpy())


def _next_header(block: Block, layout: Layout, dates: Texts | None) -> int | None:
    undated = np.arange(block.height)
    if dates is not None:
        is_other = np.array([not is_date(text.strip(), True) for text in dates.dictionary.to_pylist()], bool)
        undated = np.flatnonzero(is_other[dates.indices.to_numpy()]) if is_other.any() else undated[:0]
    for row in _wordy_rows(block, undated, layout):
        if _is_header([column[row].as_py().strip() for column in block.columns], layout):
            return row
    return None


def _wordy_rows(block: Block, rows: Ints, layout: Layout) -> Iterator[int]:
    """Those of the rows that might be a header: they name a key, or have words where a wide table has figures."""
    if not len(rows):
        return
    found: Bools = np.zeros(len(rows), bool)
    figures = {column.number for column in layout.quantities if column.firm}
    for number, column in enumerate(block.columns[:KEY_COLUMNS]):
        cells = column.take(rows)
        words = pc.unique(cells.filter(pc.match_substring_regex(cells, r"\pL"))).to_pylist()
        if number not in figures:
            words = [w for w in words if (m := layout.glossary.meaning(w.strip())) and m.role in ("date", "firm")]
        found |= pc.is_in(cells, pa.array(words, pa.string())).to_numpy(zero_copy_only=False)
    yield from rows[found].tolist()


def _is_header(row: Row, layout: Layout) -> bool:
    cells = [cell for cell in row if cell]
    if starts_another_table(row, layout.glossary):
        return True
    if layout.date is None or layout.firm or any(map(is_date, cells[:KEY_COLUMNS])):
        return False
    corner = row[layout.date.number] if layout.date.number < len(row) else ""
    if label := layout.glossary.meaning(corner):
        return label.role == "firm" and len(cells) > 1
    words = not any(is_number(cell) or is_missing(cell) for cell in cells)
    return not corner and words and len(cells) >= min(2, len(layout.quantities))


def last_row(cells: Cells) -> int:
    """The sheet's row after the table's last date or figure. What follows is a footer, or the next table's title."""
    used = np.zeros(cells.height, bool)
    if key := cells.keys.get("date") or cells.keys.get("sector") or (None if cells.figures else cells.keys.get("firm")):
        counts = [is_date(text, True) if "date" in cells.keys else bool(text) for text in key.texts]
        if all(counts):
            return cells.layout.first_row + cells.height
        used |= key.each(counts, bool)
    for group, blocks in cells.figures if cells.height else ():
        used |= np.concatenate([~np.isnan(b.numbers.values).reshape(len(group), -1).all(axis=0) for b in blocks])
    return cells.layout.first_row + (cells.height - int(np.argmax(used[::-1])) if used.any() else 0)
