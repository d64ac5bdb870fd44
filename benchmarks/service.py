"""The service over HTTP, on PostgreSQL: latency beside a large job, start-up, and a second worker.

It needs `wrk`, and BRINK_TEST_POSTGRES_URL naming a server on which it may create a database.
"""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import httpx

from benchmarks.harness import Row, require
from benchmarks.load import ONE_FIRM, load
from benchmarks.servers import BRINK, POSTGRES_URL, database, process, server, store_dataset
from benchmarks.synthetic import market

REPEATS = 5
DEPENDENCIES = "import alembic.command, dbos, fastapi, numba, psycopg, scipy.special, sqlalchemy, uvicorn"
"""Those that the server loads at its start. Counting pandas and the others that it loads later would flatter it."""


def rows() -> Iterator[Row]:
    if not POSTGRES_URL or not shutil.which("wrk"):
        print("The service is not measured: it needs wrk and BRINK_TEST_POSTGRES_URL.", file=sys.stderr)
        return
    with database() as url:
        yield _start_up(url)
        dataset = store_dataset(url, market(5000, 2520))
        with server(url) as (brink, _):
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


def _latency(brink: httpx.Client, dataset: str) -> Row:
    idle, busy = [], []
    for _ in range(REPEATS):
        idle.append(load(brink).p99)
        job = _queue(brink, {"dataset_id": dataset, "replications": 200})
        while not brink.get(job).json()["progress"]:
            time.sleep(0.05)
        busy.append(load(brink).p99)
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
