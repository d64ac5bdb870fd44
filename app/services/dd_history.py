"""Distance to default on a rolling window. A point is `/cdd` on that window, with nothing dated after it."""

import numpy as np

from app.arrays import Bools, Ints, to_date
from app.engines import watch
from app.engines.histories import trading_calendar
from app.panel import Panel
from app.schemas.dd_history import Alert, DdHistoryRequest, DdHistoryResult, FirmPoint, PortfolioPoint, SectorPoint
from app.services.calculation import Calculation, Context, Size
from app.services.fitting.fits import Fits, Level, Window
from app.services.fitting.fitter import Fitting
from app.services.fitting.level_checks import check_fits
from app.services.fitting.sample import (
    Sample,
    Standing,
    chosen_firms,
    data_span,
    draw_sample,
    exclude_small_sectors,
    parameters_used,
    period_windows,
    refuse_empty_period,
)
from app.services.notices import Notices
from app.services.period_fits import check_sample, fitting_size, list_failures, with_rows
from app.services.rows import Row, fit_rows
from app.services.tail_fits import check_tails, tail_of

_FRIDAY = 1
"""As a day number modulo 7."""
_WHY_NO_POINT = {
    Standing.TOO_FEW_OBSERVATIONS: (
        "Its fullest window has {fullest:,} market caps, where `min_observations` is {least:,}. "
        "Lower that, or lengthen `window_days`."
    ),
    Standing.NOT_YET_KNOWN: "Its first balance sheet, or the first rate, is dated after the windows that it has.",
    Standing.SMALL_SECTOR: "Left out by `min_firms_per_sector`: too few firms of its sector qualify.",
}


def _compute(request: DdHistoryRequest, context: Context) -> DdHistoryResult:
    assert context.panel is not None
    notices, tail = Notices(), tail_of(request)
    windows = _windows(request, context.panel)
    days = np.array([window.end for window in windows])
    sample = _sample(request, context.panel, windows, days)
    for firm in np.flatnonzero(~sample.qualifies.any(axis=1)).tolist():
        standing, panel = Standing(sample.standing[firm].max()), context.panel
        name, sector = panel.firms[sample.firms[firm]], panel.sectors[sample.firms[firm]]
        message = _WHY_NO_POINT[standing].format(fullest=sample.lengths[firm].max(), least=request.min_observations)
        notices.fail(standing.name.lower(), message, firm=name, sector=sector)

    fitting = Fitting(request, sample, tail=tail)
    fits = fitting.run(context)
    list_failures(fits, fitting.outcomes, notices)
    # A firm that has stopped trading stays in its pools while their windows hold it, but gets no more points.
    since = np.concatenate([[period_windows(request, context.panel)[0].start - 1], days[:-1]])
    fits.measures.asset_volatility[fits.measures.as_of <= since] = np.nan
    if not fits.measures.fitted.any():
        notices.nothing_computed("data" if request.data else "dataset_id")
    check_sample(request, sample, notices)
    with notices.once_each():
        check_fits(fits, notices)
        check_tails(fits, fits.measures.observations - 1, tail, notices)

    def points(row_type: type[Row], level: Level) -> list[Row]:
        cells = fits.cells(level)
        return fit_rows(row_type, fits, cells, date=days[cells[1]])

    return DdHistoryResult(
        parameters=parameters_used(request, context.panel),
        warnings=notices.warnings,
        failures=notices.failures,
        watch_list=_watch_list(request, fits, days),
        results=points(FirmPoint, "firm"),
        sectors=points(SectorPoint, "sector"),
        portfolio=points(PortfolioPoint, "portfolio"),
    )


def _windows(request: DdHistoryRequest, panel: Panel) -> list[Window]:
    """One window a point, named for its date."""
    firms, (period,) = chosen_firms(request, panel), period_windows(request, panel)
    first, last = data_span(panel, firms)
    first, last = max(first, period.start), min(last, period.end)
    if first > last:
        refuse_empty_period(panel, firms, period, 0)
    days = np.arange(first, last)
    if request.step == "daily":
        days = np.intersect1d(days, trading_calendar(panel.price_offsets, panel.days, firms))
    elif request.step == "weekly":
        days = days[days % 7 == _FRIDAY]
    else:
        months = np.arange(first, last + 1).astype("datetime64[D]").astype("datetime64[M]")
        days = days[months[:-1] != months[1:]]
    return [Window(to_date(day).isoformat(), day - request.window_days + 1, day) for day in [*days.tolist(), last]]


def _sample(request: DdHistoryRequest, panel: Panel, windows: list[Window], days: Ints) -> Sample:
    sample = draw_sample(request, panel, windows, anchor_days=days)
    first_known = np.maximum(sample.market.known_days[panel.sheet_offsets[sample.firms]], sample.market.rate_days[0])
    sample.standing[sample.qualifies & (first_known[:, None] > days)] = Standing.NOT_YET_KNOWN
    exclude_small_sectors(sample, request.min_firms_per_sector)
    return sample


def _watch_list(request: DdHistoryRequest, fits: Fits, days: Ints) -> list[Alert]:
    dd = fits.measures.dd
    peaks, peak_days = watch.recent_peaks(dd, days, request.watch_days)
    triggers: dict[str, Bools] = {
        "pd_threshold": fits.measures.pd >= request.watch_pd,
        "fast_fall": watch.fell_fast(dd, peaks, request.watch_fall),
    }
    alerts = []
    for trigger, triggered in triggers.items():
        subjects, first, last = np.array([*watch.spells(triggered, days, request.watch_days)], int).reshape(-1, 3).T
        cells = subjects, first
        timing = {"date": days[first], "until": days[last], "peak_date": peak_days[cells]}
        alerts += fit_rows(Alert, fits, cells, trigger=trigger, fall=peaks[cells] - dd[cells], **timing)
    return sorted(alerts, key=lambda alert: (alert.date, -(alert.fall or 0)))


def _size(request: DdHistoryRequest, panel: Panel | None) -> Size:
    assert panel is not None
    return with_rows(fitting_size(request, panel, _windows(request, panel)), 1)


DD_HISTORY = Calculation("dd_history", DdHistoryRequest, DdHistoryResult, _compute, _size)
