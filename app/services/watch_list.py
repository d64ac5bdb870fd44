"""The watch list of `/dd/history`: who met a trigger, from when and until when."""

import numpy as np

from app.arrays import Bools, Floats, Ints
from app.engines import watch
from app.schemas.dd_history import Alert, DdHistoryRequest
from app.services.calculation import Context
from app.services.corrections import Correction
from app.services.fitting.fits import Fits
from app.services.rows import fit_rows


def watch_list(request: DdHistoryRequest, fits: Fits, days: Ints, context: Context) -> list[Alert]:
    """`days` has each window's date."""
    dd, is_corrected = fits.measures.dd, context.corrects(Correction.WATCH_LIST)
    peaks, peak_days = watch.recent_peaks(dd, days, request.watch_days)
    triggers: dict[str, Bools] = {
        "pd_threshold": fits.measures.pd >= request.watch_pd,
        "fast_fall": watch.fell_fast(dd, peaks, request.watch_fall, request.watch_dd if is_corrected else np.inf),
    }
    dates = _dates(fits.measures.as_of, days) if is_corrected else np.broadcast_to(days, dd.shape)
    alerts = []
    for trigger, triggered in triggers.items():
        subjects, first, last = np.array([*watch.spells(triggered, days, request.watch_days)], int).reshape(-1, 3).T
        cells = subjects, first
        timing = {"date": dates[cells], "until": dates[subjects, last], "peak_date": peak_days[cells]}
        alerts += fit_rows(Alert, fits, cells, trigger=trigger, fall=peaks[cells] - dd[cells], **timing)
    return sorted(alerts, key=lambda alert: (alert.date, -(alert.fall or 0)))


def _dates(as_of: Floats, days: Ints) -> Floats:
    """Each point's date; but that of its last price where others were priced later, as when a firm has failed."""
    return np.where(as_of < np.fmax.reduce(as_of), as_of, days)
