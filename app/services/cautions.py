"""Warnings about answers that are right, and yet easily taken for something else."""

import numpy as np

from app.arrays import Floats, to_date
from app.panel import Panel
from app.schemas.histories import HistoryRequest
from app.services.fitting.fits import Fits
from app.services.fitting.sample import chosen_firms, data_span, period_windows
from app.services.notices import Notices

_LONG_WINDOW_DAYS = 1_100
"""A little over three years."""
_VISIBLE_FALL = 1e-6


def warn_of_long_window(request: HistoryRequest, panel: Panel | None, notices: Notices) -> None:
    """The default period is known by its name and dates, since a replay spells it out."""
    if panel is None:
        return
    first, last = data_span(panel, chosen_firms(request, panel))
    if last - first > _LONG_WINDOW_DAYS and period_windows(request, panel) == [("all", first, last)]:
        message = (
            f"All {(last - first) / 365.25:,.0f} years, from {to_date(first)} to {to_date(last)}, are fitted as one "
            "window: the last day's leverage is set against the volatility of the whole span. "
            "For a borrower's risk as of a date, use POST /ratings. To compare times, give `periods`."
        )
        notices.warn("long_window", message)


def warn_of_falling_pd(fits: Fits, horizons: list[float], pds: Floats, notices: Notices) -> None:
    """`pds` has shape (fits, horizons), in the order of `fits.cells()`."""
    order = np.argsort(horizons)
    years, pds = np.array(horizons)[order], pds[:, order]
    peaks = np.maximum.accumulate(pds, axis=1)
    falls = peaks - pds > _VISIBLE_FALL * peaks
    subjects, windows = fits.cells()
    for fit in np.flatnonzero(falls.any(axis=1)).tolist():
        message = (
            f"`pd` falls with the horizon beyond year {years[pds[fit, : falls[fit].argmax()].argmax()]:g}. "
            "It is the chance that assets are below the default point on that one date, and not of a default by then. "
            "For that, see `cumulative_pd` of POST /ratings, or `first_passage_pd` here."
        )
        notices.warn("pd_falls_with_horizon", message, **fits.where(subjects[fit], windows[fit]))
