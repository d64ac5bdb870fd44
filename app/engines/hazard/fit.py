"""Fitting the hazard model by penalised maximum likelihood.

A term is a sum of ramps, one between each pair of knots, each going from 0 at its safe end to 1 at its risky end. A
ramp's coefficient is the rise of the log-odds along it, so a term is monotone if no coefficient is negative.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear
from scipy.special import expit, log_expit, logit

from app.arrays import Bools, Codes, Floats
from app.engines.hazard.model import HazardModel, Term
from app.engines.hazard.outcomes import UNOBSERVED

LEAST_DD_SLOPE = 0.02

_KNOTS_FROM_THE_RISKY_END = np.array([0, 0.01, 0.05, 0.10, 0.25, 0.50, 0.75, 1])
_PRIOR_RISE = 3.0
"""The penalty is that of a normal prior on each ramp's rise, with this standard deviation."""
_ROWS_AT_ONCE = 32_768


class Factor(NamedTuple):
    values: Floats
    """One a point. Only a distance may be infinite."""
    higher_is_riskier: bool
    is_distance: bool = False
    """A distance has a slope of at least `LEAST_DD_SLOPE` everywhere, also above its last knot."""


class Ramps(NamedTuple):
    """A factor's knots, chosen on the sample."""

    knots: Floats
    median: float
    higher_is_riskier: bool
    is_distance: bool

    @classmethod
    def of(cls, factor: Factor) -> "Ramps":
        values = factor.values[np.isfinite(factor.values)]
        shares = 1 - _KNOTS_FROM_THE_RISKY_END if factor.higher_is_riskier else _KNOTS_FROM_THE_RISKY_END
        *knots, median = np.quantile(values, [*shares, 0.5])
        return cls(np.unique(knots), float(median), factor.higher_is_riskier, factor.is_distance)

    def heights(self, values: Floats) -> Floats:
        """Shape (points, ramps)."""
        climbed: Floats = np.clip((values[:, None] - self.knots[:-1]) / np.diff(self.knots), 0, 1)
        return climbed if self.higher_is_riskier else 1 - climbed

    @property
    def least_rises(self) -> Floats:
        return np.diff(self.knots) * (LEAST_DD_SLOPE if self.is_distance else 0)

    def term(self, rises: Floats) -> tuple[Term, Floats]:
        """The term with these rises, of shape (ramps, years), and the log-odds that centring it takes off."""
        at_median = self.heights(np.array([self.median]))[0] @ rises
        log_odds = self.heights(self.knots) @ rises - at_median
        risky, safe, inner = (-1, 0, 1) if self.higher_is_riskier else (0, -1, -2)
        flat = np.zeros_like(at_median)
        risky_half = self.knots[risky] - self.median
        risky_slope = log_odds[risky] / risky_half if risky_half else flat
        safe_slope = flat
        if self.is_distance:
            risky_slope = np.minimum(risky_slope, -LEAST_DD_SLOPE)
            safe_slope = (log_odds[safe] - log_odds[inner]) / (self.knots[safe] - self.knots[inner])
        below, above = (safe_slope, risky_slope) if self.higher_is_riskier else (risky_slope, safe_slope)
        return Term(self.knots, log_odds, below, above), at_median


def fit_hazards(factors: Sequence[Factor], outcomes: Codes, own_terms: Sequence[bool | None] = (True,)) -> HazardModel:
    """`outcomes` has shape (points, years). No factor may be constant.

    For each year, `own_terms` is True to fit it in full, False to keep the year before's terms and fit the intercept
    alone, and None to keep that year's intercept too.
    """
    ramps = [Ramps.of(factor) for factor in factors]
    design = _design(ramps, factors)
    least = np.concatenate([[-np.inf], *(ramp.least_rises for ramp in ramps)])

    by_year: list[Floats] = []
    for year, fits_terms in enumerate(own_terms):
        enters, defaulted = outcomes[:, year] != UNOBSERVED, outcomes[:, year] == 1
        if fits_terms:
            by_year.append(_maximise(design, enters, defaulted, least))
        elif fits_terms is None:
            by_year.append(by_year[-1])
        else:
            by_year.append(_with_own_intercept(by_year[-1], design, enters, defaulted))
    return _model(ramps, np.column_stack(by_year))


def _design(ramps: Sequence[Ramps], factors: Sequence[Factor]) -> Floats:
    """A column of ones, then the heights of each factor's ramps. It is filled in blocks, which stay in the cache."""
    design = np.ones((len(factors[0].values), 1 + sum(len(ramp.knots) - 1 for ramp in ramps)))
    for start in range(0, len(design), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        heights = [ramp.heights(factor.values[rows]) for ramp, factor in zip(ramps, factors, strict=True)]
        np.concatenate(heights, axis=1, out=design[rows, 1:])
    return design


def _model(ramps: Sequence[Ramps], coefficients: Floats) -> HazardModel:
    """`coefficients` has a column a year: the intercept, then the rises of each factor's ramps."""
    ends = np.cumsum([len(ramp.knots) - 1 for ramp in ramps])
    centred = [ramp.term(rises) for ramp, rises in zip(ramps, np.split(coefficients[1:], ends[:-1]), strict=True)]
    return HazardModel(coefficients[0] + sum(offset for _, offset in centred), tuple(term for term, _ in centred))


def _with_own_intercept(coefficients: Floats, design: Floats, enters: Bools, defaulted: Bools) -> Floats:
    offset = design @ coefficients
    (shift,) = _maximise(design[:, :1], enters, defaulted, np.array([-np.inf]), offset)
    return np.concatenate([[coefficients[0] + shift], coefficients[1:]])


def _maximise(design: Floats, enters: Bools, defaulted: Bools, least: Floats, offset: Floats | float = 0.0) -> Floats:
    """Newton's method on the penalised log-likelihood, each step a least-squares problem within the bounds.

    The first column is the intercept. It has no penalty, so the fit expects as many defaults as there were.
    """
    precision = np.where(np.isfinite(least), _PRIOR_RISE**-2, 0)
    prior = np.maximum(least, 0)
    sign = np.where(defaulted, 1.0, -1.0)

    def loss(coefficients: Floats) -> float:
        log_likelihood = log_expit(sign * (offset + design @ coefficients)).sum(where=enters)
        return float(precision @ (coefficients - prior) ** 2 / 2 - log_likelihood)

    coefficients = prior.copy()
    coefficients[0] = logit(defaulted.sum() / enters.sum()) - np.mean(offset + design @ prior, where=enters)
    current = loss(coefficients)
    for _ in range(100):
        hazard = expit(offset + design @ coefficients)
        gradient = (enters * (hazard - defaulted)) @ design + precision * (coefficients - prior)
        curvature = _weighted_gram(design, enters * hazard * (1 - hazard)) + np.diag(precision)
        step = _bounded_step(curvature, gradient, least - coefficients)
        if np.abs(step).max() < 1e-7:
            return np.maximum(coefficients + step, least)
        while (stepped := loss(coefficients + step)) > current * (1 + 1e-12):
            step /= 2
        coefficients, current = coefficients + step, stepped
    raise ArithmeticError("the hazard's likelihood did not reach its maximum")


def _weighted_gram(design: Floats, weights: Floats) -> Floats:
    """X' W X, without a second copy of X."""
    gram = np.zeros((design.shape[1],) * 2)
    for start in range(0, len(design), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        gram += (design[rows].T * weights[rows]) @ design[rows]
    return gram


def _bounded_step(curvature: Floats, gradient: Floats, least: Floats) -> Floats:
    """The step d, no less than `least`, that minimises g'd + d'Hd/2."""
    root = cholesky(curvature)
    target = solve_triangular(root, -gradient, trans="T")
    step: Floats = lsq_linear(root, target, (least, np.inf), method="bvls", tol=1e-14, max_iter=1000).x
    return step
