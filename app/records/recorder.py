"""Group commit: the runs that finish while one transaction is being written all share the next."""

import asyncio
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from app.errors import Misconfigured, Unavailable
from app.storage import runs
from app.storage.chain import Chain
from app.storage.database import Rejected
from app.storage.runs import Job, Run

_LARGEST_BATCH = 256


class Recorder:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._waiting: list[tuple[Run, asyncio.Future[Run | Job]]] = []
        self._writer: asyncio.Task[None] | None = None
        self._thread = ThreadPoolExecutor(1, "recorder")

    async def record(self, run: Run) -> Run | Job:
        """Returns once the run is on disk: the run, or the earlier one that has its idempotency key."""
        committed: asyncio.Future[Run | Job] = asyncio.get_running_loop().create_future()
        self._waiting.append((run, committed))
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write())
        return await committed

    def close(self) -> None:
        self._thread.shutdown()

    async def _write(self) -> None:
        loop = asyncio.get_running_loop()
        while batch := self._waiting[:_LARGEST_BATCH]:
            del self._waiting[:_LARGEST_BATCH]
            try:
                outcomes = await loop.run_in_executor(self._thread, self._commit, [run for run, _ in batch])
            except Exception as error:
                outcomes = [error] * len(batch)
            for (_, committed), outcome in zip(batch, outcomes, strict=True):
                if committed.done():
                    continue
                if isinstance(outcome, Exception):
                    committed.set_exception(outcome)
                else:
                    committed.set_result(outcome)

    def _commit(self, batch: list[Run]) -> Sequence[Run | Job | Exception]:
        """A batch that fails through the fault of a row is halved, until that row fails alone."""
        try:
            return runs.add(self._chain, batch)
        except Exception as error:
            is_outage = isinstance(error, Unavailable | Misconfigured) and not isinstance(error, Rejected)
            if is_outage or len(batch) == 1:
                return [error] * len(batch)
        middle = len(batch) // 2
        return [*self._commit(batch[:middle]), *self._commit(batch[middle:])]
