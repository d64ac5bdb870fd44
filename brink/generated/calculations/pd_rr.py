# Written by `python -m tests.contract client`. Do not edit.
"""`POST /pd-rr`."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from brink.answers import Answer
from brink.generated import answers, inputs
from brink.signatures import Calculator, calculation

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame, Index, Series


class PdRrMethod(Calculator):
    @calculation
    def pd_rr(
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
        observations: Mapping[str, Sequence[float | None] | Series | Index | NDArray[Any]] | DataFrame | None = None,
        dates: Sequence[datetime.date | str] | Series | Index | NDArray[Any] | None = None,
        events: Sequence[inputs.Event] | DataFrame | None = (),
        covariates: Sequence[inputs.Covariate] | DataFrame | None = (),
        dependent: str | None = "pd",
        models: Sequence[Answer | str] | Sequence[Sequence[str] | Series | Index | NDArray[Any]] | None = None,
        quantiles: Sequence[float] | Series | Index | NDArray[Any] | None = (0.25, 0.5, 0.75),
        replications: int | None = 200,
        block_length: int | None = None,
        unit_root_lags: int | None = None,
        bankruptcy_cost: float | None = 0.0,
        seed: int | None = 0,
        include: Sequence[Literal["series", "covariance"]] | Series | Index | NDArray[Any] | None = (),
        as_job: bool = False,
    ) -> answers.StudyAnswer:
        """Study whether recoveries fall as defaults rise.

        Builds daily default probability and recovery from histories, or takes your own table. Returns the verdict on
        their dependence, exact quantile regressions with bootstrapped errors, tests across quantiles, and
        diagnostics of each series. Read `dependence` first. On your own yearly default and recovery rates, it also
        fits the probit curve, whose `recovery_sensitivity` the simulation and `/credit-losses` take.

        Give histories, from which the daily series are built, or your own table in `observations`.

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
            observations: Your own table, as columns of equal length; null is a missing value. Columns named `pd`,
                `rr` and `loss` are read as decimals: 0.05 is 5%.
            dates: The date of each row of `observations`, in any order. Without them, rows are in time order.
            events: Dated events, each of which becomes a column.
            covariates: Further dated series, to name in `models`.
            dependent: The column to explain.
            models: The regressors of each model; an intercept is added. Default: `rr` alone, then `rr`, `defaults`
                and `loss` with each subset of `entry`, `exit` and the events. Without `pd` and `rr`: all columns.
            quantiles: Quantiles to fit, between 0 and 1.
            replications: Number of bootstrap resamples.
            block_length: Resample blocks of this many consecutive rows, as an autocorrelated series needs. Default:
                single rows, with a warning that suggests a length where one is needed; `dependence` then uses it.
            unit_root_lags: Number of lags in the unit-root tests. Default: chosen for each test.
            bankruptcy_cost: Share of a defaulted firm's assets that its bankruptcy uses up: 0.4 is 40%.
            seed: Seed of the random draws. The same request and seed give the same numbers.
            include: Long tables to add to the answer.
            as_job: Have a server queue it, and wait with a progress bar. Work too long for a direct answer always
                is.
        """
