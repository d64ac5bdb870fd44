"""IFRS 9 expected credit loss. A hazard is the chance of default in a year, for a borrower still there at its start.

    ECL = sum over years k of  S(k-1) (1 - (1 - h_k)^f_k)  LGD_k  E(k-1)  (1 + r)^-min(k, M)

S is the chance of having survived, f_k the part of year k that lies before the maturity M, and E the exposure.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from app.arrays import Bools, Floats, Ints


class Terms(NamedTuple):
    """Each has one entry a loan."""

    exposure: Floats
    lgd: Floats
    maturity: Floats
    """In years. At 0, nothing is lost."""
    interest_rate: Floats
    linear: Bools
    """Whether it is repaid evenly until its maturity, or else all at once."""
    hazards: Floats
    """Shape (loans, years), year 1 first. Later years keep the last."""


class Market(NamedTuple):
    """A scenario: the standard normal factor M, in which negative is bad, holds this value for so many years."""

    factor: float = 0.0
    years: int = 0
    correlation: float = 0.0
    recovery_sensitivity: float = 0.0

    def hazard(self, ordinary: Floats) -> Floats:
        """N(N^-1(h) - M sqrt(c / (1 - c)))."""
        shift = self.factor * math.sqrt(self.correlation / (1 - self.correlation))
        return np.asarray(ndtr(ndtri(ordinary) - shift))

    def lgd(self, ordinary: Floats) -> Floats:
        """One less the recovery N(N^-1(1 - LGD) + k M)."""
        return np.asarray(ndtr(ndtri(ordinary) - self.recovery_sensitivity * self.factor))


ORDINARY = Market()


class Year(NamedTuple):
    """One year of the loans that run into it."""

    loans: Ints
    pd: Floats
    """The chance, seen from today, of default in this year."""
    lgd: Floats
    exposure: Floats
    discount_factor: Floats

    @property
    def loss(self) -> Floats:
        return self.pd * self.lgd * self.exposure * self.discount_factor


def yearly(terms: Terms, market: Market = ORDINARY) -> Iterator[Year]:
    """Year 1, year 2, and so on, until the last loan has matured."""
    loans = np.arange(len(terms.maturity))
    survival, interest = np.ones(len(loans)), np.log1p(terms.interest_rate)
    for start in range(math.ceil(terms.maturity.max(initial=0))):
        running = np.flatnonzero(terms.maturity[loans] > start)
        loans, survival = loans[running], survival[running]
        maturity, lgd = terms.maturity[loans], terms.lgd[loans]
        hazard = terms.hazards[:, min(start, terms.hazards.shape[1] - 1)][loans]
        if start < market.years and market.factor != 0:
            hazard, lgd = market.hazard(hazard), market.lgd(lgd)

        end = np.minimum(start + 1, maturity)
        pd = survival * default_within(hazard, end - start)
        exposure = terms.exposure[loans] * (1 - terms.linear[loans] * start / maturity)
        yield Year(loans, pd, lgd, exposure, np.exp(-interest[loans] * end))
        survival = survival - pd


def expected_credit_loss(terms: Terms, market: Market = ORDINARY) -> Floats:
    """Shape (2, loans): from defaults in the next 12 months, and from those until maturity."""
    losses = np.zeros((2, len(terms.maturity)))
    twelve_months, lifetime = losses
    for index, year in enumerate(yearly(terms, market)):
        lifetime[year.loans] += year.loss
        if index == 0:
            twelve_months[:] = lifetime
    return losses


def default_within(hazard: Floats, years: Floats | float) -> Floats:
    """1 - (1 - h)^t, for t above 0."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(years * np.log1p(-hazard)))


def hazards_of(cumulative_pd: Floats) -> Floats:
    """From the chances of default by the end of each year, shape (borrowers, years), the hazard of each year."""
    in_year = np.diff(cumulative_pd, axis=1, prepend=0)
    survival = 1 - (cumulative_pd - in_year)
    return np.clip(np.divide(in_year, survival, out=np.ones_like(in_year), where=survival > 0), 0, 1)


def default_by(hazards: Floats, horizon: float) -> Floats:
    """The chance of default within `horizon` years, from hazards of shape (borrowers, years)."""
    pd = np.zeros(len(hazards))
    for start in range(math.ceil(horizon)):
        pd += (1 - pd) * default_within(hazards[:, min(start, hazards.shape[1] - 1)], min(1, horizon - start))
    return pd
