"""Who may come in."""

import ipaddress
import re
from collections.abc import Awaitable, Callable
from functools import lru_cache

from starlette.types import Scope

from app.errors import Forbidden, Unavailable
from app.execution.dispatcher import Dispatcher
from app.records.callers import LOCAL, Caller
from app.settings import Settings

PUBLIC = re.compile(r"/(docs|openapi\.json|health|health/live|static-offline-docs/.*)?")
"""Paths that hold no data and need no key. Every other path, present or future, is guarded."""

_STORES_NOTHING = re.compile(r"/runs/[^/]+/replay")
_HOST = re.compile(r"(?:\[([^]]+)\]|([^:]+))(?::\d+)?")

Headers = dict[bytes, bytes]
Admit = Callable[[Dispatcher, Scope, str, Headers], Awaitable[Caller]]
"""Says who is asking for a path, or raises."""


async def admit(dispatcher: Dispatcher, scope: Scope, path: str, headers: Headers) -> Caller:
    try:
        await dispatcher.keyring.refresh()
    except Unavailable:
        # Metrics matter most when the database is away. For them, the keys as last read will do.
        if path != "/metrics":
            raise
    caller = dispatcher.keyring.identify(key_in(headers))
    if caller is None:
        check_local(dispatcher.store.settings, scope, headers)
        return LOCAL
    if caller.role != "client" and scope["method"] not in ("GET", "HEAD") and not _STORES_NOTHING.fullmatch(path):
        raise Forbidden("An auditor's key reads everything and writes nothing.")
    return caller


@lru_cache(256)
def is_loopback(host: str) -> bool:
    address = _address(host)
    if address is None:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def key_in(headers: Headers) -> str | None:
    scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
    return (key if scheme.lower() == b"bearer" else headers.get(b"x-api-key", b"")).strip().decode("latin-1") or None


def check_local(settings: Settings, scope: Scope, headers: Headers) -> None:
    """With no keys, being on this machine is the credential. A browser here lends it to any page that it shows."""
    client = scope["client"][0] if scope.get("client") else ""
    if not settings.allow_unauthenticated and not is_loopback(client):
        raise Forbidden("This service has no keys, so it answers its own machine only. See `brink keys create`.")

    # A page can point its own host name at this machine. It cannot do that with an address.
    host = headers.get(b"host", b"").decode("latin-1").lower()
    name = (match[1] or match[2]) if (match := _HOST.fullmatch(host)) else ""
    if not (is_loopback(name) or name in settings.allowed_hosts or (settings.allow_unauthenticated and _address(name))):
        message = "This service has no keys, so it answers only to `localhost` and the names in BRINK_ALLOWED_HOSTS."
        raise Forbidden(message, code="host_not_allowed")

    origin = headers.get(b"origin", b"").decode("latin-1").lower()
    from_elsewhere = headers.get(b"sec-fetch-site") in (b"cross-site", b"same-site")
    followed_link = scope["method"] == "GET" and headers.get(b"sec-fetch-dest") == b"document"
    if origin not in ("", f"http://{host}", f"https://{host}") or (from_elsewhere and not followed_link):
        raise Forbidden("This service has no keys, so pages from other origins may not use it.", code="cross_origin")


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
