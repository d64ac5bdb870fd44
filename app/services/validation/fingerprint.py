"""Knowing a model's own sample again, without keeping it."""

import hashlib
import re
from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.services.validation.points import Points

_KEPT = 64
_DIGITS = 12


def fingerprint(points: Points, factors: Sequence[Floats]) -> str:
    """The smallest hashes of the defaulted points. Any fair part of the sample holds one of them."""
    return "".join(sorted(_hashes(points, factors))[:_KEPT])


def shares_points(fingerprint: str, points: Points, factors: Sequence[Floats]) -> bool:
    return not _hashes(points, factors).isdisjoint(re.findall("." * _DIGITS, fingerprint))


def _hashes(points: Points, factors: Sequence[Floats]) -> set[str]:
    """Of a point's firm, day and factors. Four digits of a factor survive another machine's rounding."""
    table, hashes = points.table, set()
    for row in np.flatnonzero(points.defaulted).tolist():
        day = "" if table.days is None else table.days[row]
        text = f"{table.ids.names[table.ids.codes[row]]}|{day}|" + "|".join(f"{values[row]:.3e}" for values in factors)
        hashes.add(hashlib.sha256(text.encode()).hexdigest()[:_DIGITS])
    return hashes
