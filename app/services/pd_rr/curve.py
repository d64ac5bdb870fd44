"""The structural recovery curve at the caller's default probabilities."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from app.arrays import Floats
from app.engines.recovery import loss_given_default, recovery_rate
from app.panel import Panel
from app.schemas.pd_rr_curve import CurvePoint, CurveRequest, CurveResult
from app.services.calculation import Calculation, Context, Size
from app.services.fitting.level_checks import check_option
from app.services.notices import Notices

_HIGHEST_B = 3.0


def curve_points(pd: Floats, b: float, bankruptcy_cost: float) -> list[CurvePoint]:
    u = ndtri(pd)
    columns = pd, recovery_rate(u, b, bankruptcy_cost), pd * loss_given_default(u, b, bankruptcy_cost)
    return [CurvePoint(pd=p, recovery_rate=rr, expected_loss=loss) for p, rr, loss in np.column_stack(columns).tolist()]


def grid_over(pd: Floats) -> Floats:
    """Even steps in PD and in N^-1(PD) together, so that a curve is smooth on a plain axis and on a log one."""
    low, high = pd.min(), pd.max()
    grid = np.concatenate([np.linspace(low, high, 20), ndtr(np.linspace(ndtri(low), ndtri(high), 22)[1:-1])])
    return np.unique(grid[grid > 0])


def warn_of_percentages(notices: Notices, **figures: float) -> None:
    for name, value in figures.items():
        check_option(name, value, notices)


def _compute(request: CurveRequest, context: Context) -> CurveResult:
    notices = Notices()
    if request.asset_volatility is None:
        assert request.b is not None
        b = request.b
        if b > _HIGHEST_B:
            notices.warn(
                "volatility_looks_like_percent", f"`b` is {b:g}, which is {b:,.0%}. Give decimals: 0.3 is 30%."
            )
    else:
        b = request.asset_volatility * math.sqrt((1 - request.correlation) * request.horizon)
        warn_of_percentages(notices, asset_volatility=request.asset_volatility)
    results = curve_points(np.array(request.pd), b, request.bankruptcy_cost)
    return CurveResult(parameters=request.options(), warnings=notices.warnings, failures=[], b=b, results=results)


def _size(request: CurveRequest, panel: Panel | None) -> Size:
    return Size(rows=len(request.pd), work=300 + 8 * len(request.pd))


PD_RR_CURVE = Calculation("pd_rr_curve", CurveRequest, CurveResult, _compute, _size)
