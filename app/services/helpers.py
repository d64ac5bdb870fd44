"""Processes that do heavy work at a low priority, so that it holds neither the server's GIL nor its core."""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from contextvars import copy_context
from typing import Any, Concatenate, ParamSpec, TypeVar

from app.errors import CalculationError
from app.logs import configure_logs, request_id
from app.services.store import Store
from app.settings import Settings

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")

_NICENESS = 10


class HelperLost(CalculationError):
    """The process ended in mid-task."""


class Helpers:
    """Runs `function(store, *arguments)`, at most `count` at a time. All but the store must survive pickling.

    Each process has a pool to itself, so that one that dies takes no other's task with it. The last one used is
    the next one chosen: it has the panel in its cache. With `BRINK_PROCESSES=0` the work stays on threads.
    """

    def __init__(self, store: Store, count: int) -> None:
        self._store = store
        self._threads = ThreadPoolExecutor(count, "helper")
        self._idle: list[ProcessPoolExecutor] = []
        self._pids: dict[ProcessPoolExecutor, int] = {}
        self._closed = False

    def submit(self, function: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return self._threads.submit(copy_context().run, self._run, function, args, kwargs)

    async def run(self, function: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await asyncio.wrap_future(self.submit(function, *args, **kwargs))

    def warm_up(self) -> None:
        """Start the first process now, in the background."""
        self.submit(_nothing)

    def close(self) -> None:
        """End the processes, and whatever they are doing."""
        self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in list(self._pids):
            self._end(process)

    def _run(self, function: Callable[..., T], args: Any, kwargs: Any) -> T:
        if self._store.settings.processes == 0:
            return function(self._store, *args, **kwargs)
        process = None
        try:
            process = self._take()
            result: T = process.submit(_call, request_id.get(), function, args, kwargs).result()
        except BrokenProcessPool:
            if not self._closed:
                log.error("A helper process ended in mid-task")
            self._end(process)
            raise HelperLost("The process that did this work ended early, perhaps for lack of memory.") from None
        finally:
            if process in self._pids:
                self._idle.append(process)
        return result

    def _take(self) -> ProcessPoolExecutor:
        """An idle process that still answers, or a new one."""
        with suppress(IndexError):
            while True:
                process = self._idle.pop()
                with suppress(BrokenProcessPool):
                    process.submit(os.getpid).result()
                    return process
                self._end(process)
        process = ProcessPoolExecutor(1, _context(), _start, (self._store.settings,))
        self._pids[process] = process.submit(os.getpid).result()
        if self._closed:
            self._end(process)
            raise BrokenProcessPool
        return process

    def _end(self, process: ProcessPoolExecutor | None) -> None:
        if process is not None and (pid := self._pids.pop(process, None)):
            for child in multiprocessing.active_children():
                if child.pid == pid:
                    child.kill()
            process.shutdown(wait=False, cancel_futures=True)


def _context() -> multiprocessing.context.BaseContext:
    """Where it can, one process imports the calculations, and each helper is a fork of it."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["app.services.preload"])
    return context


_store: Store
"""In a helper, its own hold on the database."""


def _start(settings: Settings) -> None:
    global _store
    # A signal sent to the whole group is the parent's to act on: it lets work finish first.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    configure_logs(settings.log_level)
    _store = Store(settings)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call(request: str | None, function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
    request_id.set(request)
    return function(_store, *args, **kwargs)


def _nothing(store: Store) -> None:
    pass
