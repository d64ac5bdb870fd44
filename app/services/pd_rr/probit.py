"""The probit curve through a lender's own default and recovery rates."""

import numpy as np
from scipy.special import ndtri

from app.arrays import Days, Floats
from app.engines.credit.probit_recovery import fit_probit
from app.engines.quantile_regression.columns import is_constant
from app.schemas.pd_rr import ProbitCurve
from app.schemas.pd_rr_curve import CurvePoint
from app.services.notices import Notices
from app.services.pd_rr.curve import grid_over
from app.services.rows import rows

_SHORTEST_YEAR = 300
"""Days between rows."""


def probit_curve(pd: Floats, rr: Floats) -> ProbitCurve | None:
    """None unless all are shares, and three or more pairs lie strictly between 0 and 1 and vary."""
    lower, higher = np.minimum(pd, rr), np.maximum(pd, rr)
    if lower.min() < 0 or higher.max() > 1:
        return None
    inside = (lower > 0) & (higher < 1)
    pd, rr = pd[inside], rr[inside]
    if len(pd) < 3 or is_constant(ndtri(pd)) or rr.var() == 0 or is_constant(rr):
        return None
    fit, grid = fit_probit(pd, rr), grid_over(pd)
    recovery = fit.recovery_rate(grid)
    return ProbitCurve(
        observations=len(pd),
        a=fit.a,
        b=fit.b,
        b_standard_error=fit.b_standard_error,
        rmse=fit.rmse,
        r_squared=fit.r_squared,
        recovery_sensitivity=fit.recovery_sensitivity,
        recovery_sensitivity_standard_error=fit.b_standard_error * fit.spread,
        correlation=fit.correlation,
        curve=rows(CurvePoint, len(grid), pd=grid, recovery_rate=recovery, expected_loss=grid * (1 - recovery)),
    )


def warn_of_probit(curve: ProbitCurve, pairs: int, days: Days | None, notices: Notices) -> None:
    if curve.observations < pairs:
        notices.warn(
            "probit_leaves_out_rows",
            f"The probit curve leaves out {pairs - curve.observations:,} of {pairs:,} rows, whose `pd` or `rr` is 0 "
            "or 1. Without the years that had no default, `recovery_sensitivity` is likely to be too low.",
        )
    if days is not None and (step := np.median(np.diff(days))) < _SHORTEST_YEAR:
        notices.warn(
            "rows_are_not_years",
            f"The rows are about {step:,.0f} days apart. `recovery_sensitivity` describes a bad year only if each "
            "holds a year's rates, and its error is too small if those years overlap.",
        )
