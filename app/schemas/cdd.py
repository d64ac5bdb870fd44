"""`POST /cdd`: distance to default on the worst days."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.common import Result
from app.schemas.dd import FirmDd, Intervals, PortfolioDd
from app.schemas.measures import OfSector, TailDistance
from app.schemas.options import BootstrapOptions, FirmsRequest, TailOptions
from app.schemas.snapshots import Snapshot


class TailSnapshot(Snapshot):
    asset_returns: list[Annotated[float, Field(ge=-100, le=100)]] | None = Field(
        None,
        min_length=2,
        description="Daily log returns of the assets, to take the tail from: -0.02 is -2%. Default: a normal tail.",
    )


class TailRequest(TailOptions, FirmsRequest):
    firms: list[TailSnapshot] | None = Field(  # type: ignore[assignment]
        None, min_length=1, description="Snapshots: firms as they stand on one day."
    )


class CddRequest(BootstrapOptions, TailRequest):
    """Give exactly one of `firms`, `data` and `dataset_id`."""


class TailMeasures(TailDistance):
    equity_var: float | None = Field(
        description="Normal value at risk of equity over one observation, a day for a snapshot: 0.03 is a 3% loss."
    )
    equity_historical_var: float | None = Field(
        description="The mildest loss in the tail of equity returns: 0.03 is 3%. Null for a snapshot."
    )
    equity_cvar: float | None = Field(
        description="The mean loss in the tail of equity returns: 0.03 is 3%. For a snapshot the tail is normal."
    )
    mean_cdd: float | None = Field(description="Mean of each day's CDD over the period. Null for a snapshot.")
    lowest_cdd: float | None = Field(description="The CDD on `lowest_dd_date`. Null for a snapshot.")


class FirmCdd(TailMeasures, FirmDd):
    tail_source: Literal["returns", "normal"] = Field(
        description="Whether the tail was measured on asset returns, or assumed to be normal."
    )


class PortfolioCdd(TailMeasures, PortfolioDd):
    pass


class SectorCdd(PortfolioCdd, OfSector):
    pass


class CddResult(Result):
    """Distances to default, in ordinary times and in the tail."""

    results: list[FirmCdd] = Field(description="One row for each firm and period.")
    sectors: list[SectorCdd] = Field(description="One row for each sector and period. Empty for snapshots.")
    portfolio: list[PortfolioCdd] = Field(description="All firms together, one row a period. Empty for snapshots.")
    intervals: Intervals
