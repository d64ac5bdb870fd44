"""Group commit: the runs that finish while one transaction is being written all share the next."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from app.storage import runs
from app.storage.chain import Chain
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
                outcomes = await loop.run_in_executor(self._thread, runs.add, self._chain, [run for run, _ in batch])
            except Exception as error:
                for _, committed in batch:
                    if not committed.done():
                        committed.set_exception(error)
            else:
                for (_, committed), outcome in zip(batch, outcomes, strict=True):
                    if not committed.done():
                        committed.set_result(outcome)
