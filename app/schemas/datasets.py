"""Uploading files: the options that settle what a file leaves open, and the account of how it was read."""

import datetime
import zoneinfo
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer, model_validator

from app.schemas.common import Input, Name, Notice, Output

Quantity = Literal[
    "market_cap",
    "adjusted_price",
    "price",
    "shares",
    "default_point",
    "short_term_debt",
    "long_term_debt",
    "total_liabilities",
    "risk_free_rate",
]
Role = Literal["date", "firm", "sector", Quantity]
FurtherRole = Literal["name", "currency", "net_income", "factor"]
"""Roles that release 0.1.0 lacks. An answer's `read_as` and `columns` never show them: its clients could not cope."""
TableField = Literal[
    "id",
    "equity_value",
    "equity_volatility",
    "asset_value",
    "asset_volatility",
    "horizon",
    "drift",
    "defaulted",
    "default_date",
    "grade",
    "exposure",
    "undrawn",
    "ccf",
    "maturity",
    "pd",
    "pd_at_origination",
    "lgd",
    "downturn_lgd",
    "seniority",
    "interest_rate",
    "repayment",
    "days_past_due",
    "watch_list",
    "borrower_type",
    "turnover",
]
"""Columns that only a table has. To name one in the options is to say that the files are a table."""
Kind = Literal["histories", "table"]
DateOrder = Literal["day_first", "month_first", "year_first"]
DateOrigin = Literal["1900", "1904", "1960"]
MoneyUnit = Literal["units", "thousands", "millions", "billions"]
DecimalMark = Literal[".", ","]
NAME_PATTERN = r"[^\W_](?:[\w. -]{0,98}[^\W_])?"
MOST_CHANGES_LISTED = 1_000
Multiplier = Annotated[float, Field(ge=1e-15, le=1e15)]
_LATER_OPTIONS = {"further_columns", "factors", "as_of", "date_origin", "units", "bad_cells", "kind", "inherit"}
"""Release 0.1.0 lacks these, and its contract allows no other options in an answer: each is shown only if given."""


class TableOptions(Input):
    columns: dict[Name, Literal[Role, "ignore"]] = Field(
        {},
        description='What a column holds, by its header, such as {"Equity": "market_cap"}; or `ignore`. '
        "A choice of `further_columns` is taken here too, and is shown there.",
    )
    further_columns: dict[Name, Literal[FurtherRole, TableField]] = Field(
        {}, description="As `columns`, with further choices."
    )
    factors: list[Name] | None = Field(
        None, description="Headers of further columns of numbers to keep with the balance sheets, for a model."
    )
    quantity: Quantity | None = Field(None, description="What the cells of a table with a column a firm hold.")
    firm: Name | None = Field(None, description="The firm that a table with no firm column is about.")
    as_of: datetime.date | None = Field(
        None, description="The date of a sheet's rows, where no column gives one. Maturity dates count from it."
    )
    decimal_mark: DecimalMark | None = Field(None, description="The character before a number's decimals.")
    date_order: DateOrder | None = Field(None, description="How to read a date such as 01/02/03.")
    date_origin: DateOrigin | None = Field(
        None,
        description="The year from which a date such as 22284 counts days: 1900 or 1904 in Excel, 1960 in SAS and "
        "Stata.",
    )
    time_zone: Name | None = Field(
        None,
        description="The market's time zone, such as Asia/Tokyo. A timestamp that has a UTC offset is dated there. "
        "By default it keeps the date as written.",
    )
    units: dict[Name, MoneyUnit] = Field(
        {},
        description='The unit of a column of money or shares, by its header or its quantity, such as {"shares": '
        '"thousands"}. It counts as if the header stated it.',
    )
    multiplier: Multiplier | None = Field(
        None, description="Factor on market caps, debts and share counts: 0.001 turns thousands into millions."
    )
    multipliers: dict[Name, Multiplier] = Field(
        {},
        description='Factor on one column, by its header or its quantity, such as {"total_liabilities": 0.001}. '
        "A multiplier replaces whatever unit the header states.",
    )
    bad_cells: Literal["refuse", "skip"] | None = Field(
        None,
        description="`skip` leaves out each figure or date that cannot be read, or is out of range, and lists it in "
        "`ignored`. By default it is refused.",
    )

    @model_validator(mode="before")
    @classmethod
    def _set_further_columns_apart(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        columns, further = given.get("columns"), given.get("further_columns") or {}
        if not isinstance(columns, dict) or not isinstance(further, dict):
            return given
        roles = get_args(FurtherRole) + get_args(TableField)
        moved = {header: role for header, role in columns.items() if role in roles}
        kept = {header: role for header, role in columns.items() if header not in moved}
        return given | {"columns": kept, "further_columns": further | moved} if moved else given

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """A return type would take the place of the fields in the contract."""
        not_given = _LATER_OPTIONS - self.model_fields_set
        return {name: value for name, value in dump(self).items() if name not in not_given}

    @field_validator("time_zone")
    @classmethod
    def _is_a_time_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in zoneinfo.available_timezones():
            raise ValueError("give a time zone's IANA name, such as Europe/Berlin")
        return name


class FileOptions(TableOptions):
    encoding: Name | None = Field(None, description="Encoding of a text file, such as windows-1251.")
    delimiter: str | None = Field(
        None, pattern=r"^[\t !#-/:-@^|~]$", description="The character between the cells of a text file."
    )
    sheet: Name | list[Name] | None = Field(
        None, description="The sheet or sheets of a workbook to read. By default, every visible one."
    )
    sheets: dict[Name, TableOptions] = Field({}, description="Options for one sheet, by its name.")

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            "date".encode(name or "utf-8")
        except (LookupError, UnicodeError):
            raise ValueError("give the name of a text encoding, such as utf-8, windows-1251 or gbk") from None
        return name


class UploadOptions(FileOptions):
    """Options apply to every file. Those under `files` and `sheets` take their place for one file or sheet."""

    files: dict[Name, FileOptions] = Field({}, description="Options for one file, by its name.")
    kind: Kind | None = Field(
        None,
        description="`histories` has each firm's market caps by date; `table` a row a firm, or a firm and date. "
        "By default the files decide.",
    )
    inherit: bool | None = Field(
        None, description="With `extends`: false drops the dataset's options. By default they lie under these."
    )


class ColumnReading(Output):
    header: str = Field(description="The column's header; of the first, where there is a column a firm.")
    read_as: Role = Field(description="What the column was taken to hold.")
    columns: int = Field(1, description="Number of columns read this way.")
    unit: str | None = Field(None, description="Its unit, such as `millions`, if the file or its vendor states one.")
    multiplier: float | None = Field(None, description="Factor by which its numbers were multiplied.")
    values: int | None = Field(None, description="Number of cells that held a number.")
    missing: int | None = Field(None, description="Number of cells that were empty or marked as missing.")


class FurtherColumnReading(Output):
    header: str = Field(description="The column's header.")
    read_as: str = Field(description="What it was taken to hold, such as `name`, `net_income`, `factor` or `permno`.")


class TableReading(Output):
    sheet: str | None = Field(description="The sheet, in a workbook.")
    layout: Literal["long", "wide", "one_firm", "rates"] = Field(
        description="`long` has a firm column; `wide` a column a firm; `one_firm` and `rates` name no firm."
    )
    firm: str | None = Field(description="The firm that a `one_firm` table was taken to be about.")
    header_row: int = Field(description="Number of the row that names the columns, from 1.")
    rows: int = Field(description="Number of data rows.")
    date_format: str | None = Field(description="A date as it was written and as it was read.")
    decimal_mark: DecimalMark | None = Field(description="The decimal mark, where any number was written with one.")
    columns: list[ColumnReading] = Field(description="The columns that were read.")
    further_columns: list[FurtherColumnReading] = Field([], description="Those that `columns` has no `read_as` for.")


class Ignored(Output):
    location: str = Field(description="The file, sheet, rows or columns that were not used.")
    reason: str = Field(description="Why not.")


class FileReading(Output):
    name: str = Field(description="The file's name; in a zip archive, such as `book.zip/prices.csv`.")
    format: Literal["csv", "xlsx", "xls"] = Field(description="What its content turned out to be.")
    encoding: str | None = Field(description="The encoding in which a text file was read.")
    delimiter: str | None = Field(description="The character between the cells of a text file.")
    tables: list[TableReading] = Field(description="The tables that were read from it.")


class FurtherFileReading(Output):
    name: str = Field(description="The file's name.")
    format: str = Field(description="What its content turned out to be: `stata` or `parquet`. More may be added.")
    tables: list[TableReading] = Field(description="The tables that were read from it.")


class Coverage(Output):
    firm: str = Field(description="The firm's name or ticker.")
    sector: str = Field(description="Its sector.")
    start: datetime.date = Field(description="Date of its first market cap.")
    end: datetime.date = Field(description="Date of its last market cap.")
    observations: int = Field(description="Number of dates with a market cap.")
    adjusted_prices: int = Field(description="Number of those dates that have an adjusted price.")
    balance_sheets: int = Field(description="Number of dates with debt figures.")
    last_balance_sheet: datetime.date = Field(description="Date of its latest debt figures.")


class ChangedFigure(Output):
    firm: str | None = Field(description="The firm's or the loan's id. Null for a risk-free rate.")
    date: datetime.date | None = Field(description="The figure's date, if it has one.")
    field: str = Field(description="What it is, such as `market_cap`, `total_liabilities` or `sector`.")
    old: float | str | None = Field(description="As it was. Null if it was blank or unreadable.")
    new: float | str | None = Field(description="As it now is. Null if it is unreadable.")


class DatasetChanges(Output):
    """How a dataset differs from the one that it extends."""

    observations_added: int = Field(description="Number of new market caps; or of a table's new rows.")
    balance_sheets_added: int = Field(description="Number of new balance sheets.")
    rates_added: int = Field(description="Number of new dates with a risk-free rate.")
    firms_added: list[str] = Field(description="The ids that are new.")
    firms_removed: list[str] = Field(description="The ids that were taken out.")
    figures_changed: int = Field(description="Number of cells that changed in rows which were there already.")
    figures: list[ChangedFigure] = Field(
        description=f"Those cells, the largest moves first, up to {MOST_CHANGES_LISTED:,}."
    )


class DatasetSummary(Output):
    """What a dataset holds, and how it was read."""

    kind: Literal["histories"] = Field("histories", description="Each firm's market caps by date, and its debts.")
    firms: int = Field(description="Number of firms.")
    observations: int = Field(description="Number of market caps, over all firms and dates.")
    start: datetime.date = Field(description="Date of the first market cap.")
    end: datetime.date = Field(description="Date of the last market cap.")
    sectors: list[str] = Field(description="The firms' sectors.")
    rates: int = Field(description="Number of dates with a risk-free rate.")
    warnings: list[Notice] = Field(description="Reasons to look twice at the data, or at how it was read.")
    files: list[FileReading] = Field(description="How each file was read. Empty for data sent as JSON.")
    further_files: list[FurtherFileReading] = Field([], description="The same for Stata and Parquet files.")
    currency: str | None = Field(
        None, description="The currency of the money, such as `USD`, or `EUR and USD`. Null if no file states it."
    )
    money_unit: str | None = Field(
        None, description="The unit of the money, such as `millions`. Null if no file states it."
    )
    changes: DatasetChanges | None = Field(
        None, description="What it changed in the dataset that it `extends`, if any."
    )
    ignored: list[Ignored] = Field(description="Everything in the files that was not used.")
    coverage: list[Coverage] = Field(description="What there is for each firm.")


class Original(Output):
    name: str = Field(description="The file's name as it was uploaded; `data.json` for data sent as JSON.")
    size: int = Field(description="Its length in bytes.")
    sha256: str = Field(description="SHA-256 of its bytes, in hex.")
    url: str = Field(description="Where to download it, byte for byte.")


class DatasetReceipt(Output):
    id: str | None = Field(description="Give this as `dataset_id` to a calculation. Null after a dry run.")
    name: str | None = Field(None, description="Its name, which as a `dataset_id` means the name's latest version.")
    version: int | None = Field(None, description="Its place among the versions of that name, from 1.")
    extends: str | None = Field(None, description="The id of the dataset that it adds to.")
    digest: str = Field(description="SHA-256 of the data as read: the same for the same data, however it was sent.")
    created_at: datetime.datetime | None = Field(description="When it was stored, in UTC. Null after a dry run.")
    originals: list[Original] = Field(description="The bytes that were sent, kept for audit.")


class DatasetEntry(DatasetReceipt):
    kind: Kind = Field("histories", description="What it holds.")
    firms: int = Field(description="Number of firms.")
    observations: int = Field(description="Number of market caps, over all firms and dates; or of a table's rows.")


class DatasetAnswer(DatasetSummary, DatasetReceipt):
    """A dataset: what it holds, and how it was read."""

    options: UploadOptions = Field(description="The options under which the files were read.")


class DatasetPage(Output):
    datasets: list[DatasetEntry] = Field(description="The synthetic `example`, then your datasets, newest first.")
    altered: list[str] = Field([], description="Ids of datasets left off this page, as the audit chain refuses them.")
    next_cursor: str | None = Field(description="Give this as `cursor` for the next page. Null on the last.")
