"""The standard normal distribution inside kernels, where a fit evaluates it several times for every day.

Around each of some evenly spaced nodes, N is its Taylor series. That is right to rounding, and three times as fast as
the C library's erfc and exp. The k-th derivative of the density n is (-1)^k He_k(d) n(d), with Hermite's polynomials.
"""

import math

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import factorial, ndtr

from app.arrays import Floats
from app.engines.compiled import kernel

PEAK = 1 / math.sqrt(2 * math.pi)
_LOWEST, _HIGHEST, _NODES_PER_UNIT = -3.0, 9.0, 32
_TERMS = 8


def _taylor_series() -> Floats:
    """Shape (nodes, terms): the coefficients of 1, h, h^2 and so on in N(node + h)."""
    nodes = np.arange(_LOWEST * _NODES_PER_UNIT, _HIGHEST * _NODES_PER_UNIT + 1) / _NODES_PER_UNIT
    derivatives = hermevander(-nodes, _TERMS - 2) * (PEAK * np.exp(-(nodes**2) / 2))[:, None]
    return np.ascontiguousarray(np.column_stack([ndtr(nodes), derivatives / factorial(np.arange(1, _TERMS))]))


_SERIES = _taylor_series()


@kernel()
def normal_cdf(d: float) -> float:
    return 0.5 * math.erfc(-d * math.sqrt(0.5))


@kernel(inline=True)
def cdf_and_density(d: float) -> tuple[float, float]:
    """N(d) and n(d). The density, which only steers a search, has 11 digits or more up to a d of 5."""
    if not _LOWEST <= d <= _HIGHEST:
        return normal_cdf(d), PEAK * math.exp(-d * d / 2)
    node = np.uint64((d - _LOWEST) * _NODES_PER_UNIT + 0.5)
    h = d - (_LOWEST + np.int64(node) / _NODES_PER_UNIT)
    cdf, density = _SERIES[node, _TERMS - 1], 0.0
    for power in range(_TERMS - 2, -1, -1):
        cdf, density = cdf * h + _SERIES[node, power], density * h + cdf
    return cdf, density
