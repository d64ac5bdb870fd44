"""Helper processes are shared between callers in turns, and do only work that someone is waiting for."""

import asyncio
import itertools
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from contextvars import ContextVar

from app.records.callers import Caller

hanging_up: ContextVar[Callable[[], Awaitable[None]] | None] = ContextVar("hanging_up", default=None)
"""What waits until the caller of the current request has hung up."""


class Abandoned(Exception):
    """The caller has hung up, so there is no one to answer."""


@asynccontextmanager
async def while_wanted() -> AsyncIterator[None]:
    """Cancel the block, and raise `Abandoned`, as soon as the caller hangs up."""
    patience = asyncio.timeout(None)

    async def watch() -> None:
        if wait := hanging_up.get():
            await wait()
            patience.reschedule(0)

    watcher = asyncio.create_task(watch())
    try:
        async with patience:
            yield
    except TimeoutError:
        if patience.expired():
            raise Abandoned from None
        raise
    finally:
        watcher.cancel()


class Turns:
    """Who gets the next free helper: the caller who holds fewest, and of those the one whose last turn is oldest.

    The last free helper is kept for a caller who holds none. Otherwise a newcomer could wait ten minutes for a report.
    """

    def __init__(self, helpers: int) -> None:
        self._helpers = helpers
        self._held: Counter[str] = Counter()
        self._last_turn: dict[str, int] = {}
        self._clock = itertools.count(1)
        self._waiting: dict[asyncio.Event, str] = {}
        """Each waiting request's signal to start, and its caller, in order of arrival."""

    @asynccontextmanager
    async def take(self, caller: Caller) -> AsyncIterator[None]:
        """Wait for a helper, unless the caller hangs up first, and hold it for as long as the block."""
        turn = asyncio.Event()
        self._waiting[turn] = caller.name
        try:
            self._give_turns()
            if not turn.is_set():
                async with while_wanted():
                    await turn.wait()
            yield
        finally:
            if turn.is_set():
                self._held[caller.name] -= 1
                self._give_turns()
            else:
                del self._waiting[turn]

    def _give_turns(self) -> None:
        while self._waiting:
            turn, name = min(self._waiting.items(), key=lambda request: self._rank(request[1]))
            kept_back = 1 if self._held[name] else 0
            if self._held.total() + kept_back >= self._helpers:
                return
            del self._waiting[turn]
            self._held[name] += 1
            self._last_turn[name] = next(self._clock)
            turn.set()

    def _rank(self, name: str) -> tuple[int, int]:
        return self._held[name], self._last_turn.get(name, 0)
