"""Bootstrapped and simultaneous quantile regression: every quantile is refitted on the same resamples of the rows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from app.arrays import Floats
from app.engines.quantile_regression.solver import Fit, Problem
from app.engines.resampling import block_counts
from app.engines.streams import stream

_NO_SPREAD = 1e-10
"""Refits that differ by less than this share of their size differ by rounding alone."""


class Resamples(NamedTuple):
    """Resamples of `rows` rows, in blocks that wrap around the end, so that every row is equally likely."""

    rows: int
    replications: int
    block_length: int
    seed: int

    @property
    def per_chunk(self) -> int:
        return min(50, max(1, 100_000 // self.rows))

    @property
    def chunks(self) -> int:
        return math.ceil(self.replications / self.per_chunk)

    def counts(self, chunk: int) -> Floats:
        """Shape (resamples in the chunk, rows): how often each row is drawn."""
        resamples = min(self.per_chunk, self.replications - chunk * self.per_chunk)
        return block_counts(stream(self.seed, "resamples", chunk), resamples, self.rows, self.block_length)


def refit_chunk(problem: Problem, fits: Sequence[Fit], resamples: Resamples, chunk: int) -> Floats:
    """Shape (resamples in the chunk, quantiles, terms). NaN where a resample does not determine a term."""
    counts = resamples.counts(chunk)
    return np.stack([problem.refit(fitted, counts) for fitted in fits], axis=1)


class Uncertainty(NamedTuple):
    """NaN marks what is unknown: all but the count with under two refits, all but the error where that is zero."""

    standard_error: float
    t: float
    p_value: float
    lower: float
    upper: float
    replications: int


def uncertainty(estimate: float, refits: Floats, df: int) -> Uncertainty:
    """The refits' standard deviation, and from it Student's t test and 95% interval, as in Stata's `bsqreg`."""
    refits = refits[np.isfinite(refits)]
    if len(refits) < 2:
        return Uncertainty(math.nan, math.nan, math.nan, math.nan, math.nan, len(refits))
    size = float(np.abs(refits).max()) or 1.0  # Coefficients of a tiny PD would underflow when squared.
    spread = float((refits / size).std(ddof=1))
    if spread <= _NO_SPREAD:
        return Uncertainty(0.0, math.nan, math.nan, math.nan, math.nan, len(refits))
    error, t = spread * size, estimate / size / spread
    margin = float(stdtrit(df, 0.975)) * error
    p_value = 2 * float(stdtr(df, -abs(t)))
    return Uncertainty(error, t, p_value, estimate - margin, estimate + margin, len(refits))


def equality_test(estimates: Floats, refits: Floats, df: int) -> tuple[float, float] | None:
    """F and its p-value for one term's `estimates` (k,) being equal, from its complete `refits` (m, k).

    With d the k - 1 differences and C their covariance, F = d' C^-1 d / (k - 1). None where C is singular.
    """
    differences = len(estimates) - 1
    if len(refits) <= differences:
        return None
    size = np.abs(refits).max() or 1.0
    covariance = np.atleast_2d(np.cov(np.diff(refits / size, axis=1), rowvar=False))
    spreads = np.sqrt(np.diag(covariance))
    scales = np.abs(refits / size).max(axis=0)
    if (spreads <= _NO_SPREAD * np.maximum(scales[1:], scales[:-1])).any():
        return None
    correlation = covariance / spreads / spreads[:, None]
    if np.linalg.eigvalsh(correlation)[0] < 1e-10:
        return None
    gaps = np.diff(estimates / size) / spreads
    f = float(gaps @ np.linalg.solve(correlation, gaps)) / differences
    return f, float(fdtrc(differences, df, f))


def joint_covariance(refits: Floats) -> Floats:
    """Of the columns of `refits` (m, k), each pair over the resamples that have both; NaN with under two."""
    known = np.isfinite(refits)
    present = known.astype(float)
    with np.errstate(all="ignore"):
        centred = np.where(known, refits - np.where(known, refits, 0).sum(axis=0) / present.sum(axis=0), 0)
        both, sums = np.einsum("mi,mj->ij", present, present), np.einsum("mi,mj->ij", centred, present)
        covariance = (np.einsum("mi,mj->ij", centred, centred) - sums * sums.T / both) / (both - 1)
    return np.where(both > 1, covariance, np.nan)


def degrees_of_freedom(rows: int, terms: int, block_length: int) -> int:
    """n - p. A variance from moving blocks is as noisy as one from 1.5 n / length values, if those are fewer."""
    return min(rows - terms, round(1.5 * rows / block_length))


def needed_block_length(residuals: Floats, quantile: float) -> int:
    """1 if rows fall above and below the fit independently; else a length for the block bootstrap.

    With r_k the autocorrelations of the residuals' signs, up to the first that is not positive, the length that best
    estimates a variance is (3n/2)^(1/3) (2 sum(k r_k) / (1 + 2 sum(r_k)))^(2/3). It is held to n/10, so that resamples
    still differ.
    """
    n = len(residuals)
    signs = quantile - (residuals < 0)
    if np.ptp(signs) == 0:
        return 1
    size = 1 << (2 * n).bit_length()
    covariances = np.fft.irfft(np.abs(np.fft.rfft(signs - signs.mean(), size)) ** 2)[:n]
    r = covariances[1:] / covariances[0]
    if r[0] < max(0.1, 3.5 / math.sqrt(n)):
        return 1
    r = r[: np.argmax(r <= 0)]
    memory = 2 * (np.arange(1, len(r) + 1) * r).sum() / (1 + 2 * r.sum())
    return max(2, min(n // 10, round((1.5 * n * memory**2) ** (1 / 3))))
