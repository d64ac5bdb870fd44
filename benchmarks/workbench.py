"""A book of 100,000 borrowers in the workbench, beside one that fits on a page."""

import re
import time
from collections.abc import Iterator
from functools import partial

import httpx
import numpy as np
import pandas as pd

from benchmarks.harness import Row, require, timed
from benchmarks.servers import database, server

FIRMS, FEW = 100_000, 50
_VIEWS = ("", "?sort=dd&page=900", "?sort=firm", "?sort=move&move=down", "?q=mill+77", "?sector=Sector+3&grade=bbb")


def sheet(firms: int, seed: int) -> str:
    """Synthetic borrowers. The seed moves their market caps alone."""
    random, numbers = np.random.default_rng(0), pd.RangeIndex(firms)
    columns = {
        "firm": "F" + numbers.astype(str),
        "name": "Mill " + numbers.astype(str),
        "sector": "Sector " + (numbers % 11).astype(str),
        "equity_value": np.random.default_rng(seed).lognormal(5, 0.1, firms).round(2),
        "equity_volatility": random.uniform(0.15, 0.9, firms).round(3),
        "default_point": random.lognormal(5, 1, firms).round(2),
        "risk_free_rate": 0.03,
    }
    return pd.DataFrame(columns).to_csv(index=False)


def _rated_twice(client: httpx.Client, firms: int) -> str:
    """The id of the second rating, which has the moves since the first."""
    run_id = None
    for seed in (1, 2):
        dataset = client.post("/datasets", files={"files": ("book.csv", sheet(firms, seed))}).raise_for_status()
        request = {"dataset_id": dataset.json()["id"], "compare_to": run_id}
        run_id = client.post("/ratings", json=request).raise_for_status().json()["run_id"]
    return str(run_id)


def _browse(client: httpx.Client, run_id: str) -> list[str]:
    return [client.get(f"/ui/books/{run_id}{view}").raise_for_status().text for view in _VIEWS]


def rows() -> Iterator[Row]:
    with database() as url, server(url, "--no-jobs") as (client, _):
        large, small = _rated_twice(client, FIRMS), _rated_twice(client, FEW)
        _browse(client, small)
        started = time.perf_counter()
        first_page = client.get(f"/ui/books/{large}").raise_for_status().text
        opening = time.perf_counter() - started
        [(reading, run)] = timed(lambda: client.get(f"/runs/{large}").json(), repeats=1)
        riskiest = max(run["result"]["results"], key=lambda rating: rating["pd"])["firm"]
        require(re.findall(r"borrower\?firm=(\w+)", first_page)[0] == riskiest, "the riskiest firm is not first")
        work, agreement = f"Opening a book of {FIRMS:,} for the first time", "The same riskiest firm"
        yield Row(work, "Fetching and parsing its run", opening, reading, 1, "at most", agreement)

        (ours, pages), (theirs, _) = timed(partial(_browse, client, large), partial(_browse, client, small))
        require(f"of {FIRMS:,}" in pages[0], "the book is not whole")
        work, views = f"A sorted, filtered or searched page of {FIRMS:,}", len(_VIEWS)
        yield Row(work, f"The same of {FEW}", ours / views, theirs / views, 5, "at most", "All firms are counted")
