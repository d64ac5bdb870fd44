"""`POST /credit-losses`: each loan's IFRS 9 stage and provision, and its Basel IRB capital."""

import math
from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import CalculationRequest, Input, Name, Output, Result, refuse, refuse_repeats
from app.schemas.lending.loans import (
    DEFAULT_DAYS,
    DEFAULT_RECOVERY_SENSITIVITY,
    Loan,
    RatingsId,
    RatingsUsed,
    RecoverySensitivity,
)
from app.schemas.lending.scales import Scale
from app.schemas.pd_rr_curve import Correlation

StageReason = Literal["performing", "pd_increase", "watch_list", "days_past_due", "defaulted"]

LoanId = Annotated[str, Field(description="The loan's id.")]
Stage = Annotated[int, Field(description="IFRS 9 stage: 1 is performing, 2 has worsened, and 3 is in default.")]
Exposure = Annotated[float, Field(description="The amount drawn, plus `ccf` times the undrawn, in money.")]
TwelveMonths = Annotated[float, Field(description="Expected credit loss from defaults within a year, in money.")]
Lifetime = Annotated[float, Field(description="Expected credit loss from defaults until maturity, in money.")]
Provision = Annotated[float, Field(description="The 12-month loss in stage 1, and else the lifetime loss, in money.")]
WeightedAssets = Annotated[float, Field(description="Exposure times risk weight, in money.")]
BaselLoss = Annotated[float, Field(description="Exposure times the PD and LGD that capital uses, in money.")]


class MarketScenario(Input):
    name: Name | None = Field(None, description="The scenario's name. Default: its number, from 1.")
    weight: float = Field(ge=0, le=1, description="Its probability: 0.3 is 30%. The weights add up to 1.")
    market_factor: float = Field(
        ge=-10, le=10, description="M, in standard deviations. 0 changes nothing, and -1.28 is a year in ten as bad."
    )
    years: int = Field(1, ge=1, le=100, description="Number of years for which it lasts.")


class CreditLossesRequest(CalculationRequest):
    """Give `loans`, or the `dataset_id` of a loan tape."""

    loans: list[Loan] | None = Field(None, min_length=1, description="The loans.")
    dataset_id: Name | None = Field(None, description="A table of loans, stored with `POST /datasets`.")
    ratings_id: RatingsId = None
    skip_invalid: bool = Field(
        False, description="List a loan that is invalid or unrated under `failures`, and calculate the others."
    )
    scale: Scale = Field(None, description="Your own grades, safest first. Default: the ratings run's, or Brink's.")

    stage_2_days_past_due: int = Field(30, ge=0, le=100_000, description="Stage 2 is over this many days past due.")
    stage_3_days_past_due: int = Field(
        DEFAULT_DAYS, ge=0, le=100_000, description="Stage 3, which is default, is over this many days past due."
    )
    stage_2_pd_ratio: float = Field(
        2.0, ge=1, le=1e6, description="Stage 2 is also where PD is at least this multiple of `pd_at_origination`..."
    )
    stage_2_pd_rise: float = Field(0.005, ge=0, le=1, description="...and has risen by at least this: 0.005 is 0.5%.")

    scenarios: list[MarketScenario] | None = Field(
        None, min_length=1, max_length=50, description="Weighted states of the economy, for provisions only."
    )
    correlation: Correlation = 0.2
    recovery_sensitivity: RecoverySensitivity = DEFAULT_RECOVERY_SENSITIVITY

    pd_floor: float = Field(0.0005, ge=0, le=0.02, description="The least PD in capital: 0.0005 is 0.05%.")
    lgd_floor: float = Field(0.25, ge=0, le=1, description="The least LGD of your own in capital: 0.25 is 25%.")
    foundation_maturity: Literal["fixed", "actual"] = Field(
        "fixed", description="For capital under the foundation rules: 2.5 years, or the loan's own from 1 to 5."
    )
    include: list[Literal["workings"]] = Field([], description="Long tables to add to the answer.")

    def not_options(self) -> set[str]:
        return {"loans", "dataset_id", *(() if self.scenarios else ("correlation", "recovery_sensitivity"))}

    def firm_names(self) -> list[str]:
        return list(dict.fromkeys(loan.firm for loan in self.loans or () if loan.firm))

    def scenario_names(self) -> list[str]:
        return [scenario.name or str(number) for number, scenario in enumerate(self.scenarios or (), start=1)]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.loans is None) == (self.dataset_id is None):
            refuse("dataset_id" if self.loans else "loans", "Give exactly one of loans, dataset_id.")
        if self.stage_2_days_past_due > self.stage_3_days_past_due:
            refuse("stage_2_days_past_due", f"Stage 3 starts sooner, after {self.stage_3_days_past_due} days.")
        if self.scenarios:
            refuse_repeats("scenarios", self.scenario_names(), "name")
            if abs((total := math.fsum(scenario.weight for scenario in self.scenarios)) - 1) > 1e-6:
                refuse("scenarios", f"The weights add up to {total:.7g}, and must add up to 1.")
        return self


class LoanLoss(Output):
    loan: LoanId
    firm: str | None = Field(description="The borrower, if the loan names one.")
    sector: str = Field(description="Its sector, or `Unclassified`.")
    grade: str = Field(description="The grade in which `pd` lies, or `default` in stage 3.")
    stage: Stage
    stage_reason: StageReason = Field(description="The gravest reason for that stage.")
    exposure: Exposure
    pd: float = Field(description="Chance of default within a year, before scenarios and floors. In stage 3, 1.")
    lgd: float = Field(description="Share lost in default, before scenarios and floors, from 0 to 1.")
    ecl_12_months: TwelveMonths
    ecl_lifetime: Lifetime
    provision: Provision
    risk_weight: float = Field(description="12.5 times Basel's K: 0.92 is 92%.")
    risk_weighted_assets: WeightedAssets


class Subtotal(Output):
    loans: int = Field(description="Number of loans.")
    exposure: Exposure
    ecl_12_months: TwelveMonths
    ecl_lifetime: Lifetime
    provision: Provision
    coverage: float | None = Field(description="Provision over exposure: 0.01 is 1%. Null with no exposure.")
    risk_weighted_assets: WeightedAssets
    risk_weight: float | None = Field(description="Those assets over exposure: 0.92 is 92%. Null with no exposure.")
    capital: float = Field(description="8% of the risk-weighted assets, in money. It includes no buffer.")
    basel_expected_loss: BaselLoss
    provision_shortfall: float = Field(
        description="`basel_expected_loss` less `provision`, in money. Negative is an excess."
    )


class Totals(Subtotal):
    loans_left_out: int = Field(description="Number of loans in `failures`. No other figure includes them.")
    exposure_left_out: float = Field(
        description="Their exposure, in money. A negative or missing amount counts as 0, and a missing `ccf` as 1."
    )


class OfStage(Output):
    stage: Stage


class StageTotal(Subtotal, OfStage):
    pass


class OfGrade(Output):
    grade: str = Field(description="The grade.")


class GradeTotal(Subtotal, OfGrade):
    pass


class OfSector(Output):
    sector: str = Field(description="The sector.")


class SectorTotal(Subtotal, OfSector):
    pass


class ScenarioLoss(Output):
    scenario: str = Field(description="The scenario's name.")
    weight: float = Field(description="Its probability, from 0 to 1.")
    market_factor: float = Field(description="Its M, in standard deviations.")
    years: int = Field(description="Number of years for which it lasts.")
    ecl_12_months: TwelveMonths
    ecl_lifetime: Lifetime
    provision: Provision


class YearlyLoss(Output):
    loan: LoanId
    scenario: str | None = Field(description="The scenario's name. Null without scenarios.")
    year: int = Field(description="The year ahead, from 1.")
    default_probability: float = Field(description="Chance, seen from today, of default in that year, from 0 to 1.")
    lgd: float = Field(description="Share lost in a default of that year, from 0 to 1.")
    exposure: float = Field(description="The amount owed at the year's start, in money.")
    discount_factor: float = Field(description="Today's worth of 1 paid at the year's end, or at an earlier maturity.")
    loss: float = Field(description="The product of those four, in money.")


class CapitalWorking(Output):
    loan: LoanId
    approach: Literal["foundation", "advanced"] = Field(description="`foundation` if the loan has a `seniority`.")
    pd: float = Field(description="PD after its floor, from 0 to 1.")
    lgd: float = Field(description="The LGD that capital uses, from 0 to 1.")
    maturity: float | None = Field(description="M, in years. Null in default, as are the next two.")
    correlation: float | None = Field(description="R, from 0 to 1.")
    maturity_adjustment: float | None = Field(description="The factor by which M raises K. It is 1 at one year.")
    capital_requirement: float = Field(description="K, as a share of exposure: 0.07 is 7%.")
    basel_expected_loss: BaselLoss


class CreditLossesResult(Result):
    """Provisions and capital."""

    summary: str = Field(description="The finding, in one sentence.")
    ratings: RatingsUsed | None = Field(description="The ratings run that gave PDs. Null without `ratings_id`.")
    totals: Totals = Field(description="The whole book, and what it leaves out.")
    stages: list[StageTotal] = Field(description="One row for each stage that holds a loan.")
    grades: list[GradeTotal] = Field(description="One row for each grade that holds a loan, the safest first.")
    sectors: list[SectorTotal] = Field(description="One row a sector, by name.")
    scenarios: list[ScenarioLoss] = Field(description="The book's loss in each scenario. `totals` weights them.")
    results: Iterable[LoanLoss] = Field(description="One row a loan: in the order given, or by id for a tape.")
    yearly_losses: Iterable[YearlyLoss] | None = Field(
        description="With `include`: each year's term of the expected credit loss, for loans not in default."
    )
    capital_workings: Iterable[CapitalWorking] | None = Field(
        description="With `include`: what went into each loan's risk weight."
    )
