"""Verifying the audit chain."""

from fastapi import APIRouter, Response

from app.errors import InvalidInput
from app.records import audit
from app.ui.forms.fields import Problems, Text, read_fields
from app.ui.visits import CurrentVisit, Entries

router = APIRouter(prefix="/ui/audit")

_HEAD = Text(
    "head",
    "Head of an earlier verification",
    hint="Optional. With it, Brink also proves that nothing was cut from the end of the chain since then.",
)


@router.get("")
async def show_audit(visit: CurrentVisit) -> Response:
    return visit.page("audit.html", head=_HEAD, entries=Entries(), problems=Problems(), verdict=None)


@router.post("")
async def verify(visit: CurrentVisit) -> Response:
    entries = await visit.form()
    try:
        verdict = await visit.offload(audit.verify, read_fields([_HEAD], entries)["head"])
    except InvalidInput as error:
        return visit.page(
            "audit.html", 422, head=_HEAD, entries=entries, problems=Problems.of(error, [_HEAD]), verdict=None
        )
    return visit.page("audit.html", head=_HEAD, entries=entries, problems=Problems(), verdict=verdict)
