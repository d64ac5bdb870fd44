# Written by `python -m tests.contract client`. Do not edit.
"""`POST /backtests`."""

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


class BacktestsMethod(Calculator):
    @calculation
    def backtests(
        self,
        *,
        reference: str | None = None,
        firms: Sequence[inputs.ObservedObligor] | DataFrame | None = None,
        dataset_id: answers.Dataset | str | None = None,
        data: DataFrame | inputs.HistoryData | None = None,
        firm_ids: Sequence[str | int] | Series | Index | NDArray[Any] | None = None,
        skip_invalid: bool | None = False,
        risk_free_rate: float | None = None,
        reporting_lag_days: int | None = None,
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
        defaults: Mapping[str, datetime.date | str] | Sequence[inputs.Default] | DataFrame | None = None,
        observed_until: datetime.date | str | None = None,
        models: Sequence[Answer | str] | Sequence[str] | Series | Index | NDArray[Any] | None = ("reference-dd-1",),
        grades: Sequence[inputs.GradeCounts] | DataFrame | None = None,
        scale: Sequence[inputs.Grade] | DataFrame | None = None,
        correlation: float | None = 0.12,
        as_job: bool = False,
    ) -> answers.BacktestsAnswer:
        """Test PDs against the defaults that followed.

        For Brink's models, Merton's formula or your own PDs: the AUC with DeLong's interval and test, predicted
        beside observed by grade and year with the binomial, Jeffreys and Hosmer-Lemeshow tests, Pluto and Tasche's
        bounds, and the stability index.

        Give exactly one of `firms`, `data`, `dataset_id` and `grades`.

        Args:
            reference: Your own label, such as a loan number, to find the run by.
            firms: A row a firm and date, with `defaulted`.
            dataset_id: A table or histories stored with `POST /datasets`.
            data: Histories written out in the request.
            firm_ids: Use only these firms. Default: all.
            skip_invalid: List a firm that is invalid or unknown under `failures`, and calculate the others.
            risk_free_rate: A constant annual rate, continuously compounded: 0.05 is 5%. It replaces the series of
                histories, and stands in for a row that has none.
            reporting_lag_days: Histories: calendar days between a balance sheet's date and anyone knowing it.
                Default: 90, or 0 where a `model` is shifted, as in `/ratings`.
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
            defaults: Histories: the date on which each failed firm defaulted, by its id or as a list.
            observed_until: The last date up to which defaults are known. Default: that of the last price, or a year
                after a table's last row.
            models: Each is a reference model, a calibration's `run_id`, `merton`, or a column of your own PDs.
            grades: Counts by grade, in place of borrowers and `models`.
            scale: Your own grades, safest first, the last ending at 1. Default: Brink's, from `a` to `cc`.
            correlation: Correlation of borrowers' assets, for the tests that allow for it.
            as_job: Have a server queue it, and wait with a progress bar. Work too long for a direct answer always
                is.
        """
