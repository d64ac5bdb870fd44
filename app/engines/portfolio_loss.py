"""One-factor simulation of a book's losses, in which recovery is the defaulted firm's V/F.

    ln(V_k(T) / F_k) = w_k (DD_k + sqrt(c) M + sqrt(1 - c) e_k),      w_k = s_k sqrt(T)

Scenarios are put in order of the market's draw M and cut into chunks, so that no table of firms by scenarios is ever
held. Within a chunk M hardly varies, which lets one comparison rule out nearly every firm that survives; and the
worst losses lie in few chunks, which are drawn again to share those losses among the firms.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from app.arrays import Floats, Ints
from app.engines.recovery import loss_given_default
from app.engines.streams import stream

_DRAWS_PER_CHUNK = 1 << 19


class Loans(NamedTuple):
    """Each has shape (firms,)."""

    exposure: Floats
    dd: Floats
    """Infinite for a firm without debt."""
    width: Floats
    """s sqrt(T)."""
    growth: Floats
    """mu T."""


class Losses(NamedTuple):
    """Each has one entry a scenario."""

    structural: Floats
    constant_recovery: Floats


class Outcomes(NamedTuple):
    """Each has one entry a scenario."""

    loss: Floats
    constant_recovery_loss: Floats
    defaulted_exposure: Floats
    defaults: Ints


class Defaults(NamedTuple):
    """Each has one entry a default."""

    scenario: Ints
    firm: Ints
    loss: Floats


@dataclass
class Simulation:
    loans: Loans
    correlation: float
    bankruptcy_cost: float
    scenarios: int
    seed: int

    def __post_init__(self) -> None:
        self.market = stream(self.seed, "market").standard_normal(self.scenarios)
        self.market.sort()
        self.per_chunk = min(4096, max(1, _DRAWS_PER_CHUNK // len(self.loans.dd)))
        self.chunks = math.ceil(self.scenarios / self.per_chunk)
        self.pd: Floats = ndtr(-self.loans.dd)
        self.loss_given_default = self._mean_lgd()
        """Each firm's mean over all its defaults. As a constant, it leaves the firm's expected loss unchanged."""
        self.expected_loss: Floats = self.loans.exposure * self.pd * self.loss_given_default

    def mean_recovery(self) -> float | None:
        """The one recovery that leaves the book's expected loss unchanged. None if no loan can default."""
        with np.errstate(divide="ignore"):
            log_weights = np.log(self.loans.exposure) + log_ndtr(-self.loans.dd)
        if log_weights.max() == -np.inf:
            return None
        return 1 - float(np.average(self.loss_given_default, weights=np.exp(log_weights - log_weights.max())))

    def span(self, chunk: int) -> slice:
        return slice(chunk * self.per_chunk, (chunk + 1) * self.per_chunk)

    def outcomes(self, chunk: int) -> Outcomes:
        scenario, firm, loss = defaults = self._defaults(chunk)
        size, exposure = len(self.market[self.span(chunk)]), self.loans.exposure[firm]
        amounts = loss, exposure * self.loss_given_default[firm], exposure
        loss, constant, defaulted = (np.bincount(scenario, amount, size).astype(float) for amount in amounts)
        return Outcomes(loss, constant, defaulted, self._firms_in_default(defaults, size))

    def weighted_losses(self, chunk: int, weights: Floats) -> Floats:
        """Each firm's losses, summed over the chunk under `weights` (2, m, its scenarios). Shape (2, m, firms).

        The first axis is the recovery: structural, then constant.
        """
        scenario, firm, loss = self._defaults(chunk)
        losses = loss, self.loans.exposure[firm] * self.loss_given_default[firm]
        return np.array(
            [
                [np.bincount(firm, amount * row[scenario], len(self.pd)) for row in rows]
                for amount, rows in zip(losses, weights, strict=True)
            ],
            float,
        )

    def large_portfolio_loss(self, market: float) -> float:
        """The expected loss given M: each firm's lies on the recovery curve with B = w sqrt(1 - c)."""
        u, b = self._threshold(self.loans.dd, market), self.loans.width * math.sqrt(1 - self.correlation)
        return float((self.loans.exposure * ndtr(u) * loss_given_default(u, b, self.bankruptcy_cost)).sum())

    def market_return(self, market: Floats) -> Floats:
        """The exposure-weighted mean of E[V(T)/V(0) | M] - 1."""
        loadings, kind = np.unique(self.loans.width * math.sqrt(self.correlation), return_inverse=True)
        weights = np.bincount(kind, self.loans.exposure * np.exp(self.loans.growth)) / self.loans.exposure.sum()
        blocks = np.array_split(market, 1 + len(market) * len(loadings) // _DRAWS_PER_CHUNK)
        means = [(weights * np.exp(loadings * (block[:, None] - loadings / 2))).sum(axis=1) for block in blocks]
        return np.asarray(np.concatenate(means) - 1)

    def _mean_lgd(self) -> Floats:
        return loss_given_default(-self.loans.dd, self.loans.width, self.bankruptcy_cost)

    def _firms_in_default(self, defaults: Defaults, scenarios: int) -> Ints:
        return np.bincount(defaults.scenario, minlength=scenarios)

    def _own_draws(self, chunk: int, firms: int) -> Floats:
        """N(e), which is uniform. Shape (the chunk's scenarios, firms)."""
        return stream(self.seed, "firms", chunk).random((len(self.market[self.span(chunk)]), firms))

    def _threshold(self, dd: Floats, market: Floats | float) -> Floats:
        """A firm defaults when its own draw e is below this."""
        return -(dd + math.sqrt(self.correlation) * market) / math.sqrt(1 - self.correlation)

    def _defaults(self, chunk: int) -> Defaults:
        loans, market = self.loans, self.market[self.span(chunk)]
        # e = N^-1(uniform), worked out only where it would mean default in the chunk's worst market.
        uniform = self._own_draws(chunk, len(loans.dd))
        suspects = np.flatnonzero(uniform < ndtr(self._threshold(loans.dd, market[0])))
        scenario, firm = np.divmod(suspects, len(loans.dd))
        margin = ndtri(uniform.ravel()[suspects]) - self._threshold(loans.dd[firm], market[scenario])
        scenario, firm, margin = scenario[margin < 0], firm[margin < 0], margin[margin < 0]
        shortfall = -np.expm1(loans.width[firm] * math.sqrt(1 - self.correlation) * margin)
        cost = self.bankruptcy_cost
        return Defaults(scenario, firm, loans.exposure[firm] * (cost + (1 - cost) * shortfall))
