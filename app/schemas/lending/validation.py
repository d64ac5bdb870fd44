"""PDs set against the defaults that followed: the tables that a calibration and a backtest share."""

from typing import Annotated

from pydantic import Field

from app.schemas.common import Output

Correlation = Annotated[
    float, Field(ge=0.01, le=0.9, description="Correlation of borrowers' assets, for the tests that allow for it.")
]
_TOO_LOW = "It is small if there were more defaults than the PD allows."


class OfModel(Output):
    model: str = Field(description="The model or column whose PDs these are.")


class Counts(Output):
    observations: int = Field(description="Number of points, one a firm a year.")
    defaults: int = Field(description="Number of them that defaulted within the year.")
    expected_defaults: float = Field(description="The sum of their PDs.")


class Performance(Counts):
    firms: int | None = Field(description="Number of firms behind the points. Null if only `grades` were given.")
    auc: float | None = Field(
        description="Chance that a defaulter had a higher PD than a survivor. Null unless there are both."
    )
    auc_lower: float | None = Field(description="DeLong's 95% interval, which takes points to be independent.")
    auc_upper: float | None = Field(description="That interval's upper end.")
    auc_lower_by_firm: float | None = Field(description="The 95% interval if only firms are independent.")
    auc_upper_by_firm: float | None = Field(description="That interval's upper end.")
    accuracy_ratio: float | None = Field(description="The Gini coefficient: 2 `auc` - 1.")
    brier: float = Field(description="Mean of (PD - outcome) squared. Lower is better.")
    log_loss: float = Field(description="Mean of -ln(the chance given to what happened). Lower is better.")
    constant_log_loss: float = Field(description="The log loss of giving every point the observed default rate.")


class Observed(Counts):
    pd: float = Field(description="The points' mean PD, from 0 to 1.")
    default_rate: float = Field(description="The share of them that defaulted.")
    default_rate_lower: float = Field(description="Jeffreys' 95% interval for it, if defaults are independent.")
    default_rate_upper: float = Field(description="That interval's upper end.")


class Tested(Observed):
    binomial_p: float = Field(description=f"Chance of this many independent defaults or more. {_TOO_LOW}")
    jeffreys_p: float = Field(description=f"The p-value of Jeffreys' test, for independent defaults. {_TOO_LOW}")
    z_test_p: float = Field(description=f"The binomial test in its normal approximation. {_TOO_LOW}")


class OfGrade(OfModel):
    grade: str = Field(description="The grade.")


class OfYear(OfModel):
    year: int = Field(description="The calendar year of the points' dates. Their defaults follow within 12 months.")


class GradeTest(Tested, OfGrade):
    pass


class YearTest(Tested, OfYear):
    correlated_binomial_p: float = Field(description="The binomial test if defaults move together, by `correlation`.")
    auc: float | None = Field(description="The year's AUC. Null unless it has a defaulter and a survivor.")


class PowerCurvePoint(OfModel):
    """The shares that are at or above a cut-off, as it falls from the highest PD."""

    borrowers: float = Field(description="Share of all points: the CAP curve's x.")
    survivors: float = Field(description="Share of survivors: the ROC curve's x.")
    defaulters: float = Field(description="Share of defaulters: both curves' y.")


class Validation(Output):
    by_grade: list[GradeTest] = Field(description="Predicted beside observed in each grade that has a point.")
    by_year: list[YearTest] = Field(description="The same in each year. Empty if nothing is dated.")
    curves: list[PowerCurvePoint] = Field(description="The CAP and ROC curves.")
    notes: list[str] = Field(description="What the tests assume, and which way that errs.")
