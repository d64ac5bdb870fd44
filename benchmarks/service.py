"""The service over HTTP, on PostgreSQL: throughput, latency beside a large job, start-up, and a second worker.

It needs `wrk`, and BRINK_TEST_POSTGRES_URL naming a server on which it may create a database.
"""

import json
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import httpx

from benchmarks.harness import Row, require
from benchmarks.servers import BRINK, POSTGRES_URL, database, process, server, store_dataset
from benchmarks.synthetic import market

ONE_FIRM = {
    "firms": [{"id": "ACME", "equity_value": 3, "equity_volatility": 0.8, "default_point": 10, "risk_free_rate": 0.05}]
}
LOAD_SECONDS = 4
REPEATS = 5
BARE = [sys.executable, "-m", "uvicorn", "benchmarks.bare_route:app", "--no-access-log"]
PEERS = {"/dd": "a bare async route that inserts one row", "/sqlalchemy": "a bare route that does so with SQLAlchemy"}
DEPENDENCIES = "import alembic.command, dbos, fastapi, numba, psycopg, scipy.special, sqlalchemy, uvicorn"
"""Those that the server loads at its start. Counting pandas and the others that it loads later would flatter it."""

_SCRIPT = f"""
wrk.method, wrk.body, wrk.headers["Content-Type"] = "POST", [[{json.dumps(ONE_FIRM)}]], "application/json"
function done(summary, latency)
  local e = summary.errors
  local errors = e.connect + e.read + e.write + e.status + e.timeout
  print("=", summary.requests, summary.duration, latency:percentile(99), errors)
end
"""


class Load(NamedTuple):
    requests: int
    per_second: float
    p99: float


def rows() -> Iterator[Row]:
    if not POSTGRES_URL or not shutil.which("wrk"):
        print("The service is not measured: it needs wrk and BRINK_TEST_POSTGRES_URL.", file=sys.stderr)
        return
    with database() as url:
        yield _start_up(url)
        dataset = store_dataset(url, market(5000, 2520))
        with server(url) as (brink, _):
            yield from _throughput(url, brink)
            yield _latency(brink, dataset)
        yield _two_workers(url, dataset)


def _start_up(url: str) -> Row:
    with server(url):
        pass
    ready, imported = [], []
    for _ in range(REPEATS):
        start = time.perf_counter()
        with server(url) as (client, _):
            require(client.post("/dd", json=ONE_FIRM).status_code == 200, "the first request failed")
            ready.append(time.perf_counter() - start)
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", DEPENDENCIES], check=True)
        imported.append(time.perf_counter() - start)
    work, medians = "`brink serve` to its first `/dd` answer", map(statistics.median, (ready, imported))
    return Row(work, "importing its dependencies", *medians, 3, "at most", "200")


def _throughput(url: str, brink: httpx.Client) -> Iterator[Row]:
    with server(url, command=BARE) as (bare, _):
        rivals = [(brink, "/dd"), *((bare, path) for path in PEERS)]
        turns = [[_load(client, path) for client, path in rivals] for _ in range(1 + REPEATS)]
    found = brink.get("/audit/verify").json()
    require(found["intact"] and found["records"] >= sum(turn[0].requests for turn in turns), "runs are missing")
    # The first turn finds the servers cold.
    ours, *theirs = (statistics.median(load.per_second for load in loads[1:]) for loads in zip(*turns, strict=True))
    work, agreement = "One-firm `/dd` on PostgreSQL, 16 connections", "no errors; every run is in the chain"
    for peer, per_second in zip(PEERS.values(), theirs, strict=True):
        yield Row(work, peer, ours, per_second, 0.5, "at least", agreement, "a second")


def _latency(brink: httpx.Client, dataset: str) -> Row:
    idle, busy = [], []
    for _ in range(REPEATS):
        idle.append(_load(brink).p99)
        job = _queue(brink, {"dataset_id": dataset, "replications": 200})
        while not brink.get(job).json()["progress"]:
            time.sleep(0.05)
        busy.append(_load(brink).p99)
        require(brink.post(f"{job}/cancel").status_code == 200, "the job ended before the load did")
        time.sleep(1)
    work, medians = "Its 99th percentile while a large job runs", map(statistics.median, (busy, idle))
    return Row(work, "the idle service", *medians, 5, "at most", "no errors")


def _two_workers(url: str, dataset: str) -> Row:
    seconds, results = [], []
    with server(url, "--no-jobs") as (brink, _), ExitStack() as workers:
        for count in (1, 2):
            workers.enter_context(process([*BRINK, "worker"], url, BRINK_THREADS="1"))
            while f"brink_workers {count}" not in brink.get("/metrics").text:
                time.sleep(0.1)
            # The first job finds the workers cold.
            runs = [_finish(brink, {"dataset_id": dataset, "method": "mle"}) for _ in range(1 + REPEATS)][1:]
            seconds.append(statistics.median(run["duration_seconds"] for run in runs))
            results += [[run["result"][part] for part in ("results", "sectors", "portfolio")] for run in runs]
    require(all(result == results[0] for result in results), "two workers gave other numbers than one")
    work = "An MLE job of 5,000 firms by 2,520 days on two one-thread workers"
    return Row(work, "one worker", seconds[1], seconds[0], 1.5, "faster", "the same bits")


def _queue(brink: httpx.Client, request: dict[str, Any]) -> str:
    response = brink.post("/dd", json=request, headers={"Prefer": "respond-async"})
    require(response.status_code == 202, response.text)
    return response.headers["location"]


def _finish(brink: httpx.Client, request: dict[str, Any]) -> Any:
    job = _queue(brink, request)
    while not (run := brink.get(job).json())["finished_at"]:
        time.sleep(0.25)
    require(run["status"] == "succeeded", str(run["error"]))
    return run


def _load(client: httpx.Client, path: str = "/dd") -> Load:
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "post.lua")
        script.write_text(_SCRIPT)
        command = ["wrk", "-t1", "-c16", f"-d{LOAD_SECONDS}s", "-s", str(script), str(client.base_url.join(path))]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    requests, microseconds, p99, errors = map(float, re.findall(r"^=(.*)", output, re.MULTILINE)[0].split())
    require(errors == 0, f"{errors:g} requests failed")
    return Load(int(requests), requests / microseconds * 1e6, p99 / 1e6)
