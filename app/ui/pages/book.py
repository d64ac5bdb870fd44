"""The book: a ratings run's borrowers, the riskiest first."""

import asyncio
import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

from fastapi import APIRouter, Depends, Response

from app.records import books
from app.records.books.view import Move, Sort, View
from app.records.callers import Caller
from app.records.store import Store
from app.reports.spreadsheets import to_csv
from app.reports.tables import FlatTable
from app.ui.books import open_book
from app.ui.visits import CurrentVisit

if TYPE_CHECKING:
    from app.records.books.columns import RatedBook

router = APIRouter(prefix="/ui/books")

_PAGE = 50
_MOST_UNRATED = 3
_HIGHEST_FIRST = ("pd", "move", "exposure")
"""For these, high is risky or large. The others start from the lowest."""
_EXPORTED = ("rank", "firm", "name", "sector", "as_of", "grade", "pd", "dd", "cdd", "exposure")
_EXPORTED_MOVE = ("grade_before", "pd_before", "notches")


async def _view(
    q: str = "",
    sector: str = "",
    grade: str = "",
    move: Move = "",
    sort: Sort = "pd",
    order: Literal["", "ascending", "descending"] = "",
) -> View:
    return View(q[:200], sector, grade, move, sort, order == "descending" if order else sort in _HIGHEST_FIRST)


CurrentView = Annotated[View, Depends(_view)]


@router.get("/{run_id}")
async def show_book(visit: CurrentVisit, run_id: str, view: CurrentView, page: int = 1) -> Response:
    book = await open_book(visit, run_id)
    listing = await asyncio.to_thread(_listing, book.rated, view, page)
    order = "descending" if view.descending else "ascending"
    filters = {"q": view.search, "sector": view.sector, "grade": view.grade, "move": view.move}
    return visit.page(
        "book.html",
        book=book,
        view=view,
        filters=filters,
        sorting={"sort": view.sort, "order": order},
        **listing,
    )


@router.get("/{run_id}/export")
async def export_view(visit: CurrentVisit, run_id: str, view: CurrentView) -> Response:
    """Every page of the list as it is filtered and sorted, in full precision."""
    run = await visit.ask(books.find, run_id)
    headers = {"Content-Disposition": f'attachment; filename="brink-book-{run.id}.csv"', "Cache-Control": "no-store"}
    return Response(await visit.offload(_as_csv, run.id, view), headers=headers, media_type="text/csv")


def _listing(book: "RatedBook", view: View, page: int) -> dict[str, Any]:
    numbers = book.select(view)
    pages = max(math.ceil(len(numbers) / _PAGE), 1)
    page = min(max(page, 1), pages)
    first = (page - 1) * _PAGE
    rows = book.rows(numbers[first : first + _PAGE])
    counts = {"matches": len(numbers), "first": first + 1, "page": page, "pages": pages}
    return {"rows": rows, "unrated": book.unrated(view.search, _MOST_UNRATED), **counts}


def _as_csv(store: Store, caller: Caller, run_id: str, view: View) -> bytes:
    book = books.load(store, caller, run_id)
    columns = [*_EXPORTED, *(_EXPORTED_MOVE if book.head["compared_with"] else ())]
    return to_csv(FlatTable(columns, book.rows(book.select(view), columns)))
