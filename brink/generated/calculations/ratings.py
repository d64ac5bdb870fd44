# Written by `python -m tests.contract client`. Do not edit.
"""`POST /ratings`."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from brink.answers import Answer
from brink.generated import answers, inputs
from brink.signatures import Calculator, calculation

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame, Index, Series


class RatingsMethod(Calculator):
    @calculation
    def ratings(
        self,
        *,
        reference: str | None = None,
        firms: Sequence[inputs.Obligor] | DataFrame | None = None,
        dataset_id: answers.Dataset | str | None = None,
        data: DataFrame | inputs.HistoryData | None = None,
        firm_ids: Sequence[str | int] | Series | Index | NDArray[Any] | None = None,
        skip_invalid: bool | None = False,
        risk_free_rate: float | None = None,
        reporting_lag_days: int | None = 0,
        min_observations: int | None = 60,
        window_days: int | None = None,
        horizon: float | None = None,
        drift: Literal["historical", "risk_free"] | float | None = None,
        method: Literal["iterative", "mle", "naive"] | None = None,
        debt_path: Literal["as_reported", "anchored", "stepped"] | None = None,
        rate_path: Literal["stepped", "held"] | None = None,
        long_term_weight: float | None = None,
        confidence: float | None = None,
        tail: Literal["stdev", "mean"] | None = None,
        as_of: datetime.date | str | None = None,
        model: Answer | str | None = "reference-dd-1",
        scale: Sequence[inputs.Grade] | DataFrame | None = None,
        compare_to: Answer | datetime.date | str | None = None,
        as_job: bool = False,
    ) -> answers.RatingsAnswer:
        """A calibrated PD and a grade for each borrower.

        The chance of default in one to ten years, from a model that was fitted on real defaults, with a grade, the
        place in the sector and what drives the PD. `compare_to` adds who moved, and why.

        Give exactly one of `firms`, `data` and `dataset_id`.

        Args:
            reference: Your own label, such as a loan number, to find the run by.
            firms: Borrowers as they stand on one day.
            dataset_id: A table or histories stored with `POST /datasets`.
            data: Histories written out in the request.
            firm_ids: Use only these firms. Default: all.
            skip_invalid: List a firm that is invalid or unknown under `failures`, and calculate the others.
            risk_free_rate: A constant annual rate, continuously compounded: 0.05 is 5%. It replaces the series of
                histories, and stands in for a row that has none.
            reporting_lag_days: Histories: calendar days between a balance sheet's date and anyone knowing it.
            min_observations: Histories: the number of market caps that a firm needs in a window.
            window_days: Calendar days behind each DD. Default: the model's, and another is refused.
            horizon: Horizon of the DD, in years. Default: the model's, and another is refused.
            drift: As in `/dd`. Default: the model's, and another is refused.
            method: As in `/dd`. Default: the model's, and another is refused.
            debt_path: As in `/dd`. Default: the model's, and another is refused.
            rate_path: As in `/dd`. Default: the model's, and another is refused.
            long_term_weight: As in `/dd`. Default: the model's, and another is refused.
            confidence: As in `/cdd`. Default: the model's.
            tail: As in `/cdd`. Default: the model's.
            as_of: The date of the rating. Nothing dated after it is used. Default: the data's last date.
            model: `reference-dd-1`, `reference-hybrid-1`, or the `run_id` of one of your calibrations.
            scale: Your own grades, safest first, the last ending at 1. Default: Brink's, from `a` to `cc`.
            compare_to: An earlier date, or an earlier ratings run's id, for `changes`.
            as_job: Have a server queue it, and wait with a progress bar. Work too long for a direct answer always
                is.
        """
