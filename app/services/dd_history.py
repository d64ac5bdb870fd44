"""Distance to default on a rolling window. A point is `/cdd` on that window, with nothing dated after it."""

import numpy as np

from app.arrays import Floats, Ints, to_date
from app.engines.histories import trading_calendar
from app.panel import Panel
from app.schemas.dd_history import DdHistoryRequest, DdHistoryResult, FirmPoint, PortfolioPoint, SectorPoint
from app.services.calculation import Calculation, Context, Size
from app.services.corrections import Correction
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
from app.services.grading import Grader, book_of_histories, by_subject, graded_needs
from app.services.notices import Notices
from app.services.period_fits import check_sample, list_failures, size_of_spans, with_rows
from app.services.rows import Row, fit_rows
from app.services.tail_fits import check_tails, tail_of
from app.services.watch_list import CALIBRATED_WATCH_PD, graded_watch_list, watch_list

_MICROSECONDS_PER_POINT = 20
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
    notices = Notices()
    if grader := Grader.of(request, context, notices):
        request = _held_to_model(request, grader)
    tail = tail_of(request)
    days = _point_days(request, context.panel, skips_idle=context.corrects(Correction.IDLE_WINDOWS))
    windows = [Window(to_date(day).isoformat(), day - request.window_days + 1, day) for day in days.tolist()]
    sample = _sample(request, context.panel, windows, days, mends=context.corrects(Correction.MENDED_HISTORIES))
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
        check_fits(fits, notices, sample.market)
        check_tails(fits, fits.measures.observations - 1, tail, notices)

    if grader:
        pd = _calibrated_pd(request, grader, fits, days, context, notices)
        alerts = graded_watch_list(request, fits, days, grader, pd)
    else:
        alerts = watch_list(request, fits, days, context)

    def points(row_type: type[Row], level: Level) -> list[Row]:
        cells = fits.cells(level)
        return fit_rows(row_type, fits, cells, date=days[cells[1]], **(grader.columns(pd[cells]) if grader else {}))

    return DdHistoryResult(
        parameters=parameters_used(request, context.panel) | (grader.parameters if grader else {}),
        warnings=notices.warnings,
        failures=notices.failures,
        watch_list=alerts,
        results=points(FirmPoint, "firm"),
        sectors=points(SectorPoint, "sector"),
        portfolio=points(PortfolioPoint, "portfolio"),
        model=grader.model.used if grader else None,
    )


def _held_to_model(request: DdHistoryRequest, grader: Grader) -> DdHistoryRequest:
    threshold = request.watch_pd if "watch_pd" in request.model_fields_set else CALIBRATED_WATCH_PD
    return grader.settle(request).model_copy(update={"watch_pd": threshold})


def _calibrated_pd(
    request: DdHistoryRequest, grader: Grader, fits: Fits, days: Ints, context: Context, notices: Notices
) -> Floats:
    """Shaped like the fits. Each firm is warned of by its last point, which is the one that it is judged on."""
    book = book_of_histories(request, context, fits, np.arange(len(days)), days)
    grader.fail_incomplete(book, notices)
    pd = by_subject(grader.pd(book), fits, fits.measures.fitted, fits.measures.as_of)
    if np.isnan(pd).all():
        notices.nothing_computed("model")
    grader.warn_of_unusual(book.take(np.diff(book.table.ids.codes, append=-1) != 0), notices)
    return pd


def _point_days(request: DdHistoryRequest, panel: Panel, *, skips_idle: bool = True) -> Ints:
    """The dates of the windows, in order. Those that bring no new price give no point, so one stands for a run."""
    firms, (period,) = chosen_firms(request, panel), period_windows(request, panel)
    first, last = data_span(panel, firms)
    first, last = max(first, period.start), min(last, period.end)
    if first > last:
        refuse_empty_period(panel, firms, period, 0)
    priced = trading_calendar(panel.price_offsets, panel.days, firms).astype(np.int64)
    if request.step == "daily":
        days = priced[priced >= first]
    elif request.step == "weekly":
        days = np.arange(first + (_FRIDAY - first) % 7, last, 7)
    else:
        opening, closing = np.array([first, last], "datetime64[D]").astype("datetime64[M]")
        days = (np.arange(opening, closing) + 1).astype("datetime64[D]").astype(np.int64) - 1
    days = np.append(days[days < last], last)
    since = np.append(first - 1, days[:-1]) if skips_idle else days - request.window_days
    has_news = priced[np.searchsorted(priced, days, "right") - 1] > since
    kept: Ints = days[has_news | np.append(True, has_news[:-1])]
    return kept


def _sample(request: DdHistoryRequest, panel: Panel, windows: list[Window], days: Ints, *, mends: bool) -> Sample:
    sample = draw_sample(request, panel, windows, anchor_days=days, mends=mends)
    first_known = np.maximum(sample.market.known_days[panel.sheet_offsets[sample.firms]], sample.market.rate_days[0])
    sample.standing[sample.qualifies & (first_known[:, None] > days)] = Standing.NOT_YET_KNOWN
    exclude_small_sectors(sample, request.min_firms_per_sector)
    return sample


def _size(request: DdHistoryRequest, panel: Panel | None) -> Size:
    assert panel is not None
    points = len(_point_days(request, panel))
    size = with_rows(
        size_of_spans(request, panel, np.full(points, request.window_days)), 1, len(FirmPoint.model_fields)
    )
    return size._replace(work=size.work + points * _MICROSECONDS_PER_POINT)


DD_HISTORY = Calculation("dd_history", DdHistoryRequest, DdHistoryResult, _compute, _size, graded_needs)
