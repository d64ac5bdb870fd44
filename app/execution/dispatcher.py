"""Where a request's work is done: the smallest on the event loop, small on a thread, the rest in another process."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, nullcontext
from contextvars import copy_context
from typing import Any, Concatenate

from app.errors import InvalidInput, Unavailable
from app.execution import jobs, runner
from app.execution.inputs import stored_bytes
from app.execution.intake import may_sift_many_rows
from app.execution.limits import SMALL_BODY_BYTES, HeavyRequests, check_size
from app.execution.processes import HelperLost, Helpers, P, T
from app.execution.runner import Order, Outcome, Prepared
from app.execution.sharing import Turns, while_wanted
from app.records.callers import Caller
from app.records.keys import Keyring
from app.records.recorder import Recorder
from app.records.runs import find as find_run
from app.records.store import Store
from app.records.versions import current_versions
from app.services.calculation import Calculation
from app.storage import blobs, runs
from app.storage.runs import Job, Run

# Microseconds of work. Handing over to a thread costs about as much as a one-firm calculation.
_ON_THE_LOOP = 1_000
_ON_A_THREAD = 100_000
_SMALL_INPUT_BYTES = 20_000_000
_READY_SECONDS = 4


class Dispatcher:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.keyring = Keyring(store)
        self.heavy_requests = HeavyRequests(store.settings.max_heavy_requests)
        self._recorder = Recorder(store.chain)
        self._threads = ThreadPoolExecutor(2, "calculation")
        helpers = store.settings.processes or 4
        self._turns = Turns(helpers)
        self._helpers = Helpers(store, helpers)
        self._helpers.warm_up()
        current_versions()

    async def run(self, calculation: Calculation[Any, Any], order: Order) -> Outcome | Job:
        """The committed run or queued job. For an idempotency key that has been used, it is that of the first use."""
        if order.idempotency_key and (earlier := await asyncio.to_thread(self._find_by_key, order)):
            return await self._repeat(order, earlier)
        done = await self._work(calculation, order)
        stored = await self._recorder.record(done.run) if isinstance(done, Outcome) else done
        if stored.id != order.run_id:
            return await self._repeat(order, stored)
        assert not isinstance(done, Run)
        return done

    async def offload(
        self, caller: Caller, function: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Await `function(store, *args)` in a helper process, in the caller's turn. It stops if they hang up."""
        async with self._turn(caller), while_wanted():
            return await self._helpers.run(function, *args, **kwargs)

    async def see_through(
        self, caller: Caller, function: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Like `offload`, for a caller who will come back: once begun, it goes on if they hang up."""
        async with self._turn(caller):
            return await self._helpers.run(function, *args, **kwargs)

    async def check_ready(self) -> None:
        try:
            await asyncio.wait_for(asyncio.to_thread(self.store.check_writable), _READY_SECONDS)
        except TimeoutError:
            raise Unavailable("The database does not answer.") from None

    def close(self) -> None:
        self._helpers.close()
        self._threads.shutdown(cancel_futures=True)
        self._recorder.close()

    @asynccontextmanager
    async def _turn(self, caller: Caller) -> AsyncIterator[None]:
        with self.heavy_requests.hold(caller):
            async with self._turns.take(caller):
                yield

    async def _work(self, calculation: Calculation[Any, Any], order: Order) -> Outcome | Run | Job:
        store = self.store
        if prepared := await self._prepare_if_small(calculation, order):
            size = prepared.size
            check_size(size, store.settings, as_job=order.as_job)
            if order.as_job:
                return await asyncio.to_thread(_carry_out, store, order, prepared)
            is_tiny = size.work <= _ON_THE_LOOP and max(size.firms, size.rows) <= runs.INLINE_FIRMS
            if is_tiny and prepared.inputs.data is None:
                return await _in_step(store, order, prepared)
            if size.work <= _ON_A_THREAD:
                thread = self._threads.submit(copy_context().run, _carry_out, store, order, prepared)
                return await asyncio.wrap_future(thread)
        return await self._work_in_a_helper(order)

    async def _work_in_a_helper(self, order: Order) -> Outcome | Run | Job:
        # Whoever gives a key means to come back. Were a timeout to stop the work, no retry would ever get the answer.
        will_be_fetched = order.as_job or order.idempotency_key
        async with self._turn(order.caller), nullcontext() if will_be_fetched else while_wanted():
            # A retry may have waited behind its own first attempt.
            if order.idempotency_key and (earlier := await asyncio.to_thread(self._find_by_key, order)):
                return earlier
            try:
                return await self._helpers.run(_prepare_and_carry_out, order)
            except HelperLost as error:
                if order.as_job:
                    raise
                return await self._helpers.run(_give_up, order, error)

    async def _prepare_if_small(self, calculation: Calculation[Any, Any], order: Order) -> Prepared | None:
        if len(order.body) > SMALL_BODY_BYTES or may_sift_many_rows(order.body):
            return None
        store = self.store
        request = runner.parse(store, calculation, order.body)
        needs = calculation.needs(request)
        if not needs.any_stored:
            return runner.prepare(store, calculation, request, order.caller)

        def load() -> Prepared | None:
            small = stored_bytes(store, order.caller, needs) <= _SMALL_INPUT_BYTES
            return runner.prepare(store, calculation, request, order.caller) if small else None

        return await asyncio.to_thread(load)

    def _find_by_key(self, order: Order) -> Run | Job | None:
        with self.store.database.read() as connection:
            return runs.find_by_key(connection, order.caller.name, str(order.idempotency_key))

    async def _repeat(self, order: Order, earlier: Run | Job) -> Outcome | Job:
        return await asyncio.to_thread(_repeat, self.store, order, earlier)


async def _in_step(store: Store, order: Order, prepared: Prepared) -> Outcome | Run | Job:
    """Requests that came together are calculated back to back, while that code is in the processor's cache."""
    await asyncio.sleep(0)
    outcome = _carry_out(store, order, prepared)
    await asyncio.sleep(0)
    return outcome


def _carry_out(store: Store, order: Order, prepared: Prepared) -> Outcome | Run | Job:
    """An outcome is still to be recorded. A job, or the earlier run that stands in for it, is stored."""
    submission = runner.submit(store, order, prepared)
    if order.as_job:
        return jobs.enqueue(store, submission)
    return runner.execute(store, submission, prepared, prepared.context(store.settings.threads))


def _prepare_and_carry_out(store: Store, order: Order) -> Outcome | Run | Job:
    return _carry_out(store, order, _prepare(store, order))


def _give_up(store: Store, order: Order, error: HelperLost) -> Outcome:
    return runner.conclude(store, runner.submit(store, order, _prepare(store, order)), error, 0)


def _prepare(store: Store, order: Order) -> Prepared:
    calculation = runner.calculation_of(order.kind)
    prepared = runner.prepare(store, calculation, runner.parse(store, calculation, order.body), order.caller)
    check_size(prepared.size, store.settings, as_job=order.as_job)
    return prepared


def _repeat(store: Store, order: Order, earlier: Run | Job) -> Outcome | Job:
    earlier = find_run(store, order.caller, earlier.id)
    if (earlier.kind, earlier.request_digest) != (order.kind, blobs.digest_of(order.body)):
        message = f"It was used for another request, run {earlier.id}. A retry must repeat the route and the bytes."
        raise InvalidInput.at("Idempotency-Key", message, "idempotency_key_reused")
    if isinstance(earlier, Job):
        return earlier
    return Outcome(earlier, runs.read_body(store.database, earlier.result_digest, earlier.result))
