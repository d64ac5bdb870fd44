"""Brink in this process, on its database. No process is started, so a script needs no `__main__` guard.

A calculation runs on the caller's thread, where it can show its progress and be interrupted. Everything else goes
through the server's own routes, without a socket.
"""

import json
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import httpx
from pydantic import SecretStr

from app import errors as service_errors
from app.execution import runner
from app.records.store import Store
from app.settings import load_settings
from brink import errors
from brink.connections.base import Connection, Json, error_of
from brink.progress import ProgressBar

_QUIET_SECONDS = 1.0


class Embedded(Connection):
    def __init__(self, database_url: str | None, *, progress: bool) -> None:
        super().__init__(progress=progress)
        self._resources = ExitStack()
        self._opening = threading.Lock()
        self._routes: httpx.Client | None = None
        with _as_over_http():
            changes = {"processes": 0} | ({"database_url": SecretStr(database_url)} if database_url else {})
            self._store = self._resources.enter_context(Store.migrated(load_settings().model_copy(update=changes)))
            self._store.check_at_start()

    def send(self, method: str, path: str, **request: Any) -> httpx.Response:
        with _as_over_http():
            response = self._opened_routes().request(method, path, **request)
        if not response.is_success:
            raise error_of(response)
        return response

    def calculate(self, kind: str, request: Json, *, as_job: bool) -> Json:
        """There is no queue here, so `as_job` changes nothing. The limits are those of a job."""
        with ProgressBar(kind, shown=self.progress, delay=_QUIET_SECONDS) as bar, _as_over_http():
            return runner.run_and_record(self._store, runner.calculation_of(kind), request, progress=bar)

    def submit(self, kind: str, request: Json) -> str:
        """Calculates at once. As with a job, a failure that is on record is raised by `wait`."""
        try:
            run_id: str = self.calculate(kind, request, as_job=True)["run_id"]
        except errors.BrinkError as error:
            if error.run_id is None:
                raise
            return error.run_id
        return run_id

    def close(self) -> None:
        self._resources.close()

    def _opened_routes(self) -> httpx.Client:
        with self._opening:
            if self._routes is None:
                from brink.connections.routes import LocalRoutes  # A script that only calculates never loads them.

                routes = httpx.Client(base_url="http://localhost", transport=LocalRoutes(self._store))
                self._routes = self._resources.enter_context(routes)
            return self._routes


@contextmanager
def _as_over_http() -> Iterator[None]:
    """Raise what a remote client would make of the service's error."""
    try:
        yield
    except service_errors.BrinkError as error:
        from app.routers.problems import problem_response

        raise errors.from_problem(json.loads(bytes(problem_response(error).body))) from None
