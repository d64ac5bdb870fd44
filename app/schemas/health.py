"""Whether the service is up."""

from typing import Literal

from pydantic import Field

from app.schemas.common import Output


class Health(Output):
    status: Literal["ok"] = Field(description="Always `ok`: a service that is not ready answers 503.")
    version: str = Field(description="The version of Brink.")
