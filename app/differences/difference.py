"""A difference, its stored form, and several as one."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app import stored_form
from app.arrays import Bools
from app.table import Table, stacked

_FORMAT = "brink-difference-1"


class Difference(NamedTuple):
    """First the `removed` ids go. Then each row is added, or replaces all of the row with its id and date."""

    removed: tuple[str, ...]
    rows: Mapping[str, Table]
    """By the part of the dataset that they belong to. Each is in order of id and date, and repeats none."""

    @property
    def is_empty(self) -> bool:
        return not self.removed and not any(self.rows.values())

    def to_bytes(self) -> bytes:
        tables = {part: b"".join(rows.to_parts()) for part, rows in self.rows.items() if rows}
        arrays = {part: np.frombuffer(stored, np.uint8) for part, stored in tables.items()}
        return b"".join(stored_form.to_parts({"format": _FORMAT, "removed": self.removed}, arrays))

    @classmethod
    def from_bytes(cls, stored: bytes | bytearray) -> "Difference":
        header, arrays = stored_form.from_bytes(stored, _FORMAT)
        return cls(tuple(header["removed"]), {part: Table.from_bytes(a.tobytes()) for part, a in arrays.items()})


def combined(differences: Sequence[Difference]) -> Difference:
    """One difference that does what these do in turn."""
    if len(differences) == 1:
        return differences[0]
    removed_later: set[str] = set()
    newest_first = defaultdict(list)
    for difference in reversed(differences):
        for part, rows in difference.rows.items():
            newest_first[part].append(without_ids(rows, removed_later))
        removed_later.update(difference.removed)
    rows_by_part = {part: last_of_each(stacked(tables[::-1])) for part, tables in newest_first.items()}
    return Difference(tuple(sorted(removed_later)), rows_by_part)


def last_of_each(table: Table) -> Table:
    """In order of id and date, the last row that has each."""
    keys = table.keys
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    return table.take(order[np.append(keys[1:] != keys[:-1], True)] if len(keys) else order)


def without_ids(table: Table, ids: Collection[str]) -> Table:
    return table.take(~among(table.ids.names, ids)[table.ids.codes]) if ids else table


def among(names: Sequence[str], chosen: Collection[str]) -> Bools:
    return np.fromiter(map(set(chosen).__contains__, names), bool, len(names))
