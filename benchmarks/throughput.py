"""One-firm requests a second, each committed to PostgreSQL.

It needs `wrk`, and BRINK_TEST_POSTGRES_URL naming a server on which it may create databases.
"""

import shutil
import statistics
import sys
from collections.abc import Iterator

import httpx

from benchmarks.harness import Row, require
from benchmarks.load import load
from benchmarks.servers import POSTGRES_URL, database, server

REPEATS = 5
BARE = [sys.executable, "-m", "uvicorn", "benchmarks.bare_route:app", "--no-access-log"]
_DD = "One-firm `/dd` on PostgreSQL, 16 connections"


def rows() -> Iterator[Row]:
    if not POSTGRES_URL or not shutil.which("wrk"):
        print("Throughput is not measured: it needs wrk and BRINK_TEST_POSTGRES_URL.", file=sys.stderr)
        return
    yield from _beside_bare_routes()


def _beside_bare_routes() -> Iterator[Row]:
    with database() as url, server(url) as (brink, _), server(url, command=BARE) as (bare, _):
        rivals = (brink, "/dd"), (brink, "/ratings"), (bare, "/dd"), (bare, "/sqlalchemy")
        dd, ratings, bare_async, bare_usual = _per_second(*rivals, brink=brink)
    yield _row(_DD, "a bare async route that inserts one row", dd, bare_async, 0.45)
    yield _row(_DD, "a bare route that does so with SQLAlchemy", dd, bare_usual, 0.5)
    yield _row("One-firm `/ratings`, likewise", "`/dd`", ratings, dd, 0.8)


def _per_second(*rivals: tuple[httpx.Client, str], brink: httpx.Client) -> list[float]:
    """Each rival's median. They take turns, of which the first finds the servers cold and does not count."""
    turns = [[load(client, path) for client, path in rivals] for _ in range(1 + REPEATS)]
    by_rival = list(zip(*turns, strict=True))
    ours = (loads for (client, _), loads in zip(rivals, by_rival, strict=True) if client is brink)
    found = brink.get("/audit/verify").json()
    answered = sum(each.requests for loads in ours for each in loads)
    require(found["intact"] and found["records"] >= answered, "runs are missing")
    return [statistics.median(each.per_second for each in loads[1:]) for loads in by_rival]


def _row(work: str, beside: str, ours: float, theirs: float, target: float) -> Row:
    return Row(work, beside, ours, theirs, target, "at least", "no errors; every run is in the chain", "a second")
