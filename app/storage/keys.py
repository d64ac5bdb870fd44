"""The api_keys table. It holds digests, never keys, and rows are revoked, never deleted. Both are in the chain."""

import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.storage import links, rolls
from app.storage.chain import Chain
from app.storage.database import Database, readable_rows
from app.storage.tables import api_keys


class StoredKey(NamedTuple):
    id: str
    caller: str
    role: str
    digest: str
    created_at: datetime.datetime
    revoked_at: datetime.datetime | None


class Standing(NamedTuple):
    """The keys, held against the chain."""

    in_force: list[StoredKey]
    unvouched: list[StoredKey]
    """Those whose rows say that they are in force, where the chain does not."""
    revoked: set[str]
    """The ids of those that both say are revoked."""
    ever: bool
    """Whether there has ever been a key."""


def add(chain: Chain, key: StoredKey) -> None:
    with chain.locked() as connection:
        chain.append(connection, [("key", key)], {api_keys: [{**key._asdict(), "inherited": False}]})


def revoke(chain: Chain, key: StoredKey, moment: datetime.datetime) -> None:
    with chain.locked() as connection:
        if not links.link_of(connection, links.linked_id("revocation", key.id)):
            connection.execute(api_keys.update().filter_by(id=key.id).values(revoked_at=moment))
            chain.append(connection, [("revocation", key._replace(revoked_at=moment))], {})


def every(database: Database) -> list[StoredKey]:
    with database.read() as connection:
        return rows(connection)


def rows(connection: sa.Connection, *conditions: Any) -> list[StoredKey]:
    query = sa.select(*api_keys.c[StoredKey._fields]).where(*conditions).order_by(api_keys.c.created_at)
    return [StoredKey(*row) for row in readable_rows(connection, query, api_keys.c.id)]


def standing(chain: Chain) -> Standing:
    with chain.database.read() as connection:
        tip = chain.tip(connection)
        stored = rows(connection)
        if stored and tip.roll is None and chain.secrets:
            # Lacking the chain's secret is this process's fault, and not that of the keys.
            chain.extendable_head(connection)
        roll = chain.roll_at(connection, tip).keys
        unrevoked = [key for key in stored if key.revoked_at is None]
        found = links.links_of(connection, (links.linked_id("key", key.id) for key in unrevoked)) if roll else {}

    def is_in_force(key: StoredKey) -> bool:
        link = found.get(links.linked_id("key", key.id))
        if roll is None or link is None or chain.flaw_in(link) or not link.covers("key", key):
            return False
        return roll.get(key.id) == rolls.entry_of(link)

    in_force = set(filter(is_in_force, unrevoked))
    return Standing(
        in_force=[key for key in unrevoked if key in in_force],
        unvouched=[key for key in unrevoked if key not in in_force],
        revoked={key.id for key in stored if key.revoked_at and key.id not in (roll or ())},
        ever=roll is not None or bool(stored),
    )
