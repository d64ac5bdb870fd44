"""One-firm requests a second, each committed to PostgreSQL.

It needs `wrk`, and BRINK_TEST_POSTGRES_URL naming a server on which it may create databases.
"""

import secrets
import shutil
import statistics
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import httpx

from app.records import keys
from app.records.store import Store
from app.settings import Settings
from benchmarks.harness import Row, require
from benchmarks.load import ONE_FIRM, Load, load
from benchmarks.servers import BRINK, POSTGRES_URL, database, server

REPEATS = 20
"""Turns of a second each: a busy spell of the machine then falls on all rivals alike."""
BARE = [sys.executable, "-m", "uvicorn", "benchmarks.bare_route:app", "--no-access-log"]
UNCHECKED = [sys.executable, "-m", "benchmarks.unchecked", "serve"]
KEYS = 10
_DD = "One-firm `/dd` on PostgreSQL, 16 connections"


def rows() -> Iterator[Row]:
    if not POSTGRES_URL or not shutil.which("wrk"):
        print("Throughput is not measured: it needs wrk and BRINK_TEST_POSTGRES_URL.", file=sys.stderr)
        return
    yield from _beside_bare_routes()
    yield _cost_of_checks()


def _beside_bare_routes() -> Iterator[Row]:
    with database() as url, server(url) as (brink, _), server(url, command=BARE) as (bare, _):
        rivals = (brink, "/dd"), (brink, "/ratings"), (bare, "/dd"), (bare, "/sqlalchemy")
        dd, ratings, bare_async, bare_usual = _in_turns(*rivals)
        _require_recorded(brink.get("/audit/verify"), [*dd, *ratings])
    yield _row(_DD, "a bare async route that inserts one row", dd, bare_async, 0.45)
    yield _row(_DD, "a bare route that does so with SQLAlchemy", dd, bare_usual, 0.5)
    yield _row("One-firm `/ratings`, likewise", "`/dd`", ratings, dd, 0.8)


def _cost_of_checks() -> Row:
    with _keyed([*BRINK, "serve"]) as (brink, auditor), _keyed(UNCHECKED) as (unchecked, _):
        ours, theirs = _in_turns((brink, "/dd"), (unchecked, "/dd"))
        _require_recorded(brink.get("/audit/verify", headers=auditor), ours)
    return _row(f"{_DD}, with an audit secret and {KEYS} keys", "the same, with keys taken on trust", ours, theirs, 0.9)


@contextmanager
def _keyed(command: list[str]) -> Iterator[tuple[httpx.Client, dict[str, str]]]:
    """A client that has a key, and an auditor's header."""
    secret = secrets.token_hex(32)
    with database() as url:
        with Store.migrated(Settings(database_url=url, audit_secret=secret)) as store:
            roles = ["auditor", *["client"] * (KEYS - 1)]
            made = [keys.create(store, f"caller {number}", role)[1] for number, role in enumerate(roles)]
        with server(url, command=command, BRINK_AUDIT_SECRET=secret) as (client, _):
            client.headers["Authorization"] = f"Bearer {made[1]}"
            yield client, {"Authorization": f"Bearer {made[0]}"}


def _in_turns(*rivals: tuple[httpx.Client, str]) -> list[Sequence[Load]]:
    """Each rival's loads."""
    for client, path in rivals:
        require(client.post(path, json=ONE_FIRM).status_code == 200, f"{path} refused one firm")
    turns = [[load(client, path, seconds=1) for client, path in rivals] for _ in range(1 + REPEATS)]
    return list(zip(*turns, strict=True))


def _require_recorded(verification: httpx.Response, loads: Sequence[Load]) -> None:
    found = verification.json()
    require(found["intact"] and found["records"] >= sum(each.requests for each in loads), "runs are missing")


def _row(work: str, beside: str, ours: Sequence[Load], theirs: Sequence[Load], target: float) -> Row:
    # The first turn finds the servers cold.
    medians = (statistics.median(each.per_second for each in loads) for loads in (ours[1:], theirs[1:]))
    return Row(work, beside, *medians, target, "at least", "no errors; every run is in the chain", "a second")
