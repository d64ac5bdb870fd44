# Written by `python -m tests.contract client`. Do not edit.
"""The objects inside requests."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Required, TypedDict

from brink.generated import answers

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame, Index, Series


class BalanceSheet(TypedDict, total=False):
    default_point: float | None
    """Asset value at which the firm defaults, in money."""
    short_term_debt: float | None
    """Debt due within a year, in money."""
    long_term_debt: float | None
    """Debt due after a year, in money."""
    total_liabilities: float | None
    """All liabilities, in money."""
    net_income: float | None
    """A year's net income, in money. A loss is negative."""
    factors: Mapping[str, float] | Series | None
    """Figures of your own for a calibrated model, by name, such as {"interest_cover": 3.2}."""
    date: Required[datetime.date | str]
    """The date from which these figures apply."""


class Borrower(TypedDict, total=False):
    default_point: float | None
    """Asset value at which the firm defaults, in money."""
    short_term_debt: float | None
    """Debt due within a year, in money."""
    long_term_debt: float | None
    """Debt due after a year, in money."""
    total_liabilities: float | None
    """All liabilities, in money."""
    net_income: float | None
    """A year's net income, in money. A loss is negative."""
    factors: Mapping[str, float] | Series | None
    """Figures of your own for a calibrated model, by name, such as {"interest_cover": 3.2}."""
    id: Required[str | int]
    """The firm's name or ticker. It comes back as `firm`."""
    name: str | None
    """The firm's full name, if `id` is a code."""
    sector: str | None
    """The firm's sector."""
    equity_value: float | None
    """Market value of equity, in money."""
    equity_volatility: float | None
    """Annual volatility of equity: 0.3 is 30%."""
    asset_value: float | None
    """Market value of assets, in money."""
    asset_volatility: float | None
    """Annual volatility of assets: 0.1 is 10%."""
    risk_free_rate: float | None
    """Annual rate, continuously compounded: 0.05 is 5%. Default: the request's."""
    horizon: float | None
    """Horizon in years. Default: the request's."""
    drift: float | None
    """Expected annual return on assets: 0.05 is 5%. Default: the request's, else the rate."""
    exposure: Required[float]
    """Amount lent to the firm, in one money unit for the whole book."""


class Covariate(TypedDict, total=False):
    dates: Required[Sequence[datetime.date | str] | Series | Index | NDArray[Any]]
    """The date from which each value applies."""
    values: Required[Sequence[float] | Series | Index | NDArray[Any]]
    """One value a date, in its own unit. Each holds until the next date."""
    name: Required[str]
    """The column's name, such as `gdp_growth`."""


class Default(TypedDict, total=False):
    firm: Required[str | int]
    """The firm's id."""
    date: Required[datetime.date | str]
    """The date on which it defaulted."""


class Event(TypedDict, total=False):
    name: Required[str]
    """Name of the column that is 0 before the date and 1 from it on."""
    date: Required[datetime.date | str]
    """The event's date."""


class FactorChoice(TypedDict, total=False):
    name: Required[str]
    """`dd`, `cdd`, `market_leverage`, `profitability`, or a column of yours."""
    direction: Literal["higher_is_riskier", "higher_is_safer"] | None
    """Which way the PD moves with it. Default: inferred."""


class FileOptions(TypedDict, total=False):
    columns: Mapping[
        str,
        Literal[
            "date",
            "firm",
            "sector",
            "market_cap",
            "adjusted_price",
            "price",
            "shares",
            "default_point",
            "short_term_debt",
            "long_term_debt",
            "total_liabilities",
            "risk_free_rate",
            "ignore",
        ],
    ]
    """What a column holds, by its header, such as {"Equity": "market_cap"}; or `ignore`. A choice of
    `further_columns` is taken here too, and is shown there."""
    further_columns: Mapping[
        str,
        Literal[
            "name",
            "currency",
            "net_income",
            "factor",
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
        ],
    ]
    """As `columns`, with further choices."""
    factors: Sequence[str] | Series | Index | NDArray[Any] | None
    """Headers of further columns of numbers to keep with the balance sheets, for a model."""
    quantity: (
        Literal[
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
        | None
    )
    """What the cells of a table with a column a firm hold."""
    firm: str | None
    """The firm that a table with no firm column is about."""
    as_of: datetime.date | str | None
    """The date of a sheet's rows, where no column gives one. Maturity dates count from it."""
    decimal_mark: Literal[".", ","] | None
    """The character before a number's decimals."""
    date_order: Literal["day_first", "month_first", "year_first"] | None
    """How to read a date such as 01/02/03."""
    date_origin: Literal["1900", "1904", "1960"] | None
    """The year from which a date such as 22284 counts days: 1900 or 1904 in Excel, 1960 in SAS and Stata."""
    time_zone: str | None
    """The market's time zone, such as Asia/Tokyo. A timestamp that has a UTC offset is dated there. By default it
    keeps the date as written."""
    units: Mapping[str, Literal["units", "thousands", "millions", "billions"]]
    """The unit of a column of money or shares, by its header or its quantity, such as {"shares": "thousands"}. It
    counts as if the header stated it."""
    multiplier: float | None
    """Factor on market caps, debts and share counts: 0.001 turns thousands into millions."""
    multipliers: Mapping[str, float] | Series
    """Factor on one column, by its header or its quantity, such as {"total_liabilities": 0.001}. A multiplier
    replaces whatever unit the header states."""
    bad_cells: Literal["refuse", "skip"] | None
    """`skip` leaves out each figure or date that cannot be read, or is out of range, and lists it in `ignored`. By
    default it is refused."""
    encoding: str | None
    """Encoding of a text file, such as windows-1251."""
    delimiter: str | None
    """The character between the cells of a text file."""
    sheet: str | Sequence[str] | Series | Index | NDArray[Any] | None
    """The sheet or sheets of a workbook to read. By default, every visible one."""
    sheets: Mapping[str, TableOptions]
    """Options for one sheet, by its name."""


class FirmAddition(TypedDict, total=False):
    """A new firm needs market caps and a balance sheet. For any other, give only what is new or corrected."""

    id: Required[str | int]
    """The firm's name or ticker, as the dataset has it."""
    name: str | None
    """The firm's full name, if `id` is a code."""
    sector: str | None
    """The firm's sector."""
    dates: Sequence[datetime.date | str] | Series | Index | NDArray[Any] | None
    """Dates of the market caps and adjusted prices, in any order."""
    market_cap: Sequence[float | None] | Series | Index | NDArray[Any] | None
    """Market value of equity on each date, in the dataset's money unit; null to leave as it is."""
    adjusted_price: Sequence[float | None] | Series | Index | NDArray[Any] | None
    """Share price on each date, adjusted as the dataset's are; null to leave as it is."""
    balance_sheets: Sequence[BalanceSheet] | DataFrame | None
    """Debts as reported, in any order."""


class FirmHistory(TypedDict, total=False):
    id: Required[str | int]
    """The firm's name or ticker."""
    name: str | None
    """The firm's full name, if `id` is a code."""
    sector: str | None
    """The firm's sector. Without one it is `Unclassified`."""
    dates: Required[Sequence[datetime.date | str] | Series | Index | NDArray[Any]]
    """Dates of the market caps, in any order."""
    market_cap: Required[Sequence[float] | Series | Index | NDArray[Any]]
    """Market value of equity on each date, in the money unit of the debts."""
    adjusted_price: Sequence[float | None] | Series | Index | NDArray[Any] | None
    """Share price on each date, adjusted for splits, in any money unit; null where unknown. With it, a share issue
    is not mistaken for a return."""
    balance_sheets: Required[Sequence[BalanceSheet] | DataFrame]
    """Debts as reported, in any order."""


class Grade(TypedDict, total=False):
    grade: Required[str]
    """The grade's name."""
    upper_pd: Required[float]
    """The highest one-year PD in this grade: 0.02 is 2%."""


class GradeCounts(TypedDict, total=False):
    grade: Required[str]
    """The grade's name."""
    year: int | None
    """The year. Give it on all rows or none."""
    obligors: Required[int]
    """Number of borrowers in the grade at the year's start."""
    defaults: Required[int]
    """Number of them that defaulted within the year."""
    pd: Required[float]
    """The grade's one-year PD: 0.02 is 2%."""


class HistoryAddition(TypedDict, total=False):
    """What to add to histories, with `extends`."""

    firms: Sequence[FirmAddition] | DataFrame | None
    """The firms of which there is something to add."""
    rates: Rates | None
    """New or corrected risk-free rates."""
    remove: Sequence[str] | Series | Index | NDArray[Any] | None
    """With `extends`: ids to take out, with all their figures, before anything is added."""


class HistoryData(TypedDict, total=False):
    firms: Required[Sequence[FirmHistory] | DataFrame]
    """One history a firm."""
    rates: Rates | None
    """The risk-free rate over time."""


class HomogeneousPortfolio(TypedDict, total=False):
    """Equal loans to firms that are all alike. Give `pd`, or `asset_value` and `default_point`."""

    size: Required[int]
    """Number of firms."""
    asset_volatility: float | None
    """Annual volatility of each firm's assets: 0.15 is 15%. Not needed with `pd` and an `lgd`."""
    pd: float | None
    """Each firm's default probability over the horizon: 0.02 is 2%."""
    asset_value: float | None
    """Market value of each firm's assets, in money."""
    default_point: float | None
    """Asset value at which a firm defaults, in money."""
    drift: float | None
    """Expected annual return on assets: 0.05 is 5%."""
    exposure: float | None
    """Total lent, in money. At 1, every loss is a share of the portfolio."""


class Loan(TypedDict, total=False):
    """Give a `pd` or a rated `firm`, and an `lgd` or a `seniority`. Keep to one money unit for the whole book."""

    id: Required[str | int]
    """The loan's number. It comes back as `loan`."""
    firm: str | int | None
    """The borrower. With `ratings_id`, its id in that run."""
    sector: str | None
    """The borrower's sector. Default: that of its rating."""
    exposure: Required[float]
    """The amount drawn, in money."""
    undrawn: float | None
    """The amount committed and not yet drawn, in money."""
    ccf: float | None
    """Share of `undrawn` that is drawn by a default: 0.4 is 40%."""
    maturity: float | None
    """Years until the last payment, up to 100. `/credit-losses` needs it, except in default."""
    pd: float | None
    """Chance of default within a year, the same each year: 0.02 is 2%."""
    lgd: float | None
    """Your estimate of the share that is lost in default: 0.45 is 45%."""
    seniority: Literal["senior", "subordinated"] | None
    """Puts capital under the foundation rules. Without `lgd`, their LGD serves for losses too."""
    downturn_lgd: float | None
    """`lgd` in a downturn, for capital: 0.55 is 55%."""
    interest_rate: float | None
    """Annual effective rate, at which losses are discounted: 0.06 is 6%. Default: 0."""
    repayment: Literal["bullet", "linear"] | None
    """All at maturity, which is the default, or evenly until then."""
    pd_at_origination: float | None
    """The one-year PD when the loan was made: 0.01 is 1%."""
    days_past_due: float | None
    """Number of days by which the oldest unpaid amount is late. Default: 0."""
    watch_list: bool | None
    """Whether you have it on your watch list."""
    defaulted: bool | None
    """Whether it is in default."""
    borrower_type: Literal["corporate", "financial", "large_financial"] | None
    """Default: `corporate`. A `large_financial` firm is regulated and has USD 100bn of assets, or is unregulated."""
    turnover: float | None
    """The group's yearly sales in EUR millions. Under 50, they lower the capital."""


class LoanRow(TypedDict, total=False):
    """A row of a loan tape. A calculation judges its figures."""

    id: Required[str | int]
    """The loan's number. It comes back as `loan`."""
    firm: str | int | None
    """The borrower. With `ratings_id`, its id in that run."""
    sector: str | None
    """The borrower's sector. Default: that of its rating."""
    exposure: float | None
    """The amount drawn, in money."""
    undrawn: float | None
    """The amount committed and not yet drawn, in money."""
    ccf: float | None
    """Share of `undrawn` that is drawn by a default: 0.4 is 40%."""
    maturity: float | None
    """Years until the last payment, up to 100. `/credit-losses` needs it, except in default."""
    pd: float | None
    """Chance of default within a year, the same each year: 0.02 is 2%."""
    lgd: float | None
    """Your estimate of the share that is lost in default: 0.45 is 45%."""
    seniority: Literal["senior", "subordinated"] | None
    """Puts capital under the foundation rules. Without `lgd`, their LGD serves for losses too."""
    downturn_lgd: float | None
    """`lgd` in a downturn, for capital: 0.55 is 55%."""
    interest_rate: float | None
    """Annual effective rate, at which losses are discounted: 0.06 is 6%. Default: 0."""
    repayment: Literal["bullet", "linear"] | None
    """All at maturity, which is the default, or evenly until then."""
    pd_at_origination: float | None
    """The one-year PD when the loan was made: 0.01 is 1%."""
    days_past_due: float | None
    """Number of days by which the oldest unpaid amount is late. Default: 0."""
    watch_list: bool | None
    """Whether you have it on your watch list."""
    defaulted: bool | None
    """Whether it is in default."""
    borrower_type: Literal["corporate", "financial", "large_financial"] | None
    """Default: `corporate`. A `large_financial` firm is regulated and has USD 100bn of assets, or is unregulated."""
    turnover: float | None
    """The group's yearly sales in EUR millions. Under 50, they lower the capital."""
    date: datetime.date | str | None
    """The date of these figures. Give it on all rows or none."""


class MarketScenario(TypedDict, total=False):
    name: str | None
    """The scenario's name. Default: its number, from 1."""
    weight: Required[float]
    """Its probability: 0.3 is 30%. The weights add up to 1."""
    market_factor: Required[float]
    """M, in standard deviations. 0 changes nothing, and -1.28 is a year in ten as bad."""
    years: int | None
    """Number of years for which it lasts."""


class Obligor(TypedDict, total=False):
    """A snapshot in which only what the model needs is required. Keep to one money unit within a firm."""

    id: Required[str | int]
    """The firm's name or ticker. It comes back as `firm`."""
    name: str | None
    """The firm's full name, if `id` is a code."""
    sector: str | None
    """The firm's sector."""
    equity_value: float | None
    """Market value of equity, in money."""
    equity_volatility: float | None
    """Annual volatility of equity: 0.3 is 30%."""
    asset_value: float | None
    """Market value of assets, in place of the equity pair."""
    asset_volatility: float | None
    """Annual volatility of assets: 0.1 is 10%."""
    default_point: float | None
    """Asset value at which the firm defaults, in money."""
    short_term_debt: float | None
    """Debt due within a year, in money."""
    long_term_debt: float | None
    """Debt due after a year, in money."""
    total_liabilities: float | None
    """All liabilities, in money."""
    net_income: float | None
    """A year's net income, in money. A loss is negative."""
    risk_free_rate: float | None
    """Annual rate, continuously compounded: 0.05 is 5%. Default: the request's."""
    horizon: float | None
    """Horizon of the DD, in years. Default: the model's, and another is refused."""
    drift: float | None
    """Expected annual return on assets. Default: the model's, and another is refused."""
    exposure: float | None
    """What you have lent to the firm, in money. It is passed on."""
    factors: Mapping[str, float | None] | None
    """Any further figures, by the names that a model knows them by."""


class ObservedObligor(TypedDict, total=False):
    """A borrower on a date, and whether it then defaulted."""

    id: Required[str | int]
    """The firm's name or ticker. It comes back as `firm`."""
    name: str | None
    """The firm's full name, if `id` is a code."""
    sector: str | None
    """The firm's sector."""
    equity_value: float | None
    """Market value of equity, in money."""
    equity_volatility: float | None
    """Annual volatility of equity: 0.3 is 30%."""
    asset_value: float | None
    """Market value of assets, in place of the equity pair."""
    asset_volatility: float | None
    """Annual volatility of assets: 0.1 is 10%."""
    default_point: float | None
    """Asset value at which the firm defaults, in money."""
    short_term_debt: float | None
    """Debt due within a year, in money."""
    long_term_debt: float | None
    """Debt due after a year, in money."""
    total_liabilities: float | None
    """All liabilities, in money."""
    net_income: float | None
    """A year's net income, in money. A loss is negative."""
    risk_free_rate: float | None
    """Annual rate, continuously compounded: 0.05 is 5%. Default: the request's."""
    horizon: float | None
    """Horizon of the DD, in years. Default: the model's, and another is refused."""
    drift: float | None
    """Expected annual return on assets. Default: the model's, and another is refused."""
    exposure: float | None
    """What you have lent to the firm, in money. It is passed on."""
    factors: Mapping[str, float | None] | None
    """Any further figures, by the names that a model knows them by."""
    date: datetime.date | str | None
    """The date of these figures. Give it on all rows or none."""
    defaulted: bool | Literal[0, 1] | None
    """Whether it defaulted within a year of `date`."""


class Period(TypedDict, total=False):
    name: Required[str]
    """The period's name in the results."""
    start: Required[datetime.date | str]
    """First date, included."""
    end: Required[datetime.date | str]
    """Last date, included."""


class RankColumn(TypedDict, total=False):
    metric: Required[str]
    """What the figures measure, such as `dd` or `pd`."""
    period: Required[str]
    """The period's name. Give periods from the earliest to the latest."""
    values: Required[Mapping[str, float] | Series]
    """One figure for each firm or sector, in any unit."""
    higher_is_riskier: bool | None
    """Which way the figures point. Default: true if the metric is named for a PD, VaR, beta, spread, loss,
    volatility or rank; otherwise false. A name that leaves a doubt, such as `cvar_dd`, draws a warning."""


class Rates(TypedDict, total=False):
    dates: Required[Sequence[datetime.date | str] | Series | Index | NDArray[Any]]
    """The date from which each value applies."""
    values: Required[Sequence[float] | Series | Index | NDArray[Any]]
    """Annual risk-free rates, continuously compounded: 0.05 is 5%."""


class RatingFilters(TypedDict, total=False):
    """What `Client.rating_history` takes."""

    since: datetime.date | str | None
    """Only runs created at or after this time. Default zone: UTC."""
    until: datetime.date | str | None
    """Only runs created before this time. Default zone: UTC."""
    caller: str | None
    """Only runs of this caller."""
    reference: str | None
    """Only runs with this label, such as the daily job's."""


class RunFilters(TypedDict, total=False):
    """What `Client.runs` takes."""

    kind: str | None
    """Only this calculation, such as `dd` or `qmc_betas`."""
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"] | None
    """Only runs that have this status."""
    since: datetime.date | str | None
    """Only runs created at or after this time. Default zone: UTC."""
    until: datetime.date | str | None
    """Only runs created before this time. Default zone: UTC."""
    caller: str | None
    """Only runs of this caller."""
    dataset_id: answers.Dataset | str | None
    """Only runs on this dataset."""
    firm: str | None
    """Only runs whose input included this firm."""
    reference: str | None
    """Only runs with this label."""


class Shock(TypedDict, total=False):
    """What is not shocked stays as it is. The asset value is solved again from the shocked figures."""

    equity_change: float | None
    """Relative change in market cap: -0.3 is a fall of 30%."""
    volatility_change: float | None
    """Relative change in asset volatility, ordinary and tail: 0.5 is half as much again."""
    debt_change: float | None
    """Relative change in the default point: 0.1 is 10% more debt."""
    rate_change: float | None
    """Added to the annual risk-free rate: 0.02 is 200 basis points."""


class Snapshot(TypedDict, total=False):
    """Give the equity pair or the asset pair. Any money unit will do, if it is the same throughout the firm."""

    default_point: float | None
    """Asset value at which the firm defaults, in money."""
    short_term_debt: float | None
    """Debt due within a year, in money."""
    long_term_debt: float | None
    """Debt due after a year, in money."""
    total_liabilities: float | None
    """All liabilities, in money."""
    net_income: float | None
    """A year's net income, in money. A loss is negative."""
    factors: Mapping[str, float] | Series | None
    """Figures of your own for a calibrated model, by name, such as {"interest_cover": 3.2}."""
    id: Required[str | int]
    """The firm's name or ticker. It comes back as `firm`."""
    name: str | None
    """The firm's full name, if `id` is a code."""
    sector: str | None
    """The firm's sector."""
    equity_value: float | None
    """Market value of equity, in money."""
    equity_volatility: float | None
    """Annual volatility of equity: 0.3 is 30%."""
    asset_value: float | None
    """Market value of assets, in money."""
    asset_volatility: float | None
    """Annual volatility of assets: 0.1 is 10%."""
    risk_free_rate: float | None
    """Annual rate, continuously compounded: 0.05 is 5%. Default: the request's."""
    horizon: float | None
    """Horizon in years. Default: the request's."""
    drift: float | None
    """Expected annual return on assets: 0.05 is 5%. Default: the request's, else the rate."""


class StressScenario(TypedDict, total=False):
    equity_change: float | None
    """Relative change in market cap: -0.3 is a fall of 30%."""
    volatility_change: float | None
    """Relative change in asset volatility, ordinary and tail: 0.5 is half as much again."""
    debt_change: float | None
    """Relative change in the default point: 0.1 is 10% more debt."""
    rate_change: float | None
    """Added to the annual risk-free rate: 0.02 is 200 basis points."""
    name: Required[str]
    """The scenario's name in the results."""
    sectors: Mapping[str, Shock] | None
    """By sector, shocks that replace the scenario's own."""
    volatility_from: str | None
    """A period whose asset volatility everyone takes. The tail's moves in proportion."""
    tail_from: str | None
    """A period whose tail volatility everyone takes."""


class TableData(TypedDict, total=False):
    """A table, or what to add to one. Give `firms` or `loans`."""

    firms: Sequence[ObservedObligor] | DataFrame | None
    """A row a borrower, or a borrower and date."""
    loans: Sequence[LoanRow] | DataFrame | None
    """A row a loan."""
    remove: Sequence[str] | Series | Index | NDArray[Any] | None
    """With `extends`: ids to take out, with all their figures, before anything is added."""


class TableOptions(TypedDict, total=False):
    columns: Mapping[
        str,
        Literal[
            "date",
            "firm",
            "sector",
            "market_cap",
            "adjusted_price",
            "price",
            "shares",
            "default_point",
            "short_term_debt",
            "long_term_debt",
            "total_liabilities",
            "risk_free_rate",
            "ignore",
        ],
    ]
    """What a column holds, by its header, such as {"Equity": "market_cap"}; or `ignore`. A choice of
    `further_columns` is taken here too, and is shown there."""
    further_columns: Mapping[
        str,
        Literal[
            "name",
            "currency",
            "net_income",
            "factor",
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
        ],
    ]
    """As `columns`, with further choices."""
    factors: Sequence[str] | Series | Index | NDArray[Any] | None
    """Headers of further columns of numbers to keep with the balance sheets, for a model."""
    quantity: (
        Literal[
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
        | None
    )
    """What the cells of a table with a column a firm hold."""
    firm: str | None
    """The firm that a table with no firm column is about."""
    as_of: datetime.date | str | None
    """The date of a sheet's rows, where no column gives one. Maturity dates count from it."""
    decimal_mark: Literal[".", ","] | None
    """The character before a number's decimals."""
    date_order: Literal["day_first", "month_first", "year_first"] | None
    """How to read a date such as 01/02/03."""
    date_origin: Literal["1900", "1904", "1960"] | None
    """The year from which a date such as 22284 counts days: 1900 or 1904 in Excel, 1960 in SAS and Stata."""
    time_zone: str | None
    """The market's time zone, such as Asia/Tokyo. A timestamp that has a UTC offset is dated there. By default it
    keeps the date as written."""
    units: Mapping[str, Literal["units", "thousands", "millions", "billions"]]
    """The unit of a column of money or shares, by its header or its quantity, such as {"shares": "thousands"}. It
    counts as if the header stated it."""
    multiplier: float | None
    """Factor on market caps, debts and share counts: 0.001 turns thousands into millions."""
    multipliers: Mapping[str, float] | Series
    """Factor on one column, by its header or its quantity, such as {"total_liabilities": 0.001}. A multiplier
    replaces whatever unit the header states."""
    bad_cells: Literal["refuse", "skip"] | None
    """`skip` leaves out each figure or date that cannot be read, or is out of range, and lists it in `ignored`. By
    default it is refused."""


class TailSnapshot(TypedDict, total=False):
    default_point: float | None
    """Asset value at which the firm defaults, in money."""
    short_term_debt: float | None
    """Debt due within a year, in money."""
    long_term_debt: float | None
    """Debt due after a year, in money."""
    total_liabilities: float | None
    """All liabilities, in money."""
    net_income: float | None
    """A year's net income, in money. A loss is negative."""
    factors: Mapping[str, float] | Series | None
    """Figures of your own for a calibrated model, by name, such as {"interest_cover": 3.2}."""
    id: Required[str | int]
    """The firm's name or ticker. It comes back as `firm`."""
    name: str | None
    """The firm's full name, if `id` is a code."""
    sector: str | None
    """The firm's sector."""
    equity_value: float | None
    """Market value of equity, in money."""
    equity_volatility: float | None
    """Annual volatility of equity: 0.3 is 30%."""
    asset_value: float | None
    """Market value of assets, in money."""
    asset_volatility: float | None
    """Annual volatility of assets: 0.1 is 10%."""
    risk_free_rate: float | None
    """Annual rate, continuously compounded: 0.05 is 5%. Default: the request's."""
    horizon: float | None
    """Horizon in years. Default: the request's."""
    drift: float | None
    """Expected annual return on assets: 0.05 is 5%. Default: the request's, else the rate."""
    asset_returns: Sequence[float] | Series | Index | NDArray[Any] | None
    """Daily log returns of the assets, to take the tail from: -0.02 is -2%. Default: a normal tail."""


class UploadArguments(TypedDict, total=False):
    """What `Client.upload` takes."""

    dry_run: bool
    """Show how the data would be read, and store nothing."""
    name: str | None
    """A name of your own for it, such as `book`: up to 100 letters, digits, spaces and `._-`. The name then works as
    a `dataset_id`. If it is in use, this becomes its next version."""
    extends: answers.Dataset | str | None
    """The name or id of a dataset to add to. That stays as it is: this is a new version."""
    remove: Sequence[str] | Series | Index | NDArray[Any] | None
    """With `extends`: an id to take out, with all its figures. It may be repeated."""
    columns: Mapping[
        str,
        Literal[
            "date",
            "firm",
            "sector",
            "market_cap",
            "adjusted_price",
            "price",
            "shares",
            "default_point",
            "short_term_debt",
            "long_term_debt",
            "total_liabilities",
            "risk_free_rate",
            "ignore",
        ],
    ]
    """What a column holds, by its header, such as {"Equity": "market_cap"}; or `ignore`. A choice of
    `further_columns` is taken here too, and is shown there."""
    further_columns: Mapping[
        str,
        Literal[
            "name",
            "currency",
            "net_income",
            "factor",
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
        ],
    ]
    """As `columns`, with further choices."""
    factors: Sequence[str] | Series | Index | NDArray[Any] | None
    """Headers of further columns of numbers to keep with the balance sheets, for a model."""
    quantity: (
        Literal[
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
        | None
    )
    """What the cells of a table with a column a firm hold."""
    firm: str | None
    """The firm that a table with no firm column is about."""
    as_of: datetime.date | str | None
    """The date of a sheet's rows, where no column gives one. Maturity dates count from it."""
    decimal_mark: Literal[".", ","] | None
    """The character before a number's decimals."""
    date_order: Literal["day_first", "month_first", "year_first"] | None
    """How to read a date such as 01/02/03."""
    date_origin: Literal["1900", "1904", "1960"] | None
    """The year from which a date such as 22284 counts days: 1900 or 1904 in Excel, 1960 in SAS and Stata."""
    time_zone: str | None
    """The market's time zone, such as Asia/Tokyo. A timestamp that has a UTC offset is dated there. By default it
    keeps the date as written."""
    units: Mapping[str, Literal["units", "thousands", "millions", "billions"]]
    """The unit of a column of money or shares, by its header or its quantity, such as {"shares": "thousands"}. It
    counts as if the header stated it."""
    multiplier: float | None
    """Factor on market caps, debts and share counts: 0.001 turns thousands into millions."""
    multipliers: Mapping[str, float] | Series
    """Factor on one column, by its header or its quantity, such as {"total_liabilities": 0.001}. A multiplier
    replaces whatever unit the header states."""
    bad_cells: Literal["refuse", "skip"] | None
    """`skip` leaves out each figure or date that cannot be read, or is out of range, and lists it in `ignored`. By
    default it is refused."""
    encoding: str | None
    """Encoding of a text file, such as windows-1251."""
    delimiter: str | None
    """The character between the cells of a text file."""
    sheet: str | Sequence[str] | Series | Index | NDArray[Any] | None
    """The sheet or sheets of a workbook to read. By default, every visible one."""
    sheets: Mapping[str, TableOptions]
    """Options for one sheet, by its name."""
    files: Mapping[str, FileOptions]
    """Options for one file, by its name."""
    kind: Literal["histories", "table"] | None
    """`histories` has each firm's market caps by date; `table` a row a firm, or a firm and date. By default the
    files decide."""
    inherit: bool | None
    """With `extends`: false drops the dataset's options. By default they lie under these."""
