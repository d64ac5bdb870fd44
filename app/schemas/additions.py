"""JSON for `POST /datasets`, beside whole histories: what is added to histories, and the rows of a table."""

import datetime
from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from app.schemas.common import Input, Money, Name, refuse, refuse_repeats
from app.schemas.data import BalanceSheet, Rates
from app.schemas.lending.books import ObservedObligor
from app.schemas.lending.loans import Amount, Loan

_REMOVE = "With `extends`: ids to take out, with all their figures, before anything is added."


class FirmAddition(Input):
    """A new firm needs market caps and a balance sheet. For any other, give only what is new or corrected."""

    id: Name = Field(description="The firm's name or ticker, as the dataset has it.")
    name: Name | None = Field(None, description="The firm's full name, if `id` is a code.")
    sector: Name | None = Field(None, description="The firm's sector.")
    dates: list[datetime.date] = Field([], description="Dates of the market caps and adjusted prices, in any order.")
    market_cap: list[Money | None] | None = Field(
        None, description="Market value of equity on each date, in the dataset's money unit; null to leave as it is."
    )
    adjusted_price: list[Money | None] | None = Field(
        None, description="Share price on each date, adjusted as the dataset's are; null to leave as it is."
    )
    balance_sheets: list[BalanceSheet] = Field([], description="Debts as reported, in any order.")

    @model_validator(mode="after")
    def _is_aligned(self) -> Self:
        if self.dates and self.market_cap is None and self.adjusted_price is None:
            refuse("market_cap", "Give a market cap or an adjusted price for each of `dates`.")
        for field, values in ("market_cap", self.market_cap), ("adjusted_price", self.adjusted_price):
            if values is not None and len(values) != len(self.dates):
                refuse(field, f"Unequal lengths: {len(values)} values for {len(self.dates)} dates.")
        refuse_repeats("dates", self.dates)
        refuse_repeats("balance_sheets", (sheet.date for sheet in self.balance_sheets), "date")
        return self


class HistoryAddition(Input):
    """What to add to histories, with `extends`."""

    firms: list[FirmAddition] = Field([], description="The firms of which there is something to add.")
    rates: Rates | None = Field(None, description="New or corrected risk-free rates.")
    remove: list[Name] = Field([], description=_REMOVE)

    @model_validator(mode="after")
    def _names_each_firm_once(self) -> Self:
        refuse_repeats("firms", (firm.id for firm in self.firms), "id")
        return self


class LoanRow(Loan):
    """A row of a loan tape. A calculation judges its figures."""

    exposure: Amount | None = Field(None, description="The amount drawn, in money.")  # type: ignore[assignment]
    date: datetime.date | None = Field(None, description="The date of these figures. Give it on all rows or none.")


class TableData(Input):
    """A table, or what to add to one. Give `firms` or `loans`."""

    firms: list[ObservedObligor] = Field([], description="A row a borrower, or a borrower and date.")
    loans: list[LoanRow] = Field([], description="A row a loan.")
    remove: list[Name] = Field([], description=_REMOVE)

    @property
    def rows(self) -> Sequence[ObservedObligor | LoanRow]:
        return self.firms or self.loans

    @model_validator(mode="after")
    def _is_one_table(self) -> Self:
        if self.firms and self.loans:
            refuse("loans", "Give firms or loans, not both.")
        for index, row in enumerate(self.rows):
            if (row.date is None) != (self.rows[0].date is None):
                refuse(("firms" if self.firms else "loans", index, "date"), "Give a date on all rows or none.")
        return self
