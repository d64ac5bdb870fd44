"""What a trend and a stress test say alike when a model has added calibrated PDs and grades."""

import math
from collections.abc import Iterable

from app.reports import formats as f
from app.reports.columns import Column, text
from app.reports.document import Axis, Chapter
from app.reports.run import Row, Run

PD_AXIS = Axis("Calibrated one-year PD", percent=True, log=True)


def is_graded(run: Run) -> bool:
    return bool(run.result.get("model"))


def with_model(chapter: Chapter, run: Run) -> Chapter:
    """The chapter, under the caveat of the run's model if it has one."""
    if not is_graded(run):
        return chapter
    model = run.result["model"]
    caveat = f"PDs and grades are those of the model {model['name']}, over one year. A grade is no agency's rating."
    if model["indicative"]:
        caveat += " The model was not fitted on your own defaults, so they are indicative."
    return chapter._replace(caveat=caveat, terms=[*chapter.terms, "calibrated_pd"])


def riskiest_first(rows: Iterable[Row]) -> list[Row]:
    """By calibrated PD, and where that is the same or absent, by DD."""
    return sorted(
        rows, key=lambda row: (-(row.get("calibrated_pd") or 0), math.inf if row.get("dd") is None else row["dd"])
    )


def weakest_first(pools: Iterable[Row]) -> list[Row]:
    """Sectors from the riskiest, and then all firms together."""
    return sorted(riskiest_first(pools), key=lambda row: row["sector"] is None)


def columns(name: str = "{}") -> tuple[Column, Column]:
    """The PD and the grade, of a row whose fields may be named after the pattern `base_{}`."""
    return Column(name.format("calibrated_pd"), "PD", f.probability), text(name.format("grade"), "Grade")


def figures(row: Row, name: str = "{}") -> str:
    """`2.50% (b+)`."""
    return f"{f.probability(row[name.format('calibrated_pd')])} ({f.name(row[name.format('grade')])})"
