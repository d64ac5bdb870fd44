"""Where a request's work is done."""

import asyncio
from collections.abc import Callable
from typing import Any, Concatenate

from app.services import runner
from app.services.calculation import Calculation, Context
from app.services.callers import Caller
from app.services.helpers import Helpers, P, T
from app.services.limits import check_size
from app.services.recorder import Recorder
from app.services.runner import Order, Outcome
from app.services.store import Store


class Dispatcher:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._recorder = Recorder(store.chain)
        self._helpers = Helpers(store, store.settings.processes or 4)

    async def offload(
        self, caller: Caller, function: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Await `function(store, *args)` in a helper process. It counts as one of the caller's heavy requests."""
        return await self._helpers.run(function, *args, **kwargs)

    async def check_ready(self) -> None:
        await asyncio.to_thread(self.store.check_writable)

    async def run(self, calculation: Calculation[Any, Any], order: Order) -> bytes:
        outcome = await asyncio.to_thread(self._work, calculation, order)
        await self._recorder.record(outcome.run)
        return runner.answer_of(outcome)

    def _work(self, calculation: Calculation[Any, Any], order: Order) -> Outcome:
        store = self.store
        prepared = runner.prepare(store, calculation, runner.parse(store, calculation, order.body), order.caller)
        check_size(prepared.size, store.settings, as_job=False)
        context = Context(prepared.panel, store.settings.threads)
        return runner.execute(store, runner.submit(store, order, prepared), prepared, context)

    def close(self) -> None:
        self._helpers.close()
        self._recorder.close()
