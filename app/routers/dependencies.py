"""What a route may ask for."""

from typing import Annotated

from fastapi import Depends, Path, Query, Request

from app.execution.dispatcher import Dispatcher
from app.records.callers import Caller
from app.records.runs import LATEST
from app.records.store import Store
from app.settings import Settings


async def _dispatcher(request: Request) -> Dispatcher:
    dispatcher: Dispatcher = request.app.state.dispatcher
    return dispatcher


async def _store(request: Request) -> Store:
    return (await _dispatcher(request)).store


async def _settings(request: Request) -> Settings:
    return (await _store(request)).settings


async def _caller(request: Request) -> Caller:
    caller: Caller = request.scope["caller"]
    return caller


CurrentDispatcher = Annotated[Dispatcher, Depends(_dispatcher)]
CurrentStore = Annotated[Store, Depends(_store)]
CurrentSettings = Annotated[Settings, Depends(_settings)]
CurrentCaller = Annotated[Caller, Depends(_caller)]

RunIdInPath = Annotated[
    str,
    Path(
        description="The `run_id` of an earlier answer, or `latest`.",
        openapi_examples={"latest": {"summary": "Your newest run", "value": LATEST}},
    ),
]
Cursor = Annotated[str | None, Query(description="The `next_cursor` of the page before.")]
PageSize = Annotated[int, Query(ge=1, le=500, description="Number of rows in a page, at most.")]
