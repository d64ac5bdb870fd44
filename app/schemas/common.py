"""What every request and every answer is made of."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, NoReturn, Self

from pydantic import BaseModel, ConfigDict, Field, GetJsonSchemaHandler, ValidationError, model_validator
from pydantic_core import CoreSchema, InitErrorDetails, PydanticCustomError

from app.schemas import leniency

Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]
Probability = Annotated[float, Field(gt=0, lt=1)]
Money = Annotated[float, Field(gt=0, le=1e100)]
Debt = Annotated[float, Field(ge=0, le=1e100)]
Rate = Annotated[float, Field(ge=-100, le=100)]
Volatility = Annotated[float, Field(gt=0, le=1000)]
Years = Annotated[float, Field(ge=1e-6, le=100)]
Seed = Annotated[
    int,
    Field(ge=0, le=2**53 - 1, description="Seed of the random draws. The same request and seed give the same numbers."),
]


class Input(BaseModel):
    """Part of a request. It is strict, but for the spellings in `leniency`: `true` and `"3"` are not numbers."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, sent: Any) -> Any:
        try:
            return leniency.as_meant(cls, sent) if isinstance(sent, dict) else sent
        except leniency.Unreadable as error:
            refuse(error.path, error.message)

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        schema = handler(core_schema)
        if handler.mode == "validation":
            leniency.document(cls, handler.resolve_ref_schema(schema)["properties"])
        return schema


class Output(BaseModel):
    """Part of an answer. `services.calculation.calculate` turns any NaN left in it into null, with a warning."""

    model_config = ConfigDict(ser_json_inf_nan="constants", json_schema_serialization_defaults_required=True)


def refuse(location: str | tuple[str | int, ...], message: str) -> NoReturn:
    """From a model validator, refuse one field of the model, so that the error names that field."""
    error = PydanticCustomError("invalid_value", "{message}", {"message": message})
    path = (location,) if isinstance(location, str) else location
    raise ValidationError.from_exception_data("request", [InitErrorDetails(type=error, loc=path, input=None)])


def refuse_repeats(field: str, values: Iterable[Hashable], *within: str) -> None:
    """Refuse the first item of the list `field` that repeats an earlier one."""
    seen = set()
    for index, value in enumerate(values):
        if value in seen:
            refuse((field, index, *within), f"Duplicate: {value} appears more than once.")
        seen.add(value)


class Notice(Output):
    """A warning about a result, or a part of the request that could not be computed."""

    code: str = Field(description="Stable name of the cause, for programs.")
    message: str = Field(description="The cause and what to do about it, for people.")
    firm: str | None = Field(None, description="The firm concerned, if any.")
    sector: str | None = Field(None, description="The sector concerned, if any.")
    period: str | None = Field(None, description="The period concerned, if any.")
    firms: list[str] | None = Field(None, description="On a warning that stands for many: the other firms concerned.")
    more: int | None = Field(None, description="On a warning that stands for many: how many it stands for.")


class Intake(NamedTuple):
    """What became of a request's rows on their way in: from a table, or past `skip_invalid`."""

    failures: Sequence[Notice] = ()
    warnings: Sequence[Notice] = ()
    exposure_left_out: float = 0.0
    """Over the rows in `failures`, as far as it can be read."""
    days: Sequence[int] | None = None
    """The date of each of `firms`, if they are rows of a dated table."""
    parameters: Mapping[str, Any] = {}
    """Options as they were sent, where the request now has others."""


_NO_INTAKE = Intake()


class CalculationRequest(Input):
    reference: Name | None = Field(None, description="Your own label, such as a loan number, to find the run by.")

    @property
    def intake(self) -> Intake:
        # Not a private attribute: Pydantic would set one up for every request.
        intake: Intake = self.__dict__.get("_intake", _NO_INTAKE)
        return intake

    def with_intake(self, intake: Intake, **changes: Any) -> Self:
        return self.model_copy(update={**changes, "_intake": intake})

    def options(self) -> dict[str, Any]:
        """The options that apply to this request, defaults filled in, without its data."""
        return self.model_dump(mode="json", exclude={"reference", *self.not_options()})

    def not_options(self) -> set[str]:
        """Fields that hold data, or that do not apply to this kind of input."""
        return set()

    def firm_names(self) -> list[str]:
        """Firms given in the request itself, not through a panel, by which the run can be found."""
        return []


class Result(Output):
    """What every calculation returns. Laid over its request, `parameters` gives a request for the same numbers."""

    parameters: dict[str, Any] = Field(description="Every option as it was used, defaults and the seed filled in.")
    warnings: list[Notice] = Field(description="Reasons to look twice at the data or the numbers.")
    failures: list[Notice] = Field(description="What could not be computed. Everything else is answered.")
