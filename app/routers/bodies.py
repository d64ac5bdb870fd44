"""A request's body as the routes see it: unpacked, within its limit and, if it is JSON, in UTF-8."""

import asyncio
import re
from contextlib import ExitStack
from typing import Self

from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive

from app.errors import BodyTooLarge
from app.execution.dispatcher import Dispatcher
from app.execution.limits import SMALL_BODY_BYTES
from app.records.callers import Caller
from app.routers.access import Headers
from app.routers.codings import Chunks, in_utf8, unpacked

_CHARSET = re.compile(rb'application/(?:[\w.-]+\+)?json\s*;.*?\bcharset\s*=\s*"?(?!utf-?8\b)([\w.:-]{1,40})')


class Body:
    """Stands between the server and a route. Use it in `with`: a large body counts as a heavy request until the end."""

    def __init__(self, dispatcher: Dispatcher, caller: Caller, path: str, headers: Headers, receive: Receive) -> None:
        content_type = headers.get(b"content-type", b"").lower()
        is_upload = content_type.startswith(b"multipart/") and path in ("/datasets", "/ui/uploads")
        self._setting = "max_upload_bytes" if is_upload else "max_body_bytes"
        self._limit: int = getattr(dispatcher.store.settings, self._setting)
        declared = headers.get(b"content-length", b"")
        if declared.isdigit() and int(declared) > self._limit:
            raise self._too_large()

        self._dispatcher, self._caller, self._receive = dispatcher, caller, receive
        self._heavy = ExitStack()
        self._is_heavy = False
        self._received = 0
        self._has_all_come = declared in (b"", b"0") and b"transfer-encoding" not in headers

        self._decoded: Chunks | None = None
        if coding := headers.get(b"content-encoding"):
            self._decoded = self._counted(unpacked(self._as_sent(), coding.lower()))
        if charset := _CHARSET.match(content_type):
            self._decoded = self._counted(in_utf8(self._decoded or self._as_sent(), charset[1].decode()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._heavy.close()

    async def receive(self) -> Message:
        if self._decoded is None:
            return await self._next_as_sent()
        chunk = await anext(self._decoded, None)
        if chunk is None:
            self._decoded = None
        return {"type": "http.request", "body": chunk or b"", "more_body": chunk is not None}

    async def hanging_up(self) -> None:
        """Wait until the caller hangs up. That cannot be seen behind a body which the route has yet to read."""
        if not self._has_all_come:
            await asyncio.Event().wait()
        while (await self._receive())["type"] != "http.disconnect":
            pass

    async def _next_as_sent(self) -> Message:
        message = await self._receive()
        self._has_all_come = not message.get("more_body")
        self._received += len(message.get("body", b""))
        self._check(self._received)
        return message

    async def _as_sent(self) -> Chunks:
        while (message := await self._next_as_sent())["type"] == "http.request":
            if chunk := message.get("body"):
                yield chunk
            if self._has_all_come:
                return
        raise ClientDisconnect

    async def _counted(self, chunks: Chunks) -> Chunks:
        size = 0
        async for chunk in chunks:
            size += len(chunk)
            self._check(size)
            yield chunk

    def _check(self, size: int) -> None:
        """A large body is heavy work from its first bytes, not from when all of it is in memory."""
        if size > self._limit:
            raise self._too_large()
        if size > SMALL_BODY_BYTES and not self._is_heavy:
            self._heavy.enter_context(self._dispatcher.heavy_requests.hold(self._caller))
            self._is_heavy = True

    def _too_large(self) -> BodyTooLarge:
        advice = "Split the firms over several datasets."
        if self._setting == "max_body_bytes":
            advice = "Upload histories as files to POST /datasets, or split the firms over several requests."
        limit = f"{self._limit:,} bytes (BRINK_{self._setting.upper()})"
        return BodyTooLarge(f"The body, once unpacked, is over the limit of {limit}. {advice}")
