"""Compiling the kernels beside a server that has just started, so that few requests have to wait for one."""

import gc
import importlib
import logging
import multiprocessing
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from app.execution.processes import when_parent_ends

log = logging.getLogger(__name__)


@contextmanager
def compiler_beside() -> Iterator[None]:
    """Meanwhile, another process compiles what the cache lacks. Requests compile what they cannot wait for.

    A thread would not do: numba compiles one function at a time, and holds Python's lock while it does.
    """
    from app.engines.compiled import KERNELS

    if all(kernel.is_cached for kernel in KERNELS):
        yield
        return
    log.info("Compiling the calculations in the background. For half a minute, a first request of each kind is slow.")
    process = multiprocessing.get_context("spawn").Process(target=_compile_aside, name="brink-compiler")
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def compile_all() -> None:
    """Fill the cache, with the kernels of a plain fit first."""
    from app.engines.compiled import KERNELS

    for module in ("app.services.dd", "app.services.catalogue"):
        importlib.import_module(module)
        # A request that comes early starts from the other end, so the two share the work.
        for kernel in reversed(KERNELS):
            kernel.load()


def _compile_fit() -> None:
    """It takes the longest, and an early request has other kernels to compile before it has to wait for it."""
    from app.engines import asset_volatility, code_cache
    from app.engines.compiled import KERNELS

    for kernel in KERNELS:
        if kernel.py_func.__module__ == asset_volatility.__name__:
            with code_cache.claim(kernel):
                kernel.load()


def _compile_aside() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    when_parent_ends(partial(os._exit, 1))
    gc.set_threshold(100_000)  # Collecting numba's many small objects takes a tenth of the time.
    _compile_fit()
    if hasattr(os, "nice"):
        os.nice(10)
    compile_all()
