"""How a dataset's files write things. Files that extend it are taken to do the same, unless they say otherwise."""

from typing import NamedTuple, TypeVar

from app.ingest.cells.units import scale_name
from app.schemas.datasets import DateOrder, DecimalMark, Quantity

T = TypeVar("T")

DAILY: tuple[Quantity, ...] = ("market_cap", "price", "adjusted_price")


class Habits(NamedTuple):
    """Each is None where the files did not show it."""

    money_scale: float | None = None
    """1e6 if money is in millions."""
    currency: str | None = None
    """Such as `USD`, or `EUR and USD`."""
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    wide_quantity: Quantity | None = None
    """The only one of `DAILY` that comes with a column a firm."""
    income_periods: int | None = None
    """4 if net income comes by the quarter, and 2 by the half."""

    @property
    def money_unit(self) -> str | None:
        return scale_name(self.money_scale) if self.money_scale else None


NO_HABITS = Habits()


def agreed(shown: set[T | None], inherited: T | None = None) -> T | None:
    """What all the files that show something agree on."""
    shown = shown - {None} or {inherited}
    return shown.pop() if len(shown) == 1 else None
