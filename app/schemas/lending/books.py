"""A book of borrowers, as rows or as histories, and how their distances to default are measured."""

import datetime
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import (
    CalculationRequest,
    Debt,
    Input,
    Money,
    Name,
    Rate,
    Volatility,
    Years,
    refuse,
    refuse_repeats,
)
from app.schemas.data import HistoryData
from app.schemas.histories import Drift, RatePath

Figure = Annotated[float, Field(ge=-1e100, le=1e100)]
_MODELS = "Default: the model's, and another is refused."


class Obligor(Input):
    """A snapshot in which only what the model needs is required. Keep to one money unit within a firm."""

    id: Name = Field(description="The firm's name or ticker. It comes back as `firm`.")
    name: Name | None = Field(None, description="The firm's full name, if `id` is a code.")
    sector: Name | None = Field(None, description="The firm's sector.")
    equity_value: Money | None = Field(None, description="Market value of equity, in money.")
    equity_volatility: Volatility | None = Field(None, description="Annual volatility of equity: 0.3 is 30%.")
    asset_value: Money | None = Field(None, description="Market value of assets, in place of the equity pair.")
    asset_volatility: Volatility | None = Field(None, description="Annual volatility of assets: 0.1 is 10%.")
    default_point: Debt | None = Field(None, description="Asset value at which the firm defaults, in money.")
    short_term_debt: Debt | None = Field(None, description="Debt due within a year, in money.")
    long_term_debt: Debt | None = Field(None, description="Debt due after a year, in money.")
    total_liabilities: Debt | None = Field(None, description="All liabilities, in money.")
    net_income: Figure | None = Field(None, description="A year's net income, in money. A loss is negative.")
    risk_free_rate: Rate | None = Field(
        None, description="Annual rate, continuously compounded: 0.05 is 5%. Default: the request's."
    )
    horizon: Years | None = Field(None, description=f"Horizon of the DD, in years. {_MODELS}")
    drift: Rate | None = Field(None, description=f"Expected annual return on assets. {_MODELS}")
    exposure: Debt | None = Field(None, description="What you have lent to the firm, in money. It is passed on.")
    factors: dict[Name, Figure | None] | None = Field(
        None, max_length=100, description="Any further figures, by the names that a model knows them by."
    )


class ObservedObligor(Obligor):
    """A borrower on a date, and whether it then defaulted."""

    date: datetime.date | None = Field(None, description="The date of these figures. Give it on all rows or none.")
    defaulted: bool | Literal[0, 1] | None = Field(None, description="Whether it defaulted within a year of `date`.")


class BookRequest(CalculationRequest):
    inputs: ClassVar[tuple[str, ...]] = ("firms", "data", "dataset_id")
    """Exactly one of these is given."""

    firms: list[Obligor] | None = Field(None, min_length=1, description="Borrowers as they stand on one day.")
    dataset_id: Name | None = Field(None, description="A table or histories stored with `POST /datasets`.")
    data: HistoryData | None = Field(None, description="Histories written out in the request.")
    firm_ids: list[Name] | None = Field(None, min_length=1, description="Use only these firms. Default: all.")
    skip_invalid: bool = Field(
        False, description="List a firm that is invalid or unknown under `failures`, and calculate the others."
    )
    risk_free_rate: Rate | None = Field(
        None,
        description="A constant annual rate, continuously compounded: 0.05 is 5%. It replaces the series of "
        "histories, and stands in for a row that has none.",
    )
    reporting_lag_days: int = Field(
        0, ge=0, le=3650, description="Histories: calendar days between a balance sheet's date and anyone knowing it."
    )
    min_observations: int = Field(
        60, ge=3, le=1_000_000, description="Histories: the number of market caps that a firm needs in a window."
    )

    window_days: int | None = Field(None, ge=7, le=36_500, description=f"Calendar days behind each DD. {_MODELS}")
    horizon: Years | None = Field(None, description=f"Horizon of the DD, in years. {_MODELS}")
    drift: Drift | None = Field(None, description=f"As in `/dd`. {_MODELS}")
    method: Literal["iterative", "mle", "naive"] | None = Field(None, description=f"As in `/dd`. {_MODELS}")
    debt_path: Literal["as_reported", "anchored", "stepped"] | None = Field(None, description=f"As in `/dd`. {_MODELS}")
    rate_path: RatePath | None = Field(None, description=f"As in `/dd`. {_MODELS}")
    long_term_weight: float | None = Field(None, ge=0, le=1, description=f"As in `/dd`. {_MODELS}")
    confidence: float | None = Field(None, ge=0.5, lt=1, description="As in `/cdd`. Default: the model's.")
    tail: Literal["stdev", "mean"] | None = Field(None, description="As in `/cdd`. Default: the model's.")

    @property
    def lag_days(self) -> int:
        return self.reporting_lag_days

    @property
    def input_field(self) -> str:
        return next(field for field in self.inputs if getattr(self, field) is not None)

    def not_options(self) -> set[str]:
        return set(self.inputs)

    def firm_names(self) -> list[str]:
        return list(dict.fromkeys(firm.id for firm in self.firms or ()))

    @model_validator(mode="after")
    def _has_one_input(self) -> Self:
        given = [field for field in self.inputs if getattr(self, field) is not None]
        if len(given) != 1:
            refuse(given[1] if given else self.inputs[0], f"Give exactly one of {', '.join(self.inputs)}.")
        refuse_repeats("firm_ids", self.firm_ids or ())
        return self


class Default(Input):
    firm: Name = Field(description="The firm's id.")
    date: datetime.date = Field(description="The date on which it defaulted.")


class OutcomesRequest(BookRequest):
    """A book over time, with its defaults."""

    firms: list[ObservedObligor] | None = Field(  # type: ignore[assignment]
        None, min_length=1, description="A row a firm and date, with `defaulted`."
    )
    defaults: dict[Name, datetime.date] | list[Default] | None = Field(
        None, description="Histories: the date on which each failed firm defaulted, by its id or as a list."
    )
    observed_until: datetime.date | None = Field(
        None,
        description="The last date up to which defaults are known. Default: that of the last price, or a year after "
        "a table's last row.",
    )
    reporting_lag_days: int | None = Field(  # type: ignore[assignment]
        None,
        ge=0,
        le=3650,
        description="Histories: calendar days between a balance sheet's date and anyone knowing it. Default: 90, "
        "or 0 where a `model` is shifted, as in `/ratings`.",
    )

    @property
    def lag_days(self) -> int:
        return 90 if self.reporting_lag_days is None else self.reporting_lag_days

    def options(self) -> dict[str, Any]:
        options = super().options()
        return options | {"reporting_lag_days": self.lag_days} if "reporting_lag_days" in options else options

    def default_dates(self) -> dict[str, datetime.date]:
        if isinstance(self.defaults, list):
            return {default.firm: default.date for default in self.defaults}
        return self.defaults or {}

    def not_options(self) -> set[str]:
        return {*self.inputs, "defaults"}

    @model_validator(mode="after")
    def _is_dated_throughout(self) -> Self:
        rows: list[Any] = self.firms or []
        undated = [index for index, row in enumerate(rows) if row.date is None]
        if 0 < len(undated) < len(rows):
            refuse(("firms", undated[0], "date"), "Other rows have a date, so this one needs one too.")
        if isinstance(self.defaults, list):
            refuse_repeats("defaults", (default.firm for default in self.defaults), "firm")
        return self
