"""Liveness, readiness and metrics."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from app import __version__
from app.execution import metrics
from app.routers.dependencies import CurrentDispatcher, CurrentStore
from app.schemas.health import Health

router = APIRouter(tags=["Service"])


@router.get("/health", operation_id="health", summary="Readiness")
async def health(dispatcher: CurrentDispatcher) -> Health:
    """200 when the service can calculate and store, and 503 when it cannot. It needs no key."""
    await dispatcher.check_ready()
    return Health(status="ok", version=__version__)


@router.get("/health/live", operation_id="liveness", summary="Liveness")
async def liveness() -> Health:
    """200 as long as the process answers, whatever the state of the database. It needs no key."""
    return Health(status="ok", version=__version__)


@router.get("/metrics", operation_id="metrics", summary="Prometheus metrics", response_class=PlainTextResponse)
def prometheus_metrics(store: CurrentStore) -> PlainTextResponse:
    """Requests and their times by route, open jobs, live workers and the chain's length. Any key will do."""
    return PlainTextResponse(metrics.exposition(store), media_type="text/plain; version=0.0.4")
