"""The exact minimiser of the check loss: by the simplex method where it proves its answer, else by HiGHS."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from app.arrays import Bools, Floats, Ints
from app.engines.quantile_regression import simplex
from app.engines.streams import stream

_PILOT_FROM = 4000
"""With more rows than this, a fit starts from that of a sample."""
_TIE = 1e-14
"""A row is on the plane if its residual is under this share of its terms' sizes."""


class Unsolved(ArithmeticError):
    """Neither the simplex method nor HiGHS reached an optimum."""


@dataclass(frozen=True)
class Fit:
    quantile: float
    coefficients: Floats
    """One a column. NaN where the data cannot determine it, because columns are collinear."""
    check_loss: float
    unique: bool
    """False where other coefficients have the same loss, as for the median of an even number of values."""
    basis: Ints
    """Where `Problem.refit` starts from."""


def check_loss(residuals: Floats, quantile: float, weights: Floats | None = None) -> float:
    """`sum(w * r * (q - (r < 0)))`."""
    losses = np.maximum(quantile * residuals, (quantile - 1) * residuals)
    return float((losses if weights is None else weights * losses).sum())


def fit(x: Floats, y: Floats, quantile: float, weights: Floats | None = None) -> Fit:
    """Regress y (n,) on x (n, p), which includes any constant. A row of weight k counts as k copies of it."""
    return Problem(x, y).fit(quantile, weights)


class Problem:
    """x (n, p) and y (n,), made ready to be fitted at many quantiles and under many weights.

    Columns are centred, if there is a constant, and scaled by powers of two, so that their units do not matter. After
    the n rows come p without weight, which say "coefficient j is 0": the basis from which a first search starts.
    """

    def __init__(self, x: Floats, y: Floats, *, weighs_ties: bool = True) -> None:
        """`weighs_ties` is False only in the replay of a run from before `Correction.UNIQUE_WITH_TIES`."""
        self._rows, terms = x.shape
        self._weighs_ties = weighs_ties
        table = np.zeros((terms + 1, self._rows + terms))
        data = table[:, : self._rows]
        data[:-1], data[-1] = x.T, y
        low, high = data.min(axis=1), data.max(axis=1)
        if not np.isfinite([low, high]).all():
            raise ValueError("x and y must be finite")
        constants = np.flatnonzero((low == high)[:-1] & (high != 0)[:-1])
        self._constant = int(constants[0]) if len(constants) else None
        self._centres = np.zeros(terms + 1)
        if self._constant is not None:
            # Only a column far from zero is centred: there the subtraction is exact, and ties stay ties.
            far = (high - low <= np.minimum(np.abs(low), np.abs(high))) & (low != high)
            self._centres[far] = low[far]
            data[far] -= low[far, None]
            self._level = high[self._constant]
        self._scales = np.ldexp(1.0, np.frexp(np.maximum(high - self._centres, self._centres - low))[1].clip(-1000))
        data *= 1 / self._scales[:, None]
        table[:-1, self._rows :] = np.eye(terms)
        self._x, self._y = table[:-1], table[-1]
        self._nudge = _nudges((self._rows + terms).bit_length())[: self._rows + terms]
        self._starts: dict[tuple[float, bytes], tuple[Ints, Ints, Floats]] = {}

    def fit(self, quantile: float, weights: Floats | None = None) -> Fit:
        if not 0 < quantile < 1:
            raise ValueError("the quantile must lie between 0 and 1")
        padded = self._padded(np.ones((1, self._rows)) if weights is None else weights[None])
        if self._rows > _PILOT_FROM:
            basis, sample = self._pilot(quantile, padded[0])
            start = self._start(quantile, basis, self._rows * 6 * np.sqrt(quantile * (1 - quantile) / sample))
        else:
            start = self._start(quantile, self._rows + np.arange(len(self._x)), 0)
        bases, planes, statuses = self._minimise(quantile, padded, *start)
        plane = planes[0]
        if statuses[0] == simplex.UNPROVED or np.isnan(plane).any():
            plane, planes[0] = _highs(self._x, self._y, padded[0], quantile)
        residuals, unique = self._y - _times(plane, self._x), statuses[0] == simplex.UNIQUE
        if self._weighs_ties and not unique and not np.isnan(planes).any():
            on_plane = np.abs(residuals) <= _TIE * (np.abs(self._y) + _times(np.abs(plane), np.abs(self._x)))
            unique = _ties_hold(self._x, np.where(on_plane, 0, residuals), padded[0], quantile)
        loss = check_loss(residuals, quantile, padded[0]) * self._scales[-1]
        return Fit(quantile, self._in_callers_units(planes)[0], loss, unique, bases[0])

    def refit(self, fitted: Fit, weights: Floats) -> Floats:
        """Coefficients (m, p) under each row of `weights` (m, n), such as a resample's counts. NaN as in `Fit`."""
        quantile, padded = fitted.quantile, self._padded(weights)
        if (key := (quantile, fitted.basis.tobytes())) not in self._starts:
            self._starts[key] = self._start(
                quantile, fitted.basis, 4.5 * np.sqrt(self._rows * len(self._x)), swayed=True
            )
        _, planes, statuses = self._minimise(quantile, padded, *self._starts[key])
        for unproved in np.flatnonzero(statuses == simplex.UNPROVED):
            planes[unproved] = _highs(self._x, self._y, padded[unproved], quantile)[1]
        return self._in_callers_units(planes)

    def _padded(self, weights: Floats) -> Floats:
        padded = np.zeros((len(weights), len(self._y)))
        padded[:, : self._rows] = weights
        return padded

    def _pilot(self, quantile: float, weights: Floats) -> tuple[Ints, int]:
        """The optimal basis of every k-th row, and how many those are."""
        terms = len(self._x)
        step = max(1, round((self._rows / terms) ** (1 / 3)))
        rows = np.concatenate([np.arange(0, self._rows, step), self._rows + np.arange(terms)])
        bases = np.arange(len(rows) - terms, len(rows))[None]
        simplex.minimise(
            self._x.take(rows, axis=1), self._y[rows], self._nudge[rows], weights[None, rows], quantile,
            np.empty(0, np.int64), np.empty(0), bases, np.empty((1, terms)), np.empty(1, np.int64),
        )  # fmt: skip
        return rows[bases[0]], len(rows)

    def _start(self, quantile: float, basis: Ints, near: float, swayed: bool = False) -> tuple[Ints, Ints, Floats]:
        """The basis, about `near` rows closest to its plane, and the side of every other (Portnoy and Koenker).

        If `swayed`, a row's distance counts in units of how far the plane moves there from one resample to the next.
        """
        if not 0 < near < self._rows / 2:
            return basis, np.empty(0, np.int64), np.empty(0)
        try:
            plane = np.linalg.solve(self._x[:, basis].T, self._y[basis])
        except np.linalg.LinAlgError:
            return self._start(quantile, self._rows + np.arange(len(basis)), 0)
        residuals = self._y - _times(plane, self._x)
        distance = np.abs(residuals)
        close = _least(distance, near)
        if swayed:
            with np.errstate(all="ignore"):
                close = _least(distance / _sway(self._x, close), near)
        sides = quantile - (residuals < 0)
        close[basis] = False
        rows = np.flatnonzero(close)
        sides[rows] = sides[basis] = 0
        return basis, rows, sides

    def _minimise(
        self, quantile: float, weights: Floats, basis: Ints, near: Ints, sides: Floats
    ) -> tuple[Ints, Floats, Ints]:
        bases = np.tile(basis, (len(weights), 1))
        planes, statuses = np.empty(bases.shape), np.empty(len(weights), np.int64)
        simplex.minimise(self._x, self._y, self._nudge, weights, quantile, near, sides, bases, planes, statuses)
        return bases, planes, statuses

    def _in_callers_units(self, planes: Floats) -> Floats:
        coefficients: Floats = planes * self._scales[-1] / self._scales[:-1]
        if self._constant is not None:
            centred = np.flatnonzero(self._centres[:-1])
            shift = self._centres[-1] - (coefficients[:, centred] * self._centres[centred]).sum(axis=1)
            coefficients[:, self._constant] += shift / self._level
        return coefficients


def _times(plane: Floats, x: Floats) -> Floats:
    """`plane @ x` without BLAS, whose last bits depend on its number of threads."""
    product: Floats = np.einsum("j,ji->i", plane, x)
    return product


def _least(values: Floats, count: float) -> Bools:
    """Marks about `count` of the smallest values."""
    step = 1 + len(values) // 2000
    return np.asarray(values <= np.partition(values[::step], int(count / step))[int(count / step)])


def _sway(x: Floats, close: Bools) -> Floats:
    """The plane's sandwich standard error at each row, up to a factor. The `close` rows stand for the density."""
    bread = np.linalg.pinv(np.einsum("ji,ki->jk", x[:, close], x[:, close]), hermitian=True)
    covariance = np.einsum("jk,kl,lm->jm", bread, np.einsum("ji,ki->jk", x, x), bread)
    sway: Floats = np.sqrt(np.abs((np.einsum("jk,ki->ji", covariance, x) * x).sum(axis=0)))
    return sway


@lru_cache(maxsize=8)
def _nudges(bits: int) -> Floats:
    return stream(0, "quantile regression ties").uniform(-1, 1, 1 << bits)


def _ties_hold(x: Floats, residuals: Floats, weights: Floats, quantile: float) -> bool:
    """Whether every tilt of an optimal plane raises the loss. With more than p rows on it, one basis cannot tell.

    Such a row can push with any force from `w (q - 1)` to `w q`. The plane is held if they balance the other rows
    with room to spare: if they could also balance more than the pull that is left when each pushes with its middle one.
    """
    from scipy.optimize import linprog

    tied = (residuals == 0) & (weights > 0)
    if tied.sum() <= len(x):
        return False
    pull = _times(weights * (quantile - (residuals < 0) - tied / 2), x.T)
    rows, alike = np.unique(x[:, tied], axis=1, return_inverse=True)
    if np.linalg.matrix_rank(rows) < len(x):
        return False
    room = np.bincount(alike.ravel(), weights[tied]) / 2
    bounds = np.column_stack([[*-room, 0], [*room, 2]])
    most = linprog([0] * len(room) + [-1], A_eq=np.column_stack([rows, pull]), b_eq=np.zeros(len(x)), bounds=bounds)
    return bool(most.status == 0 and -most.fun > 1 + 1e-6)


def _highs(x: Floats, y: Floats, weights: Floats, quantile: float) -> tuple[Floats, Floats]:
    """A minimiser for x (p, n), and the same with NaN where it is not determined.

    It solves the dual programme, `max y'a` subject to `x a = 0` and `w (q - 1) <= a <= w q`, on orthogonal columns.
    """
    from scipy.optimize import linprog

    used = weights > 0
    x, y, weights = x[:, used], y[used], weights[used]
    sizes = np.abs(x).max(axis=1)
    sizes[sizes == 0] = 1
    left, singular, right = np.linalg.svd(x / sizes[:, None], full_matrices=False)
    kept = singular > 1e-13 * singular[0]
    left, singular, right = left[:, kept], singular[kept], right[kept]
    typical = np.abs(y).mean() or 1.0
    bounds = np.outer(weights / weights.mean(), [quantile - 1, quantile])
    for tolerance in (1e-10, 1e-7):
        options = {"primal_feasibility_tolerance": tolerance, "dual_feasibility_tolerance": tolerance}
        answer = linprog(-y / typical, A_eq=right, b_eq=np.zeros(len(right)), bounds=bounds, options=options)
        if answer.status == 0:
            plane = left @ (-answer.eqlin.marginals / singular) * typical / sizes
            return plane, np.where((left**2).sum(axis=1) > 1 - 1e-12, plane, np.nan)
    raise Unsolved(answer.message)
