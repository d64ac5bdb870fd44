"""How a dataset's files write things. Files that extend it are taken to do the same, unless they say otherwise."""

from typing import NamedTuple

from app.ingest.cells.units import scale_name
from app.schemas.datasets import DateOrder, DecimalMark


class Habits(NamedTuple):
    """Each is None where the files did not show it."""

    money_scale: float | None = None
    """1e6 if money is in millions."""
    currency: str | None = None
    """Such as `USD`, or `EUR and USD`."""
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None

    @property
    def money_unit(self) -> str | None:
        return scale_name(self.money_scale) if self.money_scale else None


NO_HABITS = Habits()
