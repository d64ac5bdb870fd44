"""One model's PDs beside the outcomes, and the tables that test them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.arrays import Bools, Floats, Ints
from app.engines.validation import calibration
from app.engines.validation.discrimination import Ranking
from app.schemas.lending.validation import GradeTest, PowerCurvePoint, YearTest
from app.services.ratings.scales import GradeScale
from app.services.rows import rows
from app.services.validation.points import Points

_LEVEL = 0.95
_CURVE_POINTS = 100

NOTES = [
    "Every figure uses one point a firm a year, so that a default counts once.",
    "Points of one firm are alike. DeLong's interval and test ignore that; the interval by firm allows for it.",
    "Defaults of one year move together. The binomial, Jeffreys and Hosmer-Lemeshow tests ignore that, and so reject "
    "right PDs too often; the correlated binomial test of each year allows for it.",
    "The z and Hosmer-Lemeshow tests are approximations, which reject too often where a grade expects under five "
    "defaults. The binomial test is exact.",
]


class Groups(NamedTuple):
    """Points gathered by a key. Only groups with a point are listed, in order of key."""

    keys: Ints
    observations: Floats
    defaults: Floats
    pd: Floats

    @property
    def counts(self) -> tuple[Floats, Floats, Floats]:
        return self.observations, self.defaults, self.pd

    @property
    def observed(self) -> dict[str, Any]:
        n, d, pd = self.counts
        lower, upper = calibration.observed_rate_interval(n, d, _LEVEL)
        counts = {"observations": n, "defaults": d, "expected_defaults": n * pd, "pd": pd}
        return counts | {"default_rate": d / n, "default_rate_lower": lower, "default_rate_upper": upper}

    @property
    def tested(self) -> dict[str, Any]:
        tests = calibration.binomial_p, calibration.jeffreys_p, calibration.z_test_p
        return self.observed | {test.__name__: test(*self.counts) for test in tests}


@dataclass(frozen=True)
class Scored:
    """Every array has one entry a point, or one for each `counts` points that are alike."""

    name: str
    pd: Floats
    score: Floats
    """Ranks as the PD does, but may still tell points apart where the PD has rounded to 0 or 1."""
    defaulted: Bools
    counts: Floats
    notches: Ints
    grade_names: NDArray[np.object_]
    years: Ints | None
    firms: Ints | None

    @classmethod
    def of(cls, name: str, pd: Floats, points: Points, scale: GradeScale, score: Floats | None = None) -> "Scored":
        score, counts = pd if score is None else score, np.ones(len(pd))
        return cls(
            name, pd, score, points.defaulted, counts, scale.notches(pd), scale.names, points.years, points.firms
        )

    @cached_property
    def ranking(self) -> Ranking | None:
        return self._ranking(np.s_[:])

    def _ranking(self, chosen: slice | Ints) -> Ranking | None:
        defaulted = self.defaulted[chosen]
        if defaulted.all() or not defaulted.any():
            return None
        return Ranking.of(self.score[chosen], defaulted, self.counts[chosen])

    def grouped(self, keys: Ints, chosen: slice | Ints = np.s_[:]) -> Groups:
        keys, counts = keys[chosen], self.counts[chosen]
        n, d, expected = (
            np.bincount(keys, counts * x).astype(float) for x in (1, self.defaulted[chosen], self.pd[chosen])
        )
        used = np.flatnonzero(n)
        return Groups(used, n[used], d[used], np.minimum(expected[used] / n[used], 1))

    def each_year(self) -> Iterator[tuple[int, Ints]]:
        """The year and its points."""
        if self.years is not None:
            order = self.years.argsort(kind="stable")
            years, starts = np.unique(self.years[order], return_index=True)
            yield from zip(years.tolist(), np.split(order, starts[1:]), strict=True)

    @property
    def performance(self) -> dict[str, Any]:
        observations, defaults = self.counts.sum(), self.counts[self.defaulted].sum()
        constant = np.full(len(self.pd), defaults / observations)
        return {
            "observations": round(observations),
            "defaults": round(defaults),
            "expected_defaults": float(self.counts @ self.pd),
            "firms": None if self.firms is None else np.count_nonzero(np.bincount(self.firms)),
            **{name: value if math.isfinite(value) else None for name, value in self._discrimination().items()},
            "brier": calibration.brier(self.pd, self.defaulted, self.counts),
            "log_loss": calibration.log_loss(self.pd, self.defaulted, self.counts),
            "constant_log_loss": calibration.log_loss(constant, self.defaulted, self.counts),
        }

    def _discrimination(self) -> dict[str, float]:
        auc, interval, by_firm = math.nan, (math.nan, math.nan), (math.nan, math.nan)
        if ranking := self.ranking:
            auc, interval = ranking.auc, ranking.interval(_LEVEL)
            if self.firms is not None:
                variance = ranking.variance_by_firm(self.firms[self.defaulted], self.firms[~self.defaulted])
                by_firm = ranking.interval(_LEVEL, variance)
        ends = zip(
            ("auc_lower", "auc_upper", "auc_lower_by_firm", "auc_upper_by_firm"), interval + by_firm, strict=True
        )
        return {"auc": auc, **dict(ends), "accuracy_ratio": 2 * auc - 1}

    def by_grade(self) -> list[GradeTest]:
        grades = self.grouped(self.notches)
        return rows(GradeTest, len(grades.keys), model=self.name, grade=self.grade_names[grades.keys], **grades.tested)

    def by_year(self, correlation: float) -> list[YearTest]:
        if self.years is None:
            return []
        years = self.grouped(self.years)
        correlated = [
            calibration.correlated_binomial_p(n, d, pd, correlation) for n, d, pd in np.transpose(years.counts)
        ]
        aucs = [ranking.auc if (ranking := self._ranking(chosen)) else None for _, chosen in self.each_year()]
        own = {"model": self.name, "year": years.keys, "correlated_binomial_p": correlated, "auc": aucs}
        return rows(YearTest, len(years.keys), **own, **years.tested)

    def curve(self) -> list[PowerCurvePoint]:
        if not self.ranking:
            return []
        everyone, survivors, defaulters = self.ranking.curve(_CURVE_POINTS)
        shares = {"borrowers": everyone, "survivors": survivors, "defaulters": defaulters}
        return rows(PowerCurvePoint, len(everyone), model=self.name, **shares)
