"""A dataset's own figures, in the form of those that are read from files."""

from collections.abc import Iterable, Sequence

import numpy as np

from app.arrays import Bools, Days, Ints
from app.differences.panels import Histories
from app.differences.splice import places_in_histories
from app.ingest.meaning.merge import NOTHING, Dated, days_of, firms_of, keys_of
from app.ingest.meaning.reserve import Found
from app.ingest.meaning.table import UNDATED
from app.table import BLANK, Table, positions_in


def overlaid(*layers: Dated) -> Dated:
    """Under each key, the figure of the last layer that has one."""
    filled = [layer for layer in layers if len(layer.keys)]
    if len(filled) < 2:
        return filled[0] if filled else NOTHING
    keys, values = map(np.concatenate, zip(*filled, strict=True))
    order = np.argsort(keys, kind="stable")
    order = order[np.append(np.diff(keys[order]) != 0, True)]
    return Dated(keys[order], values[order])


def firms_with(found: Found, columns: Iterable[str], firms: int) -> Bools:
    has = np.zeros(firms, bool)
    for column in columns:
        has |= found.get(column, NOTHING).has(firms)
    return has


def first_days(histories: Histories, positions: Ints) -> Days:
    """Of the firms at these positions in the panel. `UNDATED` for one that is not in it."""
    return np.append(histories.days[histories.offsets[:-1]], np.int32(UNDATED))[positions]


def from_reserve(reserve: Table, names: Sequence[str]) -> Found:
    """Its figures of these firms."""
    assert reserve.days is not None
    keys = keys_of(positions_in(names, reserve.ids.names)[reserve.ids.codes], reserve.days)
    return {
        role: Dated(keys, values).where((keys >= 0) & ~np.isnan(values)) for role, values in reserve.numbers.items()
    }


def labels_in(reserve: Table, field: str) -> dict[str, str]:
    """Each firm's sector, or name."""
    rows = reserve.take(reserve.text(field).codes != BLANK)
    return dict(zip(rows.ids.texts, rows.text(field).texts, strict=True))


def surroundings(histories: Histories, positions: Ints, keys: Ints, last_rows: Ints) -> Found:
    """The rows under `keys`, and each firm's first and `last_rows`. Firm i is the panel's `positions[i]`, if any."""
    firms = np.flatnonzero(positions >= 0)
    starts, stops = histories.offsets[positions[firms]], histories.offsets[positions[firms] + 1]
    counts = np.minimum(last_rows[firms], stops - starts)
    ends = np.repeat(stops - np.cumsum(counts), counts) + np.arange(counts.sum())

    keys = keys[positions[firms_of(keys)] >= 0]
    places = places_in_histories(histories.offsets, histories.days, positions[firms_of(keys)], days_of(keys))
    rows, first = np.unique(np.concatenate([starts, ends, places.rows[places.replaces]]), return_index=True)
    owners = np.concatenate([firms, np.repeat(firms, counts), firms_of(keys[places.replaces])])[first]
    keys = keys_of(owners, histories.days[rows])
    has_a_key = days_of(keys) == histories.days[rows]  # JSON allows years that files do not
    columns = {role: Dated(keys, column[rows]) for role, column in histories.columns.items()}
    return {role: dated.where(has_a_key & ~np.isnan(dated.values)) for role, dated in columns.items()}


def all_of(histories: Histories, firms: Ints) -> Found:
    """`firms` has the number that each of the panel's is to have."""
    keys = keys_of(np.repeat(firms, np.diff(histories.offsets)), histories.days)
    return {role: Dated(keys, column).where(~np.isnan(column)) for role, column in histories.columns.items()}
