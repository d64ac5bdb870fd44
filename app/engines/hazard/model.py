"""From a firm's factors to its chance of default in each year ahead."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from app.arrays import Floats

FITTED_YEARS = 5
YEARS = 10
"""The years past those fitted keep the last one's hazard."""
FLOOR = 1e-4
"""No year's hazard is under this."""
_HAZARD_OF_YEAR = np.minimum(np.arange(YEARS), FITTED_YEARS - 1)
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
    def _slopes(self) -> Floats:
        """Row j is the slope from knot j to the next."""
        return np.diff(self.log_odds, axis=0) / np.diff(self.knots)[:, None]

    def at(self, values: Floats) -> tuple[Floats, Floats]:
        """The log-odds at the nearest value within the knots, and what going beyond them adds. Shape (firms, years)."""
        within = np.minimum(np.maximum(values, self.knots[0]), self.knots[-1])
        knot = self.knots[1:-1].searchsorted(within, "right")
        fitted = self.log_odds[knot] + (within - self.knots[knot])[:, None] * self._slopes[knot]
        excess = (values - within)[:, None]
        return fitted, excess * np.where(excess < 0, self.slope_below, self.slope_above)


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
    cumulative: Floats = -np.expm1(np.log1p(-np.minimum(hazards, 1 - 1e-16))[:, _HAZARD_OF_YEAR].cumsum(axis=1))
    # The logarithms would cost the first year its last bit.
    cumulative[:, 0] = hazards[:, 0]
    return cumulative


def shift_to_mean(model: HazardModel, factors: Sequence[Floats], mean_pd: float) -> float | None:
    """The shift of the log-odds that gives these firms this mean one-year PD. None if no shift does."""

    def excess(shift: float) -> float:
        return float(model.shifted(shift).one_year_pd(factors).mean()) - mean_pd

    if not excess(-_WIDEST_SHIFT) < 0 < excess(_WIDEST_SHIFT):
        return None
    return float(brentq(excess, -_WIDEST_SHIFT, _WIDEST_SHIFT, xtol=1e-13))
