"""The watch list's rules. Whether a name is listed on a date depends on that date and earlier ones alone."""

from collections.abc import Iterator

import numpy as np

from app.arrays import Bools, Floats, Ints

LEAST_FALL = 1.0
"""Near zero, half of a DD is noise."""


def recent_peaks(dd: Floats, days: Ints, within: int) -> tuple[Floats, Floats]:
    """Each point's highest DD among the earlier ones of the last `within` days, and its day; NaN if there is none.

    `dd` has shape (names, points). A DD that is infinite, for want of debt, is no peak.
    """
    finite = np.where(np.isfinite(dd), dd, -np.inf)
    peaks, peak_days = np.full((2, *dd.shape), np.nan)
    for point, first in enumerate(np.searchsorted(days, days - within).tolist()):
        if first < point:
            best = first + finite[:, first:point].argmax(axis=1)
            peaks[:, point], peak_days[:, point] = finite[np.arange(len(dd)), best], days[best]
    none = peaks == -np.inf
    return np.where(none, np.nan, peaks), np.where(none, np.nan, peak_days)


def fell_fast(dd: Floats, peaks: Floats, share: float) -> Bools:
    return np.asarray(peaks - dd >= np.maximum(share * peaks, LEAST_FALL))


def spells(triggered: Bools, days: Ints, quiet: int) -> Iterator[tuple[int, int, int]]:
    """(name, first point, last point) of each spell. One ends when it has been clear for over `quiet` days."""
    for name in np.flatnonzero(triggered.any(axis=1)).tolist():
        points = np.flatnonzero(triggered[name])
        breaks = (np.diff(days[points]) > quiet) & (np.diff(points) > 1)
        for spell in np.split(points, np.flatnonzero(breaks) + 1):
            yield name, int(spell[0]), int(spell[-1])
