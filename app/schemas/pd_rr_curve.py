"""`POST /pd-rr/curve`: the recovery that Merton's model implies at each default probability."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from app.schemas.common import CalculationRequest, Output, Probability, Result, Volatility, Years, refuse

BankruptcyCost = Annotated[
    float,
    Field(ge=0, lt=1, description="Share of a defaulted firm's assets that its bankruptcy uses up: 0.4 is 40%."),
]
Correlation = Annotated[
    float, Field(ge=0, lt=1, description="Correlation between any two firms' asset returns, from 0 to below 1.")
]


class CurveRequest(CalculationRequest):
    """Give `b`, or `asset_volatility` with `correlation` and `horizon`."""

    pd: list[Probability] = Field(min_length=1, description="Default probabilities, between 0 and 1: 0.05 is 5%.")
    b: float | None = Field(
        None, gt=0, le=10_000, description="The curve's one parameter, `s sqrt((1 - c) T)`: a volatility, 0.3 is 30%."
    )
    asset_volatility: Volatility | None = Field(None, description="Annual volatility of assets: 0.1 is 10%.")
    correlation: Correlation = 0.0
    horizon: Years = Field(1.0, description="Horizon in years.")
    bankruptcy_cost: BankruptcyCost = 0.0

    def not_options(self) -> set[str]:
        return {"pd", "b"} if self.b is None else {"pd", "asset_volatility", "correlation", "horizon"}

    @model_validator(mode="after")
    def _gives_b_one_way(self) -> Self:
        if self.b is None and self.asset_volatility is None:
            refuse("b", "Give b, or asset_volatility with correlation and horizon.")
        for field in ("asset_volatility", "correlation", "horizon"):
            if self.b is not None and getattr(self, field) != type(self).model_fields[field].default:
                refuse(field, f"Give b or {field}, not both: b already includes it.")
        return self


class CurvePoint(Output):
    pd: float = Field(description="Default probability, from 0 to 1.")
    recovery_rate: float = Field(description="Expected share of the debt recovered in default, from 0 to 1.")
    expected_loss: float = Field(description="`pd * (1 - recovery_rate)`, as a share of the debt.")


class CurveResult(Result):
    b: float = Field(description="The curve's parameter, as given or as worked out: a volatility, 0.3 is 30%.")
    results: list[CurvePoint] = Field(description="One row for each `pd`, in the order given.")
