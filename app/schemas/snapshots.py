"""A firm as it stands on one day."""

from typing import Self

from pydantic import Field, model_validator

from app.schemas.common import Money, Name, Rate, Volatility, Years, refuse
from app.schemas.data import Accounts


class Snapshot(Accounts):
    """Give the equity pair or the asset pair. Any money unit will do, if it is the same throughout the firm."""

    id: Name = Field(description="The firm's name or ticker. It comes back as `firm`.")
    name: Name | None = Field(None, description="The firm's full name, if `id` is a code.")
    sector: Name | None = Field(None, description="The firm's sector.")
    equity_value: Money | None = Field(None, description="Market value of equity, in money.")
    equity_volatility: Volatility | None = Field(None, description="Annual volatility of equity: 0.3 is 30%.")
    asset_value: Money | None = Field(None, description="Market value of assets, in money.")
    asset_volatility: Volatility | None = Field(None, description="Annual volatility of assets: 0.1 is 10%.")
    risk_free_rate: Rate | None = Field(
        None, description="Annual rate, continuously compounded: 0.05 is 5%. Default: the request's."
    )
    horizon: Years | None = Field(None, description="Horizon in years. Default: the request's.")
    drift: Rate | None = Field(
        None, description="Expected annual return on assets: 0.05 is 5%. Default: the request's, else the rate."
    )

    @model_validator(mode="after")
    def _has_one_pair(self) -> Self:
        equity = self.equity_value is not None or self.equity_volatility is not None
        assets = self.asset_value is not None or self.asset_volatility is not None
        advice = "Give equity_value and equity_volatility, or asset_value and asset_volatility"
        if equity and assets:
            refuse("asset_volatility" if self.asset_value is None else "asset_value", f"{advice}, not a mixture.")
        for field in ("asset_value", "asset_volatility") if assets else ("equity_value", "equity_volatility"):
            if getattr(self, field) is None:
                refuse(field, f"{advice}.")
        return self
