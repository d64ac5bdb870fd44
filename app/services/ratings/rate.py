"""Ratings: each borrower's calibrated PD and grade on a date, and what drives them."""

import math
from typing import Any

import numpy as np

from app.arrays import Bools, Floats, to_date, to_day
from app.engines.distance import default_probability
from app.engines.hazard.model import FLOOR, cumulative_pd
from app.panel import NET_INCOME, Panel
from app.schemas.lending.books import BookRequest
from app.schemas.lending.models import DdSettings
from app.schemas.lending.ratings import Change, Rating, RatingsRequest, RatingsResult
from app.services.calculation import Calculation, Context, Needs, RunNeed, Size
from app.services.notices import Notices
from app.services.period_fits import with_rows
from app.services.ratings.book import RATED_MEASURES, Basis, Book
from app.services.ratings.changes import compare
from app.services.ratings.earlier import earlier_rating
from app.services.ratings.gather import book_needs, book_on, book_size, last_day
from app.services.ratings.models import Model, model_named, model_needs
from app.services.ratings.scales import GradeScale
from app.services.ratings.summaries import summarise
from app.services.rows import rows
from app.table import Table

_BASES = np.array([basis.name.lower() for basis in Basis], object)
_OLD_DAYS = 31
_RATING_COLUMNS, _CHANGE_COLUMNS = len(Rating.model_fields), len(Change.model_fields)
_BYTES_PER_COUNT, _COPIES_OF_AN_ANSWER = 100, 3


def _compute(request: RatingsRequest, context: Context) -> RatingsResult:
    notices, model, scale = Notices(), model_named(request.model, context), GradeScale.of(request.scale)
    settings = model.settings_for(request)
    model.warn_if_indicative(notices)
    day = to_day(request.as_of) if request.as_of else last_day(request, context)
    book = book_on(day, request, model, settings, context, notices)
    if not len(book):
        notices.nothing_computed(request.input_field)

    factors = [book.factor(factor) for factor in model.definition.factors]
    hazards, parts = model.hazards.score(factors)
    pd, days, dd = hazards[:, 0], _days_of(book, day), book.values("dd", "computed")
    _warn_of_figures(book, days, day, notices)
    of_book, of_sectors, percentiles = summarise(pd, book.table.texts.get("sector"), scale)
    results = rows(
        Rating,
        len(book),
        **book.labels,
        as_of=days,
        pd=pd,
        grade=scale.grades(pd),
        dd=dd,
        cdd=book.values("cdd", "computed"),
        merton_pd=default_probability(dd),
        cumulative_pd=cumulative_pd(hazards).tolist(),
        sector_percentile=percentiles,
        drivers=_drivers(model, factors, parts),
        outside_calibration=outside_calibration(book, model, factors, notices),
        basis=_BASES[book.basis],
        **{name: getattr(book.measures, name) for name in RATED_MEASURES},
        **{name: book.table.numbers.get(name) for name in ("exposure", "total_liabilities", NET_INCOME)},
    )
    earlier = earlier_rating(request, day, model, settings, context, notices)
    comparison = compare(earlier, book, pd, model, settings, scale) if earlier else {}
    as_of = None if day is None else to_date(day)
    return RatingsResult(
        parameters=parameters_used(request, settings, scale) | {"as_of": as_of and as_of.isoformat()},
        warnings=notices.warnings,
        failures=notices.failures,
        as_of=as_of,
        model=model.used,
        book=of_book,
        sectors=of_sectors,
        results=results,
        **comparison,
    )


def parameters_used(request: BookRequest, settings: DdSettings, scale: GradeScale) -> dict[str, Any]:
    return request.options() | vars(settings) | {"scale": scale.parameter}


def _days_of(book: Book, day: int | None) -> Any:
    """The day of each row's last figure: an array, or for undated rows the one date, if there is one."""
    if book.basis.item(0) == Basis.HISTORY:
        return book.measures.as_of
    if book.table.days is not None:
        return book.table.days
    return None if day is None else to_date(day)


def _drivers(model: Model, factors: list[Floats], parts: list[Floats]) -> list[Any]:
    """For each firm, a driver a factor."""
    by_factor = (
        [
            {"factor": name, "value": value, "log_odds": part}
            if math.isfinite(value)
            else {"factor": name, "value": None, "log_odds": None}
            for value, part in zip(values.tolist(), by_year[:, 0].tolist(), strict=True)
        ]
        for name, values, by_year in zip(model.factor_names, factors, parts, strict=True)
    )
    return list(map(list, zip(*by_factor, strict=True)))


def outside_calibration(book: Book, model: Model, factors: list[Floats], notices: Notices) -> Bools:
    """The rows with a factor of which the model has seen few. Each draws a warning."""
    outside = np.zeros(len(book), bool)
    for factor, values in zip(model.definition.factors, factors, strict=True):
        beyond = (values < factor.lowest_usual) | (values > factor.highest_usual)
        if not np.count_nonzero(beyond):
            continue
        usual = f"98% of the model's sample lies between {factor.lowest_usual:.3g} and {factor.highest_usual:.3g}"
        for row in np.flatnonzero(beyond).tolist():
            if math.isinf(values[row]):
                message = f"With no debt the DD is null, and the PD is the floor of {FLOOR:.2%}. Check the debts."
                notices.warn("zero_debt", message, **book.where(row))
            else:
                message = f"`{factor.factor}` is {values[row]:.3g}, and {usual}. The PD rests on few firms like it."
                notices.warn("outside_calibration", message, **book.where(row))
        outside |= beyond
    return outside


def _warn_of_figures(book: Book, days: Any, day: int | None, notices: Notices) -> None:
    if day is not None and isinstance(days, np.ndarray):
        for row in np.flatnonzero(day - days > _OLD_DAYS).tolist():
            message = f"Its last figures are of {to_date(days[row])}, {day - days[row]:.0f} days before the rating."
            notices.warn("old_figures", message, **book.where(row))
    if "defaulted" in book.table.numbers:
        for row in np.flatnonzero(book.table.numbers["defaulted"] == 1).tolist():
            message = "Its row is flagged `defaulted`. The PD is from its figures alone, and ignores the flag."
            notices.warn("flagged_defaulted", message, **book.where(row))


def _needs(request: RatingsRequest) -> Needs:
    runs = model_needs(request.model)
    if isinstance(request.compare_to, str):
        runs += (RunNeed("compare_to", request.compare_to, "ratings", "A date is written as 2024-12-31."),)
    return book_needs(request, *runs)


def _size(request: RatingsRequest, data: Panel | Table | None) -> Size:
    compares = request.compare_to is not None
    size = book_size(request, data, days=1 + compares)
    columns = _RATING_COLUMNS + compares * _CHANGE_COLUMNS
    memory = size.memory + _bytes_of_grade_counts(request, data)
    return with_rows(size._replace(rows=size.firms, memory=memory), 1 + compares, columns)


def _bytes_of_grade_counts(request: RatingsRequest, data: Panel | Table | None) -> int:
    """Each sector has a count of every grade, by name. That is little, unless the scale is one's own and long."""
    if not request.scale:
        return 0
    if data is None:
        sectors = len({firm.sector for firm in request.firms or ()})
    else:
        sectors = len(set(data.sectors) if isinstance(data, Panel) else data.text("sector").names)
    return sectors * sum(_BYTES_PER_COUNT + _COPIES_OF_AN_ANSWER * len(grade.grade.encode()) for grade in request.scale)


RATINGS = Calculation("ratings", RatingsRequest, RatingsResult, _compute, _size, _needs)
