"""A scale of grades, each with the highest one-year PD that it takes."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from app.schemas.common import Input, Name, refuse


class Grade(Input):
    grade: Name = Field(description="The grade's name.")
    upper_pd: float = Field(gt=0, le=1, description="The highest one-year PD in this grade: 0.02 is 2%.")


def _ascends_to_one(scale: list[Grade]) -> list[Grade]:
    seen = {scale[0].grade}
    for index, (before, grade) in enumerate(pairwise(scale), start=1):
        if grade.upper_pd <= before.upper_pd:
            bounds = f"{grade.grade} ends at {grade.upper_pd:g}, after {before.grade} at {before.upper_pd:g}"
            refuse((index, "upper_pd"), f"The scale must be ascending, safest grade first: {bounds}.")
        if grade.grade in seen:
            refuse((index, "grade"), f"Duplicate: {grade.grade} appears more than once.")
        seen.add(grade.grade)
    if scale[-1].upper_pd != 1:
        refuse((len(scale) - 1, "upper_pd"), "The riskiest grade must end at 1, so that every PD has a grade.")
    return scale


Scale = Annotated[
    Annotated[list[Grade], Field(min_length=1, max_length=100), AfterValidator(_ascends_to_one)] | None,
    Field(description="Your own grades, safest first, the last ending at 1. Default: Brink's, from `a` to `cc`."),
]
