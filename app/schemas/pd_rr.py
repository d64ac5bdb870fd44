"""`POST /pd-rr`: how default probability and recovery move together, by quantile regression."""

import datetime
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import Input, Name, Output, Result, Seed, refuse, refuse_repeats
from app.schemas.data import DatedValues
from app.schemas.histories import HistoryRequest
from app.schemas.pd_rr_curve import BankruptcyCost, CurvePoint
from app.schemas.pd_rr_diagnostics import Count, Diagnostics, Reason

INTERCEPT = "intercept"
DAILY_COLUMNS = ("pd", "rr", "defaults", "loss", "entry", "exit")
MAX_COLUMNS = 50

Value = Annotated[float, Field(ge=-1e100, le=1e100)]
Model = Annotated[int, Field(description="The model's number: its place in `parameters.models`, from 1.")]
Quantile = Annotated[float, Field(ge=0.0001, le=0.9999, description="Quantile of the dependent column: 0.5 is median.")]


class Event(Input):
    name: Name = Field(description="Name of the column that is 0 before the date and 1 from it on.")
    date: datetime.date = Field(description="The event's date.")


class Covariate(DatedValues):
    name: Name = Field(description="The column's name, such as `gdp_growth`.")
    values: list[Value] = Field(description="One value a date, in its own unit. Each holds until the next date.")


class OnePeriodRequest(HistoryRequest):
    """Histories that are fitted over one period, firm by firm."""

    def not_options(self) -> set[str]:
        return super().not_options() | {"aggregation"}

    @model_validator(mode="after")
    def _has_one_period(self) -> Self:
        if self.periods and len(self.periods) > 1:
            refuse("periods", "Give one period. For several, make a request for each.")
        if self.aggregation != "pooled":
            refuse("aggregation", "This calculation works firm by firm, so the option does not apply.")
        return self


class StudyRequest(OnePeriodRequest):
    """Give histories, from which the daily series are built, or your own table in `observations`."""

    other_inputs: ClassVar[tuple[str, ...]] = ("observations",)

    observations: dict[Name, list[Value | None]] | None = Field(
        None,
        min_length=1,
        max_length=MAX_COLUMNS,
        description="Your own table, as columns of equal length; null is a missing value. "
        "Columns named `pd`, `rr` and `loss` are read as decimals: 0.05 is 5%.",
    )
    dates: list[datetime.date] | None = Field(
        None, description="The date of each row of `observations`, in any order. Without them, rows are in time order."
    )
    events: list[Event] = Field([], max_length=20, description="Dated events, each of which becomes a column.")
    covariates: list[Covariate] = Field([], max_length=20, description="Further dated series, to name in `models`.")
    dependent: Name = Field("pd", description="The column to explain.")
    models: list[Annotated[list[Name], Field(max_length=MAX_COLUMNS)]] | None = Field(
        None,
        min_length=1,
        max_length=50,
        description="The regressors of each model; an intercept is added. Default: `rr` alone, then `rr`, `defaults` "
        "and `loss` with each subset of `entry`, `exit` and the events. Without `pd` and `rr`: all columns.",
    )
    quantiles: list[Quantile] = Field(
        [0.25, 0.5, 0.75], min_length=1, max_length=99, description="Quantiles to fit, between 0 and 1."
    )
    replications: int = Field(200, ge=2, le=10**9, description="Number of bootstrap resamples.")
    block_length: int | None = Field(
        None,
        ge=1,
        le=10**9,
        description="Resample blocks of this many consecutive rows, as an autocorrelated series needs. "
        "Default: single rows, with a warning that suggests a length where one is needed; `dependence` then uses it.",
    )
    unit_root_lags: int | None = Field(
        None, ge=0, le=60, description="Number of lags in the unit-root tests. Default: chosen for each test."
    )
    bankruptcy_cost: BankruptcyCost = 0.0
    seed: Seed = 0
    include: list[Literal["series", "covariance"]] = Field([], description="Long tables to add to the answer.")

    @property
    def columns(self) -> list[str]:
        added = [event.name for event in self.events] + [covariate.name for covariate in self.covariates]
        return [*(self.observations or DAILY_COLUMNS), *added]

    def not_options(self) -> set[str]:
        return super().not_options() | {"dates", "covariates"}

    @model_validator(mode="after")
    def _is_one_table(self) -> Self:
        if self.observations is None:
            if self.dates is not None:
                refuse("dates", "These are the dates of `observations`. Histories have their own.")
            return self
        first, rows = next((name, len(values)) for name, values in self.observations.items())
        for name, values in self.observations.items():
            if name in (INTERCEPT, "date"):
                refuse(("observations", name), "This name is taken: an intercept is added, and dates go in `dates`.")
            if not values:
                refuse(("observations", name), "The column is empty.")
            if len(values) != rows:
                refuse(("observations", name), f"Unequal lengths: {len(values)} values, where {first} has {rows}.")
        if self.dates is None and (self.events or self.covariates):
            refuse("dates", "Events and covariates are placed by date: give the date of each row.")
        if self.dates is not None and len(self.dates) != rows:
            refuse("dates", f"Unequal lengths: {len(self.dates)} dates for {rows} rows.")
        refuse_repeats("dates", self.dates or ())
        return self

    @model_validator(mode="after")
    def _names_its_columns(self) -> Self:
        taken = {INTERCEPT, "date", *(self.observations or (*DAILY_COLUMNS, "firms"))}
        for field in ("events", "covariates"):
            for index, added in enumerate(getattr(self, field)):
                if added.name in taken:
                    refuse((field, index, "name"), f"The name {added.name} is taken by another column.")
                taken.add(added.name)
        columns = self.columns
        choices = f"The columns are {', '.join(columns)}."
        if self.dependent not in columns:
            refuse("dependent", f"There is no column {self.dependent}. {choices}")
        for number, model in enumerate(self.models or ()):
            for index, name in enumerate(model):
                if name not in columns:
                    refuse(("models", number, index), f"There is no column {name}. {choices}")
                if name == self.dependent:
                    refuse(("models", number, index), f"{name} is the dependent column: it cannot explain itself.")
                if name in model[:index]:
                    refuse(("models", number, index), f"Duplicate: {name} appears more than once.")
        refuse_repeats("quantiles", self.quantiles)
        return self


class Estimate(Output):
    estimate: float = Field(description="Change in the dependent column's quantile for one unit of the term.")
    standard_error: float | None = Field(description="Standard deviation over the resamples, in the estimate's unit.")
    t: float | None = Field(description="The estimate in standard errors. Null where that error is zero or unknown.")
    p_value: float | None = Field(description="Two-sided p-value of a zero coefficient, from 0 to 1.")
    lower: float | None = Field(description="Lower end of the 95% interval, in the estimate's unit.")
    upper: float | None = Field(description="Upper end of the 95% interval, in the estimate's unit.")
    replications: int = Field(description="Number of resamples that determined this coefficient.")


class Term(Output):
    term: str = Field(description="A regressor's name, or `intercept`.")


class Coefficient(Estimate, Term):
    pass


class Regression(Output):
    model: Model
    regressors: list[str] = Field(description="The model's regressors, as asked for.")
    dropped: list[str] = Field(description="Those left out as constant or collinear. A warning says which.")
    quantile: Quantile
    observations: Count
    missing: int = Field(description="Number of rows left out for a missing value.")
    check_loss: float = Field(description="The minimised sum of weighted residuals, in the dependent column's unit.")
    pseudo_r2: float = Field(description="One less the ratio to the loss of an intercept alone, from 0 to 1.")
    unique: bool = Field(description="False where other coefficients may reach the same loss.")
    coefficients: list[Coefficient] = Field(description="The regressors that were kept, then the intercept.")


class EqualityTest(Term):
    """Wald test of the hypothesis that a coefficient is the same at every quantile."""

    model: Model
    f: float | None = Field(None, description="The Wald statistic over its degrees of freedom, without unit.")
    numerator_df: int = Field(description="Number of quantiles, less one.")
    denominator_df: int = Field(description="Number of rows less that of coefficients; fewer under `block_length`.")
    p_value: float | None = Field(None, description="The p-value, from 0 to 1. A small one says that they differ.")
    replications: int = Field(description="Number of resamples that determined the coefficient at every quantile.")
    reason: Reason = None


class Covariance(Output):
    model: Model
    quantile_a: Quantile
    term_a: str = Field(description="The first coefficient's term.")
    quantile_b: Quantile
    term_b: str = Field(description="The second coefficient's term.")
    covariance: float | None = Field(description="Over the resamples that have both, in the product of their units.")


class AtQuantile(Output):
    quantile: Quantile


class Slope(Estimate, AtQuantile):
    pass


class ProbitCurve(Output):
    """RR = N(a + b N^-1(PD)), by least squares on N^-1(RR)."""

    observations: int = Field(description="Number of rows fitted: those with `pd` and `rr` strictly between 0 and 1.")
    a: float = Field(description="The intercept, in standard deviations.")
    b: float = Field(description="The slope, without unit. It is negative if recovery falls as defaults rise.")
    b_standard_error: float = Field(description="Its standard error, which takes the rows to be independent.")
    rmse: float = Field(description="Root mean squared gap between `rr` and the curve: 0.01 is 1 point.")
    r_squared: float = Field(description="Share of the variance of `rr` that the curve explains.")
    recovery_sensitivity: float = Field(description="-b times the standard deviation of N^-1(`pd`), without unit.")
    recovery_sensitivity_standard_error: float = Field(description="Its standard error, from that of `b`.")
    correlation: float = Field(
        description="The asset correlation at which a large book's default rate varies as `pd` does, from 0 to 1."
    )
    curve: list[CurvePoint] = Field(description="The fitted curve over the observed range of `pd`.")


class Dependence(Output):
    verdict: Literal["negative", "positive", "mixed", "inconclusive"] = Field(
        description="Sign of the slope of `pd` on `rr` alone at the quantile nearest the median, if its 95% interval "
        "excludes zero or, for autocorrelated series, if `spearman_of_changes` clearly has that sign too; "
        "`mixed` if the intervals of two quantiles lie on opposite sides of zero."
    )
    summary: str = Field(description="The finding, in one sentence.")
    observations: Count
    block_length: int | None = Field(
        None, description="Rows in a resampled block here: as asked for, or else as many as autocorrelation needs."
    )
    slopes: list[Slope] = Field([], description="Slope of `pd` on `rr` alone at each quantile.")
    pearson: float | None = Field(None, description="Correlation of `pd` and `rr`, from -1 to 1.")
    spearman: float | None = Field(None, description="Their rank correlation, from -1 to 1.")
    spearman_of_changes: float | None = Field(
        None, description="Rank correlation of their changes from row to row, -1 to 1: a shared trend cannot cause it."
    )
    b: float | None = Field(None, description="B of the structural curve nearest the pairs: a volatility, 0.3 is 30%.")
    b_standard_error: float | None = Field(None, description="Its standard error, in its unit, under `block_length`.")
    rmse: float | None = Field(None, description="Root mean squared gap between `rr` and that curve: 0.01 is 1 point.")
    r_squared: float | None = Field(
        None, description="Share of the variance of `rr` that the curve explains. Below 0, a constant fits better."
    )
    reason: Reason = None
    curve: list[CurvePoint] = Field([], description="The fitted curve over the observed range of `pd`.")
    probit: ProbitCurve | None = Field(
        None, description="For your own `observations`: the probit curve, which fits real recoveries better."
    )
    recovery_sensitivity: float | None = Field(
        None, description="That curve's, to pass to `/credit-losses` and `/pd-rr/simulation` if a row is a year."
    )


class StudiedFirm(Output):
    firm: str = Field(description="The firm.")
    sector: str = Field(description="Its sector.")
    first_date: datetime.date = Field(description="Its first market cap in the period.")
    last_date: datetime.date = Field(description="Its last market cap in the period.")
    observations: int = Field(description="Number of its market caps in the period.")
    asset_volatility: float = Field(description="Its annual asset volatility over the period: 0.1 is 10%.")
    drift: float = Field(description="Its expected annual return on assets: 0.05 is 5%.")


class FirmChange(Output):
    date: datetime.date = Field(description="The day on which `entry` or `exit` is 1.")
    firm: str = Field(description="The firm.")
    change: Literal["entry", "exit"] = Field(description="`entry` on its first day, `exit` on the day after its last.")


class OutlinePoint(Output):
    row: int = Field(description="The row's number in time order, from 1.")
    date: datetime.date | None = Field(description="Its date, if the rows have dates.")
    pd: float = Field(description="Default probability, from 0 to 1.")
    rr: float = Field(description="Recovery rate, from 0 to 1.")


class StudyFindings(Output):
    dependence: Dependence | None = Field(description="The verdict. Null unless there are `pd` and `rr` columns.")
    regressions: list[Regression] = Field(description="One row for each model and quantile.")
    equality_tests: list[EqualityTest] = Field(description="One row for each model and term; empty for one quantile.")


class StudyResult(Diagnostics, StudyFindings, Result):
    firms: list[StudiedFirm] = Field(description="The firms behind the daily series; empty for your own table.")
    firm_changes: list[FirmChange] = Field(description="Firms that enter or leave the panel during the period.")
    outline: list[OutlinePoint] = Field(
        description="Up to 402 rows of `pd` and `rr` to draw: the highs and lows of each in 100 stretches of time."
    )
    series: list[dict[str, datetime.date | float | None]] | None = Field(
        description="With `include`: every row, with its `date`, each column, and for histories the `firms` priced."
    )
    covariance: list[Covariance] | None = Field(
        description="With `include`: each model's joint covariance across terms and quantiles, each pair once."
    )
