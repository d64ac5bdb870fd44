"""Errors as pages that say what to do next."""

from collections.abc import Mapping
from typing import NamedTuple

from fastapi import Response
from fastapi.responses import RedirectResponse
from starlette.requests import HTTPConnection
from starlette.types import Scope

from app.errors import BrinkError, Unauthenticated
from app.logs import request_id
from app.routers.problems import status_of
from app.ui.rendering import address, render


class _Wording(NamedTuple):
    title: str
    advice: str


_BY_STATUS = {
    403: _Wording("That is not allowed", "If you need to do this, ask whoever runs Brink for a key that may."),
    404: _Wording("There is no such page", "Check the address. A run or a dataset opens only for its owner."),
    405: _Wording("This address belongs to a form", "Open the page that has the form, and send it from there."),
    409: _Wording("That cannot be done", "The list of runs shows where each one stands."),
    413: _Wording("That is too large", "Go back, and send less at a time."),
    422: _Wording("Something needs correcting", "Go back, correct it, and try again."),
    429: _Wording("Too much is under way", "Wait a moment, then try again."),
    503: _Wording("Brink cannot reach its records", "Try again in a minute. If it lasts, tell whoever runs Brink."),
}
_BY_CODE = {
    "stale_form": _Wording("This form has expired", "Go back, reload the page, and send it again."),
    "cross_origin": _Wording(
        "This came from another site",
        "Open the workbench and send the form from there. If you did, the proxy must pass on the Host header.",
    ),
    "upload_gone": _Wording("These files are no longer here", "Choose them again on the first page."),
    "record_altered": _Wording("This record has been altered", "Do not rely on it, and tell your auditor."),
}
_BROKEN = _Wording("Something went wrong", "Try again. If it happens twice, give the id below to whoever runs Brink.")


def refusal(
    scope: Scope, error: BrinkError, status: int | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    request = HTTPConnection(scope)
    if isinstance(error, Unauthenticated):
        wanted = f"{request.url.path}?{request.url.query}".rstrip("?") if scope["method"] == "GET" else None
        return RedirectResponse(address(scope["root_path"], "/sign-in", next=wanted), 303)
    status = status or status_of(error)
    wording = _BY_CODE.get(error.code) or _BY_STATUS.get(status, _BROKEN)
    # These messages are for programs: they name the API's routes, or are the framework's own.
    is_for_people = error.code not in ("not_found", "method_not_allowed")
    response = render(
        request,
        "refusal.html",
        status,
        wording=wording,
        error=error if is_for_people else None,
        request_id=request_id.get() if status >= 500 else None,
    )
    response.headers.update(headers or {})
    return response
