"""The columns that answers share. A row is a label followed by some of these groups."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.schemas.common import Output

Dd = Annotated[
    float | None,
    Field(
        description="Distance to default, in standard deviations. Higher is safer; null means that there is no debt."
    ),
]
Pd = Annotated[float, Field(description="N(-dd), from 0 to 1. It ranks borrowers; it is not a default frequency.")]
Cdd = Annotated[
    float | None, Field(description="Distance to default at the tail's volatility. Null means that there is no debt.")
]
Cpd = Annotated[float | None, Field(description="N(-cdd), from 0 to 1.")]
Cushion = Annotated[
    float | None,
    Field(description="ln(V/F) + (drift - s^2/2) T: how far assets may fall, as a log return. Null with no debt."),
]
TailVolatility = Annotated[
    float | None, Field(description="Annual volatility of assets on the worst days: 0.3 is 30%.")
]
PeriodName = Annotated[str | None, Field(description="The period's name. Null for a snapshot.")]
Significance = Annotated[Literal["", "*", "**"], Field(description="`*` at 95%, `**` at 99%, otherwise empty.")]


class OfFirm(Output):
    firm: str = Field(description="The firm's id.")
    sector: str | None = Field(description="The firm's sector.")


class OfSector(Output):
    sector: str = Field(description="The sector's name.")


class OfAnyone(Output):
    level: Literal["firm", "sector", "portfolio"] = Field(description="What the row is about.")
    firm: str | None = Field(description="The firm's id. Null for a sector or the portfolio.")
    sector: str | None = Field(description="The sector, or the firm's sector. Null for the portfolio.")


class InPeriod(Output):
    period: PeriodName


class Pool(Output):
    firms: int = Field(description="Number of firms fitted and pooled.")


class Observed(Output):
    as_of: datetime.date | None = Field(description="Date of the last market cap used. Null for a snapshot.")
    observations: int | None = Field(description="Number of dates used. Null for a snapshot.")


class Assets(Output):
    asset_value: float = Field(description="Market value of assets V, in the input's money unit.")
    asset_volatility: float = Field(description="Annual volatility of assets s: 0.1 is 10%.")
    drift: float = Field(description="Expected annual return on assets, as used: 0.05 is 5%.")
    default_point: float = Field(description="The asset value F at which default comes, in the input's money unit.")


class Market(Output):
    equity_value: float | None = Field(description="Market value of equity, in the input's money unit.")
    equity_volatility: float | None = Field(description="Annual volatility of equity: 0.3 is 30%.")
    risk_free_rate: float | None = Field(description="Annual rate, continuously compounded: 0.05 is 5%.")
    horizon: float = Field(description="Horizon T in years.")


class Distance(Output):
    cushion: Cushion
    dd: Dd
    pd: Pd


class TailDistance(Output):
    tail_volatility: TailVolatility
    cdd: Cdd
    cpd: Cpd
