"""One request for a page, with all that a route needs to answer it."""

import asyncio
import hmac
from collections.abc import Callable
from typing import Annotated, Any, Concatenate, ParamSpec, TypeVar
from urllib.parse import parse_qsl

from fastapi import Depends, Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import ImmutableMultiDict

from app.errors import BodyTooLarge, Forbidden
from app.execution.dispatcher import Dispatcher
from app.records.callers import Caller
from app.records.store import Store
from app.ui import cookies
from app.ui.rendering import address, render

P = ParamSpec("P")
T = TypeVar("T")
Entries = ImmutableMultiDict[str, str]
"""What a form or a query holds."""

_MOST_FORM_BYTES = 4_000_000


class Visit:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.dispatcher: Dispatcher = request.app.state.dispatcher
        self.caller: Caller = request.scope["caller"]
        self.store = self.dispatcher.store
        self.root: str = request.scope["root_path"]

    @property
    def may_write(self) -> bool:
        return self.caller.role != "auditor"

    async def ask(self, function: Callable[Concatenate[Store, Caller, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Light work, on a thread."""
        return await asyncio.to_thread(function, self.store, self.caller, *args, **kwargs)

    async def offload(
        self, function: Callable[Concatenate[Store, Caller, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Heavy work, in a helper process."""
        return await self.dispatcher.offload(self.caller, function, self.caller, *args, **kwargs)

    async def form(self, most_bytes: int = _MOST_FORM_BYTES) -> Entries:
        """The posted form, if one of our own pages sent it."""
        body = bytearray()
        async for chunk in self.request.stream():
            body += chunk
            if len(body) > most_bytes:
                raise BodyTooLarge(f"This form holds at most {most_bytes:,} bytes.")
        entries = Entries(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
        self.check_proof(entries.get("proof", "").encode())
        return entries

    def check_proof(self, proof: bytes) -> None:
        token = cookies.token_of(self.request)
        if token is None or not hmac.compare_digest(proof, cookies.proof_of(token).encode()):
            message = "Nothing was done. The form is from before a sign-in or sign-out, or cookies are blocked."
            raise Forbidden(message, code="stale_form")

    def page(self, template: str, status: int = 200, /, **context: Any) -> Response:
        return render(self.request, template, status, **context)

    def go(self, path: str = "", /, *, to: str = "", **query: Any) -> Response:
        """Send the browser on to a page, and `to` a place in it."""
        return RedirectResponse(address(self.root, path, **query) + (to and f"#{to}"), 303)


async def _visit(request: Request) -> Visit:
    return Visit(request)


CurrentVisit = Annotated[Visit, Depends(_visit)]
