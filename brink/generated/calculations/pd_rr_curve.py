# Written by `python -m tests.contract client`. Do not edit.
"""`POST /pd-rr/curve`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from brink.generated import answers
from brink.signatures import Calculator, calculation

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import Index, Series


class PdRrCurveMethod(Calculator):
    @calculation
    def pd_rr_curve(
        self,
        *,
        reference: str | None = None,
        pd: Sequence[float] | Series | Index | NDArray[Any],
        b: float | None = None,
        asset_volatility: float | None = None,
        correlation: float | None = 0.0,
        horizon: float | None = 1.0,
        bankruptcy_cost: float | None = 0.0,
        as_job: bool = False,
    ) -> answers.CurveAnswer:
        """Recovery at each default probability.

        The recovery rate and expected loss that Merton's model implies at each default probability. Without a
        `bankruptcy_cost`, the recovery is far above what lenders get back in practice.

        Give `b`, or `asset_volatility` with `correlation` and `horizon`.

        Args:
            reference: Your own label, such as a loan number, to find the run by.
            pd: Default probabilities, between 0 and 1: 0.05 is 5%.
            b: The curve's one parameter, `s sqrt((1 - c) T)`: a volatility, 0.3 is 30%.
            asset_volatility: Annual volatility of assets: 0.1 is 10%.
            correlation: Correlation between any two firms' asset returns, from 0 to below 1.
            horizon: Horizon in years.
            bankruptcy_cost: Share of a defaulted firm's assets that its bankruptcy uses up: 0.4 is 40%.
            as_job: Have a server queue it, and wait with a progress bar. Work too long for a direct answer always
                is.
        """
