"""Compiling the hot loops with numba, each when it is first needed."""

import threading
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numba
from numba import types

from app.engines import code_cache

Function = TypeVar("Function", bound=Callable[..., Any])

real = types.float64
integer = types.int64
boolean = types.boolean

KERNELS: list["Kernel"] = []
"""Every kernel that Python calls, of the modules that have been imported."""

_building = threading.Lock()


def reads(dtype: Any, dimensions: int = 1) -> Any:
    """The type of a C-contiguous array that a kernel only reads. It accepts writable arrays too."""
    return types.Array(dtype, dimensions, "C", readonly=True)


def writes(dtype: Any, dimensions: int = 1) -> Any:
    """The type of a C-contiguous array that a kernel fills."""
    return types.Array(dtype, dimensions, "C")


class Kernel:
    """A function with one signature, which its first call loads from the cache or compiles."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self._arguments, self.targetoptions = function, arguments, options
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self._compiled is None:
            code_cache.wait_for(self)
        return (self._compiled or self.load())(*arguments, **keywords)

    def load(self) -> Callable[..., Any]:
        if self._compiled is None:
            with _building:
                dispatcher = code_cache.cached(numba.njit(**self.targetoptions)(self.py_func))
            dispatcher.compile(self._arguments)
            dispatcher.disable_compile()
            self._compiled = dispatcher
        return self._compiled

    @property
    def is_cached(self) -> bool:
        return code_cache.holds(self)

    @property
    def _numba_type_(self) -> Any:
        """What numba takes it for when another kernel calls it."""
        return numba.typeof(self.load())


class InnerKernel:
    """A function that kernels call. The code that takes arguments from Python is slow to compile, so it waits."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self.targetoptions = function, options

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._for_python(*arguments, **keywords)

    @cached_property
    def _for_python(self) -> Any:
        return numba.njit(**self.targetoptions)(self.py_func)

    @cached_property
    def _for_kernels(self) -> Any:
        return numba.njit(**self.targetoptions, no_cpython_wrapper=True)(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._for_kernels)


def kernel(*arguments: Any, inline: bool = False) -> Callable[[Function], Function]:
    """Compile a function. It releases the GIL, and divides by zero as NumPy does.

    Give the argument types of every kernel that Python calls: its code is then kept between runs, and the server can
    compile it ahead of the first request that needs it. Kernels that only other kernels call need none, but
    without them are compiled again for each mix of arguments, in which a literal number is a type of its own.
    """

    def compile_(function: Function) -> Function:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        if numba.config.DISABLE_JIT:
            return function
        if not arguments:
            return cast(Function, InnerKernel(function, options | {"inline": "always" if inline else "never"}))
        KERNELS.append(Kernel(function, arguments, options))
        return cast(Function, KERNELS[-1])

    return compile_


def load_cached() -> None:
    """Load every kernel that needs no compiling."""
    for each in KERNELS:
        if each.is_cached:
            each.load()
