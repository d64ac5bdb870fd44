"""Keeping compiled kernels between runs, each under a digest of all the code that went into it.

Left to itself numba notices a change only in a kernel's own file, and would go on using a stale copy of one it calls.
It would also compile again for a change anywhere in that file, or for the same file in another folder.
"""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import platformdirs
from numba.core.caching import UserProvidedCacheLocator


def cached(dispatcher: Any) -> Any:
    """Have a numba function keep its code here. It swaps two of numba's settings, so one thread at a time calls it."""
    config = numba.config
    theirs = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = str(_folder(dispatcher)), f"{__name__}.{Locator.__name__}"
    try:
        dispatcher.enable_caching()
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = theirs
    return dispatcher


def holds(kernel: Any) -> bool:
    """Whether the kernel has been compiled before, though perhaps for another processor."""
    return any(_folder(kernel).glob("*.nbc"))


@contextmanager
def claim(kernel: Any) -> Iterator[None]:
    """Meanwhile, other processes that need the kernel wait for this one to compile it. Not on Windows."""
    with _lock(kernel, "w"):
        yield


def wait_for(kernel: Any) -> None:
    with _lock(kernel, "r"):
        pass


@contextmanager
def _lock(kernel: Any, mode: str) -> Iterator[None]:
    """One writer, or any readers. It only saves time, so it is done without where it cannot be had."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                file = stack.enter_context(_folder(kernel).with_suffix(".lock").open(mode))
                fcntl.flock(file, fcntl.LOCK_EX if mode == "w" else fcntl.LOCK_SH)
        yield


class Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """The folder's name says all there is to say of the source, so its file's place, date and lines do not count."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return ""

    def get_source_stamp(self) -> str:
        return ""

    def get_disambiguator(self) -> str:
        return "0"


def fingerprint(kernel: Any) -> str:
    """A digest of a kernel's code, of every kernel that it calls, and of the constants that they name."""
    return hashlib.sha256(repr([numba.__version__, *_ingredients(kernel, set())]).encode()).hexdigest()[:16]


def _ingredients(value: Any, seen: set[Callable[..., Any]]) -> Iterator[Any]:
    if function := getattr(value, "py_func", None):
        yield function.__module__, function.__name__
        if function not in seen:
            seen.add(function)
            yield function.__defaults__, sorted(_options(value))
            yield from _code(function.__code__, function.__globals__, seen)
    elif isinstance(value, EnumMeta):
        yield repr(value.__members__)
    elif isinstance(value, type):
        yield value.__module__, value.__name__, getattr(value, "_fields", None)
    elif hasattr(value, "tolist"):
        yield value.tolist()
    elif isinstance(value, int | float | str | tuple):
        yield value


def _options(kernel: Any) -> Iterator[tuple[str, Any]]:
    """Those that Brink sets. numba adds its own to them."""
    return ((name, kernel.targetoptions.get(name)) for name in ("nogil", "error_model", "fastmath"))


def _code(code: CodeType, names: dict[str, Any], seen: set[Callable[..., Any]]) -> Iterator[Any]:
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        yield from _code(constant, names, seen) if isinstance(constant, CodeType) else [constant]
    named = [names.get(name) for name in code.co_names]
    ours = [value for value in named if isinstance(value, ModuleType) and value.__name__.startswith("app.")]
    for value in [*named, *(vars(module).get(name) for module in ours for name in code.co_names)]:
        yield from _ingredients(value, seen)


def _folder(kernel: Any) -> Path:
    return _root() / f"{kernel.py_func.__name__}-{fingerprint(kernel)}"


@cache
def _root() -> Path:
    """`BRINK_CACHE_DIR` or the user's cache folder; a temporary copy of it where it cannot be written."""
    root = Path(os.environ.get("BRINK_CACHE_DIR") or platformdirs.user_cache_dir("brink")) / "compiled"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return _temporary_copy(root)
    return root


def _temporary_copy(root: Path) -> Path:
    """numba will not read from a folder that it cannot write to, such as the one in a read-only image."""
    folder = tempfile.mkdtemp(prefix="brink-cache-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    # The processes that this one starts share the copy.
    os.environ["BRINK_CACHE_DIR"] = folder
    copy = Path(folder, root.name)
    with suppress(OSError):
        for file in root.rglob("*.nb[ci]"):
            target = copy / file.relative_to(root)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
    return copy
