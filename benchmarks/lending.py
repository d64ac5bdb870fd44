"""Ratings beside `/cdd`, the AUC beside R's pROC, and how a calibration grows."""

import gc
import json
import multiprocessing
import resource
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import expit

from app.engines.validation.discrimination import Ranking
from app.services.calculation import Context, calculate
from app.services.calibrations.calibrate import CALIBRATIONS
from app.services.cdd import CDD
from app.services.ratings.rate import RATINGS
from app.table import Labels, Table
from benchmarks.harness import Row, require, timed
from benchmarks.synthetic import market

_YEARS = 10
_PROC = """
suppressMessages(library(pROC))
values <- readBin(commandArgs(TRUE)[1], "double", 2e6)
score <- values[1:1e6]; defaulted <- values[-(1:1e6)]
interval <- function() ci.auc(roc(defaulted, score, levels = c(0, 1), direction = "<", quiet = TRUE), method = "delong")
seconds <- median(replicate(3, system.time(found <<- interval())[["elapsed"]]))
cat(sprintf("%.15g", c(seconds, found)))
"""


def rows() -> Iterator[Row]:
    yield _ratings()
    yield _auc()
    yield from _calibrations()


def _ratings() -> Row:
    panel = market(20_000, 253)
    ratings = RATINGS.request_type(dataset_id="benchmark")
    cdd = CDD.request_type(dataset_id="benchmark", drift="risk_free", rate_path="held")
    rivals = partial(calculate, RATINGS, ratings, Context(panel)), partial(calculate, CDD, cdd, Context(panel))
    gc.freeze()  # As a server does, so that making rows does not have every module searched for garbage.
    (ours, rated), (theirs, measured) = timed(*rivals)
    dds = ([row["dd"] for row in json.loads(body)["results"]] for body in (rated, measured))
    require(next(dds) == next(dds), "the DDs differ")
    return Row("`/ratings` on 20,000 firms by a year", "`/cdd`", ours, theirs, 1.3, "at most", "The same DDs")


def _auc() -> Row:
    generator = np.random.default_rng(0)
    scores = generator.standard_normal(1_000_000)
    defaulted = generator.random(len(scores)) < expit(1.5 * scores - 5)
    ((ours, interval),) = timed(lambda: Ranking.of(scores, defaulted).interval(0.95))
    with tempfile.TemporaryDirectory() as folder:
        np.concatenate([scores, defaulted]).tofile(path := Path(folder, "values"))
        printed = subprocess.run(["Rscript", "-e", _PROC, path], capture_output=True, check=True, text=True).stdout
    theirs, lower, _, upper = map(float, printed.split())
    require(np.allclose(interval, (lower, upper), rtol=0, atol=1e-9), "the intervals differ")
    work = "AUC with DeLong's interval, a million rows"
    return Row(work, "R pROC, `ci.auc`", ours, theirs, 0.5, "at most", "Within 1e-9")


def _calibrations() -> Iterator[Row]:
    """Each in a process of its own, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        (small, _), (large, peak) = pool.map(_calibrate, [100_000, 1_000_000])
    work, found = "A calibration on a million rows and three factors", "Expects the defaults within 2%, out of sample"
    yield Row(work, "100,000 rows", large, small, 12, "at most", found)
    yield Row(f"{work}: peak memory", "2 GB", peak, 2, 1, "at most", found, "GB")


def _calibrate(count: int) -> tuple[float, float]:
    """Seconds, and gigabytes at the peak."""
    options = {"dataset_id": "benchmark", "factors": ["dd", "market_leverage", "profitability"]}
    request = CALIBRATIONS.request_type.model_validate(options)
    calculate(CALIBRATIONS, request, Context(table=_firm_years(5_000)))
    table = _firm_years(count)
    start = time.perf_counter()
    folds = json.loads(calculate(CALIBRATIONS, request, Context(table=table)))["results"][0]
    seconds = time.perf_counter() - start
    require(abs(folds["expected_defaults"] / folds["defaults"] - 1) < 0.02, "the level is off")
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _firm_years(count: int) -> Table:
    """Synthetic firms of ten years each, some of which end in default."""
    generator, firms = np.random.default_rng(0), count // _YEARS
    debt = np.exp(generator.normal(0, 0.8, count))
    volatility, income = generator.uniform(0.2, 0.9, count), generator.normal(0.05, 0.1, count)
    last = np.arange(count) % _YEARS == _YEARS - 1
    defaulted = last & (generator.random(count) < expit(np.log(debt) + 4 * volatility - 5 * income - 4))
    numbers = {
        "equity_value": np.ones(count),
        "equity_volatility": volatility,
        "total_liabilities": debt,
        "net_income": income,
        "risk_free_rate": np.full(count, 0.03),
        "defaulted": defaulted.astype(float),
    }
    ids = Labels(tuple(f"F{firm:06}" for firm in range(firms)), np.arange(firms, dtype=np.int32).repeat(_YEARS))
    years = generator.integers(20, 40, firms).repeat(_YEARS) + np.tile(np.arange(_YEARS), firms)
    return Table(ids, years.astype("datetime64[Y]").astype("datetime64[D]").astype(np.int32), numbers, {})
