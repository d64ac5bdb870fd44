"""Fits of histories and snapshots beside the `merton` package, through the steps that a request takes."""

import json
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from app.arrays import Floats
from app.panel import Panel
from app.schemas.dd import DdRequest
from app.services.calculation import Context
from app.services.fitting.fits import Fits
from app.services.notices import Notices
from app.services.period_fits import fit_periods
from app.services.snapshot_fits import fit_snapshots
from benchmarks.harness import SHARED, Row, require, timed
from benchmarks.synthetic import market
from tests.support.panels import real_panel

PEER = [str(Path(__file__).parents[1] / ".venv-bench/bin/python"), str(Path(__file__).with_name("merton_peer.py"))]
YEARS = range(2002, 2020)
PERIODS = [{"name": str(year), "start": f"{year}-01-01", "end": f"{year}-12-31"} for year in YEARS]
SNAPSHOTS = 100_000
_AGREEMENT = 1e-5


def rows() -> Iterator[Row]:
    if SHARED.is_dir():
        yield from _firm_years()
    else:
        print("The real firm-years are not measured: the shared data folder is absent.", file=sys.stderr)
    yield _snapshots()
    yield _threads()


def fitter(panel: Panel, threads: int = 1, **options: Any) -> Callable[[], Fits]:
    """The whole fitting step: the sample, the firms, their pools, and the checks on the data."""
    request = DdRequest.model_validate_json(json.dumps({"dataset_id": "benchmark", **options}))
    return lambda: fit_periods(request, Context(panel, threads), Notices())


def financials() -> tuple[Panel, Panel]:
    """`us_financials` as reported, and with each year's last debt and rate in force for the whole of that year."""
    panel = real_panel("us_financials")
    year_end = fitter(panel, periods=PERIODS)().measures.at(np.s_[: len(panel.firms)])
    starts = np.array([period["start"] for period in PERIODS], "datetime64[D]").astype(np.int32)
    debts = np.nan_to_num(year_end.default_point).ravel()
    return panel, replace(
        panel,
        sheet_offsets=np.arange(len(panel.firms) + 1) * len(starts),
        sheet_days=np.tile(starts, len(panel.firms)),
        default_point=debts,
        **dict.fromkeys(["short_term_debt", "long_term_debt", "total_liabilities"], np.full_like(debts, np.nan)),
        rate_days=starts,
        rates=year_end.risk_free_rate[0].copy(),
    )


def _firm_years() -> Iterator[Row]:
    reported, constant = financials()
    rivals = [fitter(constant, periods=PERIODS), fitter(reported, periods=PERIODS)]
    (base, fits), *others = timed(*rivals, fitter(reported, periods=PERIODS, method="mle"), repeats=31)
    firms, years = fits.cells("firm")
    require(len(firms) == 349, f"{len(firms)} of the 349 firm-years were fitted")

    sample, cases = (firms[::12], years[::12]), []
    for firm, year in zip(*sample, strict=True):
        own, (_, start, end) = slice(*constant.price_offsets[firm : firm + 2]), fits.windows[year]
        equity = constant.market_cap[own][(constant.days[own] >= start) & (constant.days[own] <= end)]
        fit = fits.measures.at((firm, year))
        cases.append({"equity": equity.tolist(), "debt": fit.default_point, "rf": fit.risk_free_rate, "T": 1.0})
    ours, theirs, agreement = _beside_peer(rivals[0], cases, fits.measures.asset_volatility[sample])
    work = "Iterative fit of the 349 firm-years, constant debt and rate, a fit"
    yield Row(work, "`merton` 1.0.2 `vassalou_xing`", ours / 349, theirs, 6000, "faster", f"none fails; {agreement}")
    for (seconds, fits), work, target in zip(
        others, ["The same, `as_reported`", "The same, by MLE"], [1.5, 4], strict=True
    ):
        require(len(fits.cells("firm")[0]) == 349, "some firm-years were not fitted")
        yield Row(work, "the first row", seconds / 349, base / 349, target, "at most", "none fails")


def _snapshots() -> Row:
    generator = np.random.default_rng(0)
    table = np.column_stack(
        [100 * 10 ** generator.uniform(-1.3, 0.7, SNAPSHOTS), generator.uniform(0.15, 0.9, SNAPSHOTS)]
    )
    firms = [
        {"id": str(i), "equity_value": equity, "equity_volatility": s, "default_point": 100, "risk_free_rate": 0.03}
        for i, (equity, s) in enumerate(table.tolist())
    ]
    request = DdRequest.model_validate_json(json.dumps({"firms": firms}))

    def fit() -> Fits:
        return fit_snapshots(request.firms or [], request, Notices())

    fits = fit()
    require(fits.measures.fitted.all(), "some snapshots were not fitted")
    cases = [{"E": equity, "sigma_E": s, "D": 100.0, "r": 0.03, "T": 1.0} for equity, s in table[::50].tolist()]
    seconds, theirs, agreement = _beside_peer(fit, cases, fits.measures.asset_volatility[::50, 0])
    work = f"{SNAPSHOTS:,} snapshots, a fit"
    return Row(work, "`merton` `solve_two_equation`", seconds / SNAPSHOTS, theirs, 50, "faster", agreement)


def _threads() -> Row:
    panel = market(500, 2520)
    (two, both), (one, alone) = timed(fitter(panel, threads=2), fitter(panel, threads=1), repeats=9)
    require(np.array(both.measures).tobytes() == np.array(alone.measures).tobytes(), "threads changed the result")
    return Row("Fits of 500 firms by 2,520 days, two threads", "one thread", two, one, 1.7, "faster", "the same bits")


def _ask_peer(cases: list[dict[str, Any]]) -> Any:
    return json.loads(subprocess.check_output(PEER, input=json.dumps(cases).encode()))


def _beside_peer(fit: Callable[[], Fits], cases: list[dict[str, Any]], ours: Floats) -> tuple[float, float, str]:
    """In turns: our median seconds a call, the peer's a case, and how its asset volatilities compare with ours."""
    seconds, runs = zip(*((timed(fit, repeats=15)[0][0], _ask_peer(cases)) for _ in range(5)), strict=True)
    theirs = np.array(runs[0]["volatilities"], float)
    # The peer is timed at its default tolerance, which is absolute and so too loose for a very low volatility.
    if (loose := np.flatnonzero(np.abs(theirs / ours - 1) > _AGREEMENT)).size:
        theirs[loose] = _ask_peer([cases[case] | {"tol": 1e-10} for case in loose])["volatilities"]
    gaps = np.abs(theirs / ours - 1)
    require(np.nanmax(gaps) <= _AGREEMENT, f"a volatility is {np.nanmax(gaps):.1e} from the peer's")
    failed = f", which fails on {np.isnan(gaps).sum()}" if np.isnan(gaps).any() else ""
    agreement = f"on a sample of {len(cases):,}, within {np.nanmax(gaps):.0e} of the peer{failed}"
    return statistics.median(seconds), statistics.median(run["seconds"] for run in runs), agreement
