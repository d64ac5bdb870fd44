"""The record of every calculation."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.execution import jobs
from app.execution.replay import replay
from app.records import ratings, runs
from app.routers.dependencies import CurrentCaller, CurrentDispatcher, CurrentStore, RunIdInPath
from app.routers.problems import problems
from app.schemas.lending.rating_history import RatingHistory, RatingQuery
from app.schemas.runs import Replay, RunDetail, RunPage, RunQuery, RunSummary

router = APIRouter(tags=["Runs"])


@router.get("/runs", operation_id="list_runs", summary="Find runs", responses=problems(422))
def list_runs(store: CurrentStore, caller: CurrentCaller, query: Annotated[RunQuery, Query()]) -> RunPage:
    """Your runs and open jobs, newest first. Filters combine."""
    return runs.page(store, caller, query)


@router.get("/ratings", operation_id="list_ratings", summary="A firm's past ratings", responses=problems(422))
def list_ratings(store: CurrentStore, caller: CurrentCaller, query: Annotated[RatingQuery, Query()]) -> RatingHistory:
    """The firm's PD, grade, DD and CDD in each of your runs of `POST /ratings`, the newest run first."""
    return ratings.history(store, caller, query)


@router.get(
    "/runs/{run_id}",
    operation_id="get_run",
    summary="Read a run",
    response_model=RunDetail,
    responses=problems(404, 409),
)
def get_run(store: CurrentStore, caller: CurrentCaller, run_id: RunIdInPath) -> Response:
    """What was asked and answered, by whom and with which code; or how far a job has come."""
    stored = runs.read(store, caller, run_id)
    headers = {"Retry-After": "1"} if stored.header.finished_at is None else None
    return Response(stored.as_json(), headers=headers, media_type="application/json")


@router.post("/runs/{run_id}/replay", operation_id="replay_run", summary="Replay a run", responses=problems(404, 409))
async def replay_run(dispatcher: CurrentDispatcher, caller: CurrentCaller, run_id: RunIdInPath) -> Replay:
    """Compute it again from what was stored, and list what differs, versions included. Nothing is stored."""
    return await dispatcher.offload(caller, replay, caller, run_id)


@router.post("/runs/{run_id}/cancel", operation_id="cancel_run", summary="Cancel a job", responses=problems(404, 409))
def cancel_run(store: CurrentStore, caller: CurrentCaller, run_id: RunIdInPath) -> RunSummary:
    """End a job that is queued or running. It is recorded as `cancelled`."""
    return jobs.cancel(store, caller, run_id)
