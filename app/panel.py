"""The panel: firms' market histories and balance sheets, and the risk-free rate, as flat arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from app import stored_form
from app.arrays import Days, Floats, Ints

UNCLASSIFIED = "Unclassified"
"""The sector of a firm that was given none."""

NET_INCOME = "net_income"

_PLAIN = "brink-panel-1"
_WITH_FACTORS = "brink-panel-2"
"""Only for a panel with names or factors, so that any other keeps the digest that it has always had."""
_FACTOR = "factor:"
_ARRAYS = (
    *("price_offsets", "days", "market_cap", "adjusted_price"),
    *("sheet_offsets", "sheet_days", "default_point", "short_term_debt", "long_term_debt", "total_liabilities"),
    *("rate_days", "rates"),
)


@dataclass(frozen=True, eq=False)
class Panel:
    """Firm i owns market rows `price_offsets[i]:price_offsets[i + 1]`, and likewise its balance sheets.

    Whoever builds a panel guarantees that:
    - `firms` is sorted and unique, each with a market row and a balance sheet at least, and dates rise strictly
      within a firm, so that the same data has the same digest in whatever order it came;
    - market caps and adjusted prices are finite and positive, debts finite and not negative, rates finite;
    - each balance sheet has a default point, or both short- and long-term debt, or total liabilities.

    A figure that was not given is NaN. `adjusted_price` is empty where no firm has one.
    """

    firms: tuple[str, ...]
    sectors: tuple[str, ...]

    price_offsets: Ints
    days: Days
    market_cap: Floats
    adjusted_price: Floats

    sheet_offsets: Ints
    sheet_days: Days
    default_point: Floats
    short_term_debt: Floats
    long_term_debt: Floats
    total_liabilities: Floats

    rate_days: Days
    rates: Floats

    names: tuple[str | None, ...] = ()
    """Each firm's full name, or None. Empty where no firm has one."""
    factors: Mapping[str, Floats] = field(default_factory=dict)
    """Further figures of each balance sheet, `net_income` among them. Each is given somewhere."""

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the stored form, in hex."""
        return stored_form.digest_of(self.to_parts())

    def to_parts(self) -> Iterator[memoryview]:
        """The stored form, in pieces."""
        header: dict[str, Any] = {"format": _PLAIN, "firms": self.firms, "sectors": self.sectors}
        if self.names or self.factors:
            header |= {"format": _WITH_FACTORS, "names": self.names}
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        return stored_form.to_parts(header, arrays | stored_form.prefixed(_FACTOR, self.factors))

    @classmethod
    def from_bytes(cls, stored: bytes | bytearray) -> "Panel":
        """Read the stored form. The arrays are read-only views of `stored`."""
        header, arrays = stored_form.from_bytes(stored, _PLAIN, _WITH_FACTORS)
        return cls(
            tuple(header["firms"]),
            tuple(header["sectors"]),
            **{name: arrays[name] for name in _ARRAYS},
            names=tuple(header.get("names", ())),
            factors=stored_form.unprefixed(_FACTOR, arrays),
        )
