"""Linking the keys and open jobs that release 0.1.0 left outside the chain.

That signs whatever is in their tables, so it may happen only once. The mark `inherited` cannot see to that, as anyone
can set it. The chain does: it must be whole, hold no key or job yet, and have its last run from that release.
"""

import logging

import sqlalchemy as sa

from app.storage import keys, links
from app.storage.chain import Chain, Entry
from app.storage.database import readable_rows
from app.storage.runs import Job
from app.storage.tables import api_keys, jobs, runs

log = logging.getLogger(__name__)


def is_open(connection: sa.Connection) -> bool:
    """Whether keys and jobs may still be without links."""
    return not links.has_any(connection, "key", "revocation", "job") and _last_run_is_inherited(connection)


def awaited_keys(chain: Chain) -> set[str]:
    """The ids of the keys that `adopt` is still to link."""
    with chain.database.read() as connection:
        return {key.id for key in keys.rows(connection, api_keys.c.inherited)} if is_open(connection) else set()


def adopt(chain: Chain) -> None:
    """Link what was inherited, and seal a first roll of keys, so that no request has to read the whole chain."""
    with chain.database.read() as connection:
        tip = chain.tip(connection)
        is_due = bool(_entries(connection)) and is_open(connection)
        # Both walks come before the lock, as a long chain takes a while.
        if is_due and (fault := _first_fault(connection, chain)):
            log.error("The keys and jobs from before the upgrade stay out of the chain, and are refused. %s", fault)
            return
        if not is_due and (tip.roll or not tip.last):
            return
        chain.roll_at(connection, tip)
    with chain.locked() as connection:
        entries = _entries(connection) if is_due and is_open(connection) else []
        chain.append(connection, entries, {})
        if not entries:
            return
        for table in (api_keys, jobs):
            connection.execute(table.update().where(table.c.inherited).values(inherited=False))
    linked = [links.linked_id(record_type, record.id) for record_type, record in entries]
    log.warning("Linked the keys and jobs from before the upgrade. Check them.", extra={"fields": {"linked": linked}})


def _last_run_is_inherited(connection: sa.Connection) -> bool:
    """True also if there is no run. Later releases sign a `revision` with each, and `adopt` before their first."""
    link = links.last_of(connection, "run")
    if link is None:
        return True
    found = readable_rows(connection, sa.select(runs).filter_by(id=link.record_id), runs.c.id)
    return any(link.covers("run", run) and '"revision":' not in str(run.versions) for run in found)


def _entries(connection: sa.Connection) -> list[Entry]:
    stored = keys.rows(connection, api_keys.c.inherited)
    queued = connection.execute(sa.select(jobs).where(jobs.c.inherited).order_by(jobs.c.id))
    entries: list[Entry] = [("key", key) for key in stored]
    entries += [("revocation", key) for key in stored if key.revoked_at]
    return entries + [("job", Job(**row._asdict())) for row in queued]


def _first_fault(connection: sa.Connection, chain: Chain) -> str | None:
    before = None
    for link in links.walk(connection, 1, chain.tip(connection).position):
        if flaw := chain.flaw_in(link):
            return f"At position {link.position}: {flaw.message}"
        if not link.follows(before):
            return f"At position {link.position}: The link does not follow the one before it."
        before = link
    return None
