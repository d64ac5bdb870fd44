"""The first page: it takes files, and lists the books that were rated last."""

from fastapi import APIRouter, Response

from app.records import runs
from app.records.datasets import EXAMPLE
from app.schemas.runs import RunQuery, RunSummary
from app.ui import datasets, work
from app.ui.visits import CurrentVisit

router = APIRouter()

_MOST_BOOKS = 8
_IN_THE_CRISIS = {"dataset_id": EXAMPLE, "as_of": "2009-03-31", "compare_to": "2008-12-31"}


@router.get("/ui")
@router.get("/ui/")
async def home(visit: CurrentVisit) -> Response:
    found = await visit.ask(runs.page, RunQuery(kind="ratings", status="succeeded", limit=200))
    rated = [run for run in found.runs if run.dataset_id]
    titles = await visit.ask(datasets.titles, {run.dataset_id for run in rated if not run.reference})
    latest: dict[tuple[str, str], RunSummary] = {}
    for run in rated:
        latest.setdefault((run.reference or titles[run.dataset_id], run.caller), run)
    return visit.page("home.html", books=[(title, run) for (title, _), run in latest.items()][:_MOST_BOOKS])


@router.post("/ui/example")
async def rate_the_example(visit: CurrentVisit) -> Response:
    await visit.form()
    return await work.start(visit, [work.Task("ratings", _IN_THE_CRISIS)])
