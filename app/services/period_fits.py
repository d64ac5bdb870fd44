"""Fitting a request's periods, and saying what was left out and what looks wrong."""

import numpy as np

from app.arrays import Codes, Ints, to_date
from app.engines.asset_volatility import Outcome
from app.engines.histories import trading_calendar
from app.engines.mending.survey import Mark, Stretches
from app.engines.pools import is_live
from app.engines.tails import Tail
from app.panel import Panel
from app.schemas.histories import HistoryRequest
from app.services.calculation import Context, Size
from app.services.corrections import Correction
from app.services.fitting.data_checks import check_stretches
from app.services.fitting.fits import Fits, Window
from app.services.fitting.fitter import Fitting, Tap
from app.services.fitting.level_checks import check_fits, check_option
from app.services.fitting.plan import FEWEST_BLOCKS, Bootstrap
from app.services.fitting.sample import Sample, Standing, chosen_firms, period_windows, sample_periods
from app.services.notices import Notices

_MICROSECONDS_PER_FIRM_DAY = {"iterative": 0.4, "mle": 1.0, "naive": 0.1}
_MICROSECONDS_PER_POOL_DAY = 0.15
_MICROSECONDS_PER_POOL = 1_000
_MICROSECONDS_PER_RESAMPLE = 100
MICROSECONDS_PER_ROW = 10
BYTES_PER_CELL = 210
"""Of an answer, at the peak: as an object, and as JSON."""
_BYTES_PER_FIT = 190

_FAILURES = {
    Outcome.NO_VARIATION: ("no_variation", "The price never moves, so there is no volatility to fit."),
    Outcome.NOT_CONVERGED: ("not_converged", "The fit did not converge. Check the units of equity and debt."),
    Outcome.VOLATILITY_VANISHES: (
        "volatility_vanishes",
        "The likelihood runs to an asset volatility near zero, as it does when equity is nearly worthless. "
        "Try the iterative method.",
    ),
}


def fit_periods(
    request: HistoryRequest,
    context: Context,
    notices: Notices,
    *,
    windows: list[Window] | None = None,
    tail: Tail | None = None,
    bootstrap: Bootstrap | None = None,
    tap: Tap | None = None,
    keep_pool_z: bool = False,
    fluctuation_at: float | None = None,
    over_period: bool = False,
) -> Fits:
    """Fit the request's periods, or `windows` that start with them. Refuses the request if no firm can be fitted."""
    assert context.panel is not None
    windows = windows or period_windows(request, context.panel)
    sample = sample_periods(request, context.panel, windows, mends=context.corrects(Correction.MENDED_HISTORIES))
    if bootstrap and _most_returns(sample) < FEWEST_BLOCKS * (bootstrap.block_length or 1):
        bootstrap = bootstrap._replace(replications=1)  # `check_resamples` will refuse it, so spare the work
    fitting = Fitting(
        request,
        sample,
        tail=tail,
        bootstrap=bootstrap,
        tap=tap,
        keep_pool_z=keep_pool_z,
        fluctuation_at=fluctuation_at,
        over_period=over_period,
    )
    fits = fitting.run(context)
    _list_exclusions(request, sample, fits, notices)
    list_failures(fits, fitting.outcomes, notices)
    if not fits.measures.fitted.any():
        notices.nothing_computed("data" if request.data else "dataset_id")
    check_sample(request, sample, notices)
    check_fits(fits, notices, sample.market)
    _warn_of_early_ends(fits, notices)
    return fits


def _most_returns(sample: Sample) -> int:
    """The most that any window can hold."""
    panel = sample.market.panel
    calendar = trading_calendar(panel.price_offsets, panel.days, sample.firms)
    return max(
        int(calendar.searchsorted(end, "right") - calendar.searchsorted(start)) - 1 for _, start, end in sample.windows
    )


def fitting_size(request: HistoryRequest, panel: Panel, windows: list[Window] | None = None, refits: int = 0) -> Size:
    """The fitting alone. `rows` counts each firm in each window: see `with_rows`."""
    spans = [end - start + 1 for _, start, end in windows or period_windows(request, panel)]
    return size_of_spans(request, panel, np.array(spans), refits)


def size_of_spans(request: HistoryRequest, panel: Panel, spans: Ints, refits: int = 0) -> Size:
    """The same, from the number of calendar days in each window."""
    firms = chosen_firms(request, panel)
    rows = int((panel.price_offsets[firms + 1] - panel.price_offsets[firms]).sum())
    firm_days = float(np.minimum(rows, len(firms) * spans).sum())
    pools = 1 + len({panel.sectors[firm] for firm in firms.tolist()})
    pool_days = pools * float(np.minimum(rows, spans).sum())
    once = firm_days * _MICROSECONDS_PER_FIRM_DAY[request.method] + pool_days * _MICROSECONDS_PER_POOL_DAY
    cells, work = len(firms) * len(spans), (1 + refits) * once + pools * _MICROSECONDS_PER_POOL
    work += refits * len(spans) * _MICROSECONDS_PER_RESAMPLE
    memory = (len(firms) + pools) * len(spans) * (1 + refits) * _BYTES_PER_FIT
    return Size(len(firms), len(request.periods or ()), 0, refits, cells, work, cells * (1 + refits), memory)


def with_rows(size: Size, rows_per_fit: int, columns: int = 14) -> Size:
    rows = size.rows * rows_per_fit
    memory = size.memory + rows * columns * BYTES_PER_CELL
    return size._replace(rows=rows, work=size.work + rows * MICROSECONDS_PER_ROW, memory=memory)


def list_failures(fits: Fits, outcomes: Codes, notices: Notices) -> None:
    for cell, where in fits.flagged(outcomes[:, : len(fits.windows)] != Outcome.FITTED):
        code, message = _FAILURES[Outcome(outcomes[cell])]
        notices.fail(code, message, **where)
    fitted = fits.measures.fitted
    for pool, members in fits.subjects.members.items():
        for window in np.flatnonzero(fitted[members].any(axis=0) & ~fitted[pool]).tolist():
            message = "The members' returns cancel out, or have too few dates in common, to give a volatility."
            notices.fail("no_variation", message, **fits.where(pool, window))


def check_sample(request: HistoryRequest, sample: Sample, notices: Notices) -> None:
    """Check each firm's data, from the first to the last day that was fitted."""
    qualifies = sample.qualifies
    used = qualifies.any(axis=1)
    stretches = Stretches(sample.first_rows, sample.stops, sample.lengths * qualifies, sample.marks * qualifies)
    fitted = Stretches(*(values[used] for values in stretches))
    paths = {
        "adjusted": request.debt_path != "stepped",
        "anchored": request.debt_path == "anchored",
        "rate_held": request.rate_path == "held",
    }
    check_stretches(sample.market, sample.firms[used], fitted, notices, **paths)
    check_option("drift", request.drift, notices)


def _list_exclusions(request: HistoryRequest, sample: Sample, fits: Fits, notices: Notices) -> None:
    for cell, where in fits.flagged(~sample.qualifies):
        standing = Standing(sample.standing[cell])
        if standing == Standing.TOO_FEW_OBSERVATIONS:
            found = sample.lengths[cell]
            message = f"{found:,} market caps in the period, where `min_observations` is {request.min_observations:,}."
            if sample.marks[cell] & Mark.PADDED_END:
                last = to_date(sample.market.panel.days[sample.stops[cell] - 1])
                message += f" Those after {last} only repeat that day's, and do not count."
        elif standing == Standing.UNBALANCED:
            message = "Left out by `balanced`: the firm has too few market caps in another period."
        else:
            message = f"Left out by `min_firms_per_sector`: fewer than {request.min_firms_per_sector:,} firms qualify."
        notices.fail(standing.name.lower(), message, **where)


def _warn_of_early_ends(fits: Fits, notices: Notices) -> None:
    firms = fits.measures.at(fits.rows_of("firm"))
    for cell, where in fits.flagged(firms.fitted & ~is_live(firms.as_of)):
        last = to_date(int(firms.as_of[cell]))
        message = f"The last price is of {last}, well before the other firms'. The firm's figures are as of that day."
        notices.warn("history_ends_early", message, **where)
