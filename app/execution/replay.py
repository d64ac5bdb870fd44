"""Computing a stored run again, and saying what differs."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from app.errors import BrinkError, Conflict, InvalidInput
from app.execution import runner
from app.records.callers import Caller
from app.records.json_input import location
from app.records.runs import find
from app.records.store import Store
from app.records.versions import current_versions
from app.schemas.runs import Difference, Receipt, Replay
from app.services.corrections import FIRST_REVISION, REVISION
from app.storage import blobs, runs
from app.storage.runs import Run

TOLERANCE = 1e-9
_NEGLIGIBLE = 1e-15
_LISTED = 100
_WORDING = frozenset({"message", "summary"})
_CODE = frozenset({"brink", "revision", "source"})
"""The versions that are Brink's own."""

Path = tuple[str | int, ...]


def replay(store: Store, caller: Caller, run_id: str) -> Replay:
    """Nothing is stored. The run's `parameters` are laid over its request, so a default that has changed is moot.

    Corrections that came after the run are left out, so that it is computed as it was.
    """
    run = find(store, caller, run_id)
    if not isinstance(run, Run) or run.status == "cancelled":
        raise Conflict(f"This run has nothing to replay: its status is {run.status}.", code="no_result")
    # An altered result is compared all the same: that shows which numbers were changed.
    body = run.result if isinstance(run.result, bytes) else b"".join(blobs.parts(store.database, run.result_digest))
    stored = _object(body, run.result_digest)
    request = json.loads(runs.read_body(store.database, run.request_digest, run.request))

    before: dict[str, Any] = {"status": run.status, "result_digest": run.result_digest}
    before |= {"dataset_digest": run.dataset_digest, **_comparable(stored, run.status)}
    after = _recompute(store, run, request | stored.get("parameters", {})) | {"result_digest": blobs.digest_of(body)}

    # Warnings come and go with the checks of a release. They are advice about an answer, and no part of it.
    found = _differences(before | {"warnings": None}, after | {"warnings": None}, ())
    listed = list(islice(found, _LISTED))
    versions = list(_differences(json.loads(run.versions), json.loads(current_versions()), ()))
    return Replay(
        run_id=run.id,
        matches=not listed,
        identical=before == after,
        tolerance=TOLERANCE,
        difference_count=len(listed) + sum(1 for _ in found),
        differences=listed,
        version_differences=versions,
        cause=_cause(listed, versions, json.loads(run.versions)) if listed else None,
    )


def _object(body: bytes, digest: str) -> dict[str, Any]:
    try:
        stored = json.loads(body, parse_constant=str)
    except ValueError:
        stored = None
    if not isinstance(stored, dict) or not isinstance(stored.get("parameters", {}), dict):
        raise blobs.altered(digest)
    return stored


def _recompute(store: Store, run: Run, request: dict[str, Any]) -> dict[str, Any]:
    result: bytes | BrinkError
    digest = run.dataset_digest
    try:
        prepared = runner.prepare_again(store, run, json.dumps(request).encode())
    except InvalidInput as error:
        result = error
    else:
        digest = prepared.digest
        context = replace(prepared.context(store.settings.threads), revision=_revision(json.loads(run.versions)))
        result = runner.attempt(prepared, context)
    status, body = ("failed", runner.error_json(result)) if isinstance(result, BrinkError) else ("succeeded", result)
    return {"status": status, "dataset_digest": digest, **_comparable(json.loads(body), status)}


def _revision(versions: dict[str, str]) -> int:
    revision = str(versions.get("revision"))
    return int(revision) if revision.isdecimal() else FIRST_REVISION


def _cause(differences: list[Difference], changed: list[Difference], versions: dict[str, str]) -> str:
    """The likeliest reason for a mismatch, from what is known to have changed since the run."""
    places = {difference.location for difference in differences}
    if "result_digest" in places:
        return "The stored answer has been altered: it does not have the digest that was recorded with it."
    if "dataset_digest" in places and "error" not in places:
        return "The data is not the data that the run used: its digest differs."
    if _revision(versions) > REVISION:
        return f"A later release computed the run, with corrections that this one lacks (revision {REVISION})."
    causes = []
    if machine := [change for change in changed if change.location not in _CODE]:
        causes.append(f"the machine or its libraries, which may round differently ({_changes(machine)})")
    elif "processor" not in versions:
        causes.append("perhaps the processor or its C library, which the run did not record")
    if code := [change for change in changed if change.location in _CODE]:
        causes.append(f"Brink's code ({_changes(code)})")
    if not causes:
        return "The code, the libraries and the machine are those of the run, so this is a fault in Brink. Report it."
    return f"Changed since the run: {'; and '.join(causes)}.{_extent(differences)}"


def _changes(changes: list[Difference]) -> str:
    return ", ".join(f"{change.location} was {change.stored} and is {change.replayed}" for change in changes)


def _extent(differences: list[Difference]) -> str:
    pairs = [(difference.stored, difference.replayed) for difference in differences]
    if not all(isinstance(old, float) and isinstance(new, float) for old, new in pairs):
        return ""
    widest = max(abs(new - old) / max(abs(old), abs(new)) for old, new in pairs)
    return f" The numbers listed differ by a share of {widest:.1e} at most."


def _comparable(body: dict[str, Any], status: str) -> dict[str, Any]:
    if status != "succeeded":
        return {"error": body}
    return {name: value for name, value in body.items() if name not in Receipt.model_fields}


def _differences(stored: Any, replayed: Any, path: Path) -> Iterator[Difference]:
    """A field that only a later release gives is no difference: nothing that was answered has changed."""
    if stored == replayed:
        return
    if isinstance(stored, dict) and isinstance(replayed, dict):
        for name, value in stored.items():
            if name not in _WORDING or not isinstance(value, str):
                yield from _differences(value, replayed.get(name), (*path, name))
        if "error" in replayed and "error" not in stored and not path:
            yield Difference(location="error", stored=None, replayed=replayed["error"])
    elif isinstance(stored, list) and isinstance(replayed, list):
        if len(stored) != len(replayed):
            yield Difference(location=location((*path, "length")), stored=len(stored), replayed=len(replayed))
        for index, (old, new) in enumerate(zip(stored, replayed, strict=False)):
            yield from _differences(old, new, (*path, index))
    elif not _agree(stored, replayed):
        yield Difference(location=location(path), stored=_brief(stored), replayed=_brief(replayed))


def _agree(stored: Any, replayed: Any) -> bool:
    """Another processor or library may round differently. Counts and seeds have no such excuse."""
    if not isinstance(stored, float) or not isinstance(replayed, float):
        return False
    return math.isclose(stored, replayed, rel_tol=TOLERANCE, abs_tol=_NEGLIGIBLE)


def _brief(value: Any) -> Any:
    return f"({len(value):,} items)" if isinstance(value, list | dict) else value
