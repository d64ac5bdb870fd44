"""The one-factor simulation of a lender's book: given PDs and LGDs, and recovery N(a + k M) in the market factor."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from app.arrays import Floats, Ints
from app.engines.credit.probit_recovery import intercept
from app.engines.portfolio_loss import Defaults, Simulation


@dataclass(kw_only=True)
class LenderSimulation(Simulation):
    """Each array has one entry a loan. A loan's `dd` is -N^-1(PD)."""

    lgd: Floats
    sensitivity: float
    borrower: Ints
    """Numbered from 0 without gaps. Loans to one borrower share its draw, so those with one PD default together."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._intercept = intercept(-self.loans.dd, self.lgd, self.sensitivity, self.correlation)
        riskiest_first = np.argsort(self.loans.dd, kind="stable")
        _, firsts = np.unique(self.borrower[riskiest_first], return_index=True)
        self._borrowers = len(firsts)
        self._defaults_first = np.zeros(len(self.lgd), bool)
        self._defaults_first[riskiest_first[firsts]] = True

    def large_portfolio_loss(self, market: float) -> float:
        """Vasicek's share in default, at that market's LGD."""
        in_default = ndtr(self._threshold(self.loans.dd, market))
        return float((self.loans.exposure * in_default * self._lgd_in(market, np.s_[:])).sum())

    def market_return(self, market: Floats) -> Floats:
        """In standard deviations, where the book has no asset volatilities."""
        if np.isnan(self.loans.width).any():
            return math.sqrt(self.correlation) * market
        return super().market_return(market)

    def _mean_lgd(self) -> Floats:
        return self.lgd

    def _firms_in_default(self, defaults: Defaults, scenarios: int) -> Ints:
        return np.bincount(defaults.scenario[self._defaults_first[defaults.firm]], minlength=scenarios)

    def _defaults(self, chunk: int) -> Defaults:
        market, dd = self.market[self.span(chunk)], self.loans.dd
        uniform = self._own_draws(chunk, self._borrowers)
        if self._borrowers < len(dd):
            uniform = uniform.take(self.borrower, axis=1)
        suspects = np.flatnonzero(uniform < ndtr(self._threshold(dd, market[0])))
        scenario, loan = np.divmod(suspects, len(dd))
        failed = ndtri(uniform.ravel()[suspects]) < self._threshold(dd[loan], market[scenario])
        scenario, loan = scenario[failed], loan[failed]
        return Defaults(scenario, loan, self.loans.exposure[loan] * self._lgd_in(market[scenario], loan))

    def _lgd_in(self, market: Floats | float, loans: Ints | slice) -> Floats:
        if self.sensitivity == 0:
            return self.lgd[loans]
        return np.asarray(ndtr(-self._intercept[loans] - self.sensitivity * market))
