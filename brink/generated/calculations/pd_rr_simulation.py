# Written by `python -m tests.contract client`. Do not edit.
"""`POST /pd-rr/simulation`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from brink.answers import Answer
from brink.generated import answers, inputs
from brink.signatures import Calculator, calculation

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame, Index, Series


class PdRrSimulationMethod(Calculator):
    @calculation
    def pd_rr_simulation(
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
        portfolio: inputs.HomogeneousPortfolio | None = None,
        firms: Sequence[inputs.Borrower] | DataFrame | None = None,
        exposures: Mapping[str, float] | Series | None = None,
        loans: Sequence[inputs.Loan] | DataFrame | None = None,
        ratings_id: Answer | str | None = None,
        model: Answer | str | None = None,
        scale: Sequence[inputs.Grade] | DataFrame | None = None,
        lgd: float | None = None,
        recovery_sensitivity: float | None = 0.19,
        correlation: float | None = 0.2,
        bankruptcy_cost: float | None = 0.0,
        scenarios: int | None = 100000,
        contribution_confidence: float | None = 0.99,
        seed: int | None = 0,
        include: Sequence[Literal["scenarios"]] | Series | Index | NDArray[Any] | None = (),
        as_job: bool = False,
    ) -> answers.SimulationAnswer:
        """Simulate a portfolio's losses.

        Expected loss, value at risk, expected shortfall and economic capital under a one-factor model in which
        recoveries fall as defaults rise, with each sector's and firm's share. Beside them stand the same figures
        under a constant recovery: `capital_gap` is the capital missed by treating recovery as independent. For a
        lender's book, give `model` and `lgd`, or `loans` with their own PDs or a `ratings_id`.

        Give a homogeneous `portfolio`, a book of `firms`, histories with `exposures`, or `loans`.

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
            portfolio: A homogeneous portfolio.
            firms: A book, as snapshots with `exposure`.
            exposures: With histories: the firms in the book, and the amount lent to each, in money. Default: every
                firm that is still priced at the period's end, at its default point.
            loans: Loans, as in `/credit-losses`. The `dataset_id` of a loan tape will do too.
            ratings_id: The `run_id` of a `/ratings` run, for loans that name a `firm` and have no `pd`.
            model: Take the firms' PDs from this model, and not from Merton's: `reference-dd-1`,
                `reference-hybrid-1`, or the `run_id` of one of your calibrations.
            scale: Your own grades, safest first, the last ending at 1. Default: Brink's, from `a` to `cc`.
            lgd: Mean share lost in default, 0.45 being 45%, for each firm or loan that has none of its own. Without
                it, a firm's recovery is what is left of its assets, which is far more than lenders get.
            recovery_sensitivity: k in RR = N(a + k M), where M is the market factor: how far recovery falls in a bad
                year. At 0 it does not. `/pd-rr` estimates yours. The default is that of US corporate bonds, 1982 to
                2005.
            correlation: Correlation between any two firms' asset returns, from 0 to below 1.
            bankruptcy_cost: Share of a defaulted firm's assets that its bankruptcy uses up: 0.4 is 40%.
            scenarios: Number of scenarios.
            contribution_confidence: The level whose figures are shared among sectors and firms: 0.95, 0.99, 0.995 or
                0.999.
            seed: Seed of the random draws. The same request and seed give the same numbers.
            include: Long tables to add to the answer.
            as_job: Have a server queue it, and wait with a progress bar. Work too long for a direct answer always
                is.
        """
