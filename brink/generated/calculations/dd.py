# Written by `python -m tests.contract client`. Do not edit.
"""`POST /dd`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from brink.generated import answers, inputs
from brink.signatures import Calculator, calculation

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame, Index, Series


class DdMethod(Calculator):
    @calculation
    def dd(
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
        firms: Sequence[inputs.Snapshot] | DataFrame | None = None,
        replications: int | None = None,
        interval_level: float | None = 0.95,
        block_length: int | None = None,
        seed: int | None = 0,
        horizons: Sequence[float] | Series | Index | NDArray[Any] | None = None,
        as_job: bool = False,
    ) -> answers.DdAnswer:
        """Distance to default (Merton/KMV).

        How many standard deviations a firm's assets stand above its default point, from snapshots or from histories
        of market caps. Histories also give each sector and the portfolio. The PD ranks borrowers; it is not a
        default frequency.

        Give exactly one of `firms`, `data` and `dataset_id`.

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
            firms: Snapshots: firms as they stand on one day.
            replications: Number of bootstrap resamples, such as 200, to get intervals. Histories only.
            interval_level: Confidence of the intervals: 0.95 is 95%.
            block_length: Number of consecutive days resampled together. Default: the cube root of a period's days.
            seed: Seed of the random draws. The same request and seed give the same numbers.
            horizons: Horizons in years at which to add `term_structure`: PDs, the debt's value and its spread.
            as_job: Have a server queue it, and wait with a progress bar. Work too long for a direct answer always
                is.
        """
