"""Where a request's work is done."""

import asyncio
from typing import Any

from app.services import runner
from app.services.calculation import Calculation, Context
from app.services.limits import check_size
from app.services.recorder import Recorder
from app.services.runner import Order, Outcome
from app.services.store import Store


class Dispatcher:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._recorder = Recorder(store.chain)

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
        self._recorder.close()
