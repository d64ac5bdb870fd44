"""How well a score ranks defaulters above survivors: the AUC, with DeLong's variance, and the ROC and CAP curves."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from app.arrays import Bools, Floats, Ints


class Group(NamedTuple):
    """The defaulters or the survivors. Entry i stands for `counts[i]` borrowers, all with that score."""

    scores: Floats
    counts: Floats

    def count_below(self, scores: Floats) -> tuple[Floats, Floats]:
        """For each score, how many of the group are under it, and how many are under or at it."""
        order = np.argsort(self.scores)
        ranked, cumulative = self.scores[order], np.concatenate([[0], np.cumsum(self.counts[order])])
        return cumulative[ranked.searchsorted(scores, "left")], cumulative[ranked.searchsorted(scores, "right")]

    def share_below(self, scores: Floats) -> Floats:
        """A tie counts as a half."""
        under, under_or_at = self.count_below(scores)
        shares: Floats = (under + under_or_at) / (2 * self.counts.sum())
        return shares


class Ranking(NamedTuple):
    """DeLong's placements: for each borrower, the share of the other group against which it is ranked rightly."""

    defaulters: Group
    survivors: Group
    of_defaulters: Floats
    of_survivors: Floats

    @classmethod
    def of(cls, scores: Floats, defaulted: Bools, counts: Floats | None = None) -> "Ranking":
        """A higher score is riskier. There must be a defaulter and a survivor."""
        counts = np.ones(len(scores)) if counts is None else counts
        defaulters, survivors = (Group(scores[rows], counts[rows]) for rows in (defaulted, ~defaulted))
        placements = survivors.share_below(defaulters.scores), 1 - defaulters.share_below(survivors.scores)
        return cls(defaulters, survivors, *placements)

    @property
    def auc(self) -> float:
        """The chance that a defaulter's score is above a survivor's."""
        return float(np.average(self.of_defaulters, weights=self.defaulters.counts))

    @property
    def variance(self) -> float:
        """Of the AUC. NaN with one defaulter or one survivor."""
        of_defaulters = _variance_of_mean(self.of_defaulters, self.defaulters.counts)
        return of_defaulters + _variance_of_mean(self.of_survivors, self.survivors.counts)

    def variance_by_firm(self, firms_of_defaulters: Ints, firms_of_survivors: Ints) -> float:
        """The same, if the points of one firm may be alike. Each entry must stand for one point."""
        firms = np.concatenate([firms_of_defaulters, firms_of_survivors])
        influence = np.concatenate(
            [(group - self.auc) / len(group) for group in (self.of_defaulters, self.of_survivors)]
        )
        fewest = min(len(np.unique(firms_of_defaulters)), len(np.unique(firms_of_survivors)))
        return float(np.sum(np.bincount(firms, influence) ** 2)) * fewest / (fewest - 1) if fewest > 1 else math.nan

    def interval(self, level: float, variance: float | None = None) -> tuple[float, float]:
        margin = ndtri(0.5 + level / 2) * math.sqrt(self.variance if variance is None else variance)
        lower, upper = np.clip([self.auc - margin, self.auc + margin], 0, 1)
        return float(lower), float(upper)

    def curve(self, points: int) -> tuple[Floats, Floats, Floats]:
        """The shares of all borrowers, of survivors and of defaulters that are caught as the cut-off falls.

        Cut-offs lie just above and at each of about `points` defaulters' scores, so ties keep their straight line.
        """
        scores = np.unique(self.defaulters.scores)[::-1]
        cut_offs = scores[np.unique(np.linspace(0, len(scores) - 1, points).round().astype(int))]

        def caught(group: Group) -> Floats:
            under, under_or_at = group.count_below(cut_offs)
            total = group.counts.sum()
            return np.concatenate([[0], total - np.column_stack([under_or_at, under]).ravel(), [total]])

        survivors, defaulters = caught(self.survivors), caught(self.defaulters)
        everyone = survivors + defaulters
        moved = np.diff(everyone, prepend=-1) > 0
        return everyone[moved] / everyone[-1], survivors[moved] / survivors[-1], defaulters[moved] / defaulters[-1]


class Comparison(NamedTuple):
    difference: float
    standard_error: float
    z: float
    p_value: float
    """Two-sided."""


def compare_aucs(first: Ranking, second: Ranking) -> Comparison:
    """DeLong's test that two scores of the same borrowers have the same AUC."""
    paired = first._replace(
        of_defaulters=first.of_defaulters - second.of_defaulters, of_survivors=first.of_survivors - second.of_survivors
    )
    difference, error = paired.auc, math.sqrt(paired.variance)
    z = 0.0 if difference == 0 else difference / error if error else math.copysign(math.inf, difference)
    return Comparison(difference, error, z, float(2 * ndtr(-abs(z))))


def _variance_of_mean(values: Floats, counts: Floats) -> float:
    total = float(counts.sum())
    if total < 2:
        return math.nan
    return float(np.sum(counts * (values - np.average(values, weights=counts)) ** 2)) / (total - 1) / total
