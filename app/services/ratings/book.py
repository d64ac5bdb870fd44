"""Borrowers as they stand on given dates: the figures that every factor comes from."""

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from app.arrays import Bools, Codes, Floats, Ints
from app.engines.distance import Measures
from app.panel import NET_INCOME
from app.schemas.lending.models import ModelFactor, Source
from app.services.fitting.level_checks import why_unsolved
from app.table import BLANK, Table

DISTANCES = ("dd", "cdd")
RATED_MEASURES = (
    "equity_value",
    "equity_volatility",
    "asset_value",
    "asset_volatility",
    "tail_volatility",
    "default_point",
    "risk_free_rate",
    "drift",
)
"""Those that a rating reports: enough for a later one to say what moved."""


class Basis(IntEnum):
    """What a row's DD was found from."""

    HISTORY = 0
    EQUITY = 1
    ASSETS = 2
    FACTORS = 3


@dataclass(frozen=True)
class Book:
    """A row is a firm on a date. Every array has one entry a row."""

    table: Table
    """Who and when, with `total_liabilities`, `net_income` and the user's own columns."""
    measures: Measures
    basis: Codes

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: Bools | Ints) -> "Book":
        return Book(self.table.take(rows), self.measures.at(rows), self.basis[rows])

    def factor(self, factor: ModelFactor) -> Floats:
        """NaN where a row lacks it. Only a distance may be infinite."""
        return self.values(factor.factor, factor.source)

    def values(self, name: str, source: Source) -> Floats:
        """A distance means the same from either source, so the other one fills its gaps."""
        if name in DISTANCES and (source == "column" or name in self.table.numbers):
            computed, given = COMPUTED[name].compute(self), self._column(name)
            first, second = (computed, given) if source == "computed" else (given, computed)
            return np.where(np.isnan(first), second, first)
        return COMPUTED[name].compute(self) if source == "computed" else self._column(name)

    def _column(self, name: str) -> Floats:
        """A cell that could not be read is stored as infinite, and must not pass for an extreme value."""
        given = self.table.number(name)
        return np.where(np.isinf(given), np.nan, given)

    @property
    def labels(self) -> dict[str, Any]:
        """The columns that say who each row is."""
        texts = self.table.texts
        known = {name: texts[name].texts if name in texts else None for name in ("name", "sector")}
        return {"firm": self.table.ids.texts, **known}

    def where(self, row: int) -> dict[str, str | None]:
        """The keywords that place a notice."""
        ids, sectors = self.table.ids, self.table.texts.get("sector")
        sector = sectors.names[sectors.codes[row]] if sectors and sectors.codes[row] != BLANK else None
        return {"firm": ids.names[ids.codes[row]], "sector": sector}


def _firm_value(book: Book) -> Floats:
    return book.measures.equity_value + book.table.number("total_liabilities")


def _market_leverage(book: Book) -> Floats:
    """L / (E + L)."""
    with np.errstate(invalid="ignore"):
        return book.table.number("total_liabilities") / _firm_value(book)


def _profitability(book: Book) -> Floats:
    """A year's net income / (E + L)."""
    with np.errstate(all="ignore"):
        ratio = book.table.number(NET_INCOME) / _firm_value(book)
    return np.where(np.isfinite(ratio), ratio, np.nan)


class Computed(NamedTuple):
    compute: Callable[[Book], Floats]
    needs: str


_FOR_DD = "equity_value, equity_volatility, and a default_point, both kinds of debt or total_liabilities"

COMPUTED = {
    "dd": Computed(lambda book: book.measures.dd, _FOR_DD),
    "cdd": Computed(lambda book: book.measures.cdd, f"{_FOR_DD}; and, from prices, a loss in the tail"),
    "market_leverage": Computed(_market_leverage, "equity_value and total_liabilities"),
    "profitability": Computed(_profitability, "net_income, equity_value and total_liabilities"),
}
"""The factors that Brink works out."""


def lack_of(book: Book, row: int, name: str, source: Source) -> tuple[str, str]:
    """The code and the message for a row that has no value of a factor."""
    if name in book.table.numbers and np.isinf(book.table.numbers[name][row]):
        return "invalid_value", f"The cell of `{name}` could not be read as a number."
    if name in DISTANCES and book.basis[row] == Basis.EQUITY:
        return "not_converged", why_unsolved(book.measures.risk_free_rate[row])
    needs = COMPUTED[name].needs if source == "computed" else "a column, or an entry in `factors`, of that name"
    alike = [] if name in book.table.numbers else get_close_matches(name, book.table.numbers, 1, 0.75)
    hint = f" If it is `{alike[0]}`, change that header." if alike and source != "computed" else ""
    return "missing_factor", f"The factor `{name}` is missing. It needs {needs}.{hint}"
