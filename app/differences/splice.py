"""Putting a few sorted rows among many."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.arrays import Bools, Days, Ints


class Places(NamedTuple):
    """Where each new row belongs among the old ones."""

    rows: Ints
    """The old row that it replaces, or else the one that it goes before."""
    replaces: Bools


def places_in_histories(offsets: Ints, days: Days, firms: Ints, new_days: Days) -> Places:
    """Firm i owns the old rows `offsets[i]:offsets[i + 1]`. New row j is of `firms[j]`, on `new_days[j]`."""
    stops = offsets[1:][firms]
    places = Places(stops.copy(), np.zeros(len(firms), bool))
    if not len(days):
        return places
    last_days = np.where(np.diff(offsets) > 0, days[offsets[1:] - 1], np.iinfo(np.int32).min)
    # Most rows come after their firm's last. The others are found by bisection, all at once.
    inside = np.flatnonzero(new_days <= last_days[firms])
    wanted, low, high = new_days[inside], offsets[firms[inside]], stops[inside] - 1
    while (low < high).any():
        middle = (low + high) // 2
        is_early = days[middle] < wanted
        low, high = np.where(is_early, middle + 1, low), np.where(is_early, high, middle)
    places.rows[inside], places.replaces[inside] = low, days[low] == wanted
    return places


def places_among_keys(keys: NDArray[Any], new_keys: NDArray[Any]) -> Places:
    """Of old rows that share a key, it is the last that is replaced."""
    after = np.searchsorted(keys, new_keys, "right")
    replaces = keys[after - 1] == new_keys if len(keys) else np.zeros(len(new_keys), bool)
    return Places(after - replaces, replaces)


class Splice:
    """Joins an old column and a new one."""

    def __init__(self, old_rows: int, places: Places) -> None:
        is_added = ~places.replaces
        self._new_rows = places.rows + np.cumsum(is_added) - is_added
        self._is_old = np.ones(old_rows + np.count_nonzero(is_added), bool)
        self._is_old[self._new_rows[is_added]] = False

    def __call__(self, old: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
        joined = np.empty(len(self._is_old), old.dtype)
        joined[self._is_old] = old
        joined[self._new_rows] = new
        return joined


def is_blank(column: NDArray[np.float64]) -> bool:
    """Whether it has no figure. Most columns show one at once."""
    return bool(np.isnan(column[:1]).all() and np.isnan(column).all())
