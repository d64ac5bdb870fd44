"""`POST /dd`: Merton's distance to default."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import Output, Result, Years, refuse_repeats
from app.schemas.measures import (
    Assets,
    Dd,
    Distance,
    InPeriod,
    Market,
    Observed,
    OfAnyone,
    OfFirm,
    OfSector,
    Pool,
)
from app.schemas.options import BootstrapOptions, FirmsRequest


class DdRequest(BootstrapOptions, FirmsRequest):
    """Give exactly one of `firms`, `data` and `dataset_id`."""

    horizons: list[Years] | None = Field(
        None,
        min_length=1,
        max_length=100,
        description="Horizons in years at which to add `term_structure`: PDs, the debt's value and its spread.",
    )

    @model_validator(mode="after")
    def _names_each_horizon_once(self) -> Self:
        refuse_repeats("horizons", self.horizons or ())
        return self


class Fitted(Distance, Market, Assets, Observed):
    pass


class OverPeriod(Output):
    """`dd` is that of the period's last day. These are over all its days with debt, and null for a snapshot."""

    mean_dd: float | None = Field(description="Mean of each day's DD over the period. `dd` is that of its last day.")
    lowest_dd: float | None = Field(description="The lowest of each day's DD in the period. Null for a snapshot.")
    lowest_dd_date: datetime.date | None = Field(description="The day of `lowest_dd`.")


class FirmDetail(Output):
    default_point_source: Literal["default_point", "short_and_long_term_debt", "total_liabilities"] = Field(
        description="The figures from which the default point was taken."
    )
    asset_volatility_standard_error: float | None = Field(
        description="Standard error of the annual asset volatility, from the likelihood. Only with `method: mle`."
    )


class FirmDd(OverPeriod, FirmDetail, Fitted, InPeriod, OfFirm):
    pass


class PortfolioDd(OverPeriod, Fitted, Pool, InPeriod):
    pass


class SectorDd(PortfolioDd, OfSector):
    pass


class Term(InPeriod, OfAnyone):
    """The fitted V and s at another horizon. The debt is taken as one payment of the default point, due then."""

    horizon: float = Field(description="Horizon in years.")
    dd: Dd
    pd: float = Field(
        description="Chance that assets are below the default point on that one date, from 0 to 1. It can fall as the "
        "horizon grows: for a default by then, see `cumulative_pd` of `POST /ratings`."
    )
    first_passage_pd: float = Field(
        description="Chance of touching the default point at any time up to the horizon (Black-Cox), from 0 to 1."
    )
    risk_neutral_pd: float = Field(description="`pd` with the risk-free rate as the drift, from 0 to 1.")
    debt_value: float = Field(description="Market value of the debt today, in the input's money unit.")
    credit_spread: float = Field(description="The debt's annual yield over the risk-free rate: 0.01 is 100 bp.")
    recovery_rate: float | None = Field(
        description="Risk-neutral expected share of the debt recovered in default, from 0 to 1. Null with no debt."
    )
    expected_loss: float = Field(description="Risk-neutral expected loss as a share of the debt, from 0 to 1.")


class Interval(InPeriod, OfAnyone):
    measure: Literal["asset_volatility", "drift", "dd", "pd", "cdd", "cpd"] = Field(description="The column concerned.")
    estimate: float = Field(description="Its value on the data as observed, in its own unit.")
    standard_error: float = Field(description="Its standard deviation over the resamples, in its own unit.")
    lower: float = Field(description="Lower end of the interval, in its own unit.")
    upper: float = Field(description="Upper end of the interval, in its own unit.")
    replications: int = Field(description="Number of resamples that could be fitted.")


Intervals = Annotated[list[Interval] | None, Field(description="Bootstrap intervals. Null without `replications`.")]


class DdResult(Result):
    """Distances to default."""

    results: list[FirmDd] = Field(description="One row for each firm and period.")
    sectors: list[SectorDd] = Field(description="One row for each sector and period. Empty for snapshots.")
    portfolio: list[PortfolioDd] = Field(description="All firms together, one row a period. Empty for snapshots.")
    term_structure: list[Term] | None = Field(description="Every row above at each of `horizons`. Null without them.")
    intervals: Intervals
