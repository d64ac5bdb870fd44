"""Names for the arrays that every layer passes around, and dates as day numbers."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Codes = NDArray[np.int8]
Bools = NDArray[np.bool_]
Days = NDArray[np.int32]
"""Dates as days since 1970-01-01."""
Records = NDArray[np.void]
"""A structured array."""
Arrays = dict[str, NDArray[Any]]
"""Named numeric arrays: what one chunk of a calculation hands back, perhaps from another machine."""

_EPOCH = datetime.date(1970, 1, 1).toordinal()


def to_day(date: datetime.date) -> int:
    return date.toordinal() - _EPOCH


def to_date(day: int | np.integer[Any]) -> datetime.date:
    return datetime.date.fromordinal(int(day) + _EPOCH)
