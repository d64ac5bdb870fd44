"""Quantile Monte Carlo: slope betas beside statsmodels, and `/qmc/betas` on a large dataset beside its own kernel."""

import warnings
from collections.abc import Iterator

import numpy as np
from statsmodels.regression.quantile_regression import QuantReg

from app.arrays import Floats
from app.engines import qmc
from app.engines.asset_volatility import fit_assets
from app.engines.histories import UNANCHORED, cut_histories
from app.engines.quantile_regression import check_loss
from app.engines.streams import stream
from app.services.fitting.sample import market_of
from benchmarks.harness import Row, require, timed
from benchmarks.servers import database, peak_gigabytes, server, store_dataset
from benchmarks.synthetic import market

SCENARIOS, QUANTILES = 20_000, np.array([0.5, 0.95])
CORRELATIONS = np.linspace(0.3, 0.95, 11 * 3)
DAYS = 2520


def rows() -> Iterator[Row]:
    yield _slopes()
    yield from _large_dataset()


def _slopes() -> Row:
    def pairs(cell: int) -> tuple[Floats, Floats]:
        x, y = qmc.normal_pairs(CORRELATIONS[cell], SCENARIOS, stream(0, cell))
        return np.column_stack([np.ones(SCENARIOS), x]), y

    def ours() -> Floats:
        lines = [qmc.normal_lines(rho, QUANTILES, SCENARIOS, stream(0, cell)) for cell, rho in enumerate(CORRELATIONS)]
        return np.array([np.transpose([line.intercepts, line.slopes]) for line in lines])

    def theirs() -> Floats:
        with warnings.catch_warnings(action="ignore"):
            models = (QuantReg(y, x) for x, y in map(pairs, range(len(CORRELATIONS))))
            return np.array([[model.fit(quantile).params for quantile in QUANTILES] for model in models])

    (seconds, exact), (peer_seconds, iterated) = timed(ours, theirs, repeats=3)
    for cell, (x, y) in enumerate(map(pairs, range(len(CORRELATIONS)))):
        for quantile, line, peer_line in zip(QUANTILES, exact[cell], iterated[cell], strict=True):
            losses = check_loss(y - x @ line, quantile), check_loss(y - x @ peer_line, quantile)
            require(losses[0] <= losses[1] * (1 + 1e-12), "statsmodels found a lower loss")
    gap = np.abs(exact - iterated).max()
    require(gap < 5e-3, f"a coefficient is {gap:.1e} from statsmodels'")
    work = "Slope betas, 11 series by 3 periods by 2 quantiles"
    return Row(
        work, "statsmodels `QuantReg`", seconds, peer_seconds, 20, "faster", f"within {gap:.0e}; loss never higher"
    )


def _large_dataset() -> Iterator[Row]:
    """The server runs on one thread, as the kernel does, and keeps no dataset in memory between requests."""
    large, small = market(5000, DAYS), market(500, DAYS)
    batches = [
        cut_histories(market_of(large), firms, firms * DAYS, np.full_like(firms, DAYS), np.full_like(firms, UNANCHORED))
        for firms in np.split(np.arange(5000), 125)
    ]
    once = np.ones(len(batches[0].days), np.int64)

    def kernel() -> float:
        fits = [fit_assets(batch, once, 1.0, "iterative", stepped=False).volatility for batch in batches]
        return float(np.isfinite(fits).sum())

    settings = {"BRINK_THREADS": "1", "BRINK_PROCESSES": "0", "BRINK_PANEL_CACHE_BYTES": "0"}
    with database() as url:
        datasets = [store_dataset(url, panel) for panel in (large, small)]
        with server(url, "--no-jobs", **settings) as (client, pid):
            requests = [lambda id=id: client.post("/qmc/betas", json={"dataset_id": id}).json() for id in datasets]
            (alone, fitted), (seconds, answer), (small_seconds, _) = timed(kernel, *requests)
            peak = peak_gigabytes(pid)
    require(answer["benchmark"]["firms"] == fitted == 5000, "not every firm was fitted")
    work = f"`/qmc/betas` on 5,000 firms by {DAYS:,} days, request to answer"
    yield Row(work, "its fitting kernel alone", seconds, alone, 2, "at most", "all 5,000 fitted")
    yield Row("The same", "500 firms", seconds, small_seconds, 11, "at most", "")
    yield Row("The same, the server's peak memory", "the bound", peak, 2, 1, "at most", "", "GB")
