"""Histories written out as JSON: the `data` object."""

import datetime
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.schemas.common import Debt, Input, Money, Name, Rate, refuse, refuse_repeats

Figure = Annotated[float, Field(ge=-1e100, le=1e100)]


class Debts(Input):
    """The figures from which a default point is taken. The first that is given wins, in this order."""

    default_point: Debt | None = Field(None, description="Asset value at which the firm defaults, in money.")
    short_term_debt: Debt | None = Field(None, description="Debt due within a year, in money.")
    long_term_debt: Debt | None = Field(None, description="Debt due after a year, in money.")
    total_liabilities: Debt | None = Field(None, description="All liabilities, in money.")

    @model_validator(mode="after")
    def _has_a_default_point(self) -> Self:
        if self.default_point is not None:
            return self
        if (self.short_term_debt is None) != (self.long_term_debt is None):
            missing = "short_term_debt" if self.short_term_debt is None else "long_term_debt"
            refuse(missing, "Give short_term_debt and long_term_debt together; write 0 if the firm has none.")
        if self.short_term_debt is None and self.total_liabilities is None:
            refuse("default_point", "Give default_point, or short_term_debt and long_term_debt, or total_liabilities.")
        return self


class Accounts(Debts):
    """Debts, and any further figures on which a model rates the firm."""

    net_income: Figure | None = Field(None, description="A year's net income, in money. A loss is negative.")
    factors: dict[Name, Figure] | None = Field(
        None, description='Figures of your own for a calibrated model, by name, such as {"interest_cover": 3.2}.'
    )

    @model_validator(mode="after")
    def _gives_each_figure_once(self) -> Self:
        for name in self.factors or ():
            if name in type(self).model_fields:
                refuse(("factors", name), f"{name} is a field of its own. Give it beside `factors`, not inside.")
        return self


class BalanceSheet(Accounts):
    date: datetime.date = Field(description="The date from which these figures apply.")


class FirmHistory(Input):
    id: Name = Field(description="The firm's name or ticker.")
    name: Name | None = Field(None, description="The firm's full name, if `id` is a code.")
    sector: Name | None = Field(None, description="The firm's sector. Without one it is `Unclassified`.")
    dates: list[datetime.date] = Field(min_length=1, description="Dates of the market caps, in any order.")
    market_cap: list[Money] = Field(description="Market value of equity on each date, in the money unit of the debts.")
    adjusted_price: list[Money | None] | None = Field(
        None,
        description="Share price on each date, adjusted for splits, in any money unit; null where unknown. "
        "With it, a share issue is not mistaken for a return.",
    )
    balance_sheets: list[BalanceSheet] = Field(min_length=1, description="Debts as reported, in any order.")

    @model_validator(mode="after")
    def _is_aligned(self) -> Self:
        _refuse_unequal("market_cap", len(self.market_cap), len(self.dates))
        if self.adjusted_price is not None:
            _refuse_unequal("adjusted_price", len(self.adjusted_price), len(self.dates))
        refuse_repeats("dates", self.dates)
        refuse_repeats("balance_sheets", (sheet.date for sheet in self.balance_sheets), "date")
        return self


class DatedValues(Input):
    dates: list[datetime.date] = Field(min_length=1, description="The date from which each value applies.")
    values: list[float] = Field(description="One value a date, in the series' own unit.")

    @model_validator(mode="after")
    def _is_aligned(self) -> Self:
        _refuse_unequal("values", len(self.values), len(self.dates))
        refuse_repeats("dates", self.dates)
        return self


class Rates(DatedValues):
    values: list[Rate] = Field(description="Annual risk-free rates, continuously compounded: 0.05 is 5%.")


class HistoryData(Input):
    firms: list[FirmHistory] = Field(min_length=1, description="One history a firm.")
    rates: Rates | None = Field(None, description="The risk-free rate over time.")

    @model_validator(mode="after")
    def _names_each_firm_once(self) -> Self:
        refuse_repeats("firms", (firm.id for firm in self.firms), "id")
        return self


def _refuse_unequal(field: str, values: int, dates: int) -> None:
    if values != dates:
        refuse(field, f"Unequal lengths: {values} values for {dates} dates.")
