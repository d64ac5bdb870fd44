"""Queueing and cancelling jobs."""

from app import __version__
from app.errors import Busy, Conflict
from app.execution import runner
from app.records import runs
from app.records.callers import Caller
from app.records.store import Store
from app.schemas.runs import RunSummary
from app.storage import jobs, queue
from app.storage.runs import Job, Run, Submission


def enqueue(store: Store, submission: Submission) -> Run | Job:
    """The new job, or the earlier job or run that has its idempotency key."""
    most = store.settings.max_open_jobs
    job = Job(**submission.submitted(), release=__version__)
    queued = jobs.add(store.chain, job, most, lambda connection: queue.enqueue(connection, job.id))
    if queued is None:
        raise Busy(
            f"You have {most:,} jobs queued or running, which is the limit (BRINK_MAX_OPEN_JOBS). "
            "Wait for one to end, or cancel one."
        )
    return queued


def cancel(store: Store, caller: Caller, run_id: str) -> RunSummary:
    """The run is recorded as cancelled at once. Its worker stops when it next reports progress."""
    run = runs.find(store, caller, run_id)
    if isinstance(run, Job):
        cancelled = runner.Cancelled(f"The job was cancelled by {caller.name}.")
        jobs.finish(store.chain, runner.conclude(store, run, cancelled, 0).run)
        run = runs.find(store, caller, run.id)
    if run.status != "cancelled":
        raise Conflict(f"The run cannot be cancelled: it has already {run.status}.", code="already_finished")
    return runs.summary(run, store.settings.root_path)
