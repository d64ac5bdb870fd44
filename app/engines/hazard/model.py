"""From a firm's factors to its chance of default in each year ahead."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from app.arrays import Floats
from app.engines.compiled import kernel, reads, real, writes

FITTED_YEARS = 5
YEARS = 10
"""The years past those fitted keep the last one's hazard."""
FLOOR = 1e-4
"""No year's hazard is under this."""
_WIDEST_SHIFT = 60.0


@dataclass(frozen=True)
class Term:
    """One factor's part of the log-odds: straight between its knots, and 0 at the sample's median."""

    knots: Floats
    """Values of the factor, rising. Shape (knots,)."""
    log_odds: Floats
    """Shape (knots, years)."""
    slope_below: Floats
    """The slope under the first knot. Shape (years,)."""
    slope_above: Floats

    @cached_property
    def _curve(self) -> tuple[Floats, Floats, Floats, Floats]:
        whole = np.ascontiguousarray
        return whole(self.knots), whole(self.log_odds), whole(self.slope_below), whole(self.slope_above)

    def at(self, values: Floats) -> tuple[Floats, Floats]:
        """The log-odds at the nearest value within the knots, and what going beyond them adds. Shape (firms, years)."""
        shape = len(values), len(self.slope_below)
        fitted, beyond = np.empty(shape), np.empty(shape)
        _interpolate(np.ascontiguousarray(values, float), *self._curve, fitted, beyond)
        return fitted, beyond


@kernel(reads(real), reads(real), reads(real, 2), reads(real), reads(real), writes(real, 2), writes(real, 2))
def _interpolate(
    values: Floats, knots: Floats, log_odds: Floats, below: Floats, above: Floats, fitted: Floats, beyond: Floats
) -> None:
    for firm in range(len(values)):
        value = values[firm]
        within = knots[0] if value < knots[0] else knots[-1] if value > knots[-1] else value
        knot = 0
        while knot < len(knots) - 2 and knots[knot + 1] <= within:
            knot += 1
        for year in range(len(below)):
            slope = (log_odds[knot + 1, year] - log_odds[knot, year]) / (knots[knot + 1] - knots[knot])
            fitted[firm, year] = log_odds[knot, year] + (within - knots[knot]) * slope
            beyond[firm, year] = (value - within) * (below[year] if value < within else above[year])


@dataclass(frozen=True)
class HazardModel:
    """Its methods take one array of shape (firms,) for each term. A DD may be infinite: the firm has no debt."""

    intercepts: Floats
    """The log-odds of a firm at the median of every factor. Shape (years,)."""
    terms: tuple[Term, ...]

    def score(self, factors: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
        """Each year's chance of default for a firm that is still there, and each term's part of its log-odds.

        All have shape (firms, years). Going beyond the knots raises a hazard to 50% at most.
        """
        fitted = extended = self.intercepts
        parts = []
        for term, values in zip(self.terms, factors, strict=True):
            within, beyond = term.at(values)
            parts.append(within + beyond)
            fitted, extended = fitted + within, extended + parts[-1]
        log_odds = np.minimum(extended, np.maximum(fitted, 0))
        return np.maximum(expit(log_odds), FLOOR), parts

    def one_year_pd(self, factors: Sequence[Floats]) -> Floats:
        hazards, _ = self._first_year.score(factors)
        return hazards[:, 0]

    def shifted(self, shift: float) -> "HazardModel":
        return replace(self, intercepts=self.intercepts + shift)

    @cached_property
    def _first_year(self) -> "HazardModel":
        terms = (Term(t.knots, t.log_odds[:, :1], t.slope_below[:1], t.slope_above[:1]) for t in self.terms)
        return HazardModel(self.intercepts[:1], tuple(terms))


def cumulative_pd(hazards: Floats) -> Floats:
    """The chance of default by the end of each year: C(k) = C(k-1) + (1 - C(k-1)) h(k). Shape (firms, `YEARS`)."""
    cumulative = np.empty((len(hazards), YEARS))
    _accumulate(np.ascontiguousarray(hazards), cumulative)
    return cumulative


@kernel(reads(real, 2), writes(real, 2))
def _accumulate(hazards: Floats, cumulative: Floats) -> None:
    last_fitted = hazards.shape[1] - 1
    for firm in range(len(hazards)):
        so_far = 0.0
        for year in range(YEARS):
            so_far += (1 - so_far) * hazards[firm, year if year < last_fitted else last_fitted]
            cumulative[firm, year] = so_far


def shift_to_mean(model: HazardModel, factors: Sequence[Floats], mean_pd: float) -> float | None:
    """The shift of the log-odds that gives these firms this mean one-year PD. None if no shift does."""

    def excess(shift: float) -> float:
        return float(model.shifted(shift).one_year_pd(factors).mean()) - mean_pd

    if not excess(-_WIDEST_SHIFT) < 0 < excess(_WIDEST_SHIFT):
        return None
    return float(brentq(excess, -_WIDEST_SHIFT, _WIDEST_SHIFT, xtol=1e-13))
