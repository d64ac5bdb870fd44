"""From `brink serve` with nothing compiled to its first answers, beside the first release, which Git provides."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.harness import Row, require
from benchmarks.servers import database, server
from tests.support.panels import synthetic_firm, synthetic_request

RELEASE = "18815c0"
ROOT = Path(__file__).parents[1]
HISTORY = synthetic_request(synthetic_firm())
SNAPSHOT = {
    "firms": [{"id": "A", "equity_value": 40, "equity_volatility": 0.4, "default_point": 60}],
    "risk_free_rate": 0.03,
}


def rows() -> Iterator[Row]:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        print(f"The first start is not measured: this clone lacks the commit {RELEASE}.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as release:
        subprocess.run(["tar", "-x", "-C", release], input=archive.stdout, check=True)
        # The release compiles everything before it listens, so its time does not depend on the request.
        theirs, old = _first_answers(Path(release), [("/dd", HISTORY), ("/dd", SNAPSHOT)])
    for work, body, expected in (("a year's history", HISTORY, old[0]), ("a snapshot", SNAPSHOT, old[1])):
        ours, (new, rating) = _first_answers(ROOT, [("/dd", body), ("/ratings", body)])
        require(abs(new["dd"] - expected["dd"]) < 1e-9 and 0 < rating["pd"] < 1, f"{new} is not {expected}")
        work = f"First start, nothing compiled, to a `/dd` and a `/ratings` answer on {work}"
        yield Row(work, f"Release {RELEASE}, to `/dd`", ours, theirs, 0.5, "at most", "the same DD")


def _first_answers(source: Path, calls: list[tuple[str, dict[str, Any]]]) -> tuple[float, list[dict[str, Any]]]:
    """The seconds from starting the code in that folder to its last answer, and the first result of each."""
    command = [sys.executable, "-P", "-m", "app", "serve"]
    with database() as url, tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        with server(url, command=command, PYTHONPATH=str(source), BRINK_CACHE_DIR=cache) as (client, _):
            results = [client.post(route, json=body).raise_for_status().json()["results"][0] for route, body in calls]
            return time.perf_counter() - start, results
