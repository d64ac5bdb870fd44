"""Equity as a call on the firm's assets, and the asset value that a market cap implies.

    E = V N(d1) - F exp(-rT) N(d1 - s sqrt(T)),    d1 = [ln(V/F) + (r + s^2/2) T] / (s sqrt(T))

The kernels work in units of the discounted debt K = F exp(-rT), which removes the money unit and the rate:

    e = E/K,   x = ln(V/K),   w = s sqrt(T):     e = exp(x) N(d1) - N(d1 - w),    d1 = x/w + w/2

`hazard` is n(d1)/N(d1), n being the normal density. At a fixed market cap, dx/dw = -hazard.
"""

import math

import numpy as np

from app.arrays import Floats
from app.engines.compiled import kernel, reads, real
from app.engines.normal import PEAK, cdf_and_density, normal_cdf

EXACT = 1e-7
"""A tolerance at which `invert` is right to rounding."""

_SAFE_DISTANCE = 8.5
"""Beyond this d2 the chance of default is under 1e-17, and V = E + K to rounding."""
_STEPS_TOGETHER = 4


@kernel()
def _is_riskless(ceiling: float, w: float) -> bool:
    return ceiling > w * (_SAFE_DISTANCE + w / 2)


@kernel()
def _step(miss: float, price: float, delta: float, density: float, d1: float, w: float) -> tuple[float, float]:
    """Chebyshev's step in x towards a price that is exp(miss) times this one, and the hazard after it.

    `delta` is the price's slope in x, exp(x) N(d1), and `density` its slope in w, exp(x) n(d1), which is n(d2).
    """
    per_w, hazard, elasticity = 1 / w, density / delta, delta / price
    step = miss * (price / delta)
    bend = step * (1 + hazard * per_w - elasticity) / 2
    if abs(bend) < 0.5:
        step *= 1 - bend
    return step, hazard * (1 - (hazard + d1) * step * per_w)


@kernel()
def _near_log(e: float, price: float) -> float:
    """ln(e / price) by its series: right to rounding for a last step, and too small for an early one."""
    u = (e - price) / (e + price)
    return 2 * u * (1 + u * u * (1 / 3 + u * u / 5)) if price > 0 else math.nan


@kernel()
def _is_last(step: float, w: float, tolerance: float) -> bool:
    return abs(step) <= tolerance * min(w, 1.0) + 1e-15


@kernel()
def invert(e: float, ceiling: float, w: float, guess: float, tolerance: float) -> tuple[float, float]:
    """Solve the price equation for x, and give the hazard there. Both are NaN if it cannot be solved.

    `ceiling` is ln(1 + e), the value of x if the debt is riskless, and its upper bound. The method is Chebyshev's
    on the log of the price, inside a bracket. It stops after a step under `tolerance` times w, which leaves an
    error of about the cube of that.
    """
    if _is_riskless(ceiling, w):
        return ceiling, 0.0
    low, high = -math.inf, ceiling
    x, per_w = min(guess, ceiling), 1 / w
    for _ in range(200):
        d1 = x * per_w + w / 2
        delta, density = math.exp(x) * normal_cdf(d1), math.exp(x - d1 * d1 / 2) * PEAK
        price = delta - normal_cdf(d1 - w)
        step, hazard = _step(math.log(e / price), price, delta, density, d1, w)
        if _is_last(step, w, tolerance):
            return x + step, hazard
        if price > e:
            high = x
        else:
            low = x
        x += step
        if not low < x <= high:
            x = (max(low, math.log(e)) + high) / 2
    return math.nan, math.nan


@kernel()
def invert_all(e: Floats, ceiling: Floats, w: float, x: Floats, hazard: Floats, tolerance: float) -> None:
    """`invert` at many points, from the guesses in `x`. It skips those where e is infinite.

    All points take a step together, each part of it in a loop of its own, so that the processor can overlap them.
    The few that need more than `_STEPS_TOGETHER`, or the bracket, are left to `invert`. No point's answer depends on
    another's, so two days with the same figures have the same bits.
    """
    unsolved, count, per_w = np.empty(len(e), np.uint64), 0, 1 / w
    for i in range(len(e)):
        if not _is_riskless(ceiling[i], w):
            x[i], unsolved[count], count = min(x[i], ceiling[i]), i, count + 1
        elif e[i] < math.inf:
            x[i], hazard[i] = ceiling[i], 0.0
    work = np.empty((5, count))
    target, d1, price, delta, density = work[0], work[1], work[2], work[3], work[4]
    step, next_hazard = np.empty(count), np.empty(count)
    for _ in range(_STEPS_TOGETHER):
        for k in range(count):
            i = unsolved[k]
            target[k], d1[k], delta[k] = e[i], x[i] * per_w + w / 2, math.exp(x[i])
        for k in range(count):
            solvent, density[k] = cdf_and_density(d1[k] - w)
            delta[k] *= cdf_and_density(d1[k])[0]
            price[k] = delta[k] - solvent
        for k in range(count):
            step[k], next_hazard[k] = _step(_near_log(target[k], price[k]), price[k], delta[k], density[k], d1[k], w)
        left = 0
        for k in range(count):
            i = unsolved[k]
            hazard[i], unsolved[left] = next_hazard[k], i
            if math.isfinite(step[k]):
                x[i] = min(x[i] + step[k], ceiling[i] + 1e-15)
            left += not _is_last(step[k], w, tolerance)
        count = left
    for i in unsolved[:count]:
        x[i], hazard[i] = invert(e[i], ceiling[i], w, x[i], tolerance)


@kernel()
def next_volatility(s: float, step: float, low: float, high: float) -> float:
    """Take a step in ln s, by a factor of 2 at most; halve the bracket instead if that would leave it."""
    proposal = s * math.exp(max(-math.log(2), min(step, math.log(2))))
    return proposal if low < proposal < high else math.sqrt(low * high)


@kernel(reads(real), reads(real), reads(real))
def _asset_values(equity: Floats, strike: Floats, w: Floats) -> Floats:
    values = equity.copy()
    for i in range(len(equity)):
        if strike[i] != 0:
            e = equity[i] / strike[i]
            values[i] = strike[i] * math.exp(invert(e, math.log1p(e), w[i], math.inf, EXACT)[0])
    return values


def implied_asset_value(equity: Floats, volatility: Floats, debt: Floats, rate: Floats, horizon: Floats) -> Floats:
    """V, given E and s. All arrays have shape (firms,). NaN where the price equation has no solution in floats."""
    strike = debt * np.exp(-rate * horizon)
    return _asset_values(np.ascontiguousarray(equity), strike, volatility * np.sqrt(horizon))


@kernel()
def price_equity(assets: float, volatility: float, debt: float, rate: float, horizon: float) -> tuple[float, float]:
    """E and its volatility s V N(d1) / E, given V and s."""
    strike, w = debt * math.exp(-rate * horizon), volatility * math.sqrt(horizon)
    d1 = math.log(assets / strike) / w + w / 2
    delta = assets * normal_cdf(d1)
    equity = delta - strike * normal_cdf(d1 - w)
    if equity < 0:
        equity = 0.0
    return equity, volatility * delta / equity


def implied_equity(
    assets: Floats, volatility: Floats, debt: Floats, rate: Floats, horizon: Floats
) -> tuple[Floats, Floats]:
    """`price_equity` over arrays that broadcast together."""
    figures = np.array(np.broadcast_arrays(assets, volatility, debt, rate, horizon), float, order="C")
    equity, equity_volatility = _price_each(figures.reshape(len(figures), -1)).reshape(2, *figures.shape[1:])
    return equity, equity_volatility


@kernel(reads(real, 2))
def _price_each(figures: Floats) -> Floats:
    priced = np.empty((2, figures.shape[1]))
    for i in range(figures.shape[1]):
        priced[0, i], priced[1, i] = price_equity(
            figures[0, i], figures[1, i], figures[2, i], figures[3, i], figures[4, i]
        )
    return priced
