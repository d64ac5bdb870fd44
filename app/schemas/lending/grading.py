"""What a `model` adds to a trend or a stress test."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from app.schemas.common import Input, Name, Output, refuse
from app.schemas.lending.models import ModelUsed
from app.schemas.lending.scales import Scale


class ModelOptions(Input):
    model: Name | None = Field(
        None,
        description="`reference-dd-1`, `reference-hybrid-1` or a calibration's `run_id`, to add `calibrated_pd` and "
        "`grade`. DD is then measured with the model's settings, and an option that contradicts them is refused.",
    )
    scale: Scale = None

    @model_validator(mode="after")
    def _has_a_pd_to_grade(self) -> Self:
        if self.scale and self.model is None:
            refuse("scale", "A scale grades a model's PDs. Give a `model`, such as `reference-dd-1`.")
        return self


class Graded(Output):
    calibrated_pd: float | None = Field(
        None,
        description="The model's one-year PD, from 0 to 1; for a sector or all firms, the mean of their members'. "
        "Null without a `model`, or where one of its factors is missing.",
    )
    grade: str | None = Field(None, description="The grade of `calibrated_pd`.")


ModelBehind = Annotated[ModelUsed | None, Field(description="The model behind `calibrated_pd`. Null without one.")]
