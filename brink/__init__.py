"""Brink from Python: every calculation, on the local database or on a server, with DataFrames in and out.

>>> import brink
>>> book = brink.Client().ratings(firms=frame)
>>> book.results
"""

from brink.answers import Answer, Record
from brink.client import Client
from brink.errors import (
    BrinkError,
    Busy,
    CalculationError,
    Cancelled,
    Conflict,
    FailuresWarning,
    Forbidden,
    InvalidInput,
    LimitExceeded,
    Misconfigured,
    NotFound,
    StillRunning,
    Unauthenticated,
    Unavailable,
    Unreachable,
)

__all__ = [
    "Answer",
    "BrinkError",
    "Busy",
    "CalculationError",
    "Cancelled",
    "Client",
    "Conflict",
    "FailuresWarning",
    "Forbidden",
    "InvalidInput",
    "LimitExceeded",
    "Misconfigured",
    "NotFound",
    "Record",
    "StillRunning",
    "Unauthenticated",
    "Unavailable",
    "Unreachable",
]
