"""The roll of the keys that are in force, as of a place in the chain.

A key's own link cannot show that the key was never revoked: the revocation's link may have been deleted. Only the
whole chain can, and reading that takes long. So every commit seals the roll as it then stands. A roll that is old,
false or missing harms nothing: the links that it does not cover are read instead.
"""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.storage import links
from app.storage.links import Link
from app.storage.signer import Signer

_DIGITS = 32
"""Of a key's `record_digest`: 128 bits, as every commit writes them all."""


class Roll(NamedTuple):
    position: int = 0
    in_force: str = "null"
    """JSON: the start of each key's `record_digest`, by its id. Null if there has never been a key."""

    @property
    def keys(self) -> dict[str, str] | None:
        keys: dict[str, str] | None = json.loads(self.in_force)
        return keys

    def after(self, link: Link) -> "Roll":
        if link.record_type not in ("key", "revocation"):
            return Roll(link.position, self.in_force)
        keys = self.keys or {}
        if link.record_type == "key":
            keys[link.own_id] = entry_of(link)
        else:
            keys.pop(link.own_id, None)
        return Roll(link.position, json.dumps(keys, separators=(",", ":")))


def entry_of(link: Link) -> str:
    """What a roll holds of the key that this link made."""
    return link.record_digest[:_DIGITS]


def row_of(signer: Signer, roll: Roll) -> dict[str, Any]:
    return {**roll._asdict(), "seal": signer.seal(_label(signer, roll.position), roll.in_force.encode())}


def if_sealed(signer: Signer, position: object, in_force: object, seal: object) -> Roll | None:
    if not isinstance(position, int) or not isinstance(in_force, str):
        return None
    return Roll(position, in_force) if signer.has_sealed(_label(signer, position), in_force.encode(), seal) else None


def caught_up(connection: sa.Connection, signer: Signer, roll: Roll, position: int) -> Roll:
    """The roll as of a later position."""
    # The walk starts on the last link that the roll covers, which the first new one must follow.
    stretch = links.walk(connection, roll.position, position)
    return _after(signer, roll, stretch)._replace(position=position)


def _after(signer: Signer, roll: Roll, stretch: Iterable[Link]) -> Roll:
    """A link that is missing or false may have been a revocation, so no key from before it stays in force."""
    before = None
    for link in stretch:
        if not link.is_well_formed:
            continue
        if link.position > roll.position:
            flaw = signer.flaw_in(link)
            if flaw and (roll.keys is not None or link.record_type == "key"):
                roll = roll._replace(in_force="{}")
            if flaw and flaw.cause == "altered":
                continue
            # A gap may also hide the first key.
            if not link.follows(before):
                roll = roll._replace(in_force="{}")
            if not flaw:
                roll = roll.after(link)
        before = link
    return roll


def _label(signer: Signer, position: int) -> str:
    """A roll that was drawn up under a wrong BRINK_AUDIT_KEYED_FROM lapses when that is put right."""
    return f"keys in force at {position}, keyed from {signer.keyed_from}"
