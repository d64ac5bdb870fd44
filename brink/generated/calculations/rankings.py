# Written by `python -m tests.contract client`. Do not edit.
"""`POST /rankings`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from brink.generated import answers, inputs
from brink.signatures import Calculator, calculation

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame, Index, Series


class RankingsMethod(Calculator):
    @calculation
    def rankings(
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
        confidence: float | None = 0.95,
        tail: Literal["stdev", "mean"] | None = "stdev",
        scenarios: int | None = 20000,
        sampler: Literal["normal", "historical"] | None = "normal",
        replications: int | None = None,
        interval_level: float | None = 0.95,
        block_length: int | None = None,
        seed: int | None = 0,
        columns: Sequence[inputs.RankColumn] | DataFrame | None = None,
        metrics: Sequence[
            Literal["dd", "cdd", "qmc_dd", "equity_cvar", "mean_dd", "lowest_dd", "mean_cdd", "lowest_cdd"]
        ]
        | Series
        | Index
        | NDArray[Any]
        | None = ("dd", "cdd"),
        level: Literal["sector", "firm"] | None = "sector",
        quantile: float | None = 0.95,
        as_job: bool = False,
    ) -> answers.RankingsAnswer:
        """Rank sectors or firms, and see who moved.

        Ranks by one or more measures, fitted from histories or given by you. Rank 1 is the lowest risk. Returns the
        movements between periods, and Spearman's test of whether two orders agree.

        Give exactly one of `columns`, `data` and `dataset_id`.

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
            confidence: Share of days outside the tail: 0.95 makes it the worst 5%.
            tail: The tail's volatility: the root mean square of its returns, or their mean loss.
            scenarios: Number of returns drawn for each series and period.
            sampler: `normal` draws at the fitted volatility; `historical` resamples the observed returns, and is the
                one that can tell a fat tail from a thin one.
            replications: Number of bootstrap resamples, such as 200, to get intervals. Histories only.
            interval_level: Confidence of the intervals: 0.95 is 95%.
            block_length: Number of consecutive days resampled together. Default: the cube root of a period's days.
            seed: Seed of the random draws. The same request and seed give the same numbers.
            columns: Figures that you have, one column a metric and period.
            metrics: The measures to rank by. `dd` and `cdd` are those of a period's last day; `mean_` and `lowest_`
                ones are over all its days.
            level: Whether sectors or firms are ranked.
            quantile: The quantile of `qmc_dd`, between 0 and 1.
            as_job: Have a server queue it, and wait with a progress bar. Work too long for a direct answer always
                is.
        """
