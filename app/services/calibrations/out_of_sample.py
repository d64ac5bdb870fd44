"""PDs for points that the fit has not seen."""

import hashlib
from collections.abc import Sequence

import numpy as np

from app.arrays import Bools, Floats, Ints
from app.engines.hazard.fit import Factor, fit_hazards
from app.engines.hazard.outcomes import years_after
from app.services.calculation import Context
from app.services.validation.points import Points

FOLDS = 5
_LEAST_DEFAULTS_BEFORE = 10


def by_folds_of_firms(factors: Sequence[Factor], points: Points, context: Context) -> Floats:
    """Each point's PD, from a fit on the firms of the other folds."""
    folds, pd = _folds(points), np.empty(len(points))
    for fold in range(FOLDS):
        context.progress("testing", fold, FOLDS)
        pd[folds == fold] = _predict(factors, points, folds != fold, folds == fold)
    return pd


def on_latest_years(factors: Sequence[Factor], points: Points) -> tuple[Bools, Floats] | None:
    """The points of the last third of the years, and their PDs from a fit on what was known before them."""
    days, years = points.days, points.years
    if days is None or years is None:
        return None
    distinct = np.unique(years)
    tested = years >= distinct[-max(len(distinct) // 3, 1)]
    known = years_after(days, 1) <= days[tested].min()
    outcomes = known & points.defaulted, known & ~points.defaulted
    if min(map(points.count_firms, outcomes)) < _LEAST_DEFAULTS_BEFORE or not (tested & points.yearly).any():
        return None
    return tested, _predict(factors, points, known, tested)


def _folds(points: Points) -> Ints:
    """Firms are dealt out in the order of a hash of their ids, defaulters first, so that each fold has its share."""
    names = points.table.ids.names
    hashes = np.array([hashlib.sha256(name.encode()).digest()[:8] for name in names])
    failed = np.bincount(points.firms, points.defaulted, len(names)) > 0
    fold_of_firm = np.lexsort([hashes, ~failed]).argsort() % FOLDS
    return np.asarray(fold_of_firm[points.firms])


def _predict(factors: Sequence[Factor], points: Points, fitted: Bools, tested: Bools) -> Floats:
    """A factor that does not vary among the fitted points is left out."""
    varying = [factor for factor in factors if _varies(factor.values[fitted])]
    if not varying:
        return np.full(np.count_nonzero(tested), points.defaulted[fitted].mean())
    model = fit_hazards([factor._replace(values=factor.values[fitted]) for factor in varying], points.outcomes[fitted])
    return model.one_year_pd([factor.values[tested] for factor in varying])


def _varies(values: Floats) -> bool:
    finite = values[np.isfinite(values)]
    return len(finite) > 0 and bool(finite.min() < finite.max())
