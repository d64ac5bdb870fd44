"""`POST /qmc/betas`: Quantile Monte Carlo."""

import datetime
from typing import Literal, Self

from pydantic import Field, model_validator

from app.schemas.common import Output, Probability, Result, Seed, refuse, refuse_repeats
from app.schemas.dd import PortfolioDd
from app.schemas.histories import HistoryRequest
from app.schemas.measures import Cushion, InPeriod, Observed, OfSector, Pool, Significance
from app.schemas.options import SamplerOptions

TOTAL = "total"
"""The name of the span of all periods."""


class QmcRequest(SamplerOptions, HistoryRequest):
    """Give exactly one of `data` and `dataset_id`."""

    quantiles: list[Probability] = Field(
        [0.5, 0.95], min_length=1, max_length=20, description="Quantiles, between 0 and 1: 0.95 is the worst 5%."
    )
    estimator: Literal["fluctuation", "slope"] = Field(
        "fluctuation",
        description="`fluctuation` compares quantiles of absolute returns; `slope` fits a quantile regression line.",
    )
    seed: Seed = 0

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        refuse_repeats("quantiles", self.quantiles)
        for index, period in enumerate(self.periods or ()):
            if period.name == TOTAL:
                refuse(
                    ("periods", index, "name"), f"`{TOTAL}` is added for you, as the span of all periods. Rename it."
                )
        return self


class Benchmark(PortfolioDd):
    """All firms together over the span of all periods: what every beta is relative to."""

    start: datetime.date = Field(description="First date of the span.")
    end: datetime.date = Field(description="Last date of the span.")
    fluctuation: float = Field(description="Median of its simulated absolute returns, annualised: 0.1 is 10%.")


class PortfolioBeta(Observed, Pool, InPeriod):
    quantile: float = Field(description="The quantile, between 0 and 1.")
    beta: float | None = Field(
        description="Risk as a multiple of the benchmark's. Null where a cushion or a slope is not positive."
    )
    beta_standard_error: float | None = Field(
        description="Monte Carlo error of the beta, as a multiple too. It leaves out the error of the fit."
    )
    dd: float | None = Field(
        description="The benchmark's DD over the beta, in standard deviations. Null with no debt or no positive slope."
    )
    pd: float | None = Field(description="N(-dd), from 0 to 1.")
    asset_volatility: float = Field(description="Annual volatility of assets: 0.1 is 10%.")
    cushion: Cushion
    fluctuation: float = Field(description="The quantile of the simulated absolute returns, annualised: 0.1 is 10%.")
    slope: float | None = Field(description="Slope of the line, a pure number. Only with `estimator: slope`.")
    intercept: float | None = Field(description="Its intercept, in cushions. Only with `estimator: slope`.")


class SectorBeta(PortfolioBeta, OfSector):
    pass


class FTest(Output):
    """The hypothesis is that fluctuations at the higher quantile are no larger than at the lower."""

    sector: str | None = Field(description="The sector. Null for the portfolio.")
    period: str = Field(description="The period's name.")
    quantile_low: float = Field(description="The lower quantile, between 0 and 1.")
    quantile_high: float = Field(description="The higher quantile, between 0 and 1.")
    f: float = Field(description="The square of the ratio of the two fluctuations.")
    degrees_of_freedom: int = Field(description="Number of observed returns less one, above and below alike.")
    p_value: float = Field(description="One-sided p-value, from 0 to 1.")
    critical_95: float = Field(description="The F that is significant at 95%.")
    critical_99: float = Field(description="The F that is significant at 99%.")
    significance: Significance


class QmcResult(Result):
    """Betas and distances to default by quantile."""

    benchmark: Benchmark = Field(description="What every beta is relative to.")
    results: list[SectorBeta] = Field(description="One row for each sector, period and quantile, `total` included.")
    portfolio: list[PortfolioBeta] = Field(description="The same rows for all firms together.")
    f_tests: list[FTest] = Field(description="One test for each pair of quantiles of each sector and period.")
