"""Groups of options that several requests share."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import Input, Seed, refuse, refuse_repeats
from app.schemas.histories import HistoryRequest
from app.schemas.snapshots import Snapshot


class TailOptions(Input):
    confidence: float = Field(
        0.95, ge=0.5, lt=1, description="Share of days outside the tail: 0.95 makes it the worst 5%."
    )
    tail: Literal["stdev", "mean"] = Field(
        "stdev", description="The tail's volatility: the root mean square of its returns, or their mean loss."
    )


class BootstrapOptions(Input):
    replications: int | None = Field(
        None,
        ge=20,
        le=10**9,
        description="Number of bootstrap resamples, such as 200, to get intervals. Histories only.",
    )
    interval_level: float = Field(0.95, ge=0.5, lt=1, description="Confidence of the intervals: 0.95 is 95%.")
    block_length: int | None = Field(
        None,
        ge=1,
        le=1_000_000,
        description="Number of consecutive days resampled together. Default: the cube root of a period's days.",
    )
    seed: Seed = 0

    @model_validator(mode="after")
    def _has_replications(self) -> Self:
        for field in ("interval_level", "block_length"):
            if self.replications is None and getattr(self, field) != BootstrapOptions.model_fields[field].default:
                refuse("replications", f"`{field}` shapes the intervals. Ask for them with, say, 200 replications.")
        return self


class SamplerOptions(Input):
    scenarios: int = Field(20_000, ge=100, le=10**9, description="Number of returns drawn for each series and period.")
    sampler: Literal["normal", "historical"] = Field(
        "normal",
        description="`normal` draws at the fitted volatility; `historical` resamples the observed returns, and is "
        "the one that can tell a fat tail from a thin one.",
    )


class FirmsRequest(HistoryRequest):
    """A request on snapshots or on histories. The rate, horizon and drift stand in for any that a snapshot lacks."""

    other_inputs: ClassVar[tuple[str, ...]] = ("firms",)
    history_options: ClassVar[frozenset[str]] = (
        HistoryRequest.history_options - {"risk_free_rate", "horizon", "drift", "long_term_weight"}
    ) | {*BootstrapOptions.model_fields, "base_period"}

    firms: list[Snapshot] | None = Field(None, min_length=1, description="Snapshots: firms as they stand on one day.")

    def firm_names(self) -> list[str]:
        return [firm.id for firm in self.firms or ()]

    @model_validator(mode="after")
    def _suits_snapshots(self) -> Self:
        refuse_repeats("firms", self.firm_names(), "id")
        if self.firms and self.drift == "historical":
            refuse("drift", "A snapshot has no history. Give a rate such as 0.05, or `risk_free`.")
        return self
