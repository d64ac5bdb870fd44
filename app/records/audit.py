"""Proving that nothing has changed."""

import re

from app.errors import Forbidden, InvalidInput
from app.records.callers import Caller
from app.records.store import Store
from app.schemas.audit import Breach, Verification
from app.storage.verification import Head, Verifier


def verify(store: Store, caller: Caller, saved_head: str | None) -> Verification:
    if caller.confined_to is not None:
        raise Forbidden("The chain covers every caller's records, so verifying it takes an auditor's key.")
    head, records, breach = Verifier(store.chain).verify(None if saved_head is None else _parse(saved_head))
    return Verification(
        intact=breach is None,
        keyed=bool(store.chain.secrets),
        records=records,
        head=f"{head.position}:{head.hash}",
        breach=Breach(**breach._asdict()) if breach else None,
    )


def _parse(text: str) -> Head:
    if not re.fullmatch("[0-9]{1,18}:[0-9a-f]{64}", text):
        raise InvalidInput.at("head", "Give the `head` of an earlier verification, as `position:hash`.")
    position, link_hash = text.split(":")
    return Head(int(position), link_hash)
