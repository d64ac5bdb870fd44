"""Work under way. When all of it has ended, this page leads on to the results."""

import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.errors import Conflict
from app.execution import jobs
from app.records import runs
from app.schemas.runs import RunSummary
from app.ui.visits import CurrentVisit, Visit

router = APIRouter(prefix="/ui/progress")

RunIds = Annotated[list[str], Query(alias="run", min_length=1, max_length=10)]

_SOON = datetime.timedelta(seconds=15)


@router.get("")
async def show_progress(visit: CurrentVisit, run_ids: RunIds) -> Response:
    found = await summaries(visit, run_ids)
    if any(run.finished_at is None for run in found):
        waited = datetime.datetime.now(datetime.UTC) - found[0].created_at
        is_unattended = waited > _SOON and all(run.status == "queued" for run in found)
        return visit.page("progress.html", runs=found, is_unattended=is_unattended)
    if len(found) > 1:
        return visit.go("/study", run=run_ids)
    [run] = found
    is_book = (run.kind, run.status) == ("ratings", "succeeded")
    return visit.go(f"/{'books' if is_book else 'runs'}/{run.run_id}")


@router.post("")
async def cancel(visit: CurrentVisit, run_ids: RunIds) -> Response:
    """The last first, so that no worker takes up the next as one is stopped. What has finished is kept."""
    await visit.form()
    for run_id in reversed(run_ids):
        try:
            await visit.ask(jobs.cancel, run_id)
        except Conflict as error:
            if error.code != "already_finished":
                raise
    return visit.go("/progress", run=run_ids)


async def summaries(visit: Visit, run_ids: list[str]) -> list[RunSummary]:
    return [runs.summary(await visit.ask(runs.find, run_id), visit.root) for run_id in run_ids]
