"""The audit chain: adding records to it, and telling whether it vouches for one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.errors import Misconfigured, RecordAltered
from app.storage import rolls, tables
from app.storage.database import UNREADABLE, Database, insert_rows
from app.storage.links import (
    FIELDS,
    RECIPE,
    START,
    Link,
    RecordType,
    digest_of_values,
    hash_of,
    head,
    link_of,
    linked_id,
    links_of,
    recipe_of,
    record_digest,
    timestamp,
    walk,
)
from app.storage.rolls import Roll
from app.storage.signer import Signer

__all__ = [
    "FIELDS",
    "RECIPE",
    "START",
    "Chain",
    "Link",
    "RecordType",
    "digest_of_values",
    "hash_of",
    "head",
    "link_of",
    "record_digest",
    "timestamp",
]

Entry = tuple[RecordType, Any]
"""A record to be linked, with its type."""
Rows = Mapping[sa.Table, Sequence[Mapping[str, Any]]]

_CHAIN_LOCK = 0x6272696E6B02
_ROLLS_KEPT = 1000
_STRIDE = 256
_MOST_HELD = 200_000

# One statement, so that the two rows are of one moment.
_TIP = f"""
    SELECT {", ".join(f"link.{name}" for name in Link._fields)}, roll.position, roll.in_force, roll.seal
    FROM (SELECT 1) AS always
    LEFT JOIN (SELECT * FROM chain ORDER BY chain.position DESC LIMIT 1) AS link ON true
    LEFT JOIN (SELECT * FROM key_rolls ORDER BY key_rolls.position DESC LIMIT 1) AS roll ON true
"""


class Tip(NamedTuple):
    last: Link | None
    roll: Roll | None
    """The last roll of keys, if its seal is true."""

    @property
    def position(self) -> int:
        return self.last.position if self.last else 0


class Chain(Signer):
    def __init__(self, database: Database, secret: str | None, old_secrets: Iterable[str], keyed_from: int) -> None:
        super().__init__(secret, old_secrets, keyed_from)
        self.database = database
        self._own_roll = Roll()
        """The last that this process had to work out from the links."""
        self._held: set[str] = set()
        """Hashes of links without a signature, which were found to lead to one that has."""

    # Adding records.

    @contextmanager
    def locked(self) -> Iterator[sa.Connection]:
        """A transaction that no other writer of records, on any machine, runs beside."""
        with self.database.write(lock=_CHAIN_LOCK) as connection:
            yield connection

    def append(self, connection: sa.Connection, entries: Sequence[Entry], rows: Rows) -> None:
        """In a `locked` transaction: link the records, and insert the rows that hold them."""
        tip = self.tip(connection)
        self._require_secret_of(tip.last)
        links = self._links(tip.last, entries)
        roll = self.roll_at(connection, tip)
        for link in links:
            roll = roll.after(link)
        is_routine = tip.roll is not None and tip.roll.position == tip.position
        if not is_routine or roll.position // _ROLLS_KEPT > tip.position // _ROLLS_KEPT:
            connection.execute(tables.key_rolls.delete())
        own_rows = {tables.chain: [link._asdict() for link in links], tables.key_rolls: [rolls.row_of(self, roll)]}
        insert_rows(connection, {**rows, **own_rows})

    def links_after(self, last: Link | None, record_type: RecordType, records: Sequence[Any]) -> list[Link]:
        return self._links(last, [(record_type, record) for record in records])

    def extendable_head(self, connection: sa.Connection) -> Link | None:
        """The last link, provided that this process may add to it."""
        self._require_secret_of(last := head(connection))
        return last

    def _links(self, last: Link | None, entries: Sequence[Entry]) -> list[Link]:
        position, previous = (last.position, last.hash) if last else (0, START)
        links = []
        for record_type, record in entries:
            position += 1
            record_id, digest = linked_id(record_type, record.id), record_digest(record_type, record)
            covered = position, recipe_of(record_type, record), record_type, record_id, digest, previous
            previous = digest_of_values(covered)
            signature = self.sign(self.secret_id, previous) if self.secret_id else None
            links.append(Link(*covered, previous, self.secret_id, signature))
        return links

    def _require_secret_of(self, last: Link | None) -> None:
        """A link written without the secret that keys the chain would be taken for a forgery."""
        keyed = last is not None and last.secret_id is not None and last.position >= self.keyed_from
        if last and keyed and (self.secret_id is None or not self.can_check(last)):
            raise Misconfigured(
                "The audit chain is keyed by a secret that this process does not have. Set BRINK_AUDIT_SECRET to it, "
                "or, if it has been replaced, add it to BRINK_AUDIT_OLD_SECRETS."
            )

    # The keys in force.

    def tip(self, connection: sa.Connection) -> Tip:
        *link, position, in_force, seal = connection.exec_driver_sql(_TIP).one()
        return Tip(None if link[0] is None else Link(*link), rolls.if_sealed(self, position, in_force, seal))

    def roll_at(self, connection: sa.Connection, tip: Tip) -> Roll:
        """The keys in force. A roll from beyond the last link still counts: the links after it were cut off."""
        if tip.roll and tip.roll.position >= tip.position:
            return Roll(tip.position, tip.roll.in_force)
        known = [roll for roll in (tip.roll, self._own_roll, Roll()) if roll and roll.position <= tip.position]
        self._own_roll = roll = rolls.caught_up(connection, self, max(known, default=Roll()), tip.position)
        return roll

    # Vouching for records.

    def require(self, connection: sa.Connection, record_type: RecordType, record: Any) -> Link:
        """The record's link. Unless the record is as that link signed it, this raises `RecordAltered`."""
        link = link_of(connection, linked_id(record_type, record.id))
        if doubt := self._doubt(connection, record_type, record, link):
            raise altered(record_type, record.id, doubt)
        assert link is not None
        return link

    def require_absence(self, connection: sa.Connection, record_type: RecordType, record_id: str) -> None:
        """For a record that was not found: raise `RecordAltered` if the chain says that it was there."""
        link = link_of(connection, linked_id(record_type, record_id))
        if link and link.record_type == record_type:
            raise altered(record_type, record_id, "It is in the audit chain, and its row is gone.")

    def doubted(self, connection: sa.Connection, entries: Sequence[Entry]) -> set[str]:
        """The ids of the records that `require` would refuse."""
        found = links_of(connection, (linked_id(record_type, record.id) for record_type, record in entries))
        return {
            record.id
            for record_type, record in entries
            if self._doubt(connection, record_type, record, found.get(linked_id(record_type, record.id)))
        }

    def _doubt(self, connection: sa.Connection, record_type: str, record: Any, link: Link | None) -> str | None:
        if link is None:
            return "It is not in the audit chain."
        if not link.covers(record_type, record):
            return "It differs from its link in the audit chain."
        if flaw := self.flaw_in(link):
            return flaw.message
        if self.secrets and not self.can_check(link) and not self._leads_to_a_signature(connection, link):
            return "The audit chain is broken between its link and the first signature."
        return None

    def _leads_to_a_signature(self, connection: sa.Connection, start: Link) -> bool:
        """A link from before the secret is signed through the hashes of those that follow it."""
        if start.hash in self._held:
            return True
        before, passed = start, [start.hash]
        for link in walk(connection, start.position + 1, 2**62):
            if self.flaw_in(link) or not link.follows(before):
                return False
            if self.can_check(link) or link.hash in self._held:
                if len(self._held) > _MOST_HELD:
                    self._held.clear()
                self._held.update(passed)
                break
            # Neighbours are often asked for next. Further on, a few are enough to keep later walks short.
            if len(passed) < _STRIDE or link.position % _STRIDE == 0:
                passed.append(link.hash)
            before = link
        return True


@contextmanager
def reading(record_type: str, record_id: str) -> Iterator[None]:
    """Around the reading of a record's row, which an edit may have left unreadable."""
    try:
        yield
    except UNREADABLE:
        raise altered(record_type, record_id, "Its row cannot be read.") from None


def altered(record_type: str, record_id: str, why: str) -> RecordAltered:
    return RecordAltered(f"The {record_type} {record_id} cannot be trusted. {why} Run `brink verify`.")
