"""A dataset that is a table: a row a borrower, a borrower and date, or a loan."""

import datetime
from typing import Literal

from pydantic import Field

from app.schemas.common import Output
from app.schemas.datasets import DatasetReceipt, DatasetSummary, UploadOptions


class TableColumn(Output):
    name: str = Field(description="The field that it holds, such as `equity_volatility`; or else its header.")
    known: bool = Field(description="Whether Brink knows it. Any other column can be a factor, or hold your own PDs.")
    holds: Literal["numbers", "flags", "text", "dates"] = Field(description="Its type. A flag is 1 for yes, 0 for no.")
    header: str = Field(description="Its header in the file.")
    location: str | None = Field(description="Its file, sheet and column. Null for JSON.")
    unit: str | None = Field(description="Its unit, such as `millions` or `percent`, if the file states one.")
    multiplier: float | None = Field(description="Factor by which its numbers were multiplied.")
    values: int = Field(description="Number of cells that were read.")
    missing: int = Field(description="Number of cells that were empty, marked as missing, or unreadable.")


class TableSummary(DatasetSummary):
    """What a table holds, and how it was read. `coverage` is empty, and `rates` counts the rows that have one."""

    kind: Literal["table"] = Field("table", description="A row a firm, a firm and date, or a loan.")  # type: ignore[assignment]
    firms: int = Field(description="Number of distinct ids: of firms, or of loans.")
    observations: int = Field(description="Number of rows.")
    dated: bool = Field(description="Whether the rows have dates.")
    start: datetime.date = Field(description="Date of the first row; unless `dated`, the day of the upload.")
    end: datetime.date = Field(description="Date of the last row; unless `dated`, the day of the upload.")
    defaults: int | None = Field(description="Number of rows in which `defaulted` is 1. Null without that column.")
    fields: list[str] = Field(description="The names of the table's columns, beside `id` and `date`.")
    columns: list[TableColumn] = Field(description="How each column that was sent was read.")


class TableAnswer(TableSummary, DatasetReceipt):
    """A table: what it holds, and how it was read."""

    options: UploadOptions = Field(description="The options under which the files were read.")
