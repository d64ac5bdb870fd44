# Written by `python -m tests.contract client`. Do not edit.
"""`POST /qmc/betas`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from brink.generated import answers, inputs
from brink.signatures import Calculator, calculation

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame, Index, Series


class QmcBetasMethod(Calculator):
    @calculation
    def qmc_betas(
        self,
        *,
        reference: str | None = None,
        dataset_id: answers.Dataset | str | None = None,
        data: DataFrame | inputs.HistoryData | None = None,
        periods: Sequence[inputs.Period] | DataFrame | None = None,
        firm_ids: Sequence[str | int] | Series | Index | NDArray[Any] | None = None,
        skip_invalid: bool | None = False,
        risk_free_rate: float | None = None,
        horizon: float | None = 1.0,
        drift: Literal["historical", "risk_free"] | float | None = None,
        method: Literal["iterative", "mle", "naive"] | None = "iterative",
        debt_path: Literal["as_reported", "anchored", "stepped"] | None = "as_reported",
        rate_path: Literal["stepped", "held"] | None = "stepped",
        long_term_weight: float | None = 0.5,
        reporting_lag_days: int | None = 0,
        min_observations: int | None = 60,
        balanced: bool | None = False,
        min_firms_per_sector: int | None = 1,
        aggregation: Literal["pooled", "undiversified"] | None = "pooled",
        scenarios: int | None = 20000,
        sampler: Literal["normal", "historical"] | None = "normal",
        quantiles: Sequence[float] | Series | Index | NDArray[Any] | None = (0.5, 0.95),
        estimator: Literal["fluctuation", "slope"] | None = "fluctuation",
        seed: int | None = 0,
        as_job: bool = False,
    ) -> answers.QmcAnswer:
        """Sector betas by quantile (Quantile Monte Carlo).

        Simulates each sector's asset returns, and compares their size at each quantile with the median of all firms
        over all periods. A beta of 3 leaves a third of the benchmark's distance to default.

        Give exactly one of `data` and `dataset_id`.

        Args:
            reference: Your own label, such as a loan number, to find the run by.
            dataset_id: The id or name of a dataset stored with `POST /datasets`, or `example`. Where the request
                takes `firms`, a table will do.
            data: Histories written out in the request.
            periods: Periods to fit separately. Default: one, `all`, over all the data.
            firm_ids: Use only these firms. Default: all.
            skip_invalid: List a firm that is invalid or unknown under `failures`, and calculate the others.
            risk_free_rate: A constant annual rate, continuously compounded, in place of the series: 0.05 is 5%.
            horizon: Horizon in years.
            drift: Expected annual return on assets: `historical` (the period's mean, and the default for histories),
                `risk_free` (the default for snapshots; it tracks CDS spreads better), or a rate: 0.05 is 5%.
            method: How asset volatility is fitted: KMV iteration, Duan's likelihood, or Bharath-Shumway.
            debt_path: `as_reported` values both ends of each return at the same debt, so borrowing is not a return;
                `anchored` uses the final debt throughout; `stepped` lets each new balance sheet land as a return.
            rate_path: `stepped` discounts each day's debt at that day's rate, so a move in the rate lands as a
                return; `held` values both ends of each return at the rate of its last day, so it does not.
            long_term_weight: Share of long-term debt that counts in the default point, from 0 to 1.
            reporting_lag_days: Calendar days between a balance sheet's date and the market knowing it.
            min_observations: Number of market caps that a firm needs in a period to be fitted.
            balanced: Leave out any firm that does not qualify in every period.
            min_firms_per_sector: Leave out a sector, and its firms, in a period where fewer firms qualify.
            aggregation: `pooled` treats a sector as one asset-weighted series; `undiversified` averages its members'
                own measures, with no credit for diversification.
            scenarios: Number of returns drawn for each series and period.
            sampler: `normal` draws at the fitted volatility; `historical` resamples the observed returns, and is the
                one that can tell a fat tail from a thin one.
            quantiles: Quantiles, between 0 and 1: 0.95 is the worst 5%.
            estimator: `fluctuation` compares quantiles of absolute returns; `slope` fits a quantile regression line.
            seed: Seed of the random draws. The same request and seed give the same numbers.
            as_job: Have a server queue it, and wait with a progress bar. Work too long for a direct answer always
                is.
        """
