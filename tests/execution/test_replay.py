"""Replaying a run that other code, or another machine, computed."""

import json
from dataclasses import replace

import pytest

from app.execution import replay, runner
from app.records.versions import current_versions
from app.schemas.common import Notice
from app.services.catalogue import CALCULATIONS
from app.services.corrections import Correction
from app.services.dd import DD
from tests.services.test_dd import HULL

VERSIONS = json.loads(current_versions()) | {"processor": "This one"}


@pytest.fixture
def replayed(sqlite_client, monkeypatch):
    """Store a run under `versions`, and replay it with `change(result, context)` applied to the calculation."""

    def store_and_replay(change, versions=VERSIONS):
        def compute(request, context):
            result = DD.compute(request, context)
            change(result, context)
            return result

        monkeypatch.setattr(runner, "current_versions", lambda: json.dumps(versions))
        monkeypatch.setattr(replay, "current_versions", lambda: json.dumps(VERSIONS))
        answer = sqlite_client.post("/dd", json={"firms": [{**HULL, "risk_free_rate": 0.3}]}).json()
        assert answer["warnings"]
        monkeypatch.setitem(CALCULATIONS, "dd", replace(DD, compute=compute))
        return sqlite_client.post(f"/runs/{answer['run_id']}/replay").json()

    return store_and_replay


def correct(result, context):
    if context.corrects(Correction.MENDED_HISTORIES):
        result.results[0].dd *= 1.0001


@pytest.mark.parametrize(
    "change",
    [
        lambda result, _: result.warnings.clear(),
        lambda result, _: result.warnings.insert(0, Notice(code="new", message="")),
    ],
)
def test_other_warnings_are_no_mismatch(replayed, change):
    found = replayed(change)
    assert (found["matches"], found["identical"], found["cause"]) == (True, False, None)


def test_a_run_from_before_a_correction_is_replayed_without_it(replayed):
    assert replayed(correct, {name: value for name, value in VERSIONS.items() if name != "revision"})["identical"]


@pytest.mark.parametrize(
    ("then", "cause"),
    [
        ({"processor": "Another"}, "processor was Another and is This one"),
        ({"source": "0"}, "Brink's code (source was 0"),
        ({"numpy": "1.0"}, "differ by a share of 1.0e-04"),
        ({"revision": "99"}, "A later release"),
        ({}, "a fault in Brink"),
    ],
)
def test_a_mismatch_names_its_cause(replayed, then, cause):
    found = replayed(correct, VERSIONS | then)
    assert not found["matches"]
    assert cause in found["cause"]
