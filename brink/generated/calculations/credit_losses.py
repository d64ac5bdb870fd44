# Written by `python -m tests.contract client`. Do not edit.
"""`POST /credit-losses`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from brink.answers import Answer
from brink.generated import answers, inputs
from brink.signatures import Calculator, calculation

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame, Index, Series


class CreditLossesMethod(Calculator):
    @calculation
    def credit_losses(
        self,
        *,
        reference: str | None = None,
        loans: Sequence[inputs.Loan] | DataFrame | None = None,
        dataset_id: answers.Dataset | str | None = None,
        ratings_id: Answer | str | None = None,
        skip_invalid: bool | None = False,
        scale: Sequence[inputs.Grade] | DataFrame | None = None,
        stage_2_days_past_due: int | None = 30,
        stage_3_days_past_due: int | None = 90,
        stage_2_pd_ratio: float | None = 2.0,
        stage_2_pd_rise: float | None = 0.005,
        scenarios: Sequence[inputs.MarketScenario] | DataFrame | None = None,
        correlation: float | None = 0.2,
        recovery_sensitivity: float | None = 0.19,
        pd_floor: float | None = 0.0005,
        lgd_floor: float | None = 0.25,
        foundation_maturity: Literal["fixed", "actual"] | None = "fixed",
        include: Sequence[Literal["workings"]] | Series | Index | NDArray[Any] | None = (),
        as_job: bool = False,
    ) -> answers.CreditLossesAnswer:
        """Each loan's provision and risk weight.

        The IFRS 9 stage, the 12-month and lifetime expected credit loss, and Basel IRB capital of each loan, with
        totals by stage, grade and sector. Loans come in the request or as an uploaded loan tape. PDs come with them,
        or from a `/ratings` run: give its `run_id` as `ratings_id`, and each loan its `firm`. The staging thresholds
        and the scenarios are your policy. Regulatory use of IRB needs your supervisor's approval.

        Give `loans`, or the `dataset_id` of a loan tape.

        Args:
            reference: Your own label, such as a loan number, to find the run by.
            loans: The loans.
            dataset_id: A table of loans, stored with `POST /datasets`.
            ratings_id: The `run_id` of a `/ratings` run, for loans that name a `firm` and have no `pd`.
            skip_invalid: List a loan that is invalid or unrated under `failures`, and calculate the others.
            scale: Your own grades, safest first. Default: the ratings run's, or Brink's.
            stage_2_days_past_due: Stage 2 is over this many days past due.
            stage_3_days_past_due: Stage 3, which is default, is over this many days past due.
            stage_2_pd_ratio: Stage 2 is also where PD is at least this multiple of `pd_at_origination`...
            stage_2_pd_rise: ...and has risen by at least this: 0.005 is 0.5%.
            scenarios: Weighted states of the economy, for provisions only.
            correlation: Correlation between any two firms' asset returns, from 0 to below 1.
            recovery_sensitivity: k in RR = N(a + k M), where M is the market factor: how far recovery falls in a bad
                year. At 0 it does not. `/pd-rr` estimates yours. The default is that of US corporate bonds, 1982 to
                2005.
            pd_floor: The least PD in capital: 0.0005 is 0.05%.
            lgd_floor: The least LGD of your own in capital: 0.25 is 25%.
            foundation_maturity: For capital under the foundation rules: 2.5 years, or the loan's own from 1 to 5.
            include: Long tables to add to the answer.
            as_job: Have a server queue it, and wait with a progress bar. Work too long for a direct answer always
                is.
        """
