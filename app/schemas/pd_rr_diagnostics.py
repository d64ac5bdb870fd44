"""The tables that describe the series of a `/pd-rr` study."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.common import Output

Reason = Annotated[str | None, Field(description="Why figures in this row are null, if any are.")]
Variable = Annotated[str, Field(description="The column's name.")]
Count = Annotated[int, Field(description="Number of rows used.")]


class Descriptive(Output):
    variable: Variable
    count: int = Field(description="Number of values.")
    missing: int = Field(description="Number of rows without a value.")
    mean: float | None = Field(None, description="Mean, in the column's unit.")
    sd: float | None = Field(None, description="Standard deviation on n - 1, in the column's unit.")
    min: float | None = Field(None, description="Lowest value, in the column's unit.")
    max: float | None = Field(None, description="Highest value, in the column's unit.")
    skewness: float | None = Field(None, description="Third standardised moment, without unit: 0 if normal.")
    kurtosis: float | None = Field(None, description="Fourth standardised moment, without unit: 3 if normal.")
    reason: Reason = None


class PairCorrelation(Output):
    variable_a: Variable
    variable_b: Variable
    observations: Count
    correlation: float | None = Field(None, description="Pearson's correlation, from -1 to 1.")
    p_value: float | None = Field(None, description="Two-sided probability of no correlation, for independent rows.")
    reason: Reason = None


class UnitRootTest(Output):
    """The hypothesis is a unit root. A statistic below the critical value rejects it: the series is stationary."""

    variable: Variable
    test: Literal["adf", "phillips_perron_rho", "phillips_perron_t"] = Field(
        description="Augmented Dickey-Fuller, or Phillips-Perron Z(rho) or Z(t); each with a constant and no trend."
    )
    observations: int | None = Field(None, description="Number of rows in the test's regression.")
    lags: int | None = Field(None, description="Number of lagged differences (ADF) or of Newey-West lags.")
    statistic: float | None = Field(None, description="The test statistic, without unit.")
    p_value: float | None = Field(None, description="MacKinnon's approximate p-value, from 0 to 1.")
    critical_99: float | None = Field(None, description="Critical value of the statistic at the 1% level.")
    critical_95: float | None = Field(None, description="Critical value of the statistic at the 5% level.")
    critical_90: float | None = Field(None, description="Critical value of the statistic at the 10% level.")
    stationary: bool | None = Field(None, description="Whether a unit root is rejected at the 5% level.")
    reason: Reason = None


class KruskalWallisTest(Output):
    """The hypothesis is that the column has the same distribution in every calendar year."""

    variable: Variable
    statistic: float | None = Field(None, description="H, corrected for ties: chi-squared under the hypothesis.")
    degrees_of_freedom: int | None = Field(None, description="Number of years, less one.")
    p_value: float | None = Field(None, description="The p-value for independent rows, from 0 to 1.")
    reason: Reason = None


class LossVar(Output):
    confidence: float = Field(description="Confidence level: 0.99 is 99%.")
    value_at_risk: float | None = Field(
        None, description="The k-th highest `loss`, k = ceil((1 - confidence) n), in that column's unit."
    )
    reason: Reason = None


class Diagnostics(Output):
    descriptives: list[Descriptive] = Field(description="Moments and range of each column.")
    correlations: list[PairCorrelation] = Field(description="Each pair of columns, on the rows that have both.")
    unit_root_tests: list[UnitRootTest] = Field(description="Three tests for each column.")
    kruskal_wallis: list[KruskalWallisTest] = Field(description="Whether each column differs between calendar years.")
    loss_var: list[LossVar] = Field(description="High quantiles of the `loss` column; empty without one.")
