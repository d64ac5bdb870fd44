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
    STEADY_ROUNDING = 2
    """Nothing magnifies the last bit: not a ranking of like days, nor the error of an MLE, nor the B of a curve.

    Before, each day's asset value was sought from that of the day before, which left repeated days a bit apart.
    """
    UNIQUE_WITH_TIES = 2
    """A quantile regression that tied rows hold in place is called unique."""
    RANK_DIRECTION = 2
    """A column named for a distance, such as `cvar_dd`, ranks higher figures as safer."""
    WATCH_LIST = 2
    """A fall that leaves a name safe does not list it, and no alert is dated after its name's last price."""
    IDLE_WINDOWS = 2
    """A trend lists no failure for each of a run of dates that bring no new price, and so have no point."""


REVISION = int(max(Correction))
