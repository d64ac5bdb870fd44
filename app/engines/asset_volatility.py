"""Asset volatility, and the daily asset values that go with it, from a history of market caps.

A return has two ends, and each end is a *point* at which the price equation is inverted. A day's return usually starts
at the previous day's point. It has a starting point of its own where the debt or the number of shares has changed,
or a rate that is held.
The notation is that of `pricing`.
"""

import math
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.engines.compiled import boolean, integer, kernel, reads, real
from app.engines.histories import Histories
from app.engines.mending.rates import is_leap
from app.engines.pricing import invert, invert_all, next_volatility
from app.engines.returns import drift, volatility

Method = Literal["iterative", "mle", "naive"]
_METHODS = ("iterative", "mle", "naive")
_ITERATIVE, _MLE, _NAIVE = range(3)

_ROUNDS = 200
LEAST_VOLATILITY = 1e-9
_NEARLY_WORTHLESS, _VANISHING = 0.01, 1e-3
"""Where equity is under the first share of E + F, a likelihood that peaks under the second volatility is a failure."""
_ROUGH = 1e-3
"""Tolerance of an inversion in the iteration. It leaves 1e-9 of w in early rounds, and rounding in the last."""
_SHORTEST_SECANT = 2e-4
"""In ln s. Over a shorter step, rounding in the score would show in the likelihood's curvature."""


class Outcome(IntEnum):
    FITTED = 0
    NO_VARIATION = 1
    NOT_CONVERGED = 2
    VOLATILITY_VANISHES = 3


class AssetPaths(NamedTuple):
    """The first three have one entry a stretch, the rest one a day. All are NaN where the fit failed."""

    outcome: Ints
    volatility: Floats
    standard_error: Floats
    """Of the volatility, from the curvature of the likelihood. NaN under the other methods."""
    values: Floats
    returns: Floats


class _Points(NamedTuple):
    """Point t is day t; extra starting points follow. With no debt, e is infinite, `log_strike` is ln E and x is 0."""

    start: Ints
    e: Floats
    ceiling: Floats
    log_strike: Floats
    x: Floats
    hazard: Floats
    steady: bool


def fit_assets(
    histories: Histories,
    counts: Ints,
    horizon: float,
    method: Method,
    stepped: bool,
    hold_above: float = math.inf,
    steady: bool = True,
) -> AssetPaths:
    """Fit each stretch. The return into day t is counted `counts[t]` times: once, except in a bootstrap resample.

    With `stepped`, each return starts from the previous day's market cap and debt. Where the rate moves by more than
    `hold_above` a day, the return starts at the rate of the day on which it ends. `steady` is False only in the replay
    of a run from before `Correction.STEADY_ROUNDING`.
    """
    h = histories
    series = h.offsets, h.equity, h.previous_equity, h.equity_returns, h.debt, h.rate, h.steps, counts
    return AssetPaths(*_fit_each(*series, horizon, _METHODS.index(method), stepped, hold_above, steady))


@kernel()
def _lay_points(
    equity: Floats,
    previous_equity: Floats,
    debt: Floats,
    rate: Floats,
    steps: Floats,
    horizon: float,
    stepped: bool,
    hold_above: float,
    steady: bool,
) -> _Points:
    n = len(equity)
    start, e, log_strike = np.zeros(n, np.int64), np.empty(2 * n), np.empty(2 * n)
    size, log_debt, growth = n, math.nan, math.nan
    for t in range(n):
        previous_growth = growth
        if t == 0 or debt[t] != debt[t - 1]:
            log_debt = math.log(debt[t])
        if t == 0 or rate[t] != rate[t - 1]:
            growth = math.exp(rate[t] * horizon)
        e[t] = equity[t] / debt[t] * growth
        log_strike[t] = log_debt - rate[t] * horizon if debt[t] else math.log(equity[t])
        if t == 0:
            continue
        from_equity, from_debt = (equity[t - 1], debt[t - 1]) if stepped else (previous_equity[t], debt[t])
        held = is_leap(rate[t] - rate[t - 1], steps[t], hold_above)
        from_rate, from_growth = (rate[t], growth) if held else (rate[t - 1], previous_growth)
        if from_equity == equity[t - 1] and from_debt == debt[t - 1] and from_rate == rate[t - 1]:
            start[t] = t - 1
        else:
            log_from_debt = log_debt if from_debt == debt[t] else math.log(from_debt)
            e[size] = from_equity / from_debt * from_growth
            log_strike[size] = log_from_debt - from_rate * horizon if from_debt else math.log(from_equity)
            start[t] = size
            size += 1
    ceiling, x = np.empty(size), np.zeros(size)
    for i in range(size):
        ceiling[i] = math.log1p(e[i])
        if e[i] < math.inf:
            x[i] = ceiling[i]
    return _Points(start, e[:size], ceiling, log_strike[:size], x, np.zeros(size), steady)


@kernel()
def _revalue(points: _Points, w: float, previous_w: float, tolerance: float) -> None:
    """Invert every point at w, starting from its tangent at `previous_w`."""
    _, e, ceiling, _, x, hazard, steady = points
    _slide(points, w - previous_w)
    if steady:
        invert_all(e, ceiling, w, x, hazard, tolerance)
        return
    for i in range(len(e)):
        if e[i] < math.inf:
            if previous_w == 0 and i > 0 and e[i - 1] < math.inf:
                x[i] = x[i - 1] + ceiling[i] - ceiling[i - 1]
            x[i], hazard[i] = invert(e[i], ceiling[i], w, x[i], tolerance)


@kernel()
def _slide(points: _Points, change_in_w: float) -> None:
    """Move every point along its tangent: exact to rounding for the last, tiny step of a fit."""
    for i in range(len(points.x)):
        points.x[i] -= points.hazard[i] * change_in_w


@kernel()
def _fill_returns(points: _Points, returns: Floats) -> None:
    start, log_strike, x = points.start, points.log_strike, points.x
    for t in range(len(returns)):
        returns[t] = (log_strike[t] - log_strike[start[t]]) + (x[t] - x[start[t]])


@kernel()
def _squares(points: _Points, returns: Floats, steps: Floats, counts: Ints) -> tuple[float, float, int]:
    """sum(z^2) at the points' current values, half its derivative in w, and the number of returns."""
    _fill_returns(points, returns)
    m = drift(returns, steps, counts)
    squares, half_slope, n = 0.0, 0.0, 0
    for t in range(1, len(returns)):
        deviation = returns[t] - m * steps[t]
        weight = counts[t] * deviation / steps[t]
        squares += weight * deviation
        half_slope += weight * (points.hazard[points.start[t]] - points.hazard[t])
        n += counts[t]
    return squares, half_slope, n


@kernel()
def _iterate(points: _Points, returns: Floats, steps: Floats, counts: Ints, s: float, root_horizon: float) -> float:
    """The s that equals G(s), the volatility of the asset returns that s implies. NaN if it is not found.

    Plain iteration, s <- G(s), creeps towards it on a distressed firm. This is Newton's method on ln G(s) - ln s,
    which moves the same way. A last step under 1e-5 leaves about its square, inside the 1e-8 required.
    """
    low, high, previous = 0.0, math.inf, 0.0
    for _ in range(_ROUNDS):
        _revalue(points, s * root_horizon, previous * root_horizon, _ROUGH)
        squares, half_slope, n = _squares(points, returns, steps, counts)
        gap = math.log(math.sqrt(squares / (n - 1)) / s)
        elasticity = s * root_horizon * half_slope / squares
        step = gap / max(1 - elasticity, 1e-3)
        if abs(step) < 1e-5 and elasticity < 1 - 1e-3:
            _slide(points, s * root_horizon * math.expm1(step))
            return s * math.exp(step)
        if not math.isfinite(step) or s < LEAST_VOLATILITY:
            break
        low, high = (s, high) if gap > 0 else (low, s)
        previous, s = s, next_volatility(s, step, low, high)
    return math.nan


@kernel()
def _score(
    points: _Points, returns: Floats, steps: Floats, counts: Ints, s: float, previous: float, root_horizon: float
) -> float:
    """The derivative in ln s of Duan's log-likelihood, -n ln s - sum(z^2) / (2 s^2) - sum(ln V + ln N(d1)).

    It moves the points to s, from `previous`.
    """
    w = s * root_horizon
    _revalue(points, w, previous * root_horizon, 1e-5)
    squares, half_slope, n = _squares(points, returns, steps, counts)
    score = (squares - w * half_slope) / (s * s) - n
    for t in range(1, len(returns)):
        hazard = points.hazard[t]
        score += counts[t] * hazard * (hazard + points.x[t] / w + w / 2)
    return score


@kernel()
def _curvature(
    points: _Points, returns: Floats, steps: Floats, counts: Ints, s: float, previous: float, root_horizon: float
) -> float:
    """How fast the score falls with ln s, over `_SHORTEST_SECANT` about s. The points stay at `previous`."""
    start, e, ceiling, log_strike, x, hazard, steady = points
    moved = _Points(start, e, ceiling, log_strike, x.copy(), hazard.copy(), steady)
    below, above = s * math.exp(-_SHORTEST_SECANT / 2), s * math.exp(_SHORTEST_SECANT / 2)
    fall = _score(moved, returns, steps, counts, below, previous, root_horizon)
    fall -= _score(moved, returns, steps, counts, above, below, root_horizon)
    return fall / _SHORTEST_SECANT


@kernel()
def _maximise(
    points: _Points, returns: Floats, steps: Floats, counts: Ints, s: float, root_horizon: float, least: float
) -> tuple[float, float]:
    """The likelihood's peak uphill of s, by secant steps on the score, and its standard error.

    The peak is 0 if the likelihood still rises as s falls past `least`, and NaN if it is not found.
    """
    low, high = 0.0, math.inf
    previous, previous_score = s, math.nan
    for _ in range(_ROUNDS):
        score = _score(points, returns, steps, counts, s, previous, root_horizon)
        if not math.isfinite(score):
            break
        if s < least and score < 0:
            return 0.0, math.nan
        if math.isnan(previous_score):
            step = math.copysign(1e-3, score)
        else:
            curvature = (previous_score - score) / math.log(s / previous)
            step = score / curvature if curvature > 0 else math.copysign(math.inf, score)
            if abs(step) < 1e-7 and abs(s / previous - 1) < 2e-3:
                _slide(points, s * root_horizon * math.expm1(step))
                peak = s * math.exp(step)
                if points.steady and abs(s / previous - 1) < _SHORTEST_SECANT:
                    curvature = _curvature(points, returns, steps, counts, math.sqrt(s * previous), peak, root_horizon)
                return (peak, s / math.sqrt(curvature)) if s >= least else (0.0, math.nan)
        low, high = (s, high) if score > 0 else (low, s)
        previous, previous_score, s = s, score, next_volatility(s, step, low, high)
    return math.nan, math.nan


@kernel()
def _rescale(returns: Floats, steps: Floats, counts: Ints, s: float) -> None:
    """Stretch the returns about their drift until their volatility is s, so that tails and pools agree with it."""
    m, stretch = drift(returns, steps, counts), s / volatility(returns, steps, counts)
    for t in range(len(returns)):
        returns[t] = m * steps[t] + (returns[t] - m * steps[t]) * stretch


@kernel(reads(integer), *[reads(real)] * 6, reads(integer), real, integer, boolean, real, boolean)
def _fit_each(
    offsets: Ints,
    equity: Floats,
    previous_equity: Floats,
    equity_returns: Floats,
    debt: Floats,
    rate: Floats,
    all_steps: Floats,
    all_counts: Ints,
    horizon: float,
    method: int,
    stepped: bool,
    hold_above: float,
    steady: bool,
) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    stretches = len(offsets) - 1
    outcome = np.empty(stretches, np.int64)
    fitted, standard_error = np.full(stretches, np.nan), np.full(stretches, np.nan)
    values, all_returns = np.full(len(equity), np.nan), np.full(len(equity), np.nan)
    for i in range(stretches):
        rows, last = slice(offsets[i], offsets[i + 1]), offsets[i + 1] - 1
        steps, counts, returns = all_steps[rows], all_counts[rows], all_returns[rows]
        equity_volatility = volatility(equity_returns[rows], steps, counts)
        if not equity_volatility > LEAST_VOLATILITY:
            outcome[i] = Outcome.NO_VARIATION.value
            continue

        # The naive V = E + F is the ceiling of every point, when the debt is not discounted.
        discounting = 0.0 if method == _NAIVE else horizon
        figures = equity[rows], previous_equity[rows], debt[rows], rate[rows], steps
        points = _lay_points(*figures, discounting, stepped, hold_above, steady)
        equity_share = equity[last] / (equity[last] + debt[last])
        if method == _NAIVE:
            s = equity_share * equity_volatility + (1 - equity_share) * (0.05 + 0.25 * equity_volatility)
        else:
            # Start from G(0), where V = E + K: for a safe firm that is the answer already.
            _fill_returns(points, returns)
            s = _iterate(points, returns, steps, counts, volatility(returns, steps, counts), math.sqrt(horizon))
        if method == _MLE and s > 0:
            least = _VANISHING if equity_share < _NEARLY_WORTHLESS else LEAST_VOLATILITY
            s, standard_error[i] = _maximise(points, returns, steps, counts, s, math.sqrt(horizon), least)
        if not s > 0:
            outcome[i] = Outcome.VOLATILITY_VANISHES.value if s == 0 else Outcome.NOT_CONVERGED.value
            continue

        outcome[i], fitted[i] = Outcome.FITTED.value, s
        _fill_returns(points, returns)
        if method == _NAIVE:
            _rescale(returns, steps, counts, s)
        for t, row in enumerate(range(offsets[i], offsets[i + 1])):
            values[row] = equity[row] * (math.exp(points.x[t]) / points.e[t] if debt[row] > 0 else 1.0)
    return outcome, fitted, standard_error, values, all_returns
