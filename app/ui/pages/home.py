"""The first page: it takes files, and lists the books that were rated last."""

from fastapi import APIRouter, Response

from app.records.datasets import EXAMPLE
from app.ui import books, work
from app.ui.visits import CurrentVisit

router = APIRouter()

_MOST_BOOKS = 8
_IN_THE_CRISIS = {"dataset_id": EXAMPLE, "as_of": "2009-03-31", "compare_to": "2008-12-31"}


@router.get("/ui")
@router.get("/ui/")
async def home(visit: CurrentVisit) -> Response:
    return visit.page("home.html", books=await visit.ask(books.latest, _MOST_BOOKS, each_once=True))


@router.post("/ui/example")
async def rate_the_example(visit: CurrentVisit) -> Response:
    await visit.form()
    return await work.start(visit, [work.Task("ratings", _IN_THE_CRISIS)])
