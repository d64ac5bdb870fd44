"""Signing in with a key, and out again."""

import asyncio
import re
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse

from app.errors import Unauthenticated
from app.records import sign_ins
from app.ui import cookies
from app.ui.door import NOBODY
from app.ui.visits import CurrentVisit, Visit

router = APIRouter(prefix="/ui")

_MOST_FORM_BYTES = 20_000
_OURS = re.compile(r"/(ui|runs)([/?][!-\[\]-~]*)?")


@router.get("/sign-in")
async def show_sign_in(visit: CurrentVisit, wanted: Annotated[str, Query(alias="next")] = "") -> Response:
    if visit.caller != NOBODY:
        return _onward(visit, wanted)
    return visit.page("sign_in.html", wanted=wanted, problem=None)


@router.post("/sign-in")
async def sign_in(visit: CurrentVisit) -> Response:
    entries = await visit.form(_MOST_FORM_BYTES)
    key, wanted = entries.get("key", "").strip(), entries.get("next", "")
    try:
        caller = visit.dispatcher.keyring.identify(key)
    except Unauthenticated as error:
        problem = error.message if key else "Paste your key."
        return visit.page("sign_in.html", 401, wanted=wanted, problem=problem)
    return await _with_a_new_token(visit, _onward(visit, wanted), caller and caller.key_id)


@router.post("/sign-out")
async def sign_out(visit: CurrentVisit) -> Response:
    await visit.form(_MOST_FORM_BYTES)
    return await _with_a_new_token(visit, visit.go("/sign-in"), None)


async def _with_a_new_token(visit: Visit, response: Response, key_id: str | None) -> Response:
    """The old one ends, so that a token which someone planted or copied is worth nothing."""
    token = cookies.new_token()
    if visit.caller.key_id and (old := cookies.token_of(visit.request)):
        await asyncio.to_thread(sign_ins.end, visit.store, old)
    if key_id:
        await asyncio.to_thread(sign_ins.begin, visit.store, token, key_id)
    cookies.give(token, visit.request, response)
    return response


def _onward(visit: Visit, wanted: str) -> Response:
    """Only to a page or a report of this service."""
    is_ours = wanted.startswith(visit.root) and _OURS.fullmatch(wanted.removeprefix(visit.root))
    climbs = re.search(r"(?i)/(\.|%2e){2}", wanted.partition("?")[0])
    return RedirectResponse(wanted, 303) if is_ours and not climbs else visit.go()
