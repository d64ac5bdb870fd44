"""The verdict: whether default probability and recovery move against each other."""

import math
from contextlib import suppress
from typing import Literal

import numpy as np

from app.arrays import Floats
from app.engines import diagnostics
from app.engines.quantile_regression.columns import is_constant
from app.engines.recovery import fit_curve
from app.schemas.pd_rr import Dependence, Slope, StudyRequest
from app.services.pd_rr.curve import curve_points, grid_over
from app.services.pd_rr.probit import probit_curve
from app.services.pd_rr.regressions import Bootstrap, Regressions, Unfit
from app.services.pd_rr.table import Table

Verdict = Literal["negative", "positive", "mixed", "inconclusive"]

_OPENINGS: dict[Verdict, str] = {
    "negative": "PD and recovery move against each other",
    "positive": "PD and recovery move together, against the structural model",
    "mixed": "PD and recovery move against each other at some quantiles and together at others",
    "inconclusive": "The data do not show that PD and recovery depend on each other",
}
_TREND = ", so this rests on their long swings alone"
_CLEARLY = 4.0
"""Standard errors by which the changes' rank correlation must lie on the slope's side of zero."""


def dependence(
    table: Table, request: StudyRequest, regressions: Regressions, *, steady: bool = True
) -> Dependence | None:
    """It rests on `pd` against `rr` alone, whichever models were asked for."""
    if not {"pd", "rr"} <= table.columns.keys():
        return None
    pd, rr = (table.columns[name][table.complete("pd", "rr")] for name in ("pd", "rr"))
    try:
        fitted = _pd_on_rr(request, regressions)
    except Unfit as unfit:
        summary = f"The dependence cannot be measured: {unfit}"
        return Dependence(verdict="inconclusive", summary=summary, observations=len(pd), reason=str(unfit))

    slopes = [
        Slope(quantile=fit.quantile, **fitted.coefficients(at)[0].model_dump(exclude={"term"}))
        for at, fit in enumerate(fitted.fits)
    ]
    central = min(slopes, key=lambda slope: (round(abs(slope.quantile - 0.5), 9), slope.quantile))
    spearman, changes = diagnostics.spearman(pd, rr), None
    with suppress(diagnostics.Undefined):
        changes = diagnostics.spearman(np.diff(pd), np.diff(rr))
    # Series that wander make few independent swings, but their changes are evidence that no shared trend can fake.
    wander = changes if fitted.needed_block_length > 1 else None
    confirmed = wander is not None and wander * np.sign(central.estimate) > _CLEARLY / math.sqrt(len(pd))
    verdict = _verdict(central, slopes, confirmed)
    summary = f"{_OPENINGS[verdict]}: over {len(pd):,} observations their rank correlation is {spearman:.2f}"
    if wander is not None:
        summary += f" ({wander:.2f} for their changes{'' if confirmed or not _sign(central) else _TREND})"
    result = Dependence(
        verdict=verdict,
        summary=f"{summary}, and {_in_words(central, fitted)}.",
        observations=len(pd),
        block_length=fitted.block_length,
        slopes=slopes,
        pearson=diagnostics.pearson(pd, rr)[0],
        spearman=spearman,
        spearman_of_changes=changes,
    )
    _fit_b(result, pd, rr, request.bankruptcy_cost, fitted.block_length, steady)
    if request.observations and (probit := probit_curve(pd, rr)):
        result.probit, result.recovery_sensitivity = probit, probit.recovery_sensitivity
    return result


def _pd_on_rr(request: StudyRequest, regressions: Regressions) -> Bootstrap:
    """Resampled row by row, any two wandering series would seem to depend on each other: so blocks are the default."""
    fitted, dropped = regressions.bootstrap("pd", ["rr"], request.block_length or 1, "dependence")
    if dropped:
        raise Unfit("constant_column", "`rr` is the same on every row.")
    if request.block_length is None and fitted.blocks_too_short:
        return regressions.bootstrap("pd", ["rr"], fitted.needed_block_length, "dependence")[0]
    return fitted


def _in_words(slope: Slope, fitted: Bootstrap) -> str:
    place = "the median" if slope.quantile == 0.5 else f"quantile {slope.quantile:g}"
    words = f"at {place} the slope of PD on recovery is {slope.estimate:.3g}"
    if slope.lower is None:
        return words
    doubt = ", though autocorrelation makes that interval too narrow" if fitted.blocks_too_short else ""
    return f"{words} (95% interval {slope.lower:.3g} to {slope.upper:.3g}){doubt}"


def _sign(slope: Slope) -> float:
    """0 unless the slope differs from zero: significantly, or in every resample alike."""
    significant = slope.standard_error == 0 if slope.p_value is None else slope.p_value < 0.05
    return float(np.sign(slope.estimate)) if significant else 0.0


def _verdict(central: Slope, slopes: list[Slope], confirmed: bool) -> Verdict:
    if {-1.0, 1.0} <= {_sign(slope) for slope in slopes}:
        return "mixed"
    if not (_sign(central) or confirmed):
        return "inconclusive"
    return "negative" if central.estimate < 0 else "positive"


def _fit_b(result: Dependence, pd: Floats, rr: Floats, bankruptcy_cost: float, block_length: int, steady: bool) -> None:
    if min(pd.min(), rr.min()) < 0 or max(pd.max(), rr.max()) > 1:
        result.reason = "B is not fitted: `pd` and `rr` must lie between 0 and 1."
        return
    inside = (pd > 0) & (pd < 1)
    pd, rr = pd[inside], rr[inside]
    if len(pd) < 3 or is_constant(rr):
        result.reason = "B is not fitted: it needs three rows with `pd` strictly between 0 and 1, and `rr` to vary."
    elif fit := fit_curve(pd, rr, bankruptcy_cost, min(block_length, len(pd) // 2), steady=steady):
        result.b, result.b_standard_error, result.rmse, result.r_squared = fit
        result.curve = curve_points(grid_over(pd), fit.b, bankruptcy_cost)
    else:
        result.reason = "No B fits: recoveries are near 0, or at or above the curve's ceiling of 1 - `bankruptcy_cost`."
