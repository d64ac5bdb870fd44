"""The server's routes as an httpx transport. They run on a loop of their own, since a notebook's is taken."""

import asyncio
import threading

import httpx
from fastapi import FastAPI
from starlette.types import Receive, Scope, Send

from app.execution.dispatcher import Dispatcher
from app.main import ROUTERS
from app.records.callers import LOCAL
from app.records.store import Store
from app.routers.problems import handle_errors


class LocalRoutes(httpx.BaseTransport):
    """There is no check of access: as with the `brink` command, whoever can open the database holds the data."""

    def __init__(self, store: Store) -> None:
        self._dispatcher = Dispatcher(store)
        self._app = FastAPI(openapi_url=None, telemetry={"tracing": False, "metrics": False, "logs": False})
        self._app.state.dispatcher = self._dispatcher
        handle_errors(self._app)
        for router in ROUTERS:
            self._app.include_router(router)
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._run_loop, name="brink-routes", daemon=True).start()

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        return asyncio.run_coroutine_threadsafe(self._answer(request), self._loop).result()

    def close(self) -> None:
        self._dispatcher.close()
        self._loop.call_soon_threadsafe(self._loop.stop)

    def _run_loop(self) -> None:
        self._loop.run_forever()
        self._loop.close()

    async def _answer(self, request: httpx.Request) -> httpx.Response:
        response = await httpx.ASGITransport(self._as_local_caller).handle_async_request(request)
        body = httpx.ByteStream(await response.aread())
        return httpx.Response(response.status_code, headers=response.headers, stream=body)

    async def _as_local_caller(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._app({**scope, "caller": LOCAL}, receive, send)
