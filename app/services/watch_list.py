"""The watch list of `/dd/history`: who met a trigger, from when and until when."""

from collections.abc import Mapping

import numpy as np

from app.arrays import Bools, Floats, Ints
from app.engines import watch
from app.schemas.dd_history import Alert, DdHistoryRequest
from app.services.calculation import Context
from app.services.corrections import Correction
from app.services.fitting.fits import Fits
from app.services.grading import Grader
from app.services.rows import fit_rows

CALIBRATED_WATCH_PD = 0.03
"""The default threshold under a model. The reference model gives about that where Merton's formula gives 10%."""


def watch_list(request: DdHistoryRequest, fits: Fits, days: Ints, context: Context) -> list[Alert]:
    """By DD and Merton's PD. `days` has each window's date."""
    dd, is_corrected = fits.measures.dd, context.corrects(Correction.WATCH_LIST)
    peaks, peak_days = watch.recent_peaks(dd, days, request.watch_days)
    triggers = {
        "pd_threshold": fits.measures.pd >= request.watch_pd,
        "fast_fall": watch.fell_fast(dd, peaks, request.watch_fall, request.watch_dd if is_corrected else np.inf),
    }
    dates = _dates(fits.measures.as_of, days) if is_corrected else np.broadcast_to(days, dd.shape)
    return _alerts(request, fits, days, dates, triggers, {"peak_date": peak_days, "fall": _less(peaks, dd)})


def graded_watch_list(request: DdHistoryRequest, fits: Fits, days: Ints, grader: Grader, pd: Floats) -> list[Alert]:
    """By the calibrated `pd`, which is shaped like the fits. A name without debt is never listed."""
    dd = fits.measures.dd
    negated_lows, low_days = watch.recent_peaks(-pd, days, request.watch_days)
    triggers = {
        "pd_threshold": np.isfinite(dd) & (pd >= request.watch_pd),
        "fast_fall": np.isfinite(dd) & watch.rose_fast(pd, -negated_lows, request.watch_fall),
    }
    low_windows = np.minimum(days.searchsorted(low_days), len(days) - 1)
    dd_then = np.where(np.isnan(low_days), np.nan, np.take_along_axis(dd, low_windows, axis=1))
    figures = {"peak_date": low_days, "fall": _less(dd_then, dd)}
    figures |= grader.columns(pd) | grader.columns(-negated_lows, "{}_before")
    return _alerts(request, fits, days, _dates(fits.measures.as_of, days), triggers, figures)


def _alerts(
    request: DdHistoryRequest,
    fits: Fits,
    days: Ints,
    dates: Floats | Ints,
    triggers: Mapping[str, Bools],
    figures: Mapping[str, np.ndarray],
) -> list[Alert]:
    """A row for each spell of each trigger, with the `figures` of its first point."""
    alerts = []
    for trigger, triggered in triggers.items():
        subjects, first, last = np.array([*watch.spells(triggered, days, request.watch_days)], int).reshape(-1, 3).T
        cells = subjects, first
        then = {name: values[cells] for name, values in figures.items()}
        alerts += fit_rows(Alert, fits, cells, trigger=trigger, date=dates[cells], until=dates[subjects, last], **then)
    return sorted(alerts, key=lambda alert: (alert.date, -(alert.fall or 0)))


def _less(before: Floats, after: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # both are infinite where there is no debt
        return before - after


def _dates(as_of: Floats, days: Ints) -> Floats:
    """Each point's date; but that of its last price where others were priced later, as when a firm has failed."""
    return np.where(as_of < np.fmax.reduce(as_of), as_of, days)
