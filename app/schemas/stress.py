"""`POST /stress`: what if, and how far would equity have to fall."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from app.schemas.cdd import TailRequest
from app.schemas.common import Input, Name, Output, Probability, Result, refuse, refuse_repeats
from app.schemas.lending.grading import Graded, ModelBehind, ModelOptions
from app.schemas.measures import Assets, Distance, InPeriod, OfFirm, OfSector, Pd, Pool, TailDistance

LATEST = "latest"
"""The default period under a model: its window, up to the last date."""

Change = Annotated[float, Field(gt=-1, le=100)]


class Shock(Input):
    """What is not shocked stays as it is. The asset value is solved again from the shocked figures."""

    equity_change: Change | None = Field(None, description="Relative change in market cap: -0.3 is a fall of 30%.")
    volatility_change: Change | None = Field(
        None, description="Relative change in asset volatility, ordinary and tail: 0.5 is half as much again."
    )
    debt_change: float | None = Field(
        None, ge=-1, le=100, description="Relative change in the default point: 0.1 is 10% more debt."
    )
    rate_change: float | None = Field(
        None, ge=-1, le=1, description="Added to the annual risk-free rate: 0.02 is 200 basis points."
    )


class StressScenario(Shock):
    name: Name = Field(description="The scenario's name in the results.")
    sectors: dict[Name, Shock] = Field({}, description="By sector, shocks that replace the scenario's own.")
    volatility_from: Name | None = Field(
        None, description="A period whose asset volatility everyone takes. The tail's moves in proportion."
    )
    tail_from: Name | None = Field(None, description="A period whose tail volatility everyone takes.")


class StressRequest(ModelOptions, TailRequest):
    """Give exactly one of `firms`, `data` and `dataset_id`; and `scenarios`, `target_pd` or both."""

    scenarios: list[StressScenario] = Field(
        [], max_length=100, description="The scenarios to set beside the base case."
    )
    target_pd: Probability | None = Field(
        None,
        description="A PD from 0 to 1: the calibrated one, with a `model`. "
        "`reverse` gives the fall in equity at which each firm reaches it.",
    )
    base_period: Name | None = Field(None, description="The period that is stressed. Default: the one that ends last.")

    @model_validator(mode="after")
    def _asks_something_it_can_answer(self) -> Self:
        if not self.scenarios and self.target_pd is None:
            refuse("scenarios", "Give scenarios, or a target_pd, or both.")
        refuse_repeats("scenarios", (scenario.name for scenario in self.scenarios), "name")
        by_default = [LATEST if self.model else "all"] if self.has_histories else []
        known = [period.name for period in self.periods] if self.periods else by_default
        named: dict[tuple[str | int, ...], str | None] = {("base_period",): self.base_period}
        for index, scenario in enumerate(self.scenarios):
            named |= {
                ("scenarios", index, field): getattr(scenario, field) for field in ("volatility_from", "tail_from")
            }
        for location, period in named.items():
            if period is not None and period not in known:
                advice = f"The periods are: {', '.join(known)}." if known else "Snapshots have none: use histories."
                refuse(location, f"There is no period {period!r}. {advice}")
        return self


class InScenario(InPeriod):
    scenario: str = Field(description="The scenario's name.")


class Stressed(TailDistance, Distance, Assets):
    equity_value: float = Field(description="Market value of equity under the scenario, in the input's money unit.")
    risk_free_rate: float = Field(description="Annual rate under the scenario: 0.05 is 5%.")
    base_dd: float | None = Field(description="`dd` with no shock, in standard deviations.")
    base_pd: float = Field(description="`pd` with no shock, from 0 to 1.")
    base_cdd: float | None = Field(description="`cdd` with no shock, in standard deviations.")
    base_cpd: float | None = Field(description="`cpd` with no shock, from 0 to 1.")
    dd_change: float | None = Field(description="`dd` less `base_dd`, in standard deviations: negative is worse.")


class GradedStress(Graded):
    base_calibrated_pd: float | None = Field(None, description="`calibrated_pd` with no shock, from 0 to 1.")
    base_grade: str | None = Field(None, description="`grade` with no shock.")


class FirmStress(GradedStress, Stressed, InScenario, OfFirm):
    pass


class PortfolioStress(GradedStress, Stressed, Pool, InScenario):
    pass


class SectorStress(PortfolioStress, OfSector):
    pass


class Breaking(Output):
    pd: Pd
    target_pd: float = Field(description="The PD asked for, from 0 to 1: `calibrated_pd`, with a `model`.")
    equity_value: float = Field(description="Market value of equity now, in the input's money unit.")
    equity_at_target: float | None = Field(
        description="The market value at which PD is the target, in that unit. Null if no fall is enough."
    )
    equity_fall: float | None = Field(
        description="The fall that takes it there: 0.4 is 40%. Negative if the firm is past the target already."
    )


class ReverseStress(Graded, Breaking, InPeriod, OfFirm):
    """Asset volatility, drift, debt and rate stay as in the base case."""


class StressResult(Result):
    """Each scenario beside the base case."""

    results: list[FirmStress] = Field(description="One row for each scenario and firm.")
    sectors: list[SectorStress] = Field(description="One row for each scenario and sector. Empty for snapshots.")
    portfolio: list[PortfolioStress] = Field(description="All firms together, one row a scenario. Empty for snapshots.")
    reverse: list[ReverseStress] | None = Field(description="One row a firm. Null without `target_pd`.")
    model: ModelBehind = None
