"""The watch list's rules. Whether a name is listed on a date depends on that date and earlier ones alone."""

import math
from collections.abc import Iterator

import numpy as np

from app.arrays import Bools, Floats, Ints
from app.engines.compiled import integer, kernel, reads, real

LEAST_FALL = 1.0
"""Near zero, half of a DD is noise."""
LEAST_RISE = 0.005
"""Near zero, so is the doubling of a PD."""


def recent_peaks(dd: Floats, days: Ints, within: int) -> tuple[Floats, Floats]:
    """Each point's highest DD among the earlier ones of the last `within` days, and its day; NaN if there is none.

    `dd` has shape (names, points). A DD that is infinite, for want of debt, is no peak.
    """
    return _recent_peaks(np.ascontiguousarray(dd), days, within)


def fell_fast(dd: Floats, peaks: Floats, share: float, below: float = np.inf) -> Bools:
    """A fall counts only if it ends `below` a given DD: from 24 to 12, a firm is as safe as it was."""
    return np.asarray((peaks - dd >= np.maximum(share * peaks, LEAST_FALL)) & (dd < below))


def rose_fast(pd: Floats, lows: Floats, share: float) -> Bools:
    """Whether that share of a PD is new since its recent low: at a half, it has doubled."""
    return np.asarray(pd - lows >= np.maximum(share * pd, LEAST_RISE))


def spells(triggered: Bools, days: Ints, quiet: int) -> Iterator[tuple[int, int, int]]:
    """(name, first point, last point) of each spell. One ends when it has been clear for over `quiet` days."""
    for name in np.flatnonzero(triggered.any(axis=1)).tolist():
        points = np.flatnonzero(triggered[name])
        breaks = (np.diff(days[points]) > quiet) & (np.diff(points) > 1)
        for spell in np.split(points, np.flatnonzero(breaks) + 1):
            yield name, int(spell[0]), int(spell[-1])


@kernel(reads(real, 2), reads(integer), integer)
def _recent_peaks(dd: Floats, days: Ints, within: int) -> tuple[Floats, Floats]:
    """`queue[head:tail]` holds the recent points that no later one exceeds, so its head is the peak."""
    peaks, peak_days = np.full(dd.shape, np.nan), np.full(dd.shape, np.nan)
    queue = np.empty(len(days), np.int64)
    for name in range(len(dd)):
        head = tail = 0
        for point in range(len(days)):
            while head < tail and days[queue[head]] < days[point] - within:
                head += 1
            if head < tail:
                peaks[name, point], peak_days[name, point] = dd[name, queue[head]], days[queue[head]]
            if math.isfinite(dd[name, point]):
                while head < tail and dd[name, queue[tail - 1]] < dd[name, point]:
                    tail -= 1
                queue[tail] = point
                tail += 1
    return peaks, peak_days
