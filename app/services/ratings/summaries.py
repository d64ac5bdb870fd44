"""Each firm's place in its sector, and the PDs and grades of each sector and of the whole book."""

from typing import Any

import numpy as np

from app.arrays import Floats, Ints
from app.panel import UNCLASSIFIED
from app.schemas.lending.ratings import BookSummary, SectorSummary
from app.services.ratings.scales import GradeScale
from app.table import Labels


def summarise(pd: Floats, sectors: Labels | None, scale: GradeScale) -> tuple[BookSummary, list[SectorSummary], Floats]:
    """The book, its sectors by name, and each firm's percentile in its sector."""
    if len(pd) == 1:
        alone = _summary(pd, scale)
        name = sectors.names[0] if sectors and sectors.names else UNCLASSIFIED
        return BookSummary(**alone), [SectorSummary(sector=name, **alone)], np.array([50.0])
    order = pd.argsort()
    of_book, percentiles, of_sectors = _summary(pd[order], scale), np.empty(len(pd)), []
    for name, members in _members(sectors, order):
        rising = pd[members]
        lower, lower_or_tied = rising.searchsorted(rising, "left"), rising.searchsorted(rising, "right")
        percentiles[members] = (lower + lower_or_tied) * (50 / len(members))
        summary = of_book if len(members) == len(pd) else _summary(rising, scale)
        of_sectors.append(SectorSummary(sector=name, **summary))
    return BookSummary(**of_book), of_sectors, percentiles


def _members(sectors: Labels | None, order: Ints) -> list[tuple[str, Ints]]:
    """Each sector's name, and its rows in the given order."""
    if sectors is None:
        return [(UNCLASSIFIED, order)]
    names = sorted({*sectors.names, UNCLASSIFIED})
    position = {name: index for index, name in enumerate(names)}
    codes = np.array([position[name] for name in (*sectors.names, UNCLASSIFIED)])[sectors.codes[order]]
    by_sector, ends = order[codes.argsort(kind="stable")], np.bincount(codes, minlength=len(names)).cumsum().tolist()
    spans = zip(names, [0, *ends], ends, strict=False)
    return [(name, by_sector[start:end]) for name, start, end in spans if end > start]


def _summary(rising: Floats, scale: GradeScale) -> dict[str, Any]:
    count = len(rising)
    in_grade = np.bincount(scale.notches(rising), minlength=len(scale)).tolist()
    return {
        "firms": count,
        "mean_pd": float(rising.sum()) / count,
        "median_pd": (rising.item(count // 2) + rising.item((count - 1) // 2)) / 2,
        "grades": dict(zip(scale.names.tolist(), in_grade, strict=True)),
    }
