"""Time steps, drift and volatility of log returns.

Many series lie end to end in one array: series i is `offsets[i]:offsets[i + 1]`. The return into day t and its time
step are stored at t. A day with no return, such as a series' first, has a time step of 0.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.arrays import Days, Floats, Ints
from app.engines.compiled import integer, kernel, reads, real

TRADING_DAYS = 252
CALENDAR_DAYS = 365.25
LONG_WEEKEND = 5


@kernel()
def fill_time_steps(days: Days, steps: Floats) -> None:
    """Years between observations. Where the median spacing is one day, up to 5 days count as one trading day."""
    single_days = 0
    for t in range(1, len(days)):
        single_days += days[t] - days[t - 1] == 1
    daily = 2 * single_days > len(days) - 1
    steps[0] = 0
    for t in range(1, len(days)):
        gap = days[t] - days[t - 1]
        steps[t] = 1 / TRADING_DAYS if daily and gap <= LONG_WEEKEND else gap / CALENDAR_DAYS


@kernel()
def drift(returns: Floats, steps: Floats, counts: Ints) -> float:
    """m = sum(x) / sum(dt). Day t is counted `counts[t]` times: once, except in a bootstrap resample."""
    total, years = 0.0, 0.0
    for t in range(len(returns)):
        if steps[t] > 0:
            total += counts[t] * returns[t]
            years += counts[t] * steps[t]
    return total / years


@kernel()
def volatility(returns: Floats, steps: Floats, counts: Ints) -> float:
    """s, where s^2 = sum(z^2) / (n - 1) and z = (x - m dt) / sqrt(dt)."""
    return _volatility_about(drift(returns, steps, counts), returns, steps, counts)


@kernel()
def _volatility_about(m: float, returns: Floats, steps: Floats, counts: Ints) -> float:
    squares, n = 0.0, 0
    for t in range(len(returns)):
        if steps[t] > 0:
            squares += counts[t] * (returns[t] - m * steps[t]) ** 2 / steps[t]
            n += counts[t]
    return math.sqrt(squares / (n - 1)) if n > 1 else math.nan


class Samples(NamedTuple):
    """Many samples of numbers, end to end."""

    offsets: Ints
    values: Floats

    def of(self, index: int) -> Floats:
        return self.values[self.offsets[index] : self.offsets[index + 1]]


@dataclass(frozen=True)
class Returns:
    """Series of log returns. Each array but `offsets` has one entry a day."""

    offsets: Ints
    values: Floats
    steps: Floats
    counts: Ints

    def moments(self) -> tuple[Floats, Floats]:
        """Each series' annual drift m and volatility s."""
        return _moments(self.offsets, self.values, self.steps, self.counts)

    def raw(self) -> Samples:
        """Each series' returns x, each as often as it is counted."""
        return Samples(*_sample(self.offsets, self.values, self.steps, self.counts))

    def z(self) -> Floats:
        """Each day's z = (x - m dt) / sqrt(dt); NaN where it has no return."""
        return _standardise(self.offsets, self.values, self.steps, self.counts)

    def standardised(self) -> Samples:
        """Each series' z, each as often as it is counted."""
        return Samples(*_sample(self.offsets, self.z(), self.steps, self.counts))


_SERIES = reads(integer), reads(real), reads(real), reads(integer)


@kernel(*_SERIES)
def _moments(offsets: Ints, returns: Floats, steps: Floats, counts: Ints) -> tuple[Floats, Floats]:
    m, s = np.empty(len(offsets) - 1), np.empty(len(offsets) - 1)
    for i in range(len(m)):
        rows = slice(offsets[i], offsets[i + 1])
        m[i] = drift(returns[rows], steps[rows], counts[rows])
        s[i] = _volatility_about(m[i], returns[rows], steps[rows], counts[rows])
    return m, s


@kernel(*_SERIES)
def _standardise(offsets: Ints, returns: Floats, steps: Floats, counts: Ints) -> Floats:
    z = np.empty(len(returns))
    for i in range(len(offsets) - 1):
        rows = slice(offsets[i], offsets[i + 1])
        m = drift(returns[rows], steps[rows], counts[rows])
        for t in range(offsets[i], offsets[i + 1]):
            z[t] = (returns[t] - m * steps[t]) / math.sqrt(steps[t]) if steps[t] > 0 else math.nan
    return z


@kernel(*_SERIES)
def _sample(offsets: Ints, values: Floats, steps: Floats, counts: Ints) -> tuple[Ints, Floats]:
    sample_offsets, sample = np.zeros(len(offsets), np.int64), np.empty(counts.sum())
    size = 0
    for i in range(len(offsets) - 1):
        for t in range(offsets[i], offsets[i + 1]):
            for _ in range(counts[t] if steps[t] > 0 else 0):
                sample[size] = values[t]
                size += 1
        sample_offsets[i + 1] = size
    return sample_offsets, sample[:size]
