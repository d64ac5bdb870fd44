"""Whether a run could be stored now. A database that answers may still be read-only, or have no room."""

import math
import os
import threading
import time

from app.errors import Unavailable
from app.storage import ids, runs
from app.storage.chain import Chain, Link
from app.storage.runs import Run
from app.storage.tables import job_chunks

_ROOM_SECONDS = 1
"""How long a check of the disk holds. Anyone may ask for `/health`."""
_BALLAST_BYTES = 128_000


class Readiness:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._database = chain.database
        self._had_room_at = -math.inf
        self._trying = threading.Lock()

    def check(self) -> Link | None:
        """Raise unless a run could be recorded now. Returns the chain's last link."""
        database = self._database
        with database.read() as connection:
            database.check_writable(connection)
            last = self._chain.extendable_head(connection)
            if database.has_failed_a_write or time.monotonic() - self._had_room_at > _ROOM_SECONDS:
                self._had_room_at = -math.inf
                database.check_room(connection)
                self._had_room_at = time.monotonic()
        if database.has_failed_a_write:
            self._try_writing()
        return last

    def _try_writing(self) -> None:
        """Record a run and take it back, then commit some bytes: only a commit reaches the disk."""
        if not self._trying.acquire(timeout=_ROOM_SECONDS):
            raise Unavailable("The database has failed to store something, and is being tried again.")
        try:
            run = _trial_run()
            ballast = {"run_id": run.id, "chunk": 0, "versions": "", "data": os.urandom(_BALLAST_BYTES)}
            with self._chain.locked() as connection:
                with connection.begin_nested() as rehearsal:
                    runs.insert(self._chain, connection, [run])
                    rehearsal.rollback()
                connection.execute(job_chunks.insert(), ballast)
            with self._database.write() as connection:
                connection.execute(job_chunks.delete().filter_by(run_id=run.id))
            self._database.has_failed_a_write = False
        finally:
            self._trying.release()


def _trial_run() -> Run:
    now = ids.now()
    return Run(
        id=ids.new_id(now),
        kind="trial",
        caller="",
        key_id=None,
        created_at=now,
        reference=None,
        idempotency_key=None,
        dataset_id=None,
        dataset_digest=None,
        firm_set=None,
        request_digest="",
        request=b"",
        status="failed",
        finished_at=now,
        duration_us=0,
        versions="{}",
        result_digest="",
        result=b"",
    )
