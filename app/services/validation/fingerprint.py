"""Knowing a model's own sample again, without keeping it."""

import hashlib
import re
from collections.abc import Sequence

import numpy as np

from app.arrays import Floats, to_date
from app.schemas.lending.models import ModelSample
from app.services.validation.points import Points

_KEPT = 64
_DIGITS = 12


def sample_of(points: Points, factors: Sequence[Floats]) -> ModelSample:
    days = points.days
    return ModelSample(
        firms=len(points.table.ids.names),
        observations=len(points),
        defaults=points.count_firms(points.defaulted),
        first_date=None if days is None else to_date(days.min()),
        last_date=None if days is None else to_date(days.max()),
        # The smallest hashes of the defaulted points. Any fair part of the sample holds one of them.
        fingerprint="".join(sorted(_hashes(points, factors))[:_KEPT]),
    )


def was_fitted_on(sample: ModelSample, points: Points, factors: Sequence[Floats]) -> bool:
    """A part of the sample is known by its hashes. The whole is known by its counts too, under any names or rate."""
    if not _hashes(points, factors).isdisjoint(re.findall("." * _DIGITS, sample.fingerprint)):
        return True
    counted = sample_of(points, factors).model_copy(update={"fingerprint": sample.fingerprint})
    return sample.first_date is not None and counted == sample


def _hashes(points: Points, factors: Sequence[Floats]) -> set[str]:
    """Of a point's firm, day and factors. Four digits of a factor survive another machine's rounding."""
    table, hashes = points.table, set()
    for row in np.flatnonzero(points.defaulted).tolist():
        day = "" if table.days is None else table.days[row]
        text = f"{table.ids.names[table.ids.codes[row]]}|{day}|" + "|".join(f"{values[row]:.3e}" for values in factors)
        hashes.add(hashlib.sha256(text.encode()).hexdigest()[:_DIGITS])
    return hashes
