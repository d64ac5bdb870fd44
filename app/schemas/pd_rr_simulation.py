"""`POST /pd-rr/simulation`: a portfolio's losses when recoveries fall as defaults rise."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import (
    Debt,
    Input,
    Money,
    Name,
    Output,
    Probability,
    Rate,
    Result,
    Seed,
    Volatility,
    refuse,
    refuse_repeats,
)
from app.schemas.lending.loans import DEFAULT_RECOVERY_SENSITIVITY, Loan, RatingsId, RatingsUsed, RecoverySensitivity
from app.schemas.lending.models import ModelUsed
from app.schemas.lending.scales import Scale
from app.schemas.pd_rr import OnePeriodRequest
from app.schemas.pd_rr_curve import BankruptcyCost, Correlation
from app.schemas.snapshots import Snapshot

CONFIDENCES = (0.95, 0.99, 0.995, 0.999)
NOT_FOR_LOANS = (*sorted(OnePeriodRequest.history_options - {"horizon"}), "exposures", "model", "bankruptcy_cost")

Error = Annotated[float, Field(description="Monte Carlo standard error of the figure so named, in money.")]
Constant = Annotated[float, Field(description="The figure so named, were each firm's recovery constant, in money.")]


class HomogeneousPortfolio(Input):
    """Equal loans to firms that are all alike. Give `pd`, or `asset_value` and `default_point`."""

    size: int = Field(ge=1, le=10**9, description="Number of firms.")
    asset_volatility: Volatility | None = Field(
        None, description="Annual volatility of each firm's assets: 0.15 is 15%. Not needed with `pd` and an `lgd`."
    )
    pd: Probability | None = Field(None, description="Each firm's default probability over the horizon: 0.02 is 2%.")
    asset_value: Money | None = Field(None, description="Market value of each firm's assets, in money.")
    default_point: Money | None = Field(None, description="Asset value at which a firm defaults, in money.")
    drift: Rate = Field(0.0, description="Expected annual return on assets: 0.05 is 5%.")
    exposure: Money = Field(1.0, description="Total lent, in money. At 1, every loss is a share of the portfolio.")

    @model_validator(mode="after")
    def _has_one_pd(self) -> Self:
        for field in ("asset_value", "default_point"):
            if (getattr(self, field) is None) == (self.pd is None):
                refuse(field, "Give either pd, or asset_value and default_point.")
        return self


class Borrower(Snapshot):
    exposure: Debt = Field(description="Amount lent to the firm, in one money unit for the whole book.")


class SimulationRequest(OnePeriodRequest):
    """Give a homogeneous `portfolio`, a book of `firms`, histories with `exposures`, or `loans`."""

    other_inputs: ClassVar[tuple[str, ...]] = ("portfolio", "firms", "loans")
    history_options: ClassVar[frozenset[str]] = (
        OnePeriodRequest.history_options - {"risk_free_rate", "horizon", "drift", "long_term_weight"}
    ) | {"exposures"}

    portfolio: HomogeneousPortfolio | None = Field(None, description="A homogeneous portfolio.")
    firms: list[Borrower] | None = Field(None, min_length=1, description="A book, as snapshots with `exposure`.")
    exposures: dict[Name, Debt] | None = Field(
        None,
        min_length=1,
        description="With histories: the firms in the book, and the amount lent to each, in money. "
        "Default: every firm that is still priced at the period's end, at its default point.",
    )
    loans: list[Loan] | None = Field(
        None, min_length=1, description="Loans, as in `/credit-losses`. The `dataset_id` of a loan tape will do too."
    )
    ratings_id: RatingsId = None
    model: Name | None = Field(
        None,
        description="Take the firms' PDs from this model, and not from Merton's: `reference-dd-1`, "
        "`reference-hybrid-1`, or the `run_id` of one of your calibrations.",
    )
    scale: Scale = None
    lgd: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Mean share lost in default, 0.45 being 45%, for each firm or loan that has none of its own. "
        "Without it, a firm's recovery is what is left of its assets, which is far more than lenders get.",
    )
    recovery_sensitivity: RecoverySensitivity = DEFAULT_RECOVERY_SENSITIVITY
    correlation: Correlation = 0.2
    bankruptcy_cost: BankruptcyCost = 0.0
    scenarios: int = Field(100_000, ge=1000, le=10**9, description="Number of scenarios.")
    contribution_confidence: float = Field(
        0.99, description="The level whose figures are shared among sectors and firms: 0.95, 0.99, 0.995 or 0.999."
    )
    seed: Seed = 0
    include: list[Literal["scenarios"]] = Field([], description="Long tables to add to the answer.")

    def not_options(self) -> set[str]:
        unused = {"risk_free_rate", "drift", "long_term_weight", "contribution_confidence"} if self.portfolio else set()
        unused |= {"ratings_id", *(() if self.model else ("model", "scale"))}
        unused |= {"lgd", "recovery_sensitivity"} if self.lgd is None else {"bankruptcy_cost"}
        return (super().not_options() | unused | {"exposures"}) - ({"portfolio"} if self.portfolio else set())

    def firm_names(self) -> list[str]:
        borrowers = dict.fromkeys(loan.firm for loan in self.loans or () if loan.firm)
        return [*borrowers, *(firm.id for firm in self.firms or ())]

    def given(self, fields: Iterable[str]) -> list[str]:
        """Those of these fields that are not at their defaults."""
        return [field for field in fields if getattr(self, field) != type(self).model_fields[field].default]

    @model_validator(mode="after")
    def _has_one_source_of_pds_and_recoveries(self) -> Self:
        if self.ratings_id and not (self.loans or self.dataset_id):
            refuse("ratings_id", "Ratings give PDs to `loans`. To rate firms here, give `model`.")
        if self.loans or self.ratings_id:
            for field in self.given(NOT_FOR_LOANS):
                refuse(field, "This option does not apply to loans, which have their own PDs and LGDs.")
        if self.model:
            for field in self.given(("portfolio", "balanced", "min_firms_per_sector")):
                refuse(field, "This does not go with `model`, which rates firms one by one, on their own figures.")
        elif self.scale and not self.ratings_id:
            refuse("scale", "Grades need a `model` or a `ratings_id`.")
        if self.lgd is not None and self.bankruptcy_cost:
            refuse("bankruptcy_cost", "`lgd` already holds the costs of bankruptcy. Give one or the other.")
        if self.portfolio and not self.portfolio.asset_volatility and None in (self.lgd, self.portfolio.pd):
            refuse(("portfolio", "asset_volatility"), "Field required, unless you give `pd`, and `lgd` on the request.")
        return self

    @model_validator(mode="after")
    def _is_one_book(self) -> Self:
        if self.contribution_confidence not in CONFIDENCES:
            refuse("contribution_confidence", f"Choose one of {', '.join(map(str, CONFIDENCES))}.")
        if self.exposures and self.firm_ids:
            refuse("firm_ids", "`exposures` already says which firms are in the book.")
        for field in ("risk_free_rate", "drift", "long_term_weight"):
            if self.portfolio and getattr(self, field) != type(self).model_fields[field].default:
                refuse(field, "This option does not apply to a homogeneous portfolio, which has its own `drift`.")
        if self.firms and self.drift == "historical":
            refuse("drift", "A snapshot has no history. Give `risk_free` or a rate.")
        refuse_repeats("firms", (firm.id for firm in self.firms or ()), "id")
        for index, firm in enumerate(self.firms or ()):
            if firm.horizon not in (None, self.horizon):
                refuse(("firms", index, "horizon"), "Losses are added at one horizon: set `horizon` on the request.")
        return self


class Book(Output):
    firms: int = Field(description="Number of firms simulated.")
    exposure: float = Field(description="Total lent to them, in money.")
    exposure_basis: Literal["given", "default_point"] = Field(
        description="`default_point` where histories came without `exposures`: each firm's whole debt stands in."
    )
    exposure_left_out: float = Field(
        description="Total given for the firms or loans in `failures`, in money. No other figure includes it."
    )
    pd: float = Field(description="Their default probability, weighted by exposure, from 0 to 1.")
    recovery_rate: float | None = Field(
        description="The constant recovery that gives the same expected loss, from 0 to 1. Null if none can default."
    )
    b: float | None = Field(description="For a homogeneous portfolio, B of its recovery curve: 0.3 is 30%.")
    expected_loss: float = Field(description="Expected loss, exact and the same under both recoveries, in money.")
    simulated_expected_loss: float = Field(description="Mean loss over the scenarios, in money.")
    simulated_expected_loss_standard_error: Error
    constant_recovery_simulated_expected_loss: Constant
    constant_recovery_simulated_expected_loss_standard_error: Error


class TailRisk(Output):
    confidence: float = Field(description="Confidence level: 0.99 is 99%.")
    value_at_risk: float = Field(description="The k-th worst loss, k = ceil((1 - confidence) scenarios), in money.")
    value_at_risk_standard_error: Error
    expected_shortfall: float = Field(description="Mean of the k worst losses, in money.")
    expected_shortfall_standard_error: Error
    economic_capital: float = Field(description="Value at risk less expected loss, in money. It has the same error.")
    constant_recovery_value_at_risk: Constant
    constant_recovery_value_at_risk_standard_error: Error
    constant_recovery_expected_shortfall: Constant
    constant_recovery_expected_shortfall_standard_error: Error
    constant_recovery_economic_capital: Constant
    capital_gap: float = Field(description="Economic capital that a constant recovery misses, in money.")
    capital_gap_standard_error: Error
    shortfall_gap: float = Field(description="Expected shortfall that a constant recovery misses, in money.")
    shortfall_gap_standard_error: Error
    large_portfolio_value_at_risk: float = Field(
        description="Value at risk in closed form, were each loan split among very many like firms, in money."
    )


class Contribution(Output):
    """Shares of the book's figures at `contribution_confidence`. Each column adds up to the book's."""

    exposure: float = Field(description="Amount lent, in money.")
    expected_loss: float = Field(description="Exact expected loss, in money.")
    value_at_risk: float = Field(description="Share of the value at risk, by losses in scenarios near it, in money.")
    expected_shortfall: float = Field(description="Mean loss in the book's k worst scenarios, in money.")
    economic_capital: float = Field(description="`value_at_risk` less `expected_loss`, in money. It can be negative.")
    constant_recovery_value_at_risk: Constant
    constant_recovery_expected_shortfall: Constant
    constant_recovery_economic_capital: Constant
    capital_gap: float = Field(description="Share of the capital that a constant recovery misses, in money.")


class SectorInBook(Output):
    sector: str = Field(description="The sector.")
    firms: int = Field(description="Number of firms in it.")


class SectorContribution(Contribution, SectorInBook):
    pass


class FirmInBook(Output):
    firm: str = Field(description="The firm.")
    sector: str = Field(description="Its sector.")
    pd: float = Field(description="Its default probability over the horizon, as simulated, from 0 to 1.")
    calibrated_pd: float | None = Field(description="Its one-year PD from `model` or `ratings_id`, from 0 to 1.")
    grade: str | None = Field(description="The grade of that PD. Both are null for a firm that no model rated.")
    recovery_rate: float | None = Field(description="Its expected recovery in default, from 0 to 1. Null without debt.")


class FirmContribution(Contribution, FirmInBook):
    pass


class Exceedance(Output):
    probability: float = Field(description="k over the number of scenarios: the chance of this loss or a worse one.")
    loss: float = Field(description="The k-th worst loss, in money.")
    constant_recovery_loss: Constant


class Scenario(Output):
    market_factor: float = Field(description="The market's draw M, in standard deviations. Negative is bad.")
    market_return: float = Field(
        description="The firms' expected asset return given that draw: -0.1 is -10%. For a book with no asset "
        "volatilities, such as `loans`, it is in standard deviations."
    )
    defaults: int = Field(description="Number of firms that default.")
    pd: float = Field(description="Share of the exposure that defaults, from 0 to 1.")
    rr: float | None = Field(description="Share of that which is recovered, from 0 to 1. Null without a default.")
    loss: float = Field(description="The loss, in money.")
    constant_recovery_loss: Constant
    curve_rr: float | None = Field(
        description="For a homogeneous portfolio, the curve's recovery at this `pd`, 0 to 1."
    )


class SimulationResult(Result):
    summary: str = Field(description="The finding, in one sentence.")
    model: ModelUsed | None = Field(description="The model that gave the PDs. Null without `model`.")
    ratings: RatingsUsed | None = Field(description="The ratings run that gave PDs. Null without `ratings_id`.")
    book: Book = Field(description="The portfolio and its expected loss.")
    results: list[TailRisk] = Field(description="One row for each of 95, 99, 99.5 and 99.9%.")
    sectors: list[SectorContribution] = Field(description="By sector; empty for a homogeneous portfolio.")
    firms: list[FirmContribution] = Field(description="By firm, in order of name; empty for a homogeneous portfolio.")
    distribution: list[Exceedance] = Field(description="The loss distribution at up to 100 points, denser in the tail.")
    outline: list[Scenario] = Field(
        description="Up to 150 scenarios to draw, spread from the worst market to the best."
    )
    scenarios: list[Scenario] | None = Field(description="With `include`: every scenario, the worst market first.")
