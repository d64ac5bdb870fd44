"""One borrower of a book, and what a shock would do to it. Its id is in the query, where any character can stand."""

import math
from typing import Any

import orjson
from fastapi import APIRouter, Response

from app.errors import InvalidInput, NotFound, Unavailable
from app.records import ratings, runs
from app.records.books.view import View
from app.reports.chapters.lending.moves import CAUSES
from app.reports.chapters.lending.ratings import why
from app.reports.chapters.lending.words import FACTOR_LABELS, factor_value
from app.reports.run import Row
from app.schemas.lending.rating_history import RatingQuery
from app.ui import work
from app.ui.books import OpenBook, open_book
from app.ui.borrower import charts, tasks
from app.ui.forms.fields import Percent, Problems, read_fields
from app.ui.visits import CurrentVisit, Entries, Visit

router = APIRouter(prefix="/ui/books/{run_id}")

_SHOCKS = (
    Percent("equity_change", "Market value of equity", above=-100),
    Percent("volatility_change", "Asset volatility", above=-100),
    Percent("debt_change", "Debt"),
)
_NEIGHBOURS = 2


@router.get("/borrower")
async def show_borrower(visit: CurrentVisit, run_id: str, firm: str, what_if: str = "") -> Response:
    book = await open_book(visit, run_id)
    rating = _rating_of(book, firm)
    if not what_if:
        return await _page(visit, book, rating, Entries({"equity_change": "-30"}))
    shocked = await _shocked(visit, book, rating, what_if)
    entries = Entries({field.name: field.text_of(shocked["shock"].get(field.name)) for field in _SHOCKS})
    return await _page(visit, book, rating, entries, shocked)


@router.post("/borrower")
async def ask_what_if(visit: CurrentVisit, run_id: str, firm: str) -> Response:
    entries, book = await visit.form(), await open_book(visit, run_id)
    rating = _rating_of(book, firm)
    try:
        stress_id = await work.finish(visit, tasks.what_if(book, rating, read_fields(_SHOCKS, entries)))
    except InvalidInput as error:
        return await _page(visit, book, rating, entries, problems=Problems.of(error, _SHOCKS))
    return visit.go(f"/books/{book.run.run_id}/borrower", to="what-if", firm=firm, what_if=stress_id)


def _rating_of(book: OpenBook, firm: str) -> Row:
    if (rating := book.rated.borrower(firm)) is None:
        raise NotFound("This book has no rating of that borrower.", code="unknown_firm")
    return rating


async def _page(
    visit: Visit,
    book: OpenBook,
    rating: Row,
    entries: Entries,
    shocked: Row | None = None,
    problems: Problems | None = None,
) -> Response:
    return visit.page(
        "borrower.html",
        422 if problems else 200,
        book=book,
        rating=rating,
        why=why(rating),
        drivers=list(map(_driver, rating["drivers"])),
        causes={label: rating[share] for share, (label, *_) in CAUSES.items() if rating[share]},
        warnings=_warnings_on(rating["firm"], book.rated.head["warnings"]),
        shocks=_SHOCKS,
        entries=entries,
        shocked=shocked,
        problems=problems or Problems(),
        **_in_sector(book, rating),
        **await _over_time(visit, book, rating),
    )


async def _over_time(visit: Visit, book: OpenBook, rating: Row) -> dict[str, Any]:
    """The charts. The rating is shown even if its trend cannot be had."""
    head, task, trend_id, problem = book.rated.head, None, None, None
    if book.run.dataset_id and rating["basis"] == "history":
        task = tasks.trend(book, rating)
    elif book.run.dataset_id and head["as_of"]:
        brief = {name: head[name] for name in ("as_of", "model", "parameters")}
        task = await visit.offload(tasks.trend_of_rows, book.run.dataset_id, brief, rating)
    try:
        trend_id = await work.once(visit, task, book.run.caller) if task else None
    except (InvalidInput, Unavailable) as error:
        problem = error.message
    if task and not (trend_id or problem):
        problem = "The trend is made when the book's owner first opens this page. An auditor's key makes no runs."
    past = [] if trend_id else await _earlier_ratings(visit, book, rating)
    return {
        "charts": await visit.offload(charts.draw, rating, trend_id, past),
        "trend_id": trend_id,
        "problem": problem,
    }


def _warnings_on(firm: str, warnings: list[Row]) -> list[Row]:
    """Where a warning stands for many firms, `like` is one of its kind that is worded in full."""
    worded = {each["code"]: each for each in reversed(warnings) if each["firm"]}
    own = (each for each in warnings if firm == each["firm"] or firm in (each["firms"] or ()))
    return [each | {"like": worded.get(each["code"])} for each in own]


async def _earlier_ratings(visit: Visit, book: OpenBook, rating: Row) -> list[Row]:
    """In runs of the same caller, name and model, up to this one. An id in another book may be another firm's."""
    run = book.run
    query = RatingQuery(firm=rating["firm"], caller=run.caller, reference=run.reference, limit=100)
    points: dict[str, Row] = {}
    for past in reversed((await visit.ask(ratings.history, query)).ratings):
        is_alike = (past.reference, past.model) == (run.reference, book.rated.head["model"]["name"])
        if run.reference and is_alike and past.created_at <= run.created_at:
            date = (past.as_of or past.created_at.date()).isoformat()
            points[date] = {"date": date, "pd": past.pd}
    return [points[date] for date in sorted(points)]


async def _shocked(visit: Visit, book: OpenBook, rating: Row, stress_id: str) -> Row:
    """The what-if's result, if that run is one on this very rating."""
    header, request, result = await visit.ask(runs.read_succeeded, stress_id)
    if header.kind == "stress" and (scenarios := orjson.loads(request).get("scenarios")):
        shock = {field.name: scenarios[0].get(field.name) for field in _SHOCKS}
        if request == tasks.what_if(book, rating, shock).body:
            answer = orjson.loads(result)
            held_fixed = [each["message"] for each in answer["warnings"] if each["code"] == "factors_not_stressed"]
            return {**answer["results"][0], "shock": shock, "run_id": header.run_id, "notes": held_fixed}
    raise NotFound("That run is no what-if on this borrower.", code="unknown_run")


def _driver(driver: Row) -> Row:
    name, value, log_odds = driver["factor"], driver["value"], driver["log_odds"]
    return {
        "label": FACTOR_LABELS.get(name, name),
        "value": None if value is None else factor_value(name, value),
        "times": None if log_odds is None else math.exp(min(abs(log_odds), 20)),
        "log_odds": log_odds,
    }


def _in_sector(book: OpenBook, rating: Row) -> dict[str, Any]:
    head, members = book.rated.head, book.rated.select(View(sector=rating["sector"]))
    place = members.index(rating["rank"] - 1).as_py()
    first = max(min(place - _NEIGHBOURS, len(members) - 2 * _NEIGHBOURS - 1), 0)
    peers = book.rated.rows(members[first : first + 2 * _NEIGHBOURS + 1])
    return {
        "sector": next((row for row in head["sectors"] if row["sector"] == rating["sector"]), head["book"]),
        "place": place + 1,
        "peers": list(enumerate(peers, first + 1)),
    }
