"""A firm's ratings over past runs."""

import datetime

from pydantic import BaseModel, ConfigDict, Field

from app.schemas.common import Name, Output
from app.schemas.runs import CreatedAt, Moment, Reference, RunId


class RatingQuery(BaseModel):
    """A misspelt filter is refused: ignoring it would pass off every run as a match."""

    model_config = ConfigDict(extra="forbid")

    firm: Name = Field(description="The firm's id.", examples=["ACME"])
    since: Moment | None = Field(None, description="Only runs created at or after this time. Default zone: UTC.")
    until: Moment | None = Field(None, description="Only runs created before this time. Default zone: UTC.")
    caller: Name | None = Field(None, description="Only runs of this caller.")
    reference: Name | None = Field(None, description="Only runs with this label, such as the daily job's.")
    limit: int = Field(50, ge=1, le=500, description="Number of runs in a page, at most.")
    cursor: str | None = Field(None, description="The `next_cursor` of the page before.")


class PastRating(Output):
    run_id: RunId
    created_at: CreatedAt
    caller: str = Field(description="Who asked for the run.")
    reference: Reference
    dataset_id: str | None = Field(description="The stored dataset that the run used.")
    model: str = Field(description="A reference model's name, or the `run_id` of a calibration.")
    as_of: datetime.date | None = Field(description="Date of the last price or row used. Null if nothing is dated.")
    pd: float = Field(description="Calibrated chance of default within a year, from 0 to 1.")
    grade: str = Field(description="The grade, on the run's scale.")
    dd: float | None = Field(description="Distance to default. Null with no debt, or with no market figures.")
    cdd: float | None = Field(description="The same at the tail's volatility.")


class RatingHistory(Output):
    firm: str = Field(description="The firm's id.")
    ratings: list[PastRating] = Field(description="One row for each run that rated the firm, the newest run first.")
    unrated: list[str] = Field(description="Ids of the runs that had the firm in their input, and did not rate it.")
    altered: list[str] = Field(description="Ids of the runs left out because they differ from the audit chain.")
    next_cursor: str | None = Field(description="Give this as `cursor` for the next page. Null on the last.")
