"""The circular block bootstrap, as the number of times that each row is drawn."""

import math

import numpy as np

from app.arrays import Floats, Ints
from app.engines.compiled import integer, kernel, reads


def block_counts(generator: np.random.Generator, resamples: int, rows: int, block_length: int) -> Floats:
    """Shape (resamples, rows). Blocks wrap round the end, so that every row is as likely to be drawn as any other."""
    starts = generator.integers(rows, size=(resamples, math.ceil(rows / block_length)))
    return _count_rows(starts, block_length, rows)


@kernel(reads(integer, 2), integer, integer)
def _count_rows(starts: Ints, block_length: int, rows: int) -> Floats:
    counts = np.zeros((len(starts), rows))
    for resample in range(len(starts)):
        for block, start in enumerate(starts[resample]):
            for row in range(start, start + min(block_length, rows - block * block_length)):
                counts[resample, row % rows] += 1
    return counts


def percentile_interval(refits: Floats, level: float) -> tuple[Floats, Floats]:
    """For each row, its k-th lowest and k-th highest of m values, where k = floor((m + 1) (1 - level) / 2) or 1.

    NaN is no value. The ends are values that occurred, so that this serves for ranks too.
    """
    ordered, rows = np.sort(refits, axis=1), np.arange(len(refits))
    m = (~np.isnan(refits)).sum(axis=1)
    k = np.maximum(np.floor((m + 1) * (1 - level) / 2 + 1e-9).astype(int), 1)
    return ordered[rows, k - 1], ordered[rows, m - k]
