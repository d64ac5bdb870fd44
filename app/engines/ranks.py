"""Ranks, and Spearman's test between two sets of them."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from app.arrays import Floats

EXACT_UP_TO = 10


def rank(risk: Floats) -> Floats:
    """1 for the lowest risk. Ties share their mean rank, and NaN has none."""
    ordered = np.sort(risk)
    ranks = (np.searchsorted(ordered, risk, "left") + np.searchsorted(ordered, risk, "right") + 1) / 2
    return np.where(np.isnan(risk), np.nan, ranks)


def significance(p_value: float) -> Literal["", "*", "**"]:
    return "**" if p_value < 0.01 else "*" if p_value < 0.05 else ""


class Spearman(NamedTuple):
    """NaN marks what is undefined. Where the orders agree fully, or are reversed, t is infinite."""

    n: int
    rho: float = math.nan
    t: float = math.nan
    p_value: float = math.nan
    exact_p_value: float = math.nan
    critical_95: float = math.nan
    critical_99: float = math.nan


def spearman(a: Floats, b: Floats) -> Spearman:
    """Pearson's correlation of the ranks, with t = rho sqrt((n - 2)/(1 - rho^2)) on n - 2 degrees of freedom.

    It is worked in whole numbers, twice each rank's distance from the middle, so that a perfect match is exactly 1.
    """
    n = len(a)
    x, y = ([round(2 * place - n - 1) for place in rank(values).tolist()] for values in (a, b))
    xy, xx_yy = _dot(x, y), _dot(x, x) * _dot(y, y)
    if not xx_yy:
        return Spearman(n)
    rho = math.copysign(math.sqrt(xy * xy / xx_yy), xy)
    exact = math.nan
    if n <= EXACT_UP_TO:
        products, shares = _over_all_orders(tuple(sorted(x)), tuple(sorted(y)))
        exact = min(1.0, float(shares[np.abs(products) >= abs(xy)].sum()))
    if n < 3:
        return Spearman(n, rho, exact_p_value=exact)
    unexplained = xx_yy - xy * xy
    t = xy * math.sqrt((n - 2) / unexplained) if unexplained else math.copysign(math.inf, xy)
    return Spearman(n, rho, t, float(2 * stdtr(n - 2, -abs(t))), exact, *stdtrit(n - 2, [0.975, 0.995]).tolist())


def _dot(x: list[int], y: list[int]) -> int:
    return sum(p * q for p, q in zip(x, y, strict=True))


@lru_cache(maxsize=256)
def _over_all_orders(x: tuple[int, ...], y: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Each value that x . y can take, and the share of the n! orders of y that give it.

    Row `used` counts the ways to pair the first items of x with that subset of y, by their sum of products so far.
    """
    n, bound = len(x), _dot(sorted(map(abs, x)), sorted(map(abs, y)))
    ways = np.zeros((1 << n, 2 * bound + 1))
    ways[0, bound] = 1
    subsets = np.arange(1 << n)
    for size, item in enumerate(x):
        of_size = subsets[np.bitwise_count(subsets) == size]
        for j, partner in enumerate(y):
            used = of_size[of_size & (1 << j) == 0]
            ways[used | (1 << j)] += np.roll(ways[used], item * partner, axis=1)
    return np.arange(-bound, bound + 1.0), ways[-1] / math.factorial(n)
