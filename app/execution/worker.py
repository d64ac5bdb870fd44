"""A worker: it takes jobs from the queue, and sees that those of a dead worker are queued again.

The calculations run in helper processes. This one only waits for them, so its heartbeat never falters.
"""

import logging
import os
import re
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from dbos import DBOS, DBOSPortableJSONSerializer

from app import __version__
from app.errors import CalculationError, RecordAltered, Unavailable
from app.execution import job_work
from app.execution.job_work import patiently
from app.execution.processes import Helpers, when_parent_ends
from app.logs import configure_logs, request_id
from app.records.store import Store
from app.records.versions import current_versions
from app.settings import Settings
from app.storage import ids, jobs, queue, workers
from app.storage.runs import Job

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_MOST_ATTEMPTS = 3
_LIVE = ["DELAYED", "ENQUEUED", "PENDING"]
_ENDED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]
"""The statuses of DBOS's workflows."""
_UPGRADE_SECONDS = 600
"""How long a job from a newer release is left for a newer worker. After a rollback there will be none."""


def work(settings: Settings, *, beside_server: bool = False) -> NoReturn:
    """Be a worker until told to stop. One beside a server stops with it, and starts no helper before it needs one."""
    configure_logs(settings.log_level)
    worker = Worker(Store(settings))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: worker.stopping.set())
    if beside_server:
        when_parent_ends(worker.stopping.set)
    else:
        worker.helpers.warm_up()
    worker.start()
    # Not `wait()`: a handler that sets an event deadlocks if it interrupts a wait for that event.
    while not worker.stopping.is_set():
        time.sleep(0.1)
    worker.stop(0 if beside_server else settings.shutdown_seconds)
    # The steps that were cut short must not return, or DBOS would take their jobs for done.
    sys.stderr.flush()
    os._exit(0)


class Worker:
    def __init__(self, store: Store) -> None:
        self.id = f"{socket.gethostname()}-{os.getpid()}-{os.urandom(4).hex()}"
        self.stopping = threading.Event()
        self.helpers = Helpers(store, 64)
        self._store = store
        self._timeout = store.settings.worker_timeout_seconds
        self._running: set[str] = set()
        self._assisted: set[str] = set()
        self._workflows: set[str | None] = set()
        """Those that are under way here."""
        self._idle_workflows: set[str] = set()
        """Those that DBOS had down as ours at the last sweep, and that were not."""
        self._stopped = threading.Event()
        self._last_beat = self._beating_since = time.monotonic()

    def start(self) -> None:
        patiently(self._beat)
        self._repeat(self._beat, self._timeout / 5)
        DBOS(
            config={
                "name": queue.APPLICATION,
                "system_database_engine": self._store.database.queue_engine(),
                # We send no messages, and a pooler cannot pass on notifications.
                "use_listen_notify": False,
                "application_version": queue.WORKFLOW_VERSION,
                "executor_id": self.id,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "log_level": "WARNING",
            }
        )

        @DBOS.step(name="see_through")
        def step(run_id: str) -> None:
            self._see_through(run_id)

        @DBOS.workflow(name=queue.WORKFLOW, max_recovery_attempts=None)
        def workflow(run_id: str) -> None:
            self._workflows.add(DBOS.workflow_id)
            try:
                step(run_id)
            finally:
                self._workflows.discard(DBOS.workflow_id)

        DBOS.launch()
        at_once = self._store.settings.worker_jobs
        DBOS.register_queue(queue.QUEUE, worker_concurrency=at_once, polling_interval_sec=_POLL_SECONDS)
        self._repeat(self._sweep, self._timeout / 5)
        self._repeat(self._assist, _POLL_SECONDS / 2)
        log.info("The worker is ready", extra={"fields": {"worker": self.id}})

    def stop(self, grace_seconds: float) -> None:
        """Give running jobs a while to end, then leave them to the other workers."""
        deadline = time.monotonic() + grace_seconds
        while self._running and time.monotonic() < deadline:
            time.sleep(0.1)
        self._stopped.set()
        self.helpers.close()
        with suppress(Unavailable):
            jobs.hand_back(self._store.database, self.id)
            workers.leave(self._store.database, self.id)

    def _see_through(self, run_id: str) -> None:
        """Return only when the job has ended or is in other hands."""
        request_id.set(run_id)
        while not self.stopping.is_set():
            self._running.add(run_id)
            try:
                self._attempt(run_id)
                return
            except RecordAltered as error:
                log.error("A job is left undone. %s", error.message)
                return
            except Exception:
                if not self.stopping.is_set():
                    log.exception("An attempt at a job failed")
            finally:
                self._running.discard(run_id)
            time.sleep(_POLL_SECONDS)
        threading.Event().wait()

    def _attempt(self, run_id: str) -> None:
        database = self._store.database
        job = patiently(lambda: jobs.vouched(self._store.chain, run_id))
        if job and _awaits_newer_worker(job):
            with database.write() as connection:
                queue.enqueue(connection, run_id, delay_seconds=2)
        elif job and (job := patiently(lambda: jobs.claim(database, run_id, self.id))):
            if job.attempts > _MOST_ATTEMPTS:
                message = f"The job's process was lost {_MOST_ATTEMPTS} times, perhaps for lack of memory."
                job_work.finish(self._store, job, CalculationError(message), 0)
            else:
                log.info("Started a job", extra={"fields": {"kind": job.kind, "attempt": job.attempts}})
                self.helpers.submit(job_work.compute, job).result()

    def _beat(self) -> None:
        workers.beat(self._store.database, self.id, self._timeout)
        now = time.monotonic()
        if now - self._last_beat > self._timeout / 2:
            self._beating_since = now
        self._last_beat = now

    def _sweep(self) -> None:
        database = self._store.database
        # When the database has been away, every worker has been silent. Let them all speak up first.
        now = time.monotonic()
        if now - self._beating_since > self._timeout / 2 > now - self._last_beat:
            workers.strike_off_silent(database)
        pending = DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
        if gone := {each.executor_id for each in pending if each.executor_id} - workers.listed(database):
            log.warning("Queueing again the jobs of workers that are gone", extra={"fields": {"workers": list(gone)}})
            DBOS.recover_workflows(list(gone))
        # An error of the database between DBOS's steps leaves a workflow in our name that nothing runs.
        idle = {each.workflow_id for each in pending if each.executor_id == self.id} - self._workflows
        abandoned, self._idle_workflows = idle & self._idle_workflows, idle
        ended = DBOS.list_workflows(status=_ENDED, limit=1000, load_input=False, load_output=False)
        if spent := [*abandoned, *(each.workflow_id for each in ended)]:
            DBOS.delete_workflows(spent)
            jobs.drop_spent_chunks(database)
        if self._stranded():
            with database.write(lock=queue.LOCK) as connection:
                for run_id in self._stranded():
                    log.warning("Queueing again a job that the queue had lost", extra={"fields": {"run_id": run_id}})
                    queue.enqueue(connection, run_id)

    def _stranded(self) -> list[str]:
        """The open jobs that no workflow will see through, less those that have been altered."""
        if not (waiting := jobs.open_ids(self._store.database)):
            return []
        live = DBOS.list_workflows(status=_LIVE, load_output=False)
        stranded = []
        for run_id in sorted(waiting - {argument for each in live if each.input for argument in each.input["args"]}):
            with suppress(RecordAltered):
                if jobs.vouched(self._store.chain, run_id):
                    stranded.append(run_id)
        return stranded

    def _assist(self) -> None:
        if self._running or self.stopping.is_set():
            return
        offered = jobs.with_free_chunks(self._store.database, current_versions())
        self._assisted &= set(offered)
        if run_id := next((each for each in offered if each not in self._assisted), None):
            self._assisted.add(run_id)
            request_id.set(run_id)
            self.helpers.submit(job_work.assist, run_id).result()

    def _repeat(self, chore: Callable[[], None], seconds: float) -> None:
        def loop() -> None:
            while not self._stopped.is_set():
                pause = seconds
                try:
                    chore()
                except Unavailable:
                    pause = max(seconds, 1)
                except Exception:
                    if not self.stopping.is_set():
                        log.exception("A worker's chore failed")
                self._stopped.wait(pause)

        threading.Thread(target=loop, daemon=True).start()


def _awaits_newer_worker(job: Job) -> bool:
    """During an upgrade, a job may ask for something that this release cannot do, or would do differently."""
    theirs, ours = ([int(part) for part in re.findall(r"\d+", release)[:3]] for release in (job.release, __version__))
    return theirs > ours and (ids.now() - job.created_at).total_seconds() < _UPGRADE_SECONDS
