"""The book that a model rates on a day, from whichever input the request has."""

from functools import partial

import numpy as np

from app.arrays import to_day
from app.engines.tails import Tail
from app.panel import Panel
from app.schemas.lending.books import BookRequest, ObservedObligor
from app.schemas.lending.models import DdSettings
from app.services.calculation import Context, Needs, RunNeed, Size
from app.services.notices import Notices
from app.services.period_fits import size_of_spans
from app.services.ratings.book import Book, lack_of
from app.services.ratings.choose_rows import check_rows, rows_in_force, sound_rows, without_defaulters
from app.services.ratings.from_histories import (
    book_of,
    check_windows,
    fit_up_to,
    history_request,
    list_unrated,
    warn_of_quarterly_income,
)
from app.services.ratings.from_rows import measure_rows
from app.services.ratings.models import Model
from app.table import Table

_MICROSECONDS_PER_ROW = 3
_BYTES_PER_ROW = 600


def book_needs(request: BookRequest, *runs: RunNeed) -> Needs:
    return Needs(request.dataset_id, request.data, request.firm_ids, runs, takes_table=True)


def book_size(request: BookRequest, data: Panel | Table | None, days: int) -> Size:
    """Of measuring the book: histories on this many days, or every row of a table. `rows` counts the book's."""
    if isinstance(data, Panel):
        settings = DdSettings(method=request.method or "iterative")
        spans = np.full(days, request.window_days or settings.window_days)
        return size_of_spans(history_request(request, settings), data, spans)
    rows = len(data if data is not None else request.firms or ())
    firms = len(request.firm_ids or (data.ids.names if data is not None else request.firm_names()))
    return Size(firms=firms, rows=rows, work=200 + rows * _MICROSECONDS_PER_ROW, memory=rows * _BYTES_PER_ROW)


def last_day(request: BookRequest, context: Context) -> int | None:
    """Of all the data, whichever firms are chosen: a dead firm's own last day is no date to rate it on."""
    if context.panel is not None:
        return int(context.panel.days[context.panel.price_offsets[1:] - 1].max())
    if context.table is not None:
        return None if context.table.days is None else int(context.table.days.max())
    dates = (firm.date for firm in request.firms or () if isinstance(firm, ObservedObligor) and firm.date)
    return max(map(to_day, dates), default=None)


def book_on(
    day: int | None, request: BookRequest, model: Model, settings: DdSettings, context: Context, notices: Notices
) -> Book:
    """A row for each firm that has all the model's factors. The others are failures."""
    if context.panel is None:
        book = _from_rows(day, request, model, settings, context, notices)
    else:
        assert day is not None
        windowed = fit_up_to(np.array([day]), request, settings, context)
        list_unrated(windowed, notices)
        tail = Tail(settings.confidence, settings.tail) if "cdd" in model.factor_names else None
        check_windows(windowed, tail, notices)
        book = book_of(windowed, windowed.fitted)
        if model.used.indicative and "profitability" in model.factor_names:
            warn_of_quarterly_income(context.panel, day - request.lag_days, notices)
    return _with_every_factor(book, model, notices)


def _from_rows(
    day: int | None, request: BookRequest, model: Model, settings: DdSettings, context: Context, notices: Notices
) -> Book:
    needs_prices = any(factor.source == "computed" for factor in model.definition.factors)

    def in_force(table: Table) -> Table:
        if day is None or table.days is None:
            return table
        return without_defaulters(table.take(rows_in_force(table, day, needs_prices, notices)), day, notices)

    rate, validated = request.risk_free_rate, context.table is None
    check = partial(check_rows, settings=settings, rate=rate, needs_dd=model.needs_dd, validated=validated)
    table = sound_rows(request, context, notices, check, in_force)
    return measure_rows(table, settings, rate, notices, needs_dd=model.needs_dd)


def _with_every_factor(book: Book, model: Model, notices: Notices) -> Book:
    for factor in model.definition.factors:
        missing = np.isnan(book.factor(factor))
        if np.count_nonzero(missing):
            for row in np.flatnonzero(missing).tolist():
                code, message = lack_of(book, row, factor.factor, factor.source)
                notices.fail(code, message, **book.where(row))
            book = book.take(~missing)
            if not len(book):
                # The refusal quotes the first failure, and firms that merely left the data are not its cause.
                notices.failures.sort(key=lambda failure: failure.code != code)
    return book
