"""Finding the regressors that add nothing to a constant and the columns before them."""

import numpy as np

from app.arrays import Floats

_COLLINEAR = 1e-7
"""A column is collinear when less than this share of its spread is its own."""


def is_constant(values: Floats) -> bool:
    """Whether they are all equal, but for rounding or underflow."""
    return bool(np.ptp(values) <= max(1e-14 * np.abs(values).max(), 1e-300))


def redundant_columns(x: Floats) -> dict[int, list[int]]:
    """For x (n, p) without a constant: each column to drop, and the earlier ones that make it up (none if constant)."""
    redundant: dict[int, list[int]] = {}
    kept: list[int] = []
    units = np.empty((len(x), 0))
    for index, column in enumerate(x.T):
        if is_constant(column):
            redundant[index] = []
            continue
        unit = (column - column.min()) / np.ptp(column)
        unit -= unit.mean()
        unit /= np.linalg.norm(unit)
        shares = np.linalg.lstsq(units, unit)[0]
        if np.linalg.norm(unit - units @ shares) < _COLLINEAR:
            redundant[index] = [other for other, share in zip(kept, shares, strict=True) if abs(share) > _COLLINEAR]
        else:
            kept.append(index)
            units = np.column_stack([units, unit])
    return redundant
