"""`POST /calibrations`: a model fitted on your own defaults, or shifted to your own long-run default rate."""

import datetime
from typing import Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import Input, Name, Output, Result, refuse, refuse_repeats
from app.schemas.lending.books import OutcomesRequest
from app.schemas.lending.models import Direction, ModelDefinition, ModelName, ModelUsed
from app.schemas.lending.scales import Scale
from app.schemas.lending.validation import Correlation, Observed, Performance, Validation

Test = Literal["folds_of_firms", "latest_years", "in_sample"]


class FactorChoice(Input):
    name: Name = Field(description="`dd`, `cdd`, `market_leverage`, `profitability`, or a column of yours.")
    direction: Direction | None = Field(None, description="Which way the PD moves with it. Default: inferred.")


class CalibrationsRequest(OutcomesRequest):
    """Give a book with its defaults; or a `model`, a `central_tendency` and a typical book."""

    factors: list[Name | FactorChoice] | None = Field(
        None, min_length=1, max_length=12, description='Names, or names with directions. Default: `["dd"]`.'
    )
    model: ModelName | None = Field(None, description="The model to shift, in place of fitting one.")
    central_tendency: float | None = Field(
        None, gt=0.0001, lt=0.5, description="Your long-run yearly default rate: 0.02 is 2%. The mean PD is set to it."
    )
    as_of: datetime.date | None = Field(
        None, description="With `model`: the date on which the book is typical. Default: its last date."
    )
    scale: Scale = None
    correlation: Correlation = 0.12

    @property
    def lag_days(self) -> int:
        return (self.reporting_lag_days or 0) if self.model else super().lag_days

    @property
    def factor_choices(self) -> list[FactorChoice]:
        return [FactorChoice(name=name) if isinstance(name, str) else name for name in self.factors or ["dd"]]

    @model_validator(mode="after")
    def _fits_or_shifts(self) -> Self:
        refuse_repeats("factors", (choice.name for choice in self.factor_choices))
        if self.model is None:
            if self.as_of:
                refuse("as_of", "This is for shifting a `model`. To end the sample of a fit, give `observed_until`.")
            return self
        if self.central_tendency is None:
            refuse("central_tendency", "Give the default rate to shift `model` to, or leave `model` out to fit one.")
        for field in ("factors", "defaults", "observed_until"):
            if getattr(self, field) is not None:
                refuse(field, "This is for fitting a model, and `model` names one to shift. Give one or the other.")
        return self


class OfTest(Output):
    test: Test = Field(
        description="`folds_of_firms`: each fifth of the firms, fitted on the others. `latest_years`: the last third "
        "of the years, fitted on those before. `in_sample` flatters."
    )
    since: datetime.date | None = Field(description="The first date of the points tested.")


class TestedPerformance(Performance, OfTest):
    pass


class OfBand(Output):
    factor: str = Field(description="The factor's name.")
    lowest: float = Field(description="Its lowest value in this band of points.")
    median: float = Field(description="Its median there.")
    highest: float = Field(description="Its highest value there.")


class Band(Observed, OfBand):
    pass


class Shift(Output):
    central_tendency: float = Field(description="The book's mean one-year PD after the shift.")
    mean_pd_before: float = Field(description="Its mean one-year PD before.")
    log_odds: float = Field(description="What was added to every year's intercept.")
    observations: int = Field(description="Number of firms, or of points, in that mean.")
    model: ModelUsed | None = Field(description="The model that was shifted. Null if it was fitted in this run.")


class Fitted(Output):
    results: list[TestedPerformance] = Field(description="The fit's performance, before any shift. Empty if no fit.")
    bands: list[Band] = Field(description="Observed default rates along each factor, beside the PDs out of sample.")
    shift: Shift | None = Field(description="Null without `central_tendency`.")


class CalibrationsResult(Validation, ModelDefinition, Fitted, Result):
    """A model, and how it did out of sample. Give this run's `run_id` as `model` to use it."""
