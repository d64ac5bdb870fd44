"""Runs: the record of each calculation."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.schemas.common import Name, Output, Result
from app.schemas.problems import FieldError

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

Moment = Annotated[datetime.datetime, AfterValidator(lambda time: time.replace(tzinfo=time.tzinfo or datetime.UTC))]
RunId = Annotated[str, Field(description="The id under which the run is stored.")]
CreatedAt = Annotated[datetime.datetime, Field(description="When the request arrived, in UTC.")]
Reference = Annotated[str | None, Field(description="Your own label, as the request gave it.")]


class Receipt(Output):
    """The start of every calculation's answer."""

    run_id: RunId
    created_at: CreatedAt
    engine_version: str = Field(description="The version of Brink that computed it.")
    reference: Reference
    report_url: str = Field(description="Path of the run's printable report.")


class StoredAnswer(Result, Receipt):
    """What every answer has. A run that another release stored may fit none of this release's answers."""


class Accepted(Output):
    """A calculation that has been queued."""

    run_id: RunId
    status: Status = Field(description="How far the run has come.")
    created_at: CreatedAt
    status_url: str = Field(description="Path to ask for its progress and, in the end, its result.")
    report_url: str = Field(description="Path of the run's printable report, once it has succeeded.")


class Progress(Output):
    stage: str = Field(description="The step under way.")
    done: int = Field(description="Number of the step's chunks that are done.")
    total: int = Field(description="Number of chunks in the step.")


class RunSummary(Output):
    run_id: RunId
    kind: str = Field(description="The calculation, such as `dd` or `qmc_betas`.")
    status: Status = Field(description="How far the run has come. The last three are final.")
    caller: str = Field(description="Who asked: the name on the key, or `local` where there was none.")
    key_id: str | None = Field(description="The id of the key that was used.")
    reference: Reference
    dataset_id: str | None = Field(description="The stored dataset that it used.")
    dataset_digest: str | None = Field(description="SHA-256 of the histories that it used, stored or inline.")
    created_at: CreatedAt
    finished_at: datetime.datetime | None = Field(description="When it ended, in UTC.")
    duration_seconds: float | None = Field(description="Time spent calculating, in seconds.")
    progress: Progress | None = Field(description="Where a running job stands.")
    report_url: str | None = Field(description="Path of the printable report of a run that succeeded.")


class RunError(Output):
    code: str = Field(description="Stable name of the cause, for programs.")
    message: str = Field(description="The cause and what to do about it, for people.")
    errors: list[FieldError] = Field(description="Each thing to correct.")


class RunHeader(RunSummary):
    idempotency_key: str | None = Field(description="The `Idempotency-Key` that the request came with.")
    versions: dict[str, str] | None = Field(description="Versions of Brink, its source, Python and the libraries.")
    request_digest: str = Field(description="SHA-256 of the request's bytes.")
    result_digest: str | None = Field(description="SHA-256 of the answer's bytes, or of the error's.")
    chain_position: int | None = Field(description="The run's place in the audit chain, from 1.")
    chain_hash: str | None = Field(description="The chain's hash at that place: it covers this run and all before.")
    error: RunError | None = Field(description="Why a run that failed or was cancelled has no result.")


class RunDetail(RunHeader):
    request: dict[str, Any] = Field(description="The request, exactly as it was sent.")
    result: dict[str, Any] | None = Field(description="The answer, exactly as it was given.")


class RunQuery(BaseModel):
    """A misspelt filter is refused: ignoring it would pass off every run as a match."""

    model_config = ConfigDict(extra="forbid")

    kind: Name | None = Field(None, description="Only this calculation, such as `dd` or `qmc_betas`.")
    status: Status | None = Field(None, description="Only runs that have this status.")
    since: Moment | None = Field(None, description="Only runs created at or after this time. Default zone: UTC.")
    until: Moment | None = Field(None, description="Only runs created before this time. Default zone: UTC.")
    caller: Name | None = Field(None, description="Only runs of this caller.")
    dataset_id: Name | None = Field(None, description="Only runs on this dataset.")
    firm: Name | None = Field(None, description="Only runs whose input included this firm.")
    reference: Name | None = Field(None, description="Only runs with this label.")
    limit: int = Field(50, ge=1, le=500, description="Number of runs in a page, at most.")
    cursor: str | None = Field(None, description="The `next_cursor` of the page before.")


class RunPage(Output):
    runs: list[RunSummary] = Field(description="The runs found, newest first.")
    next_cursor: str | None = Field(description="Give this as `cursor` for the next page. Null on the last.")
    altered: list[str] = Field([], description="Ids of the runs left out because they differ from the audit chain.")


class Difference(Output):
    location: str = Field(description="The field, as in `results[0].dd`, or the name of a version.")
    stored: Any = Field(description="Its value in the stored run.")
    replayed: Any = Field(description="Its value now.")


class Replay(Output):
    run_id: RunId
    matches: bool = Field(description="Whether every number agrees to within `tolerance`, and all else but warnings.")
    identical: bool = Field(description="Whether nothing differs at all: not a last digit, nor a message's wording.")
    tolerance: float = Field(description="The relative difference within which two numbers agree.")
    difference_count: int = Field(description="Number of values that do not agree.")
    differences: list[Difference] = Field(description="The first 100 of them.")
    version_differences: list[Difference] = Field(description="Code and libraries that have changed since the run.")
    cause: str | None = Field(None, description="If it does not match: the likely reason, in words.")
