"""Quantile Monte Carlo: quantiles of simulated absolute returns, and quantile regression on simulated pairs."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, fdtrc, fdtri, ndtri

from app.arrays import Floats
from app.engines.quantile_regression import Problem
from app.engines.tails import share_of

Law = Callable[[Floats], Floats]
"""A distribution of |z|, as its quantile function."""

_ERROR_GRID = (np.arange(256) + 0.5) / 256
_ERROR_REPEATS = 60
_IDENTICAL = 1 - 1e-12


def normal_law(volatility: float) -> Law:
    """z is normal, with the mean of 0 that standardising gives it."""
    return lambda levels: volatility * ndtri((1 + levels) / 2)


def observed_law(ordered: Sequence[Floats], weights: Floats) -> Law:
    """z is one of a sample, whose absolute values are `ordered`. Several samples give the mean of their quantiles."""

    def law(levels: Floats) -> Floats:
        quantiles = np.zeros(len(levels))
        for sample, weight in zip(ordered, weights / weights.sum(), strict=True):
            quantiles += weight * sample[np.minimum(levels * len(sample), len(sample) - 1).astype(int)]
        return quantiles

    return law


class Fluctuations(NamedTuple):
    """One entry a quantile."""

    values: Floats
    standard_errors: Floats


class Simulator:
    """Q_q, the minimiser of the check loss over N draws of |z|: the k-th smallest of them, k = ceil(q N).

    A draw is `law(u)` for a uniform u, and a law keeps the order; so only the k-th smallest u has to go through it.
    That u is Beta(k, N + 1 - k), and the Monte Carlo error is the standard deviation of the law over it.
    """

    def __init__(self, quantiles: Sequence[float], scenarios: int) -> None:
        self._scenarios = scenarios
        self._k = k = np.array([share_of(quantile, scenarios) for quantile in quantiles])
        self._likely = betaincinv(k[:, None], scenarios + 1 - k[:, None], _ERROR_GRID)

    def fluctuations(self, law: Law, generator: np.random.Generator) -> Fluctuations:
        drawn = np.partition(generator.random(self._scenarios), self._k - 1)[self._k - 1]
        values = law(np.column_stack([drawn, self._likely]).ravel()).reshape(len(drawn), -1)
        return Fluctuations(values[:, 0], (values[:, 1:] - values[:, 1:2]).std(axis=1))


def ratio_error(ours: Floats, theirs: float, correlation: Floats | float) -> Floats:
    """The relative error of a ratio, from the relative errors of its two parts."""
    return np.sqrt(np.maximum(ours**2 + theirs**2 - 2 * correlation * ours * theirs, 0))


def correlation_with_median(quantiles: Floats) -> Floats:
    """Between a quantile and the median of the same draws."""
    return np.sqrt(np.minimum(quantiles, 1 - quantiles) / np.maximum(quantiles, 1 - quantiles))


class Lines(NamedTuple):
    """y = intercept + slope x, with one entry a quantile."""

    intercepts: Floats
    slopes: Floats
    standard_errors: Floats
    """Of the slopes."""


def normal_pairs(correlation: float, scenarios: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """x and y, each standard normal."""
    x, own = generator.standard_normal((2, scenarios))
    return x, correlation * x + math.sqrt(1 - correlation**2) * own


def normal_lines(correlation: float, quantiles: Floats, scenarios: int, generator: np.random.Generator) -> Lines:
    """Koenker and Bassett's lines through `normal_pairs`. The errors are the asymptotic ones for normal residuals."""
    if abs(correlation) > _IDENTICAL:
        return _exact_lines(math.copysign(1, correlation), quantiles)
    problem = _line_problem(*normal_pairs(correlation, scenarios, generator))
    intercepts, slopes = np.transpose([problem.fit(quantile).coefficients for quantile in quantiles])
    density = np.exp(-(ndtri(quantiles) ** 2) / 2) / math.sqrt(2 * math.pi)
    return Lines(intercepts, slopes, np.sqrt(quantiles * (1 - quantiles) * (1 - correlation**2) / scenarios) / density)


def observed_lines(x: Floats, y: Floats, quantiles: Floats, scenarios: int, generator: np.random.Generator) -> Lines:
    """The lines through pairs drawn from the observed ones. The errors come from repeating the whole draw."""
    if abs(pearson(x, y)) > _IDENTICAL:
        return _exact_lines(float((x * y).sum() / (x * x).sum()), quantiles)
    problem = _line_problem(x, y)
    counts = generator.multinomial(scenarios, np.full(len(x), 1 / len(x)), 1 + _ERROR_REPEATS).astype(float)
    lines = np.array([problem.refit(problem.fit(quantile), counts) for quantile in quantiles])
    return Lines(lines[:, 0, 0], lines[:, 0, 1], lines[:, :, 1].std(axis=1, ddof=1))


def pearson(x: Floats, y: Floats) -> float:
    """NaN if either is constant. It uses no BLAS, whose last bits depend on its number of threads."""
    x, y = x - x.mean(), y - y.mean()
    spread = math.sqrt((x * x).sum()) * math.sqrt((y * y).sum())
    return float(np.clip((x * y).sum() / spread, -1, 1)) if spread else math.nan


def _line_problem(x: Floats, y: Floats) -> Problem:
    return Problem(np.column_stack([np.ones_like(x), x]), y)


def _exact_lines(slope: float, quantiles: Floats) -> Lines:
    return Lines(np.zeros(len(quantiles)), np.full(len(quantiles), slope), np.zeros(len(quantiles)))


class VarianceTest(NamedTuple):
    f: Floats
    p_value: Floats
    critical_95: Floats
    critical_99: Floats


def variance_test(low: Floats, high: Floats, degrees_of_freedom: Floats) -> VarianceTest:
    """(Q_high / Q_low)^2 against F(n - 1, n - 1), one-sided."""
    f, both = (high / low) ** 2, (degrees_of_freedom, degrees_of_freedom)
    return VarianceTest(f, fdtrc(*both, f), fdtri(*both, 0.95), fdtri(*both, 0.99))
