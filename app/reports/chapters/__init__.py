"""What is said of each kind of run. A chapter sorts, counts and words the stored figures, and computes none."""

import logging
from collections.abc import Callable

from app.reports.chapters import (
    credit_losses,
    dd,
    dd_history,
    pd_rr,
    pd_rr_curve,
    pd_rr_simulation,
    qmc,
    rankings,
    stress,
)
from app.reports.chapters.lending import backtests, calibrations, ratings
from app.reports.columns import Column, table, text
from app.reports.document import Chapter
from app.reports.run import Run
from app.reports.tables import CONTEXT, tables_of

log = logging.getLogger(__name__)

CHAPTERS: dict[str, tuple[str, Callable[[Run], Chapter]]] = {
    "ratings": ("Ratings", ratings.chapter),
    "calibrations": ("Calibration", calibrations.chapter),
    "backtests": ("Backtest", backtests.chapter),
    "dd": ("Distance to default", dd.chapter),
    "cdd": ("Distance to default in the tail", dd.chapter),
    "qmc_betas": ("Quantile betas", qmc.chapter),
    "rankings": ("Risk rankings", rankings.chapter),
    "dd_history": ("Trend and watch list", dd_history.chapter),
    "stress": ("Stress test", stress.chapter),
    "pd_rr": ("Default and recovery", pd_rr.chapter),
    "pd_rr_curve": ("Recovery curve", pd_rr_curve.chapter),
    "pd_rr_simulation": ("Portfolio losses", pd_rr_simulation.chapter),
    "credit_losses": ("Provisions and capital", credit_losses.chapter),
}


def title_of(kind: str) -> str:
    return CHAPTERS[kind][0] if kind in CHAPTERS else kind


def chapter_of(run: Run) -> Chapter:
    """A run must always open: one whose shape this version does not know is shown as plain tables."""
    try:
        return CHAPTERS[run.kind][1](run)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        log.exception("Run %s of kind %s is reported as plain tables", run.header["run_id"], run.kind)
        return _plain(run)


def _plain(run: Run) -> Chapter:
    exhibits = []
    for name, flat in tables_of(run).items():
        if name not in CONTEXT:
            columns = [
                Column(column, column)
                if all(isinstance(row.get(column), int | float | None) for row in flat.rows)
                else text(column, column)
                for column in flat.columns
            ]
            exhibits.append(table(name, flat.rows, *columns))
    return Chapter(["This version of Brink cannot summarise this run. Its tables follow as stored."], exhibits)
