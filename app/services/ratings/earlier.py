"""The rating that `compare_to` names: the same data on an earlier date, or an earlier run."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import orjson

from app.arrays import Floats, to_date, to_day
from app.engines.distance import Measures
from app.errors import InvalidInput
from app.panel import NET_INCOME
from app.schemas.common import Notice
from app.schemas.lending.models import DdSettings
from app.schemas.lending.ratings import ComparedWith, RatingsRequest
from app.services.calculation import Context, EarlierRun
from app.services.notices import Notices
from app.services.ratings.book import RATED_MEASURES, Basis, Book
from app.services.ratings.gather import book_on
from app.services.ratings.models import Model
from app.table import Labels, Table


class EarlierRating(NamedTuple):
    source: ComparedWith
    book: Book
    pd: Floats


def earlier_rating(
    request: RatingsRequest, day: int | None, model: Model, settings: DdSettings, context: Context, notices: Notices
) -> EarlierRating | None:
    if request.compare_to is None:
        return None
    if isinstance(request.compare_to, str):
        earlier = _of_run(context.runs[request.compare_to], request.firm_ids, model, notices)
    else:
        earlier = _on_date(request.compare_to, request, model, settings, context, notices)
    if earlier.source.as_of and day is not None and to_day(earlier.source.as_of) > day:
        message = f"That rating is of {earlier.source.as_of}, which is after this one's date, {to_date(day)}."
        raise InvalidInput.at("compare_to", message)
    return earlier


def _on_date(
    date: datetime.date, request: RatingsRequest, model: Model, settings: DdSettings, context: Context, notices: Notices
) -> EarlierRating:
    if context.table is not None and context.table.days is None:
        raise InvalidInput.at("compare_to", "The table has no dates. Give the `run_id` of an earlier rating.")
    then = Notices()
    book = book_on(to_day(date), request, model, settings, context.on_this_machine(), then)
    if not len(book):
        cause = f" {then.failures[0].firm}: {then.failures[0].message}" if then.failures else ""
        raise InvalidInput.at("compare_to", f"No firm can be rated as of {date}.{cause}", "nothing_computed")
    _pass_on_warnings(then, date, notices)
    pd = model.hazards.one_year_pd([book.factor(factor) for factor in model.definition.factors])
    return EarlierRating(ComparedWith(as_of=date, run_id=None, digest=None, model=model.name), book, pd)


def _pass_on_warnings(then: Notices, date: datetime.date, notices: Notices) -> None:
    """A slip in the earlier figures looks like a move, so what was doubtful only then is said too."""
    known = {(warning.code, firm) for warning in notices.warnings for firm in _firms_of(warning)}
    for warning in then.warnings:
        for firm in _firms_of(warning):
            if (warning.code, firm) not in known:
                cause = f"Its figures drew the warning `{warning.code}`." if warning.firms else warning.message
                notices.warn("doubtful_before", f"As of {date}: {cause}", firm=firm, period=date.isoformat())


def _firms_of(warning: Notice) -> list[str]:
    return [warning.firm] if warning.firm else warning.firms or []


def _of_run(run: EarlierRun, firm_ids: list[str] | None, model: Model, notices: Notices) -> EarlierRating:
    answer = orjson.loads(run.answer)
    then, chosen = answer["model"], set(firm_ids or ())
    if then["digest"] != model.digest:
        message = f"The earlier run used the model {then['name']}. What that change explains is in `from_other`."
        notices.warn("model_changed", message)
    ratings = [rating for rating in answer["results"] if not chosen or rating["firm"] in chosen]
    source = ComparedWith(as_of=answer["as_of"], run_id=run.id, digest=run.digest, model=then["name"])
    book = _book_of(ratings, then["factors"], answer["parameters"]["horizon"])
    return EarlierRating(source, book, np.array([rating["pd"] for rating in ratings]))


def _book_of(ratings: list[dict[str, Any]], factors: list[str], horizon: float) -> Book:
    def numbers(name: str) -> Floats:
        return np.array([rating[name] for rating in ratings], float)

    def labels(name: str) -> Labels:
        return Labels.of([rating[name] for rating in ratings])

    measures = Measures.blank(len(ratings))
    measures.fill(..., horizon=horizon, **{name: numbers(name) for name in RATED_MEASURES})
    columns = {name: numbers(name) for name in ("total_liabilities", NET_INCOME)}
    for index, name in enumerate(factors):
        columns[name] = np.array([rating["drivers"][index]["value"] for rating in ratings], float)
    table = Table(labels("firm"), None, columns, {"name": labels("name"), "sector": labels("sector")})
    return Book(table, measures, np.array([Basis[rating["basis"].upper()] for rating in ratings], np.int8))
