"""Computing a job, and computing chunks of another worker's job.

A job's own worker goes through its chunks from the first; idle workers take them from the last, and leave the results
in the database. The owner uses a result that is there, and otherwise computes the chunk itself. It never waits, so
an assistant may die at any moment.
"""

import io
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from app.arrays import Arrays
from app.errors import BrinkError, Misconfigured, Unavailable
from app.execution import runner
from app.records.store import Store
from app.records.versions import current_versions
from app.services.calculation import Context
from app.storage import jobs, runs
from app.storage.runs import Job

log = logging.getLogger(__name__)

T = TypeVar("T")

_REPORT_SECONDS = 0.2
_WORTH_SHARING = 500_000
"""Microseconds of work. Below it, another worker would still be loading the data when the job ends."""


def compute(store: Store, job: Job) -> None:
    """Calculate a claimed job and record its run, unless it is cancelled or taken over meanwhile."""
    started = time.perf_counter()
    result: bytes | BrinkError
    try:
        prepared = patiently(lambda: _prepare(store, job))
        started = time.perf_counter()
        result = runner.attempt(prepared, _Owner(store, job, prepared))
    except runner.Cancelled:
        log.info("Stopped a job that was cancelled or taken over")
        return
    except BrinkError as error:
        result = error
    finish(store, job, result, time.perf_counter() - started)


def finish(store: Store, job: Job, result: bytes | BrinkError, seconds: float) -> None:
    run = patiently(lambda: runner.conclude(store, job, result, seconds).run)
    if patiently(lambda: jobs.finish(store.chain, run)):
        log.info("Finished a job", extra={"fields": {"kind": run.kind, "status": run.status, "seconds": seconds}})


def assist(store: Store, run_id: str) -> None:
    """Follow the job's calculation as far as its shared step, and compute the chunks of it that are free."""
    if job := jobs.vouched(store.chain, run_id):
        prepared = _prepare(store, job)
        with suppress(_NoChunksLeft):
            prepared.calculation.compute(prepared.request, _Assistant(store, job, prepared))


def patiently(action: Callable[[], T]) -> T:
    """A job has no caller waiting, so it sits out the database's absence."""
    while True:
        try:
            return action()
        except Unavailable:
            time.sleep(1)
        except Misconfigured as error:
            log.error(error.message)
            time.sleep(10)


def _prepare(store: Store, job: Job) -> runner.Prepared:
    return runner.prepare_again(store, job, runs.read_body(store.database, job.request_digest, job.request))


class _Owner(Context):
    def __init__(self, store: Store, job: Job, prepared: runner.Prepared) -> None:
        super().__init__(**vars(prepared.context(store.settings.threads, self._report)))
        self._chain, self._database, self._job = store.chain, store.database, job
        self._worth_sharing = prepared.size.work >= _WORTH_SHARING
        self._next_report = 0.0
        self._shares: dict[str, Any] = {}

    def spread(self, stage: str, task: Callable[[int], Arrays], chunks: int) -> Iterator[Arrays]:
        if not self._worth_sharing:
            yield from self.map(stage, task, chunks)
            return
        versions = current_versions()

        def fetch_or_compute(chunk: int) -> Arrays:
            with suppress(Unavailable):
                if data := jobs.get_chunk(self._chain, self._job.id, chunk, versions):
                    return dict(np.load(io.BytesIO(data), allow_pickle=False))
            return task(chunk)

        self._shares = {"versions": versions, "free_from": self.threads, "free_to": chunks}
        self._next_report = 0.0
        for done, arrays in enumerate(self.map(stage, fetch_or_compute, chunks), start=1):
            self._shares["free_from"] = done + self.threads
            yield arrays

    def _report(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() < self._next_report:
            return
        with suppress(Unavailable):
            if not jobs.report(self._database, self._job, stage=stage, done=done, total=total, **self._shares):
                raise runner.Cancelled("The job was cancelled or taken over.")
            self._shares = {}
        self._next_report = time.monotonic() + _REPORT_SECONDS


class _NoChunksLeft(Exception):
    pass


class _Assistant(Context):
    def __init__(self, store: Store, job: Job, prepared: runner.Prepared) -> None:
        super().__init__(**vars(prepared.context(store.settings.threads)))
        self._chain, self._database, self._run_id = store.chain, store.database, job.id

    def spread(self, stage: str, task: Callable[[int], Arrays], chunks: int) -> Iterator[Arrays]:
        versions = current_versions()

        def work(_: int) -> int:
            count = 0
            while (chunk := jobs.take_chunk(self._database, self._run_id, versions)) is not None:
                data = io.BytesIO()
                np.savez(data, allow_pickle=False, **task(chunk))
                jobs.put_chunk(self._chain, self._run_id, chunk, versions, data.getvalue())
                count += 1
            return count

        computed = sum(self.map(stage, work, self.threads))
        log.info("Assisted with a job", extra={"fields": {"chunks": computed, "of": chunks}})
        raise _NoChunksLeft
