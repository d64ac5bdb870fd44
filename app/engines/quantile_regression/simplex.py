"""The simplex method for the weighted check loss, `sum(w * r * (q - (r < 0)))` with `r = y - x b`.

The loss is convex and piecewise linear, so some minimiser is a plane through p of the rows: the *basis*. A pivot
tilts the plane about p - 1 of them, as far as the loss falls, and takes in the row where it stops. Where no tilt
lowers the loss, the basis rows' dual values lie within their bounds, and that is the proof of optimality.

Other rows that lie on the plane (ties) could make the search circle. Each row's y therefore carries an infinitely
small `nudge` of its own, which says on which side such a row counts and never reaches the coefficients.

Throughout, `x` has shape (p, n) and entries of at most 1 in size. Nothing is carried from pivot to pivot but the basis,
so rounding errors do not build up.
"""

import numpy as np

from app.arrays import Floats, Ints
from app.engines.compiled import integer, kernel, reads, real, writes

UNPROVED, OPTIMAL, UNIQUE = 0, 1, 2
"""How a search ended. `OPTIMAL` leaves open that other coefficients have the same loss."""

_ROUNDING = 16 * np.finfo(np.float64).eps
"""A sum smaller than this share of its terms' sizes is taken for zero."""
_INFINITESIMAL = 1e-280
_WORST_DUAL_ERROR = 1e-7
"""As a share of the total weight. Past it the basis is too near singular for its dual values to prove anything."""
_WORST_GAP = 1e-10
"""As a share of the loss. The proof is only as good as the ties, which nearly collinear columns blur."""


@kernel()
def _invert(x: Floats, basis: Ints, work: Floats, inverse: Floats) -> bool:
    """Gauss-Jordan on the basis rows. Column k of `inverse` is the tilt that lifts the plane by 1 at row k alone."""
    p = len(basis)
    for k in range(p):
        for j in range(p):
            work[k, j] = x[j, basis[k]]
            inverse[k, j] = k == j
    for column in range(p):
        pivot = column
        for k in range(column + 1, p):
            if abs(work[k, column]) > abs(work[pivot, column]):
                pivot = k
        if not abs(work[pivot, column]) > 0:
            return False
        scale = 1 / work[pivot, column]
        for j in range(p):
            work[pivot, j], work[column, j] = work[column, j], work[pivot, j] * scale
            inverse[pivot, j], inverse[column, j] = inverse[column, j], inverse[pivot, j] * scale
        for k in range(p):
            factor = work[k, column]
            if k != column and factor != 0:
                for j in range(p):
                    work[k, j] -= factor * work[column, j]
                    inverse[k, j] -= factor * inverse[column, j]
    return True


@kernel()
def _plane(x: Floats, basis: Ints, inverse: Floats, heights: Floats, plane: Floats, error: Floats) -> None:
    """The coefficients that give `heights` at the basis rows, refined once, and a bound on each one's rounding."""
    p = len(basis)
    for j in range(p):
        plane[j] = error[j] = 0.0
    for _ in range(2):
        for k in range(p):
            error[k] = heights[k]
            for j in range(p):
                error[k] -= x[j, basis[k]] * plane[j]
        for j in range(p):
            for k in range(p):
                plane[j] += inverse[j, k] * error[k]
    highest = 0.0
    for k in range(p):
        highest = max(highest, abs(heights[k]))
        error[k] = 0.0
    for k in range(p):
        size = 1e-12 * highest
        for j in range(p):
            size += abs(x[j, basis[k]] * plane[j])
        for j in range(p):
            error[j] += _ROUNDING * abs(inverse[j, k]) * size


@kernel()
def _predict(x: Floats, plane: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = 0.0
    for j in range(len(plane)):
        column, coefficient = x[j], plane[j]
        for i in range(len(out)):
            out[i] += column[i] * coefficient


@kernel(inline=True)
def _is_rounding(value: float, x: Floats, row: int, error: Floats) -> bool:
    bound = 0.0
    for j in range(len(error)):
        bound += abs(x[j, row]) * error[j]
    return abs(value) <= bound


@kernel()
def _residuals(
    x: Floats, y: Floats, nudge: Floats, weights: Floats, plane: Floats, error: Floats, nudged: Floats, out: Floats
) -> float:
    """y less the plane. On the plane it is the nudge's own residual instead, shrunk below every real one.

    Returns the weighted sum of the residuals that were so taken for zero.
    """
    _predict(x, plane, out)
    widest = ignored = 0.0
    for j in range(len(error)):
        widest += error[j]
    for i in range(len(y)):
        out[i] = y[i] - out[i]
    for i in range(len(y)):
        if abs(out[i]) <= widest and _is_rounding(out[i], x, i, error):
            ignored += weights[i] * abs(out[i])
            residual = nudge[i]
            for j in range(len(nudged)):
                residual -= x[j, i] * nudged[j]
            out[i] = _INFINITESIMAL * residual
    return ignored


@kernel()
def _dot(a: Floats, b: Floats) -> tuple[float, float]:
    """The sum of the products and of their sizes, in four lanes so that the additions overlap."""
    s0 = s1 = s2 = s3 = size0 = size1 = 0.0
    for quad in range(len(a) // 4):
        i = 4 * quad
        t0, t1, t2, t3 = a[i] * b[i], a[i + 1] * b[i + 1], a[i + 2] * b[i + 2], a[i + 3] * b[i + 3]
        s0, s1, s2, s3 = s0 + t0, s1 + t1, s2 + t2, s3 + t3
        size0, size1 = size0 + (abs(t0) + abs(t2)), size1 + (abs(t1) + abs(t3))
    for i in range(len(a) - len(a) % 4, len(a)):
        s0, size0 = s0 + a[i] * b[i], size0 + abs(a[i] * b[i])
    return (s0 + s1) + (s2 + s3), size0 + size1


@kernel()
def _entering_row(
    x: Floats, weights: Floats, residuals: Floats, lift: Floats, error: Floats, descent: float, soon: Floats, rows: Ints
) -> int:
    """The row at which a tilt stops lowering the loss, or -1 if it never does.

    The plane reaches row i after `residuals[i] / lift[i]`, and the loss's slope, at first `-descent`, then rises by
    `weights[i] * |lift[i]|`. A heap holds the soonest rows that together use up the descent, the latest on top.
    """
    size, rise, latest = 0, 0.0, 0.0
    for i in range(len(lift)):
        soon[i] = lift[i] / residuals[i] if weights[i] > 0 and residuals[i] != 0 else 0.0
    for i in range(len(lift)):
        if soon[i] <= latest or _is_rounding(lift[i], x, i, error):
            continue
        slot = size
        while slot > 0 and soon[rows[(slot - 1) // 2]] > soon[i]:
            rows[slot] = rows[(slot - 1) // 2]
            slot = (slot - 1) // 2
        rows[slot] = i
        size += 1
        rise += weights[i] * abs(lift[i])
        while size > 1 and rise - weights[rows[0]] * abs(lift[rows[0]]) >= descent:
            rise -= weights[rows[0]] * abs(lift[rows[0]])
            size -= 1
            slot, last = 0, rows[size]
            while 2 * slot + 1 < size:
                child = 2 * slot + 1 + (soon[rows[2 * slot + 2]] < soon[rows[2 * slot + 1]])
                if soon[rows[child]] >= soon[last]:
                    break
                rows[slot] = rows[child]
                slot = child
            rows[slot] = last
        if rise >= descent:
            latest = soon[rows[0]]
    return int(rows[0]) if size > 0 and rise >= descent else -1


@kernel()
def _moves_nothing(x: Floats, weights: Floats, lift: Floats, error: Floats) -> bool:
    moved = 0
    for i in range(len(lift)):
        moved += weights[i] > 0 and not _is_rounding(lift[i], x, i, error)
    return moved == 0


@kernel()
def _descend(
    x: Floats, y: Floats, nudge: Floats, weights: Floats, quantile: float, pull: Floats, basis: Ints, plane: Floats
) -> int:
    """Pivot `basis` to the optimum, and leave its coefficients in `plane`: NaN for any that the rows do not determine.

    `pull` is `sum(w * (q - (r < 0)) * x)` over rows that were set aside. A basis row without weight is only a place to
    start from, and leaves first. If tilting it away moves no weighted row, the columns in that tilt are collinear.
    """
    p, n = x.shape
    work, inverse = np.empty((p, p)), np.empty((p, p))
    heights, nudged, tilt, error = np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    gradient, gradient_size = np.empty(p), np.empty(p)
    residuals, scores, lift, rows = np.empty(n), np.empty(n), np.empty(n), np.empty(n + 1, np.int64)
    idle, undetermined = np.zeros(p, np.bool_), np.zeros(p, np.bool_)
    total_weight = weights.sum()

    for _ in range(200 + 50 * p):
        if not _invert(x, basis, work, inverse):
            return UNPROVED
        for k in range(p):
            heights[k] = nudge[basis[k]]
        _plane(x, basis, inverse, heights, nudged, error)
        for k in range(p):
            heights[k] = y[basis[k]]
        _plane(x, basis, inverse, heights, plane, error)
        ignored = _residuals(x, y, nudge, weights, plane, error, nudged, residuals)
        for i in range(n):
            scores[i] = weights[i] * (quantile - (residuals[i] < 0))
        for k in range(p):
            residuals[basis[k]] = scores[basis[k]] = 0.0
        for j in range(p):
            gradient[j], gradient_size[j] = _dot(x[j], scores)

        leaving, steepest, upwards, descent, status = -1, 0.0, True, 0.0, UNIQUE
        for k in range(p):
            if idle[k]:
                continue
            weight, dual, slack = weights[basis[k]], 0.0, 0.0
            for j in range(p):
                dual += (gradient[j] + pull[j]) * inverse[j, k]
                slack += 4 * _ROUNDING * (gradient_size[j] + abs(pull[j])) * abs(inverse[j, k])
            up, down = dual - weight * (1 - quantile), -dual - weight * quantile
            fall = max(up, down)
            if not slack <= _WORST_DUAL_ERROR * total_weight and not fall < -slack:
                status = UNPROVED
            elif fall >= -slack:
                status = min(status, OPTIMAL)
            if weight == 0 or fall > max(slack, steepest):
                leaving, upwards, descent = k, up >= down, fall - slack
                steepest = np.inf if weight == 0 else fall
        if leaving < 0:
            if not ignored <= _WORST_GAP * _dot(scores, residuals)[0] + 4 * _ROUNDING * _dot(weights, y)[1]:
                return UNPROVED
            for j in range(p):
                plane[j] = np.nan if undetermined[j] else 0.0 if abs(plane[j]) <= error[j] else plane[j]
            return status

        # Where the loss is flat, a row without weight may have to leave the other way.
        for _attempt in range(2 if descent <= 0 else 1):
            for k in range(p):
                heights[k] = 0.0 if k != leaving else 1.0 if upwards else -1.0
            _plane(x, basis, inverse, heights, tilt, error)
            _predict(x, tilt, lift)
            entering = _entering_row(x, weights, residuals, lift, error, descent, scores, rows)
            if entering >= 0:
                break
            upwards = not upwards
        if entering >= 0:
            basis[leaving] = entering
        elif weights[basis[leaving]] == 0 and _moves_nothing(x, weights, lift, error):
            idle[leaving] = True
            for j in range(p):
                undetermined[j] |= abs(tilt[j]) > error[j]
        else:
            return UNPROVED
    return UNPROVED


@kernel()
def _descend_among(
    x: Floats,
    y: Floats,
    nudge: Floats,
    weights: Floats,
    quantile: float,
    near: Ints,
    sides: Floats,
    basis: Ints,
    plane: Floats,
) -> None:
    """Move `basis` to the optimum of the rows `near`, supposing that every other row stays on its side."""
    p = len(basis)
    rows, count = np.empty(p + len(near), np.int64), p
    for k in range(p):
        rows[k] = basis[k]
    for row in near:
        rows[count] = row
        count += weights[row] > 0
    few_x, few_y, few_nudge, few_weights = np.empty((p, count)), np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        few_y[i], few_nudge[i], few_weights[i] = y[rows[i]], nudge[rows[i]], weights[rows[i]]
        for j in range(p):
            few_x[j, i] = x[j, rows[i]]
    pull, scores, few_basis = np.empty(p), np.empty(len(y)), np.empty(p, np.int64)
    for i in range(len(y)):
        scores[i] = weights[i] * sides[i]
    for j in range(p):
        pull[j], few_basis[j] = _dot(x[j], scores)[0], j
    _descend(few_x, few_y, few_nudge, few_weights, quantile, pull, few_basis, plane)
    for k in range(p):
        basis[k] = rows[few_basis[k]]


@kernel(
    writes(real, 2), writes(real), writes(real), writes(real, 2), real,
    reads(integer), reads(real), writes(integer, 2), writes(real, 2), writes(integer),
)  # fmt: skip
def minimise(
    x: Floats,
    y: Floats,
    nudge: Floats,
    weights: Floats,
    quantile: float,
    near: Ints,
    sides: Floats,
    bases: Ints,
    planes: Floats,
    statuses: Ints,
) -> None:
    """One fit for each row of `weights`, from the same row of `bases`, which ends as the optimal basis.

    Most pivots are made among the rows `near` the starting plane (none of them in the basis), while the others
    count as `sides`: q above the plane, q - 1 below, 0 for near and basis rows. That only saves time: the search
    always ends on all the rows.
    """
    no_pull = np.zeros(len(x))
    for fit in range(len(weights)):
        if len(near):
            _descend_among(x, y, nudge, weights[fit], quantile, near, sides, bases[fit], planes[fit])
        statuses[fit] = _descend(x, y, nudge, weights[fit], quantile, no_pull, bases[fit], planes[fit])
