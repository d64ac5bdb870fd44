"""The table: a row a borrower, a borrower and date, or a loan, as named columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app import stored_form
from app.arrays import Arrays, Bools, Days, Floats, Ints

BLANK = -1
"""The code of a cell with no text."""

_FORMAT = "brink-table-1"
_NUMBER, _TEXT = "number:", "text:"


class Labels(NamedTuple):
    """A column of text. Row i holds `names[codes[i]]`, or nothing. `names` is sorted, and each is used."""

    names: tuple[str, ...]
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, texts: Sequence[str | None]) -> "Labels":
        names = tuple(sorted({text for text in texts if text is not None}))
        code_of: dict[str | None, int] = {None: BLANK, **{name: code for code, name in enumerate(names)}}
        return cls(names, np.fromiter(map(code_of.__getitem__, texts), np.int32, len(texts)))

    @property
    def texts(self) -> NDArray[np.object_]:
        """Each row's text, or None."""
        return np.array([*self.names, None], object)[self.codes]

    def take(self, rows: Bools | Ints) -> "Labels":
        return Labels(self.names, self.codes[rows]).without_unused_names()

    def without_unused_names(self) -> "Labels":
        used = np.zeros(len(self.names) + 1, bool)
        used[self.codes] = True
        if used[:-1].all():
            return self
        renumbered = np.append(np.cumsum(used[:-1]) - 1, BLANK).astype(np.int32)
        return Labels(tuple(compress(self.names, used.tolist())), renumbered[self.codes])


@dataclass(frozen=True, eq=False)
class Table:
    """Every row has an id. A stored table's rows are in order of id, then date; those of a request keep their order.

    Nothing else is promised: an id and date may repeat, and a figure may be out of range. The calculation that uses a
    column judges it, so that one bad row can fail alone.

    A column that Brink knows has the name of its field in a request, such as `equity_value`, `sector` or `defaulted`.
    Any other column of numbers is under its header. Yes and no are 1 and 0, and a figure that was not given is NaN.
    One that was given, and could not be read, is infinite.
    """

    ids: Labels
    days: Days | None
    """None if the rows have no dates."""
    numbers: Mapping[str, Floats]
    texts: Mapping[str, Labels]

    def __len__(self) -> int:
        return len(self.ids.codes)

    def number(self, name: str) -> Floats:
        """A column of numbers, all NaN if the table lacks it."""
        return self.numbers[name] if name in self.numbers else np.full(len(self), np.nan)

    def text(self, name: str) -> Labels:
        """A column of text, all blank if the table lacks it."""
        return self.texts[name] if name in self.texts else Labels((), np.full(len(self), BLANK, np.int32))

    def take(self, rows: Bools | Ints) -> "Table":
        return Table(
            self.ids.take(rows),
            None if self.days is None else self.days[rows],
            {name: column[rows] for name, column in self.numbers.items()},
            {name: column.take(rows) for name, column in self.texts.items()},
        )

    def in_stored_order(self) -> "Table":
        """By id, then date, and without columns that are empty: so the same rows have the same digest."""
        numbers = {name: column for name, column in self.numbers.items() if not np.isnan(column).all()}
        texts = {name: column for name, column in self.texts.items() if column.names}
        table = Table(self.ids, self.days, numbers, texts).take(np.argsort(self.keys, kind="stable"))
        for column in table.numbers.values():
            column += 0.0  # -0.0 becomes 0.0
            column[np.isnan(column)] = np.nan  # NaNs differ in their bits
        return table

    @property
    def keys(self) -> Ints:
        """A number for each row's id and date, which sorts as they do."""
        keys = self.ids.codes.astype(np.int64) << 32
        return keys if self.days is None else keys + self.days

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the stored form, in hex."""
        return stored_form.digest_of(self.to_parts())

    def to_parts(self) -> Iterator[memoryview]:
        """The stored form, in pieces."""
        texts = {name: self.texts[name].names for name in sorted(self.texts)}
        arrays: Arrays = {"ids": self.ids.codes} if self.days is None else {"ids": self.ids.codes, "days": self.days}
        arrays |= stored_form.prefixed(_NUMBER, self.numbers)
        arrays |= stored_form.prefixed(_TEXT, {name: column.codes for name, column in self.texts.items()})
        return stored_form.to_parts({"format": _FORMAT, "ids": self.ids.names, "texts": texts}, arrays)

    @classmethod
    def from_bytes(cls, stored: bytes | bytearray) -> "Table":
        """Read the stored form. The arrays are read-only views of `stored`."""
        header, arrays = stored_form.from_bytes(stored, _FORMAT)
        return cls(
            Labels(tuple(header["ids"]), arrays["ids"]),
            arrays.get("days"),
            stored_form.unprefixed(_NUMBER, arrays),
            {name: Labels(tuple(names), arrays[_TEXT + name]) for name, names in header["texts"].items()},
        )


def stacked(tables: Sequence[Table]) -> Table:
    """One table under another. Either all have dates, or none has. A column that one lacks is blank in its rows."""
    if len(tables) == 1:
        return tables[0]
    numbers, texts = (
        {name: None for table in tables for name in getattr(table, kind)} for kind in ("numbers", "texts")
    )
    return Table(
        _stacked_labels([table.ids for table in tables]),
        None if tables[0].days is None else np.concatenate([table.days for table in tables]),
        {name: np.concatenate([table.number(name) for table in tables]) for name in numbers},
        {name: _stacked_labels([table.text(name) for table in tables]) for name in texts},
    )


def _stacked_labels(columns: Sequence[Labels]) -> Labels:
    names, positions = merged_names([column.names for column in columns])
    recoded = (np.append(own, BLANK)[column.codes] for own, column in zip(positions, columns, strict=True))
    return Labels(names, np.concatenate(list(recoded), dtype=np.int32))


def merged_names(lists: Sequence[tuple[str, ...]]) -> tuple[tuple[str, ...], list[Ints]]:
    """The union of sorted lists of names, sorted; and for each list, where its names are in it."""
    longest = max(lists, key=len)
    others = [own for own in lists if own != longest]
    if not others:
        return longest, [np.arange(len(longest))] * len(lists)
    new = set().union(*others).difference(longest)
    names = tuple(sorted([*longest, *new])) if new else longest
    position = dict(zip(names, range(len(names)), strict=True)).__getitem__
    return names, [
        np.arange(len(own)) if len(own) == len(names) else np.fromiter(map(position, own), np.int64, len(own))
        for own in lists
    ]


def positions_in(names: Sequence[str], wanted: Sequence[str]) -> Ints:
    """Where each wanted name is among `names`, or -1."""
    if wanted == names:
        return np.arange(len(names))
    position = dict(zip(names, range(len(names)), strict=True)) if wanted else {}
    return np.fromiter(map(position.get, wanted, repeat(-1)), np.int64, len(wanted))
