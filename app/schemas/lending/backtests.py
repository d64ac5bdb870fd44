"""`POST /backtests`: how well PDs ranked and counted the defaults that followed."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from app.schemas.common import Input, Name, Output, Result, refuse, refuse_repeats
from app.schemas.lending.books import OutcomesRequest
from app.schemas.lending.models import DEFAULT_MODEL, ModelUsed
from app.schemas.lending.scales import Scale
from app.schemas.lending.validation import Correlation, OfGrade, OfModel, OfYear, Performance, Validation


class GradeCounts(Input):
    grade: Name = Field(description="The grade's name.")
    year: int | None = Field(None, ge=1, le=9999, description="The year. Give it on all rows or none.")
    obligors: int = Field(ge=0, le=10**10, description="Number of borrowers in the grade at the year's start.")
    defaults: int = Field(ge=0, description="Number of them that defaulted within the year.")
    pd: float = Field(ge=0, le=1, description="The grade's one-year PD: 0.02 is 2%.")

    @model_validator(mode="after")
    def _has_obligors_enough(self) -> Self:
        if self.defaults > self.obligors:
            refuse("defaults", f"Grade {self.grade} has {self.defaults:,} defaults among {self.obligors:,} obligors.")
        return self


class BacktestsRequest(OutcomesRequest):
    """Give exactly one of `firms`, `data`, `dataset_id` and `grades`."""

    inputs: ClassVar[tuple[str, ...]] = (*OutcomesRequest.inputs, "grades")

    models: list[Name] = Field(
        [DEFAULT_MODEL],
        min_length=1,
        max_length=10,
        description="Each is a reference model, a calibration's `run_id`, `merton`, or a column of your own PDs.",
    )
    grades: list[GradeCounts] | None = Field(
        None, min_length=1, max_length=10_000, description="Counts by grade, in place of borrowers and `models`."
    )
    scale: Scale = None
    correlation: Correlation = 0.12

    def not_options(self) -> set[str]:
        return set(type(self).model_fields) - {"correlation"} if self.grades else super().not_options()

    @model_validator(mode="after")
    def _tests_one_thing(self) -> Self:
        refuse_repeats("models", self.models)
        if self.grades:
            for field in ("models", "scale", "defaults", "observed_until", "firm_ids"):
                if getattr(self, field) not in (None, [DEFAULT_MODEL]):
                    refuse(field, "`grades` bring their own PDs and defaults. Leave this out.")
            if len({row.year is None for row in self.grades}) > 1:
                refuse("grades", "Give `year` on all rows or none.")
            labels = (row.grade if row.year is None else f"{row.grade} in {row.year}" for row in self.grades)
            refuse_repeats("grades", labels, "grade")
            if not any(row.obligors for row in self.grades):
                refuse("grades", "No grade has an obligor.")
            if len({row.grade for row in self.grades}) > 100:
                refuse("grades", "Give 100 grades at most.")
        return self


class ModelPerformance(Performance, OfModel):
    pass


class AucComparison(OfModel):
    """DeLong's test that two models rank the same points equally well. It takes the points to be independent."""

    against: str = Field(description="The other model.")
    difference: float = Field(description="The AUC of `model` less that of `against`.")
    standard_error: float | None = Field(description="Of the difference. Null with one defaulter or one survivor.")
    z: float | None = Field(description="The difference in standard errors.")
    p_value: float | None = Field(description="Two-sided. It is small if the AUCs differ.")


class HosmerLemeshow(OfModel):
    """Whether all grades' PDs are right together, if defaults are independent."""

    year: int | None = Field(description="The year. Null for all years together.")
    statistic: float | None = Field(description="The sum of the grades' squared z. Null if it is infinite.")
    degrees_of_freedom: int = Field(description="The number of grades, since the PDs were not fitted on these points.")
    p_value: float = Field(description="It is small if PDs are too high or too low.")


class PrudentPd(OfGrade):
    """Pluto and Tasche's upper bound for a grade's PD, which needs no defaults, only that grades are in order."""

    confidence: float = Field(description="From 0 to 1.")
    independent: float = Field(description="The bound if defaults are independent.")
    correlated: float = Field(description="The bound at `correlation`, all points sharing one year's luck.")


class Stability(OfYear):
    """The population stability index of the mix of grades. Under 0.1 is commonly read as stable, over 0.25 as moved."""

    since_last_year: float = Field(description="Against the last year before it that has points.")
    since_first_year: float = Field(description="Against the first year.")


class Compared(Output):
    models: list[ModelUsed] = Field(description="Those of Brink's models that were tested, with their digests.")
    results: list[ModelPerformance] = Field(description="One row a model, all on the same points.")
    comparisons: list[AucComparison] = Field(description="One row a pair of models.")


class BacktestsResult(Validation, Compared, Result):
    """The validation pack."""

    hosmer_lemeshow: list[HosmerLemeshow] = Field(description="For all years together, then for each.")
    pluto_tasche: list[PrudentPd] = Field(description="One row a model, grade and confidence.")
    stability: list[Stability] = Field(description="One row a model and year, from the second year.")
