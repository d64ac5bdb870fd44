"""Value at risk and expected shortfall of simulated losses, their Monte Carlo errors, and the scenarios behind them.

At a confidence level, the tail is the k = ceil((1 - confidence) n) worst of n scenarios.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.engines.streams import stream
from app.engines.tails import share_of

_RESAMPLES = 200


def tail_sizes(confidences: Sequence[float], scenarios: int) -> Ints:
    return np.array([share_of(1 - confidence, scenarios) for confidence in confidences])


def tail_measures(worst_first: Floats, sizes: Ints, counts: Ints | None = None) -> Floats:
    """Shape (2, levels): the k-th worst loss, and the mean of the k worst. A loss occurs `counts` times, or once."""
    counts = np.ones(len(worst_first), np.int64) if counts is None else counts
    ranks = np.cumsum(counts)
    edge = np.minimum(np.searchsorted(ranks, sizes), len(ranks) - 1)
    at_risk = worst_first[edge]
    excess = np.cumsum(counts * worst_first)[edge] - ranks[edge] * at_risk
    return np.stack([at_risk, at_risk + np.maximum(excess, 0) / sizes])


def resampled_tail_measures(losses: Sequence[Floats], sizes: Ints, seed: int) -> Floats:
    """Shape (resamples, len(losses), 2, levels): `tail_measures` of each series on the same resampled scenarios.

    A bootstrap needs no density, which a small book's lumpy losses lack, and it gives the error of a difference too.
    Only scenarios that could reach a resample's tail are drawn one by one.
    """
    n = len(losses[0])
    reach = min(n, int(sizes.max() + 8 * math.sqrt(sizes.max())))
    worst = [np.argsort(-series, kind="stable")[:reach].copy() for series in losses]
    union = np.unique(np.concatenate(worst))
    series = [(values[rows], np.searchsorted(union, rows)) for values, rows in zip(losses, worst, strict=True)]
    random, measures = stream(seed, "tail errors"), []
    for drawn in random.binomial(n, len(union) / n, _RESAMPLES):
        counts = np.bincount(random.integers(len(union), size=drawn), minlength=len(union))
        measures.append([tail_measures(values, sizes, counts[places]) for values, places in series])
    return np.array(measures)


class TailWeights:
    """Weights on the scenarios under which their losses add up to VaR, and to expected shortfall.

    The first spreads evenly over the ranks from k/2 to 3k/2, scaled to give the k-th loss; the second over the k
    worst. Scenarios with equal losses have equal weights, and those without a loss have none.
    """

    def __init__(self, losses: Floats, size: int) -> None:
        ascending = np.sort(losses)
        self._size = size
        self._tail, self._outer, self._inner = (
            _Worst.of(ascending, k) for k in (size, size + size // 2, (size - 1) // 2)
        )
        self.least = max(self._outer.edge, math.ulp(0))
        """A smaller loss has no weight."""
        reached = ascending[np.searchsorted(ascending, self.least) :]
        total = (self._near(reached) * reached).sum()
        self._scale = ascending[-size] / total if total else 0.0

    def __call__(self, losses: Floats) -> Floats:
        """Shape (2, scenarios), for any of the scenarios."""
        return np.stack([self._near(losses) * self._scale, self._tail.holds(losses) / self._size])

    def _near(self, losses: Floats) -> Floats:
        return self._outer.holds(losses) - self._inner.holds(losses)


class _Worst(NamedTuple):
    """So many of the worst scenarios: all above `edge`, and a `share` of each that equals it."""

    edge: float
    share: float

    @classmethod
    def of(cls, ascending: Floats, count: int) -> "_Worst":
        if count == 0:
            return cls(math.inf, 0.0)
        edge = ascending[-count]
        first, stop = np.searchsorted(ascending, edge), np.searchsorted(ascending, edge, side="right")
        return cls(edge, (count - (len(ascending) - stop)) / (stop - first) if edge > 0 else 0.0)

    def holds(self, losses: Floats) -> Floats:
        return np.where(losses == self.edge, self.share, losses > self.edge)
