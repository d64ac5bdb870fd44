"""A table, and a difference to it. It has one part, `ROWS`."""

import numpy as np

from app.arrays import Ints
from app.differences.difference import Difference, without_ids
from app.differences.splice import Splice, is_blank, places_among_keys
from app.table import BLANK, Labels, Table, merged_names

ROWS = "rows"


def applied(table: Table, difference: Difference) -> Table:
    table = without_ids(table, difference.removed)
    if rows := difference.rows.get(ROWS):
        table = _with_rows(table, rows)
    numbers = {name: column for name, column in table.numbers.items() if not is_blank(column)}
    return Table(table.ids, table.days, numbers, {name: text for name, text in table.texts.items() if text.names})


def common_keys(first: Table, second: Table) -> tuple[Ints, Ints]:
    """The `keys` that the two tables' rows would have in one."""
    ours, theirs = _with_common_names(first.ids, second.ids)
    return Table(ours, first.days, {}, {}).keys, Table(theirs, second.days, {}, {}).keys


def _with_rows(table: Table, rows: Table) -> Table:
    keys, new_keys = common_keys(table, rows)
    repeated = np.flatnonzero(keys[:-1] == keys[1:])
    if len(superseded := repeated[np.isin(keys[repeated], new_keys)]):
        table, keys = table.take(np.delete(np.arange(len(keys)), superseded)), np.delete(keys, superseded)
    splice = Splice(len(table), places_among_keys(keys, new_keys))

    def spliced_text(old: Labels, new: Labels) -> Labels:
        old, new = _with_common_names(old, new)
        return Labels(old.names, splice(old.codes, new.codes))

    texts = {name: spliced_text(table.text(name), rows.text(name)) for name in {*table.texts, *rows.texts}}
    return Table(
        spliced_text(table.ids, rows.ids),
        None if table.days is None or rows.days is None else splice(table.days, rows.days),
        {name: splice(table.number(name), rows.number(name)) for name in {*table.numbers, *rows.numbers}},
        {name: text.without_unused_names() for name, text in texts.items()},
    )


def _with_common_names(first: Labels, second: Labels) -> tuple[Labels, Labels]:
    names, positions = merged_names([first.names, second.names])
    ours, theirs = (
        own if len(own.names) == len(names) else Labels(names, np.append(at, BLANK).astype(np.int32)[own.codes])
        for own, at in zip((first, second), positions, strict=True)
    )
    return ours, theirs
