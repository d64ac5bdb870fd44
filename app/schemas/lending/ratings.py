"""`POST /ratings`: a calibrated PD and a grade for each borrower, and what moved since last time."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import Name, Output, Result, refuse, refuse_repeats
from app.schemas.lending.books import BookRequest
from app.schemas.lending.models import DEFAULT_MODEL, ModelName, ModelUsed
from app.schemas.lending.scales import Scale

CalibratedPd = Annotated[float, Field(description="Chance of default within a year, from 0 to 1.")]
GradeName = Annotated[str, Field(description="The grade of the scale in which that PD lies.")]


class RatingsRequest(BookRequest):
    """Give exactly one of `firms`, `data` and `dataset_id`."""

    as_of: datetime.date | None = Field(
        None, description="The date of the rating. Nothing dated after it is used. Default: the data's last date."
    )
    model: ModelName = DEFAULT_MODEL
    scale: Scale = None
    compare_to: datetime.date | Name | None = Field(
        None, union_mode="left_to_right", description="An earlier date, or an earlier ratings run's id, for `changes`."
    )

    @model_validator(mode="after")
    def _suits_snapshots(self) -> Self:
        if self.firms:
            refuse_repeats("firms", (firm.id for firm in self.firms), "id")
            if isinstance(self.compare_to, datetime.date):
                refuse("compare_to", "Snapshots have no past. Give the `run_id` of an earlier rating.")
        return self


class OfBorrower(Output):
    firm: str = Field(description="The firm's id.")
    name: str | None = Field(description="The firm's full name, if the data gives one.")
    sector: str | None = Field(description="The firm's sector.")


class Driver(Output):
    factor: str = Field(description="The factor's name.")
    value: float | None = Field(description="The firm's value of it. Null for the DD of a firm with no debt.")
    log_odds: float | None = Field(
        description="What it adds to the one-year log-odds of a median firm: 0.69 doubles the odds. Null with `value`."
    )


class Rating(OfBorrower):
    as_of: datetime.date | None = Field(description="Date of the last price or row used. Null if nothing is dated.")
    pd: CalibratedPd
    grade: GradeName
    dd: float | None = Field(description="Distance to default. Null with no debt, or with no market figures.")
    cdd: float | None = Field(description="The same at the tail's volatility. A snapshot's tail is taken as normal.")
    merton_pd: float | None = Field(description="N(-dd), as `/dd` gives it. It is not a default frequency.")
    cumulative_pd: list[float] = Field(description="Chance of default by the end of each of ten years, year 1 first.")
    sector_percentile: float = Field(
        description="Percent of the sector's rated firms with a lower PD, ties counting half: 0 to 100, high is risky."
    )
    drivers: list[Driver] = Field(description="Each factor, and its part of the log-odds before any floor or cap.")
    outside_calibration: bool = Field(description="True if a factor is beyond the 1% or 99% point of the model's data.")
    exposure: float | None = Field(description="What you have lent to the firm, if the data gives it.")
    basis: Literal["history", "equity", "assets", "factors"] = Field(
        description="What DD was found from: prices over time, the equity pair or the asset pair. `factors`: nothing."
    )
    equity_value: float | None = Field(description="Market value of equity, in the input's money unit.")
    equity_volatility: float | None = Field(description="Annual volatility of equity: 0.3 is 30%.")
    asset_value: float | None = Field(description="Market value of assets, in the input's money unit.")
    asset_volatility: float | None = Field(description="Annual volatility of assets: 0.1 is 10%.")
    tail_volatility: float | None = Field(description="Annual volatility of assets on the worst days.")
    default_point: float | None = Field(description="The asset value at which default comes, in the same unit.")
    total_liabilities: float | None = Field(description="All liabilities, if the data gives them.")
    net_income: float | None = Field(description="A year's net income, if the data gives it.")
    risk_free_rate: float | None = Field(description="Annual rate, continuously compounded: 0.05 is 5%.")
    drift: float | None = Field(description="Expected annual return on assets, as used.")


class BookSummary(Output):
    firms: int = Field(description="Number of firms rated.")
    mean_pd: float = Field(description="Their mean one-year PD, from 0 to 1. Each firm counts once.")
    median_pd: float = Field(description="Their median one-year PD, from 0 to 1.")
    grades: dict[str, int] = Field(description="The number of firms in each grade, safest first.")


class SectorSummary(BookSummary):
    sector: str = Field(description="The sector's name. Firms with none are `Unclassified`.")


class Change(OfBorrower):
    """The five shares are Shapley values, in units of PD. They add up to `pd` less `pd_before`."""

    pd_before: CalibratedPd
    pd: CalibratedPd
    grade_before: str = Field(description="The grade of `pd_before`, on this run's scale.")
    grade: GradeName
    notches: int = Field(description="Number of grades moved. Positive is a downgrade.")
    from_equity: float = Field(description="The share of the market cap, or of the asset value where that was given.")
    from_volatility: float = Field(description="The share of the volatility: of assets for histories, else as given.")
    from_debt: float = Field(description="The share of the default point and the liabilities.")
    from_rate: float = Field(description="The share of the risk-free rate.")
    from_other: float = Field(description="The share of net income, your own factors, and any change of model.")


class CameOrWent(OfBorrower):
    pd: CalibratedPd
    grade: GradeName


class Migration(Output):
    grade_before: str = Field(description="The grade then.")
    grade: str = Field(description="The grade now.")
    firms: int = Field(description="Number of firms that made this move, or stayed.")


class ComparedWith(Output):
    as_of: datetime.date | None = Field(description="The date of the earlier rating.")
    run_id: str | None = Field(description="The earlier run. Null if a date was given.")
    digest: str | None = Field(description="SHA-256 of that run's stored answer.")
    model: str = Field(description="The model of the earlier rating.")


class RatingsResult(Result):
    """Calibrated PDs and grades."""

    as_of: datetime.date | None = Field(description="The date of the rating. Null if nothing is dated.")
    model: ModelUsed = Field(description="The model behind the PDs.")
    book: BookSummary = Field(description="All rated firms together.")
    sectors: list[SectorSummary] = Field(description="One row a sector, by name.")
    results: list[Rating] = Field(description="One row a firm: in the order given, or by id for stored data.")
    compared_with: ComparedWith | None = Field(None, description="Null without `compare_to`, as are the next four.")
    changes: list[Change] | None = Field(None, description="Each firm rated both times, the largest rise in PD first.")
    entered: list[CameOrWent] | None = Field(None, description="Firms rated now and not then.")
    left: list[CameOrWent] | None = Field(None, description="Firms rated then and not now, with their rating then.")
    migrations: list[Migration] | None = Field(None, description="The migration matrix: each cell that holds a firm.")
