"""What every request passes through: an id, the access check and compression, then a log line and the metrics."""

import logging
import os
import re
import time

from starlette.middleware.gzip import DEFAULT_EXCLUDED_CONTENT_TYPES, GZipMiddleware
from starlette.requests import ClientDisconnect
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import BrinkError, InternalError
from app.execution import metrics
from app.execution.dispatcher import Dispatcher
from app.execution.sharing import Abandoned, hanging_up
from app.logs import request_id
from app.routers.access import PUBLIC, Admit, Headers
from app.routers.bodies import Body
from app.routers.downloads import BYTES, XLSX
from app.routers.problems import refusal

log = logging.getLogger(__name__)

_REQUEST_ID = re.compile(rb"[\w.:=-]{1,128}")
_CLIENT_LEFT = 499

_GZIP = re.compile(rb"\bgzip\b")
_REFUSED = re.compile(rb"\s*;\s*[qQ]=0(\.0*)?\s*(,|$)")
_LARGE_ANSWER_BYTES = 4_000
_PACKED = (*DEFAULT_EXCLUDED_CONTENT_TYPES, BYTES, XLSX)


class Middleware:
    def __init__(self, app: ASGIApp, admit: Admit) -> None:
        self._app, self._admit = app, admit
        # The quickest level packs an answer nearly as well as the best: most of it is digits.
        self._compressing = GZipMiddleware(app, _LARGE_ANSWER_BYTES, compresslevel=1, exclude_content_types=_PACKED)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = time.perf_counter()
        dispatcher: Dispatcher = scope["app"].state.dispatcher
        method = scope["method"]
        if method == "HEAD":
            # The server keeps its own scope, and so leaves out the body.
            scope = {**scope, "method": "GET"}
        if prefix := dispatcher.store.settings.root_path:
            _place_under(prefix, scope)
        path = scope["path"].removeprefix(scope.setdefault("root_path", ""))
        headers = dict(scope["headers"])
        given = headers.get(b"x-request-id", b"")
        identity = given.decode() if _REQUEST_ID.fullmatch(given) else os.urandom(8).hex()
        request_id.set(identity)
        status = 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = (b"x-request-id", identity.encode()), (b"x-content-type-options", b"nosniff")
                message["headers"] = [*message.get("headers", ()), *marks]
            await send(message)

        try:
            await self._guarded(dispatcher, path, scope, headers, receive, send_marked)
        except (ClientDisconnect, Abandoned):
            pass
        except Exception as error:
            if status:
                raise
            if not isinstance(error, BrinkError):
                log.exception("A request broke down")
            await refusal(scope, error if isinstance(error, BrinkError) else InternalError())(
                scope, receive, send_marked
            )
        finally:
            _record(scope, method, path, status or _CLIENT_LEFT, time.perf_counter() - started)

    async def _guarded(
        self, dispatcher: Dispatcher, path: str, scope: Scope, headers: Headers, receive: Receive, send: Send
    ) -> None:
        app = self._compressing if _accepts_gzip(headers.get(b"accept-encoding", b"")) else self._app
        if PUBLIC.fullmatch(path):
            await app(scope, receive, send)
            return
        caller = scope["caller"] = await self._admit(dispatcher, scope, path, headers)

        with Body(dispatcher, caller, path, headers, receive) as body:
            hanging_up.set(body.hanging_up)
            await app(scope, body.receive, send)


def _place_under(prefix: str, scope: Scope) -> None:
    """Some proxies pass the prefix on, and others take it off. Either way, ASGI has it at the start of the path."""
    path = scope["path"]
    was_passed_on = f"{path}/".startswith(f"{prefix}/") and not _is_a_route(scope)
    within = path.removeprefix(prefix) if was_passed_on else path
    scope["root_path"], scope["path"] = prefix, prefix + (within or "/")


def _is_a_route(scope: Scope) -> bool:
    """Under the prefix `/dd`, the path `/dd/history` is still Brink's own."""
    return any(route.matches(dict(scope))[0] != Match.NONE for route in scope["app"].routes)


def _accepts_gzip(accepted: bytes) -> bool:
    offer = _GZIP.search(accepted)
    return offer is not None and not _REFUSED.match(accepted, offer.end())


def _record(scope: Scope, method: str, path: str, status: int, seconds: float) -> None:
    """Neither headers nor the query are logged: a key may be in either."""
    route = scope.get("route")
    known = route is not None and scope["method"] in (getattr(route, "methods", None) or ())
    metrics.observe(method if known else "other", getattr(route, "path", "") if known else "other", status, seconds)
    caller = scope.get("caller")
    fields = {
        "method": method,
        "path": scope["path"][:200],
        "status": status,
        "seconds": round(seconds, 6),
        "client": scope["client"][0] if scope.get("client") else None,
        "caller": caller and caller.name,
        "run_id": scope.get("run_id"),
    }
    is_probe = status == 200 and path.startswith(("/health", "/metrics"))
    log.log(logging.DEBUG if is_probe else logging.INFO, "request", extra={"fields": fields})
