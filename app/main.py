"""The web application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress

from fastapi import APIRouter, FastAPI, Request
from fastapi.responses import RedirectResponse
from fastapi_offline import FastAPIOffline

from app import __version__
from app.errors import Misconfigured, Unavailable
from app.execution.dispatcher import Dispatcher
from app.records.store import Store
from app.routers import (
    audit,
    cdd,
    datasets,
    dd,
    dd_history,
    health,
    pd_rr,
    qmc,
    rankings,
    reports,
    runs,
    stress,
)
from app.routers.calculations import Shortcut
from app.routers.lending import backtests, calibrations, credit_losses, ratings
from app.routers.middleware import Middleware
from app.routers.openapi import DESCRIPTION, complete_openapi
from app.routers.problems import handle_errors
from app.routers.upload_folders import remove_abandoned_uploads
from app.settings import Settings, load_settings
from app.ui import door
from app.ui.router import router as workbench

# In the order in which Swagger UI shows them.
ROUTERS: list[APIRouter] = [
    ratings.router,
    calibrations.router,
    backtests.router,
    credit_losses.router,
    dd.router,
    cdd.router,
    dd_history.router,
    stress.router,
    qmc.router,
    rankings.router,
    pd_rr.router,
    datasets.router,
    runs.router,
    reports.router,
    audit.router,
    health.router,
]


def create_app(settings: Settings | None = None) -> FastAPI:
    """The application, on a database that has been migrated."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        remove_abandoned_uploads()
        store = Store(settings or load_settings())
        # `brink serve` has done this already. If it fails here, /health gives the cause.
        with suppress(Misconfigured, Unavailable):
            store.take_over()
        app.state.dispatcher = Dispatcher(store)
        with store, closing(app.state.dispatcher):
            yield

    app = FastAPIOffline(
        title="Brink",
        version=__version__,
        description=DESCRIPTION,
        redoc_url=None,
        lifespan=lifespan,
        swagger_ui_parameters={
            "validatorUrl": None,
            "tryItOutEnabled": True,
            "defaultModelsExpandDepth": 0,
            # Colouring a long answer freezes the page.
            "syntaxHighlight": False,
        },
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.add_middleware(Shortcut, ROUTERS)
    app.add_middleware(Middleware, door.admit)
    handle_errors(app)
    complete_openapi(app)
    for router in ROUTERS:
        app.include_router(router)
    app.include_router(workbench)
    app.add_api_route("/", _to_swagger, include_in_schema=False)
    return app


async def _to_swagger(request: Request) -> RedirectResponse:
    return RedirectResponse(f"{request.scope['root_path']}/docs")
