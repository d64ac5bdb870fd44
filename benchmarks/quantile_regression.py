"""Bootstrapped quantile regression beside R's quantreg and statsmodels, and the loss simulation's memory."""

import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from app.arrays import Floats
from app.engines.quantile_regression import Problem, check_loss, inference
from app.services.calculation import Context
from app.services.pd_rr import PD_RR
from app.services.pd_rr.simulation import PD_RR_SIMULATION
from benchmarks.harness import Row, require, timed
from tests.support.panels import real_panel, run

DAYS, REFITS, QUANTILE = 1824, 1000, 0.5
STATSMODELS_REFITS = 50
WORK = f"{REFITS:,} bootstrap refits, {DAYS:,} days by 5 terms"

# `boot.rq` draws its own resamples. To be given ours, it takes them as `U`: a column of row numbers for each.
_BOOT_RQ = f"""
suppressMessages(library(quantreg))
setwd(commandArgs(TRUE))
table <- matrix(readBin("table", "double", {DAYS * 6}), {DAYS})
rows <- matrix(readBin("rows", "integer", {DAYS * REFITS}), {DAYS})
seconds <- system.time(b <- boot.rq(table[, 1:5], table[, 6], {QUANTILE}, {REFITS}, "xy", U = rows)$B)[["elapsed"]]
writeBin(c(seconds, t(b)), "answer")
"""


def rows() -> Iterator[Row]:
    x, y = _design()
    resamples = inference.Resamples(DAYS, REFITS, 1, seed=0)
    counts = np.concatenate([resamples.counts(chunk) for chunk in range(resamples.chunks)])
    drawn = np.array([np.repeat(np.arange(DAYS), row) for row in counts.astype(int)])

    def losses(refits: Floats) -> Floats:
        return np.array([check_loss(y - x @ b, QUANTILE, row) for b, row in zip(refits, counts, strict=False)])

    turns = [(timed(partial(_bootstrap, x, y, resamples), repeats=3)[0], _quantreg(x, y, drawn)) for _ in range(3)]
    ours, theirs = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
    least = losses(turns[0][0][1])
    excess = losses(turns[0][1][1]) / least - 1
    short = excess > 1e-10
    require(excess.min() > -1e-10 and short.mean() < 0.02, "the check losses are not quantreg's")
    agreement = f"same resamples; the same loss on {(~short).sum():,}"
    agreement += f", and quantreg's is higher on {short.sum()}, by up to {excess.max():.1%}" if short.any() else ""
    yield Row(WORK, "R quantreg `boot.rq`, `xy`", ours, theirs, 6, "faster", agreement)

    (ours, _), (theirs, refits) = timed(
        partial(_bootstrap, x, y, resamples), partial(_statsmodels, x, y, drawn[:STATSMODELS_REFITS]), repeats=3
    )
    excess = losses(refits) / least[:STATSMODELS_REFITS] - 1
    require(excess.min() > -1e-12 and excess.max() < 1e-2, f"statsmodels' losses are off by {excess}")
    beside = f"statsmodels `QuantReg`, scaled up from {STATSMODELS_REFITS}"
    agreement = f"its losses are higher, by up to {excess.max():.0e}"
    yield Row(WORK, beside, ours, theirs * REFITS / STATSMODELS_REFITS, 50, "faster", agreement)

    many = partial(_bootstrap, x, y, resamples._replace(replications=5 * REFITS))
    (two, on_two), (one, on_one) = timed(partial(many, threads=2), many)
    require(on_two.tobytes() == on_one.tobytes(), "two threads give other bits than one")
    yield Row(f"{5 * REFITS:,} such refits on two threads", "one thread", two, one, 1.7, "faster", "the same bits")

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        peak, errors = fresh.submit(_simulate_large_book).result()
    require(errors < 4, f"the simulated mean loss is {errors:.1f} standard errors from the exact one")
    work = "Loss simulation, 10,000 firms by 100,000 scenarios: the process's peak memory"
    yield Row(work, "1 GB", peak, 1000, 1, "at most", f"mean loss {errors:.1f} errors from exact", "MB")


def _design() -> tuple[Floats, Floats]:
    """The study of `us_financials`, 2006 to 2012: PD on recovery, defaults, loss, the event and the intercept."""
    body = {
        "periods": [{"name": "study", "start": "2006-01-01", "end": "2012-12-31"}],
        "events": [{"name": "lehman", "date": "2008-09-15"}],
        "include": ["series"],
    }
    series = run(PD_RR, body, real_panel("us_financials"))["series"]
    x = np.array([[day["rr"], day["defaults"], day["loss"], day["lehman"], 1.0] for day in series])
    return x, np.array([day["pd"] for day in series])


def _bootstrap(x: Floats, y: Floats, resamples: inference.Resamples, threads: int = 1) -> Floats:
    """As a request does it: the first fit and the drawing of the resamples are timed too."""
    problem = Problem(x, y)
    refit = partial(inference.refit_chunk, problem, [problem.fit(QUANTILE)], resamples)
    return np.concatenate(list(Context(threads=threads).map("refits", refit, resamples.chunks)))[:, 0]


def _quantreg(x: Floats, y: Floats, drawn: Floats) -> tuple[float, Floats]:
    """Seconds by R's own clock, so without its start-up, and the refits."""
    with tempfile.TemporaryDirectory() as folder:
        np.vstack([x.T, y]).tofile(Path(folder, "table"))
        (drawn + 1).astype(np.int32).tofile(Path(folder, "rows"))
        subprocess.run(["Rscript", "-", folder], input=_BOOT_RQ, text=True, check=True)
        answer = np.fromfile(Path(folder, "answer"))
    return answer[0], answer[1:].reshape(REFITS, -1)


def _statsmodels(x: Floats, y: Floats, drawn: Floats) -> Floats:
    from statsmodels.regression.quantile_regression import QuantReg

    with warnings.catch_warnings(action="ignore"):
        return np.array([QuantReg(y[rows], x[rows]).fit(QUANTILE).params for rows in drawn])


def _simulate_large_book() -> tuple[float, float]:
    """Megabytes at the peak, and how many standard errors lie between the mean loss and its exact value."""
    random = np.random.default_rng(0)
    firms = [
        {"id": f"F{i}", "sector": f"S{i % 10}", "equity_value": 1, "equity_volatility": volatility}
        | {"default_point": debt, "exposure": exposure}
        for i, (volatility, debt, exposure) in enumerate(random.uniform([0.3, 0.5, 1], [0.9, 6, 99], (10_000, 3)))
    ]
    book = run(PD_RR_SIMULATION, {"firms": firms, "risk_free_rate": 0.03, "scenarios": 100_000}, threads=2)["book"]
    gap = abs(book["simulated_expected_loss"] - book["expected_loss"])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return peak, gap / book["simulated_expected_loss_standard_error"]
