"""Measures of the worst days. The tail of a sample of n is its k = ceil((1 - confidence) n) lowest values."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from app.arrays import Floats, Ints
from app.engines.compiled import integer, kernel, reads, real
from app.engines.returns import Samples

TailKind = Literal["stdev", "mean"]


class Tail(NamedTuple):
    confidence: float
    kind: TailKind


class EquityRisk(NamedTuple):
    """Losses over one observation, as positive log returns."""

    var: Floats
    historical_var: Floats
    cvar: Floats


def tail_volatility(z: Samples, tail: Tail) -> Floats:
    """Over each sample's tail, `stdev` is sqrt(mean(z^2)) and `mean` is -mean(z)."""
    _, mean, root_mean_square, _ = _summarise(z.offsets, z.values, tail.confidence)
    volatility = root_mean_square if tail.kind == "stdev" else -mean
    return np.where(volatility > 0, volatility, np.nan)


def absolute_quantile(z: Samples, quantile: float) -> Floats:
    """The value that this share of each sample's |z| reaches at most; the upper one if it falls between two."""
    return -_summarise(z.offsets, -np.abs(z.values), quantile)[0]


@lru_cache(64)
def normal_tail_factor(tail: Tail) -> float:
    """Tail volatility over ordinary volatility when returns are normal: 2.096 and 2.063 at 0.95."""
    cut = float(ndtri(tail.confidence))
    mean = math.exp(-cut * cut / 2) / math.sqrt(2 * math.pi) / (1 - tail.confidence)
    return math.sqrt(1 + cut * mean) if tail.kind == "stdev" else mean


def equity_risk(returns: Samples, confidence: float) -> EquityRisk:
    """Parametric VaR (1.645 sd at 0.95), the k-th worst loss, and the mean of the k worst."""
    edge, mean, _, sd = _summarise(returns.offsets, returns.values, confidence)
    return EquityRisk(ndtri(confidence) * sd, -edge, -mean)


def normal_equity_risk(sd: Floats, confidence: float) -> EquityRisk:
    """The same for normal returns, which have no history to take a historical VaR from."""
    cvar = normal_tail_factor(Tail(confidence, "mean")) * sd
    return EquityRisk(ndtri(confidence) * sd, np.full_like(sd, np.nan), cvar)


@kernel(real, integer)
def share_of(share: float, n: int) -> int:
    """ceil(share n), at least 1. In floats (1 - 0.95) * 100 is a little over 5, which must not make 6."""
    return max(1, math.ceil(share * n - 1e-9))


@kernel()
def _put_lowest_first(values: Floats, k: int) -> None:
    """Hoare's selection: the k-th lowest value goes to place k, the lower ones before it.

    `np.partition` does the same, and takes five seconds to compile.
    """
    first, last = 0, len(values) - 1
    while first < last:
        a, b, c = values[first], values[(first + last) // 2], values[last]
        pivot, up, down = max(min(a, b), min(max(a, b), c)), first, last
        while up <= down:
            while values[up] < pivot:
                up += 1
            while values[down] > pivot:
                down -= 1
            if up <= down:
                values[up], values[down] = values[down], values[up]
                up, down = up + 1, down - 1
        if down < k - 1:
            first = up
        if k - 1 < up:
            last = down


@kernel()
def _mean_and_square(values: Floats, about: float) -> tuple[float, float]:
    """The mean, and the mean squared distance from a value."""
    total = squares = 0.0
    for value in values:
        total, squares = total + value, squares + (value - about) * (value - about)
    return total / len(values), squares / len(values)


@kernel(reads(integer), reads(real), real)
def _summarise(offsets: Ints, given: Floats, confidence: float) -> tuple[Floats, Floats, Floats, Floats]:
    """For each sample: its tail's highest value, mean and root mean square; and the whole sample's sd."""
    count, values = len(offsets) - 1, given.copy()
    edge, tail_mean, tail_root, sd = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        sample = values[offsets[i] : offsets[i + 1]]
        n, mean = len(sample), _mean_and_square(sample, 0.0)[0]
        edge[i] = tail_mean[i] = tail_root[i] = sd[i] = math.nan
        if n > 1 and math.isfinite(mean):
            sd[i] = math.sqrt(_mean_and_square(sample, mean)[1] * n / (n - 1))
            k = share_of(1 - confidence, n)
            _put_lowest_first(sample, k)
            tail_mean[i], square = _mean_and_square(sample[:k], 0.0)
            edge[i], tail_root[i] = sample[k - 1], math.sqrt(square)
    return edge, tail_mean, tail_root, sd
