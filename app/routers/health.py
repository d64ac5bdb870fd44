"""Liveness, readiness and metrics."""

from fastapi import APIRouter

from app import __version__
from app.routers.dependencies import CurrentDispatcher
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
