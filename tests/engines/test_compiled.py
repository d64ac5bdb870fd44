"""Compiled code is never stale, and is compiled no sooner and no more often than it must be."""

import sys
from concurrent.futures import ThreadPoolExecutor, wait

import numba
import pytest

from app.engines import code_cache, compiled

SOURCE = """
from app.engines.compiled import kernel, real
FACTOR = 2.0
@kernel()
def inner(x):
    return FACTOR * x
@kernel(real)
def outer(x):
    return inner(x) + 1
@kernel(real)
def other(x):
    return x - 5
"""

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def outer_of(tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "_root", lambda: tmp_path / "cache")
    monkeypatch.setattr(compiled, "KERNELS", [])

    def load(source):
        (tmp_path / "kernels.py").write_text(source)
        names = {"__name__": __name__}
        exec(compile(source, tmp_path / "kernels.py", "exec"), names)
        return names["outer"]

    return load


def test_a_kernel_is_compiled_on_first_use_and_again_only_if_its_own_code_changes(outer_of):
    outer = outer_of(SOURCE)
    assert not outer.is_cached
    assert outer(3) == 7
    moved = outer_of("\n\n" + SOURCE.replace("x - 5", "x - 6"))
    assert (moved(3), sum(moved.load().stats.cache_hits.values())) == (7, 1)
    assert outer_of(SOURCE.replace("2.0", "3.0"))(3) == 10
    assert outer_of(SOURCE.replace("FACTOR * x", "FACTOR + x"))(3) == 6


def test_python_can_call_an_inner_kernel_that_another_has_compiled(outer_of):
    outer = outer_of(SOURCE)
    assert (outer(3), outer.py_func(4.0)) == (7, 9)


@pytest.mark.skipif(sys.platform == "win32", reason="there are no claims")
def test_a_call_waits_for_whoever_has_claimed_its_kernel(outer_of, tmp_path):
    (tmp_path / "cache").mkdir()
    theirs, ours = outer_of(SOURCE), outer_of(SOURCE)
    with ThreadPoolExecutor(1) as thread:
        with code_cache.claim(theirs):
            call = thread.submit(ours, 3)
            theirs.load()
            assert not wait([call], timeout=0.2).done
        assert (call.result(), sum(ours.load().stats.cache_hits.values())) == (7, 1)
