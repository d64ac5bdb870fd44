"""The OpenAPI document: as served, as committed, and as each release served it."""

import hashlib
import json
from pathlib import Path

from tests.contract.breaks import breaks

COMMITTED = Path(__file__).parents[2] / "docs" / "openapi.json"
RELEASED = Path(__file__).parent / "released"

# Clients were written against these. No command writes this table, so a release's document cannot be regenerated,
# edited or deleted without a change here that says so. Add lines; never change one.
DIGESTS = {
    "0.1.0": "73a3c2d67a04512120617d9310a6c5ef62bea4e98256402120237bc9c29d1a6c",
    "0.2.0": "75668209552c4e291c08d1160d3008bbf2deaa7cab4c226bd99b4c45c378ece4",
}


def served():
    from app.main import create_app

    return create_app().openapi()


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def write(path, document):
    path.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", encoding="utf-8", newline="\n")


def digest(document):
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def broken_promises(document):
    """Every way in which the document, or the record of releases itself, departs from what was released."""
    releases = {path.stem: read(path) for path in sorted(RELEASED.glob("*.json"))}
    found = [
        f"{version}: the released document is not the one that DIGESTS records"
        for version in sorted(releases.keys() | DIGESTS.keys())
        if version not in releases or digest(releases[version]) != DIGESTS.get(version)
    ]
    return found + [f"{version}: {line}" for version, old in releases.items() for line in breaks(old, document)]
