"""Provisions and capital: the engine beside plain NumPy, and a million loans from an uploaded tape."""

import tempfile
import time
from collections.abc import Iterator

import numpy as np
import orjson
import pandas as pd
from scipy.special import ndtr, ndtri

from app.arrays import Arrays, Floats
from app.engines.credit import irb
from app.engines.credit.provisions import Terms, expected_credit_loss
from benchmarks.harness import Row, require, timed
from benchmarks.servers import database, peak_gigabytes, server

LOANS = 1_000_000


def rows() -> Iterator[Row]:
    loans = synthetic_loans(LOANS)
    (ours, found), (theirs, expected) = timed(lambda: _engine(loans), lambda: _plain(loans), repeats=3)
    gap = np.abs(found / expected - 1).max()
    require(gap < 1e-9, f"they differ by {gap:.1e}")
    work = f"Expected credit losses and risk weights of {LOANS:,} loans"
    yield Row(work, "plain NumPy", ours, theirs, 2, "at most", f"within {gap:.0e}")

    (few, _), (many, peak) = (_from_a_tape(synthetic_loans(count)) for count in (LOANS // 10, LOANS))
    work = f"`/credit-losses` on an uploaded tape of {LOANS:,} loans, stored and sent"
    yield Row(work, f"{LOANS // 10:,} loans", many, few, 12, "at most", "totals of the plain version")
    yield Row("The same, the server's peak memory with the upload", "the bound", peak, 2, 1, "at most", "", "GB")


def synthetic_loans(count: int) -> Arrays:
    random = np.random.default_rng(0)
    return {
        "exposure": random.lognormal(12, 1.5, count).round(2),
        "maturity": random.uniform(0.1, 10, count).round(2),
        "pd": (10 ** random.uniform(-3.2, -0.8, count)).round(6),
        "lgd": random.uniform(0.25, 0.8, count).round(3),
        "interest_rate": random.uniform(0.02, 0.1, count).round(4),
        "turnover": random.uniform(1, 200, count).round(1),
        "linear": random.random(count) < 0.5,
    }


def _engine(loans: Arrays) -> Floats:
    """Shape (3, loans): the 12-month loss, the lifetime loss and K."""
    chance, lgd, maturity = loans["pd"], loans["lgd"], loans["maturity"]
    terms = Terms(loans["exposure"], lgd, maturity, loans["interest_rate"], loans["linear"], chance[:, None])
    correlation = irb.asset_correlation(chance, loans["turnover"], np.zeros(len(chance), bool))
    adjustment = irb.maturity_adjustment(chance, maturity.clip(1, 5))
    return np.vstack([expected_credit_loss(terms), irb.capital_requirement(chance, lgd, correlation, adjustment)])


def _plain(loans: Arrays) -> Floats:
    """The same, as one table of years by loans."""
    chance, lgd, maturity = loans["pd"], loans["lgd"], loans["maturity"]
    years = np.arange(np.ceil(maturity.max()) + 1)[:, None]
    times = np.minimum(years, maturity)
    survival = (1 - chance) ** times
    owed = loans["exposure"] * np.where(loans["linear"], 1 - times[:-1] / maturity, 1)
    losses = (survival[:-1] - survival[1:]) * lgd * owed / (1 + loans["interest_rate"]) ** times[1:]

    weight = (1 - np.exp(-50 * chance)) / (1 - np.exp(-50))
    r = 0.12 * weight + 0.24 * (1 - weight) - 0.04 * (1 - (loans["turnover"].clip(5, 50) - 5) / 45)
    b = (0.11852 - 0.05478 * np.log(chance)) ** 2
    unexpected = ndtr((ndtri(chance) + np.sqrt(r) * ndtri(0.999)) / np.sqrt(1 - r)) - chance
    k = lgd * unexpected * (1 + (maturity.clip(1, 5) - 2.5) * b) / (1 - 1.5 * b)
    return np.vstack([losses[0], losses.sum(axis=0), k])


def _from_a_tape(loans: Arrays) -> tuple[float, float]:
    """Seconds for the calculation, and the peak gigabytes of a server that does all its work in one process."""
    with (
        tempfile.TemporaryFile() as tape,
        database() as url,
        server(url, "--no-jobs", BRINK_PROCESSES="0") as (client, pid),
    ):
        _tape_of(loans).to_csv(tape, index=False)
        tape.seek(0)
        uploaded = client.post("/datasets", files={"files": ("tape.csv", tape)})
        require(uploaded.is_success, uploaded.text[:500])
        client.post("/credit-losses", json={"loans": [{"id": "warm", "exposure": 1, "lgd": 1, "defaulted": True}]})
        start = time.perf_counter()
        request = {"dataset_id": uploaded.json()["id"]}
        answer = client.post("/credit-losses", json=request, headers={"Accept-Encoding": "identity"})
        seconds = time.perf_counter() - start
        peak = peak_gigabytes(pid)
    require(answer.is_success, answer.content[:500].decode())
    totals = orjson.loads(answer.content[: answer.content.index(b',"stages"')] + b"}")["totals"]
    twelve_months, lifetime, k = _plain(loans)
    expected = twelve_months.sum(), lifetime.sum(), (k * loans["exposure"]).sum()
    require(np.allclose([totals["provision"], totals["ecl_lifetime"], totals["capital"]], expected, 1e-9), str(totals))
    return seconds, peak


def _tape_of(loans: Arrays) -> pd.DataFrame:
    tape = pd.DataFrame(loans)
    numbers = tape.index.astype(str).str.zfill(7)
    tape.insert(0, "loan_id", "L" + numbers)
    tape.insert(1, "firm", "F" + numbers.str[:-1])
    tape.insert(2, "sector", "Sector " + numbers.str[-2])
    return tape.assign(repayment=np.where(tape.pop("linear"), "linear", "bullet"))
