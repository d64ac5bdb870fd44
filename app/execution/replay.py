"""Computing a stored run again, and saying what differs."""

import json
import math
from collections.abc import Iterator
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
from app.storage import blobs, runs
from app.storage.runs import Run

TOLERANCE = 1e-9
_NEGLIGIBLE = 1e-15
_LISTED = 100
_WORDING = frozenset({"message", "summary"})

Path = tuple[str | int, ...]


def replay(store: Store, caller: Caller, run_id: str) -> Replay:
    """Nothing is stored. The run's `parameters` are laid over its request, so a default that has changed is moot."""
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

    found = _differences(before, after, ())
    listed = list(islice(found, _LISTED))
    return Replay(
        run_id=run.id,
        matches=not listed,
        identical=before == after,
        tolerance=TOLERANCE,
        difference_count=len(listed) + sum(1 for _ in found),
        differences=listed,
        version_differences=list(_differences(json.loads(run.versions), json.loads(current_versions()), ())),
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
        digest = prepared.panel.digest if prepared.panel else None
        result = runner.attempt(prepared, prepared.context(store.settings.threads))
    status, body = ("failed", runner.error_json(result)) if isinstance(result, BrinkError) else ("succeeded", result)
    return {"status": status, "dataset_digest": digest, **_comparable(json.loads(body), status)}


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
