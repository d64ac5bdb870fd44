"""Errors, as RFC 9457 has them."""

from typing import Any

from pydantic import Field

from app.schemas.common import Output


class FieldError(Output):
    location: str = Field(description="The field, as in `firms[0].equity_value`, or the file, row and column.")
    message: str = Field(description="What is wrong there, and what to do.")


class Choice(Output):
    label: str = Field(description="The answer, for people.")
    options: dict[str, Any] = Field(
        description="The `options` that were sent, with this answer added. Upload again with these. To answer "
        "several questions at once, merge their options key by key, at every depth."
    )


class Question(Output):
    code: str = Field(description="Stable name of the kind of doubt, such as `ambiguous_date`.")
    message: str = Field(description="What is in doubt, for people.")
    file: str = Field(description="The file's name.")
    sheet: str | None = Field(description="The sheet, in a workbook.")
    column: str | None = Field(description="The column's header, if the doubt is about one column.")
    samples: list[str] = Field(description="Some of the cells, as they are written.")
    choices: list[Choice] = Field(description="The possible answers. Their order says nothing of which is right.")


class Problem(Output):
    type: str = Field("about:blank", description="Always `about:blank`: tell errors apart by `code`.")
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    code: str = Field(description="Stable name of the cause, for programs.")
    detail: str = Field(description="The cause and what to do about it, for people.")
    errors: list[FieldError] = Field(description="Each thing to correct.")
    questions: list[Question] = Field([], description="What an upload's files leave in doubt, and options can settle.")
    run_id: str | None = Field(description="The run that records this failure, if the calculation had begun.")
    request_id: str | None = Field(description="The request's id in the server's log.")
