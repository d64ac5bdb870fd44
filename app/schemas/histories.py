"""Requests on histories: where the data comes from, and how it is fitted."""

import datetime
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, GetPydanticSchema, model_validator
from pydantic_core import core_schema

from app.schemas.common import CalculationRequest, Input, Name, Rate, Years, refuse, refuse_repeats
from app.schemas.data import HistoryData

Drift = Annotated[
    Literal["historical", "risk_free"] | Rate,
    GetPydanticSchema(
        lambda source, handler: core_schema.custom_error_schema(
            handler(source),
            "invalid_value",
            custom_error_message="Input should be 'historical', 'risk_free' or an annual rate such as 0.05",
        )
    ),
]
RatePath = Literal["stepped", "held"]


class Period(Input):
    name: Name = Field(description="The period's name in the results.")
    start: datetime.date = Field(description="First date, included.")
    end: datetime.date = Field(description="Last date, included.")

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.end < self.start:
            refuse("end", f"The period ends on {self.end}, before it starts on {self.start}.")
        return self


class HistoryRequest(CalculationRequest):
    """A request that takes histories, from `data` or `dataset_id`, or perhaps one other kind of input."""

    other_inputs: ClassVar[tuple[str, ...]] = ()
    """Fields that may stand in place of histories, such as `firms`."""
    history_options: ClassVar[frozenset[str]] = frozenset(
        {"periods", "firm_ids", "risk_free_rate", "horizon", "drift", "method", "debt_path", "long_term_weight"}
        | {"reporting_lag_days", "min_observations", "balanced", "min_firms_per_sector", "aggregation", "rate_path"}
    )
    """Options that mean nothing without histories. Setting one then is refused, so that none is silently ignored."""

    dataset_id: Name | None = Field(
        None,
        description="The id or name of a dataset stored with `POST /datasets`, or `example`. Where the request takes "
        "`firms`, a table will do.",
    )
    data: HistoryData | None = Field(None, description="Histories written out in the request.")
    periods: list[Period] | None = Field(
        None, min_length=1, description="Periods to fit separately. Default: one, `all`, over all the data."
    )
    firm_ids: list[Name] | None = Field(None, min_length=1, description="Use only these firms. Default: all.")
    skip_invalid: bool = Field(
        False, description="List a firm that is invalid or unknown under `failures`, and calculate the others."
    )
    risk_free_rate: Rate | None = Field(
        None, description="A constant annual rate, continuously compounded, in place of the series: 0.05 is 5%."
    )
    horizon: Years = Field(1.0, description="Horizon in years.")
    drift: Drift | None = Field(
        None,
        description="Expected annual return on assets: `historical` (the period's mean, and the default for "
        "histories), `risk_free` (the default for snapshots; it tracks CDS spreads better), or a rate: 0.05 is 5%.",
    )
    method: Literal["iterative", "mle", "naive"] = Field(
        "iterative", description="How asset volatility is fitted: KMV iteration, Duan's likelihood, or Bharath-Shumway."
    )
    debt_path: Literal["as_reported", "anchored", "stepped"] = Field(
        "as_reported",
        description="`as_reported` values both ends of each return at the same debt, so borrowing is not a return; "
        "`anchored` uses the final debt throughout; `stepped` lets each new balance sheet land as a return.",
    )
    rate_path: RatePath = Field(
        "stepped",
        description="`stepped` discounts each day's debt at that day's rate, so a move in the rate lands as a return; "
        "`held` values both ends of each return at the rate of its last day, so it does not.",
    )
    long_term_weight: float = Field(
        0.5, ge=0, le=1, description="Share of long-term debt that counts in the default point, from 0 to 1."
    )
    reporting_lag_days: int = Field(
        0, ge=0, le=3650, description="Calendar days between a balance sheet's date and the market knowing it."
    )
    min_observations: int = Field(
        60, ge=3, le=1_000_000, description="Number of market caps that a firm needs in a period to be fitted."
    )
    balanced: bool = Field(False, description="Leave out any firm that does not qualify in every period.")
    min_firms_per_sector: int = Field(
        1, ge=1, le=1_000_000, description="Leave out a sector, and its firms, in a period where fewer firms qualify."
    )
    aggregation: Literal["pooled", "undiversified"] = Field(
        "pooled",
        description="`pooled` treats a sector as one asset-weighted series; `undiversified` averages its members' "
        "own measures, with no credit for diversification.",
    )

    @property
    def has_histories(self) -> bool:
        return self.dataset_id is not None or self.data is not None

    def not_options(self) -> set[str]:
        unused = set() if self.has_histories else self.history_options
        return {"data", "dataset_id", *self.other_inputs, *unused}

    @model_validator(mode="after")
    def _has_one_input(self) -> Self:
        inputs = (*self.other_inputs, "data", "dataset_id")
        given = [field for field in inputs if getattr(self, field) is not None]
        if len(given) != 1:
            refuse(given[1] if given else inputs[0], f"Give exactly one of {', '.join(inputs)}.")
        if not self.has_histories:
            for field in sorted(self.history_options & self.model_fields_set):
                if getattr(self, field) != type(self).model_fields[field].default:
                    refuse(field, f"This option applies to histories (data or dataset_id), not to {given[0]}.")
        refuse_repeats("periods", (period.name for period in self.periods or ()), "name")
        refuse_repeats("firm_ids", self.firm_ids or ())
        return self
