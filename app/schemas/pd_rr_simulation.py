"""`POST /pd-rr/simulation`: a portfolio's losses when recoveries fall as defaults rise."""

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
from app.schemas.pd_rr import OnePeriodRequest
from app.schemas.pd_rr_curve import BankruptcyCost, Correlation
from app.schemas.snapshots import Snapshot

CONFIDENCES = (0.95, 0.99, 0.995, 0.999)

Error = Annotated[float, Field(description="Monte Carlo standard error of the figure so named, in money.")]
Constant = Annotated[float, Field(description="The figure so named, were each firm's recovery constant, in money.")]


class HomogeneousPortfolio(Input):
    """Equal loans to firms that are all alike. Give `pd`, or `asset_value` and `default_point`."""

    size: int = Field(ge=1, le=10**9, description="Number of firms.")
    asset_volatility: Volatility = Field(description="Annual volatility of each firm's assets: 0.15 is 15%.")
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
    """Give a homogeneous `portfolio`, a book of `firms`, or histories with `exposures`."""

    other_inputs: ClassVar[tuple[str, ...]] = ("portfolio", "firms")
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
        return (super().not_options() | unused | {"exposures"}) - ({"portfolio"} if self.portfolio else set())

    def firm_names(self) -> list[str]:
        return [firm.id for firm in self.firms or ()]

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
    exposure_left_out: float = Field(
        description="Sum of the exposures given for firms in `failures`, in money. No other figure includes it."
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
    pd: float = Field(description="Its default probability over the horizon, from 0 to 1.")
    recovery_rate: float | None = Field(description="Its expected recovery in default, from 0 to 1. Null without debt.")


class FirmContribution(Contribution, FirmInBook):
    pass


class Exceedance(Output):
    probability: float = Field(description="k over the number of scenarios: the chance of this loss or a worse one.")
    loss: float = Field(description="The k-th worst loss, in money.")
    constant_recovery_loss: Constant


class Scenario(Output):
    market_return: float = Field(description="The firms' expected asset return given the market's draw: -0.1 is -10%.")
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
    book: Book = Field(description="The portfolio and its expected loss.")
    results: list[TailRisk] = Field(description="One row for each of 95, 99, 99.5 and 99.9%.")
    sectors: list[SectorContribution] = Field(description="By sector; empty for a homogeneous portfolio.")
    firms: list[FirmContribution] = Field(description="By firm, in order of name; empty for a homogeneous portfolio.")
    distribution: list[Exceedance] = Field(description="The loss distribution at up to 100 points, denser in the tail.")
    outline: list[Scenario] = Field(
        description="Up to 150 scenarios to draw, spread from the worst market to the best."
    )
    scenarios: list[Scenario] | None = Field(description="With `include`: every scenario, the worst market first.")
