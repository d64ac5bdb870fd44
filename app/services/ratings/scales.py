"""From a PD to a grade."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.arrays import Floats, Ints
from app.schemas.lending.scales import Grade

# A straight line through the log-odds of Moody's one-year default rates by notch, A1 to Ca-C, 1983 to 2008. Each bound
# lies halfway to the next notch. Those rates cannot tell Aaa to A3 apart, so all of them are `a`.
_DEFAULT_BOUNDS = {
    "a": 0.0007,
    "bbb+": 0.0012,
    "bbb": 0.0021,
    "bbb-": 0.0035,
    "bb+": 0.006,
    "bb": 0.010,
    "bb-": 0.018,
    "b+": 0.030,
    "b": 0.050,
    "b-": 0.083,
    "ccc+": 0.13,
    "ccc": 0.21,
    "ccc-": 0.31,
    "cc": 1.0,
}


class GradeScale:
    def __init__(self, bounds: dict[str, float]) -> None:
        self.names: NDArray[np.object_] = np.array(list(bounds), object)
        self._names_or_none: NDArray[np.object_] = np.array([*bounds, None], object)
        self.upper_pds: Floats = np.array(list(bounds.values()))
        self.parameter: list[dict[str, Any]] = [{"grade": name, "upper_pd": pd} for name, pd in bounds.items()]
        """As a request would give it."""

    @staticmethod
    def of(scale: Sequence[Grade] | None) -> "GradeScale":
        return GradeScale({grade.grade: grade.upper_pd for grade in scale}) if scale else DEFAULT_SCALE

    def __len__(self) -> int:
        return len(self.names)

    def notches(self, pd: Floats) -> Ints:
        """The position of each PD's grade, from 0 for the safest. A PD on a bound takes the safer grade."""
        return self.upper_pds.searchsorted(pd)

    def grades(self, pd: Floats) -> NDArray[np.object_]:
        """The name of each PD's grade, or None where it is NaN."""
        return self._names_or_none[self.notches(pd)]


DEFAULT_SCALE = GradeScale(_DEFAULT_BOUNDS)
