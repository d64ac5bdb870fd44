"""Errors, as RFC 9457 has them."""

from pydantic import Field

from app.schemas.common import Output


class FieldError(Output):
    location: str = Field(description="The field, as in `firms[0].equity_value`, or the file, row and column.")
    message: str = Field(description="What is wrong there, and what to do.")


class Problem(Output):
    type: str = Field("about:blank", description="Always `about:blank`: tell errors apart by `code`.")
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    code: str = Field(description="Stable name of the cause, for programs.")
    detail: str = Field(description="The cause and what to do about it, for people.")
    errors: list[FieldError] = Field(description="Each thing to correct.")
    run_id: str | None = Field(description="The run that records this failure, if the calculation had begun.")
    request_id: str | None = Field(description="The request's id in the server's log.")
