"""Processes that do heavy work at a low priority, so that it holds neither the server's GIL nor its core."""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, Concatenate, ParamSpec, TypeVar

from app.errors import BrinkError, CalculationError, InternalError
from app.logs import configure_logs, request_id
from app.records.store import Store
from app.settings import Settings

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")

_NICENESS = 10


class HelperLost(CalculationError):
    """The process ended in mid-task."""


class Helpers:
    """Runs `function(store, *args)`, at most `count` at a time. All but the store must survive pickling.

    Unlike in a `ProcessPoolExecutor`, a process that dies takes only its own task with it, and the last one used is
    the next one chosen: it has the panel in its cache. With `BRINK_PROCESSES=0` the work stays on threads.
    """

    def __init__(self, store: Store, count: int) -> None:
        self._store = store
        self._threads = ThreadPoolExecutor(count, "helper")
        self._idle: list[_Helper] = []
        self._all: set[_Helper] = set()
        self._closed = False

    def submit(self, function: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return self._threads.submit(copy_context().run, self._run, _Task(function, args, kwargs))

    async def run(self, function: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """If this is cancelled, the process is ended. A thread cannot be, and is waited for."""
        task = _Task(function, args, kwargs)
        done = asyncio.wrap_future(self._threads.submit(copy_context().run, self._run, task))
        try:
            result: T = await asyncio.shield(done)
        except asyncio.CancelledError:
            task.stop()
            await asyncio.gather(done, return_exceptions=True)
            raise
        return result

    def warm_up(self) -> None:
        """Start the first process now, in the background."""
        self.submit(_nothing)

    def close(self) -> None:
        """End the processes, and whatever they are doing."""
        self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for helper in list(self._all):
            helper.process.kill()

    def _run(self, task: "_Task") -> Any:
        if self._store.settings.processes == 0:
            return task.function(self._store, *task.args, **task.kwargs)
        helper = None
        try:
            helper = self._take()
            result = task.run_on(helper)
        except (EOFError, OSError):
            if not (self._closed or task.is_stopped):
                log.error("A helper process ended in mid-task")
            self._all.discard(helper)
            raise HelperLost("The process that did this work ended early, perhaps for lack of memory.") from None
        self._idle.append(helper)
        if isinstance(result, BrinkError):
            raise result
        return result

    def _take(self) -> "_Helper":
        with suppress(IndexError):
            while not (helper := self._idle.pop()).process.is_alive():
                self._all.discard(helper)
            return helper
        helper = _Helper(self._store.settings)
        self._all.add(helper)
        if self._closed:
            helper.process.kill()
        return helper


class _Helper:
    def __init__(self, settings: Settings) -> None:
        # Where it can, one process imports the calculations, and each helper is a fork of it.
        can_fork = "forkserver" in multiprocessing.get_all_start_methods()
        context: Any = multiprocessing.get_context("forkserver" if can_fork else "spawn")
        if can_fork:
            context.set_forkserver_preload(["app.execution.preload"])
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, settings), name="brink-helper")
        with theirs:
            self.process.start()


class _Task:
    """A call, which another thread may stop at any time without harm to the helper's next one."""

    def __init__(self, function: Callable[..., Any], args: Any, kwargs: Any) -> None:
        self.function, self.args, self.kwargs = function, args, kwargs
        self.is_stopped = False
        self._helper: _Helper | None = None
        self._lock = threading.Lock()

    def run_on(self, helper: _Helper) -> Any:
        with self._lock:
            if self.is_stopped:
                return None
            self._helper = helper
        try:
            helper.pipe.send((request_id.get(), self.function, self.args, self.kwargs))
            result = helper.pipe.recv()
        finally:
            with self._lock:
                self._helper, was_killed = None, self.is_stopped
        if was_killed:
            raise EOFError
        return result

    def stop(self) -> None:
        with self._lock:
            self.is_stopped = True
            if self._helper:
                self._helper.process.kill()


def when_parent_ends(action: Callable[[], object]) -> None:
    """In a child process: act as soon as the parent is gone, even if it was killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            action()

    threading.Thread(target=watch, daemon=True).start()


def _serve(pipe: Connection, settings: Settings) -> None:
    # A signal sent to the whole group is the parent's to act on: it lets work finish first.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    when_parent_ends(partial(os._exit, 1))
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    configure_logs(settings.log_level)
    with Store(settings) as store, suppress(EOFError, OSError):
        while True:
            pipe.send(_call(store, *pipe.recv()))


def _call(store: Store, request: str | None, function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
    request_id.set(request)
    try:
        return function(store, *args, **kwargs)
    except BrinkError as error:
        return error
    except Exception:
        log.exception("A helper's task broke down")
        return InternalError()


def _nothing(store: Store) -> None:
    pass
