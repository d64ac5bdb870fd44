"""Compiling the hot loops with numba, once, and keeping the machine code between runs."""

import atexit
import hashlib
import inspect
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba import types

Function = TypeVar("Function", bound=Callable[..., Any])

real = types.float64
integer = types.int64
boolean = types.boolean


def reads(dtype: Any, dimensions: int = 1) -> Any:
    """The type of a C-contiguous array that a kernel only reads. It accepts writable arrays too."""
    return types.Array(dtype, dimensions, "C", readonly=True)


def writes(dtype: Any, dimensions: int = 1) -> Any:
    """The type of a C-contiguous array that a kernel fills."""
    return types.Array(dtype, dimensions, "C")


def kernel(*arguments: Any, inline: bool = False) -> Callable[[Function], Function]:
    """Compile a function. It releases the GIL, and divides by zero as NumPy does.

    Give the argument types of every kernel that Python calls: it is then compiled, or loaded from the cache, on
    import, and no request ever waits for the compiler. Kernels that only other kernels call need none.
    """

    def compile_(function: Function) -> Function:
        options = {"nogil": True, "error_model": "numpy", "inline": "always" if inline else "never"}
        if not arguments:
            return cast(Function, numba.njit(**options)(function))
        numba.config.CACHE_DIR = str(_cache_root() / _fingerprint(function))
        return cast(Function, numba.njit([arguments], cache=True, **options)(function))

    return compile_


def _fingerprint(function: Callable[..., Any]) -> str:
    """A digest of every file that a kernel may draw code from.

    numba notices a change only in the kernel's own file, and would go on using a stale copy of one it calls.
    """
    files = {__file__}
    pending = [function]
    while pending:
        current = pending.pop()
        if (file := inspect.getfile(current)) not in files:
            files.add(file)
            pending += [value.py_func for value in current.__globals__.values() if numba.extending.is_jitted(value)]
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in sorted(files))).hexdigest()[:16]


@cache
def _cache_root() -> Path:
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
