"""A program that imported from a release still can."""

import gzip
import importlib
import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

from app.moved import MOVED
from tests.support.processes import ROOT

NAMES = json.loads(gzip.decompress((Path(__file__).with_name("18815c0") / "names.json.gz").read_bytes()))


@pytest.mark.filterwarnings("ignore:.* has moved to:DeprecationWarning")
def test_every_module_imports_with_its_public_names_and_their_parameters():
    for module, names in NAMES.items():
        offered = vars(importlib.import_module(module))
        assert names.keys() <= offered.keys(), module
        for name, parameters in names.items():
            if parameters is not None:
                now = inspect.signature(getattr(offered[name], "py_func", offered[name])).parameters
                assert list(now)[: len(parameters)] == parameters, f"{module}.{name}"
                assert all(now[new].default is not inspect.Parameter.empty for new in list(now)[len(parameters) :])


@pytest.mark.parametrize("old", MOVED)
def test_an_old_name_warns_and_gives_what_its_successors_hold(old, monkeypatch):
    monkeypatch.delitem(sys.modules, old, raising=False)
    with pytest.warns(DeprecationWarning, match=f"{old} has moved to {MOVED[old].split()[0]}"):
        module = importlib.import_module(old)
    successor = importlib.import_module(MOVED[old].split()[0])
    assert all(getattr(module, name) is value for name, value in vars(successor).items() if not name.startswith("__"))


def test_the_warning_points_at_the_importer_so_that_python_shows_it():
    command = [sys.executable, "-c", "from app.services import callers; print(callers.LOCAL.name)"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout == "local\n"
    assert "<string>:1: DeprecationWarning: app.services.callers has moved to app.records.callers." in done.stderr
