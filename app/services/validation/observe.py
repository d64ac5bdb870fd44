"""The points of a request, from whichever input it has."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Bools, Codes, Ints, to_date, to_day
from app.engines.hazard import outcomes as engine
from app.engines.hazard.model import FITTED_YEARS
from app.engines.hazard.outcomes import NEVER, UNOBSERVED, years_after
from app.engines.histories import trading_calendar
from app.errors import Fault, InvalidInput
from app.panel import Panel
from app.schemas.lending.books import ObservedObligor, OutcomesRequest
from app.schemas.lending.models import DdSettings
from app.services.calculation import Context, Size
from app.services.notices import SHOWN_PER_CODE, Notices
from app.services.ratings.choose_rows import check_rows, sound_rows
from app.services.ratings.from_histories import book_of, check_windows, fit_up_to, is_trading
from app.services.ratings.from_rows import measure_rows
from app.services.ratings.gather import book_size
from app.services.tables import RowFaults
from app.services.validation import flags
from app.services.validation.points import Points
from app.table import Table


def observe(
    request: OutcomesRequest, ways: Sequence[DdSettings], context: Context, notices: Notices, *, needs_dd: bool
) -> Points:
    """`ways` are the settings in which DD is measured."""
    if context.panel is not None:
        points = _of_histories(request, context.panel, ways, context, notices)
    else:
        points = _of_rows(request, ways, context, notices, needs_dd=needs_dd)
    if not len(points):
        message = f"No firm has a DD, or a row, a whole year before {points.observed_until}, so no outcome is known."
        raise InvalidInput.at("observed_until", message, "nothing_observed")
    return points


def points_size(request: OutcomesRequest, data: Panel | Table | None) -> Size:
    """`rows` counts the points."""
    quarters = len(engine.quarter_ends(int(data.days.min()), int(data.days.max()))) if isinstance(data, Panel) else 1
    return book_size(request, data, max(quarters, 1))


def _of_rows(
    request: OutcomesRequest, ways: Sequence[DdSettings], context: Context, notices: Notices, *, needs_dd: bool
) -> Points:
    if request.defaults is not None:
        raise InvalidInput.at("defaults", f"This is for histories. In a table, {flags.MEANING}")

    until, failed = _table_observed_until(request, context.table), set[str]()

    def check(table: Table, faults: RowFaults) -> None:
        if "defaulted" not in table.numbers:
            advice = "To set a model's level with no defaults, give `model` and `central_tendency` to /calibrations."
            raise InvalidInput.at(
                request.input_field, f"The rows have no outcomes. {flags.MEANING} {advice}", "no_outcomes"
            )
        flags.check(table, until, faults)
        failed.update(flags.failed_firms(table))
        for settings in ways:
            check_rows(
                table, faults, settings, request.risk_free_rate, needs_dd=needs_dd, validated=context.table is None
            )

    table = sound_rows(request, context, notices, check)
    if not len(table):
        notices.nothing_computed(request.input_field)
    flags.warn_of_lost_defaults(failed, table, len(request.intake.failures), notices)
    table = flags.up_to_default(table, notices)
    outcomes = _outcomes_of_rows(table, until)
    observed = outcomes[:, 0] != UNOBSERVED
    table = table if observed.all() else table.take(observed)
    with notices.once_each():
        books = {way: measure_rows(table, way, request.risk_free_rate, notices, needs_dd=needs_dd) for way in ways}
    points = Points(books, outcomes[observed], None if until is None else to_date(until))
    if request.observed_until is None:
        flags.warn_of_quiet_last_year(points, notices)
    return points


def _table_observed_until(request: OutcomesRequest, stored: Table | None) -> int | None:
    rows: Sequence[ObservedObligor] = request.firms or ()
    days = stored.days if stored is not None else np.array([to_day(row.date) for row in rows if row.date])
    if days is None or not len(days):
        if request.observed_until:
            raise InvalidInput.at("observed_until", "The rows have no dates, so this cannot apply.")
        return None
    if request.observed_until:
        return to_day(request.observed_until)
    return min(int(years_after(days.max(keepdims=True).astype(np.int64), 1)[0]), to_day(to_date(0).max))


def _outcomes_of_rows(table: Table, until: int | None) -> Codes:
    flagged = table.number("defaulted") == 1
    if table.days is None or until is None:
        outcomes = np.full((len(table), FITTED_YEARS), UNOBSERVED, np.int8)
        outcomes[:, 0] = flagged
        return outcomes
    return engine.outcomes_of_rows(table.ids.codes.astype(np.int64), table.days.astype(np.int64), flagged, until)


def _of_histories(
    request: OutcomesRequest, panel: Panel, ways: Sequence[DdSettings], context: Context, notices: Notices
) -> Points:
    default_days = _default_days(request, panel, notices)
    last_price = int(panel.days.max())
    until = to_day(request.observed_until) if request.observed_until else last_price
    days = engine.quarter_ends(int(panel.days.min()), last_price)
    days = days[years_after(days, 1) <= until]
    if not len(days):
        message = f"The prices have no quarter's end a whole year before {to_date(until)}, so no outcome is known."
        raise InvalidInput.at("observed_until", message, "nothing_observed")
    days = _with_prices(days, panel, max(way.window_days for way in ways))

    contexts = [context, *[context.on_this_machine()] * (len(ways) - 1)]
    fitted = [fit_up_to(days, request, way, own) for way, own in zip(ways, contexts, strict=True)]
    firms = fitted[0].sample.firms
    before_default = days < default_days[firms][:, None]
    check_windows(fitted[0]._replace(trading=fitted[0].trading & before_default), None, notices)
    cells = np.logical_and.reduce([before_default, *(windowed.fitted for windowed in fitted)])

    subjects, windows = np.nonzero(cells)
    there = [is_trading(panel, firms, years_after(days, year))[cells] for year in range(FITTED_YEARS)]
    outcomes = engine.outcomes_of_dates(days[windows], default_days[firms[subjects]], np.column_stack(there), until)
    _account_for_firms(panel, firms, default_days, firms[subjects], outcomes[:, 0] == 1, notices)
    books = {way: book_of(windowed, cells) for way, windowed in zip(ways, fitted, strict=True)}
    return Points(books, outcomes, to_date(until))


def _with_prices(days: Ints, panel: Panel, window_days: int) -> Ints:
    """The first day, and those whose window holds a price. One mistyped year can add thousands that hold none."""
    priced = trading_calendar(panel.price_offsets, panel.days, np.arange(len(panel.firms))).astype(np.int64)
    holds_a_price = priced[np.searchsorted(priced, days, "right") - 1] > days - window_days
    holds_a_price[0] = True
    kept: Ints = days[holds_a_price]
    return kept


def _default_days(request: OutcomesRequest, panel: Panel, notices: Notices) -> Ints:
    """One for each of the panel's firms."""
    if request.defaults is None:
        advice = "To set a model's level with no defaults, give `model` and `central_tendency` to /calibrations."
        message = f"Histories need `defaults`: the date on which each failed firm defaulted. {advice}"
        raise InvalidInput.at("defaults", message, "no_outcomes")
    index, days = {firm: row for row, firm in enumerate(panel.firms)}, np.full(len(panel.firms), NEVER, np.int64)
    unknown = []
    for firm, date in request.default_dates().items():
        if firm in index:
            days[index[firm]] = to_day(date)
        else:
            unknown.append(Fault("defaults", f"The data has no firm {firm!r}."))
            notices.fail("unknown_firm", unknown[-1].message, firm=firm)
    if unknown and not request.skip_invalid:
        raise InvalidInput(f"defaults: {unknown[0].message}", unknown[: 2 * SHOWN_PER_CODE], "unknown_firm")
    return days


def _account_for_firms(
    panel: Panel, firms: Ints, default_days: Ints, firm_of_point: Ints, defaulted: Bools, notices: Notices
) -> None:
    """Name the firms with no point, the defaults that no point foresees, and the prices that follow a default."""
    for firm in np.setdiff1d(firms, firm_of_point).tolist():
        message = "It has no DD at a quarter's end that is before any default, and a year before `observed_until`."
        notices.fail("no_points", message, firm=panel.firms[firm])
    foreseen = set(firm_of_point[defaulted].tolist())
    for firm in firms[default_days[firms] != NEVER].tolist():
        date, last_price = to_date(default_days[firm]), panel.days[panel.price_offsets[firm + 1] - 1]
        if firm not in foreseen:
            message = f"Its default on {date} is not counted: the firm has no point in the year before it."
            notices.warn(
                "defaults_left_out", f"{message} Check its prices and `observed_until`.", firm=panel.firms[firm]
            )
        if last_price > default_days[firm] + 92:
            message = f"Its prices go on to {to_date(last_price)}, after its default on {date}. They give no points."
            notices.warn("rows_after_default", message, firm=panel.firms[firm])
