"""What every request passes through: an id, the access check and the body limit, then a log line and the metrics."""

import logging
import os
import re
import time
from contextlib import ExitStack

from starlette.requests import ClientDisconnect
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import BodyTooLarge, BrinkError, InternalError
from app.execution import metrics
from app.execution.dispatcher import Dispatcher
from app.execution.limits import SMALL_BODY_BYTES
from app.logs import request_id
from app.routers.access import PUBLIC, Headers, admit
from app.routers.problems import problem_response

log = logging.getLogger(__name__)

_REQUEST_ID = re.compile(rb"[\w.:=-]{1,128}")
_CLIENT_LEFT = 499


class Middleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = time.perf_counter()
        dispatcher: Dispatcher = scope["app"].state.dispatcher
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
        except ClientDisconnect:
            pass
        except Exception as error:
            if status:
                raise
            if not isinstance(error, BrinkError):
                log.exception("A request broke down")
            await problem_response(error if isinstance(error, BrinkError) else InternalError())(
                scope, receive, send_marked
            )
        finally:
            _record(scope, path, status or _CLIENT_LEFT, time.perf_counter() - started)

    async def _guarded(
        self, dispatcher: Dispatcher, path: str, scope: Scope, headers: Headers, receive: Receive, send: Send
    ) -> None:
        if PUBLIC.fullmatch(path):
            await self._app(scope, receive, send)
            return
        client = scope["client"][0] if scope.get("client") else ""
        caller = scope["caller"] = await admit(dispatcher, scope["method"], path, client, headers)

        is_upload = path == "/datasets" and headers.get(b"content-type", b"").lower().startswith(b"multipart/")
        setting = "max_upload_bytes" if is_upload else "max_body_bytes"
        limit = getattr(dispatcher.store.settings, setting)
        declared = headers.get(b"content-length", b"")
        if declared.isdigit() and int(declared) > limit:
            raise _too_large(setting, limit)

        received = 0

        async def receive_counted() -> Message:
            """A large body is heavy work from its first bytes, not from when all of it is in memory."""
            nonlocal received
            message = await receive()
            before, received = received, received + len(message.get("body", b""))
            if received > limit:
                raise _too_large(setting, limit)
            if before <= SMALL_BODY_BYTES < received:
                held.enter_context(dispatcher.heavy_requests.hold(caller))
            return message

        with ExitStack() as held:
            await self._app(scope, receive_counted, send)


def _place_under(prefix: str, scope: Scope) -> None:
    """Some proxies pass the prefix on, and others take it off. Either way, ASGI has it at the start of the path."""
    path = scope["path"]
    was_passed_on = f"{path}/".startswith(f"{prefix}/") and not _is_a_route(scope)
    within = path.removeprefix(prefix) if was_passed_on else path
    scope["root_path"], scope["path"] = prefix, prefix + (within or "/")


def _is_a_route(scope: Scope) -> bool:
    """Under the prefix `/dd`, the path `/dd/history` is still Brink's own."""
    return any(route.matches(dict(scope))[0] != Match.NONE for route in scope["app"].routes)


def _too_large(setting: str, limit: int) -> BodyTooLarge:
    advice = "Split the firms over several datasets."
    if setting == "max_body_bytes":
        advice = "Upload histories as files to POST /datasets, or split the firms over several requests."
    return BodyTooLarge(f"The body is over the limit of {limit:,} bytes (BRINK_{setting.upper()}). {advice}")


def _record(scope: Scope, path: str, status: int, seconds: float) -> None:
    """Neither headers nor the query are logged: a key may be in either."""
    method, route = scope["method"], scope.get("route")
    known = route is not None and method in (getattr(route, "methods", None) or ())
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
