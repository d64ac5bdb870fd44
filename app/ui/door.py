"""Who may come in with a browser. The cookie opens pages, reports and downloads; the rest of the API takes a key."""

import asyncio
import re
from functools import partial

from starlette.requests import HTTPConnection
from starlette.types import Scope

from app.errors import Forbidden, Unauthenticated
from app.execution.dispatcher import Dispatcher
from app.records import sign_ins
from app.records.callers import LOCAL, Caller
from app.routers import access
from app.ui import cookies
from app.ui.refusals import refusal

NOBODY = Caller("", "client")
"""One who has yet to sign in. No record has this name."""

_FOR_BROWSERS = re.compile(
    r"(?P<page>/ui(/.*)?)|/runs/[^/]+/(report|export)|/datasets/(template|[^/]+/originals/\d+)", re.DOTALL
)
_STORES_NOTHING = re.compile(r"/ui/(sign-in|sign-out|audit|runs/[^/]+/replay)")
_OPEN = ("/ui/sign-in", "/ui/sign-out")


async def admit(dispatcher: Dispatcher, scope: Scope, path: str, headers: access.Headers) -> Caller:
    found = _FOR_BROWSERS.fullmatch(path)
    if found is None or not (found["page"] or scope["method"] == "GET"):
        return await access.admit(dispatcher, scope, path, headers)
    if found["page"] or _is_a_navigation(headers):
        scope["refusal"] = partial(refusal, scope)
    if path.startswith("/ui/static/"):
        return NOBODY

    caller = await _identify(dispatcher, scope, path, headers)
    if scope["method"] != "GET":
        _check_origin(HTTPConnection(scope), dispatcher.store.settings.allowed_hosts)
        if caller.role == "auditor" and not _STORES_NOTHING.fullmatch(path):
            raise Forbidden("An auditor's key reads everything and writes nothing.")
    return caller


async def _identify(dispatcher: Dispatcher, scope: Scope, path: str, headers: access.Headers) -> Caller:
    await dispatcher.keyring.refresh()
    key, token = access.key_in(headers), cookies.token_of(HTTPConnection(scope))
    try:
        caller = dispatcher.keyring.identify(key)
    except Unauthenticated:
        key_id = await asyncio.to_thread(sign_ins.key_id_of, dispatcher.store, token) if token and not key else None
        if key_id and (holder := dispatcher.keyring.holder_of(key_id)):
            return holder
        if path in _OPEN:
            return NOBODY
        raise
    if caller is None:
        access.check_local(dispatcher.store.settings, scope, headers)
    return caller or LOCAL


def _is_a_navigation(headers: access.Headers) -> bool:
    """`Accept` would not tell: Java's clients ask for HTML by default, and expect the API's errors."""
    return headers.get(b"sec-fetch-mode") == b"navigate" or b"upgrade-insecure-requests" in headers


def _check_origin(request: HTTPConnection, allowed_hosts: list[str]) -> None:
    """Before any of the body is read. Over plain HTTP a browser sends `Origin` alone."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        is_ours = site in ("same-origin", "none")
    elif origin := headers.get("origin"):
        host = origin.lower().partition("://")[2]
        ours = [headers.get(name, "").lower() for name in ("host", "x-forwarded-host")]
        is_ours = bool(host) and (host in ours or host.partition(":")[0] in allowed_hosts)
    else:
        is_ours = True
    if not is_ours:
        raise Forbidden("This form was sent from another site, so nothing was done.", code="cross_origin")
