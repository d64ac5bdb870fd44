"""The verdict on the audit chain."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from app.schemas.common import Output

Cause = Literal["altered", "removed", "reordered", "inserted", "truncated", "rewritten", "unsigned", "unverifiable"]


class VerificationQuery(BaseModel):
    """A misspelt `head` is refused: ignoring it would pass a chain whose tail is gone."""

    model_config = ConfigDict(extra="forbid")

    head: str | None = Field(None, description="The `head` of an earlier verification. The chain must still hold it.")


class Breach(Output):
    cause: Cause = Field(description="What happened to the record.")
    position: int | None = Field(description="Its place in the chain, from 1. Null for a record that has none.")
    record_type: str | None = Field(description="Such as `run`, `dataset`, `job` or `key`, if that can be told.")
    record_id: str | None = Field(description="The record's id, if anything is left to tell by.")
    message: str = Field(description="What was found, for people.")


class Verification(Output):
    intact: bool = Field(description="Whether every run, dataset, job and key is as it was recorded.")
    keyed: bool = Field(description="Whether signatures were checked with a secret.")
    records: int = Field(description="Number of runs and datasets found sound, up to the breach if there is one.")
    head: str = Field(
        description="The last sound link, as `position:hash`. Keep it outside the database, and give it next time."
    )
    breach: Breach | None = Field(description="The first record that fails, if any.")
