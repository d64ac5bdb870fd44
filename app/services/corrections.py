"""Corrections that changed a calculation's answers. A run from before one is replayed without it.

A run records, among its `versions`, the `revision` of the methods that computed it.
"""

from enum import IntEnum

FIRST_REVISION = 1
"""That of a run which records none."""


class Correction(IntEnum):
    """The revision that brought each. One that is made after a release takes the next number."""

    MENDED_HISTORIES = 2
    """Filled days, padded prices, stray rates and false returns are mended, and time steps follow the calendar."""


REVISION = int(max(Correction))
