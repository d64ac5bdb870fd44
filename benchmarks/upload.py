"""Uploading a large, clean CSV file: from the request's first byte to the answer, stored, beside pandas reading it."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from app.panel import Panel
from benchmarks.harness import Row, require
from benchmarks.servers import server
from benchmarks.synthetic import market

FIRMS, DAYS = 5_000, 2_520
REPEATS = 3


def rows() -> Iterator[Row]:
    panel = filled_in(market(FIRMS, DAYS))
    with tempfile.TemporaryDirectory() as folder:
        for order in ("firm", "date"):
            file = write_csv(panel, Path(folder) / "panel.csv", order)
            ours, theirs = zip(*((_upload(file, panel), _read_csv(file)) for _ in range(REPEATS)), strict=True)
            yield Row(
                f"Upload of a CSV of {FIRMS:,} firms by {DAYS:,} days ({file.stat().st_size / 1e6:.0f} MB), by {order}",
                "`pandas.read_csv`",
                statistics.median(ours),
                statistics.median(theirs),
                5,
                "at most",
                "the digest of the arrays that were written",
            )


def filled_in(panel: Panel) -> Panel:
    """As one table has it: figures to two decimals, and the debt repeated on every day."""
    in_force = np.searchsorted(panel.sheet_days[: panel.sheet_offsets[1]], panel.rate_days, "right") - 1
    debt = panel.default_point.reshape(len(panel.firms), -1)[:, in_force].ravel()
    none = np.full(len(debt), np.nan)
    return replace(
        panel,
        market_cap=(1e5 * panel.market_cap).round(2) + 1,
        sheet_offsets=panel.price_offsets,
        sheet_days=panel.days,
        total_liabilities=(1e5 * debt).round(2),
        **dict.fromkeys(("default_point", "short_term_debt", "long_term_debt"), none),
    )


def write_csv(panel: Panel, path: Path, order: str) -> Path:
    firm = np.repeat(np.arange(len(panel.firms)), np.diff(panel.price_offsets))
    table = pa.table(
        {
            "date": pa.array(panel.days, pa.date32()),
            "firm": pa.array(panel.firms).take(firm),
            "sector": pa.array(panel.sectors).take(firm),
            "market_cap": panel.market_cap,
            "total_liabilities": panel.total_liabilities,
            "risk_free_rate": np.tile(panel.rates, len(panel.firms)),
        }
    )
    pyarrow.csv.write_csv(table.sort_by(order), path, pyarrow.csv.WriteOptions(quoting_style="none"))
    return path


def _upload(file: Path, panel: Panel) -> float:
    """Into a new SQLite database each time: bytes that are stored already are not stored again."""
    with tempfile.TemporaryDirectory() as folder, server(f"sqlite:///{folder}/brink.db", "--no-jobs") as (client, _):
        client.get("/datasets/template")  # answered once a helper process is up
        with file.open("rb") as content:
            start = time.perf_counter()
            answer = client.post("/datasets", files={"files": content})
            seconds = time.perf_counter() - start
    require(answer.json().get("digest") == panel.digest, answer.text[:500])
    return seconds


def _read_csv(file: Path) -> float:
    start = time.perf_counter()
    frame = pd.read_csv(file)
    seconds = time.perf_counter() - start
    require(len(frame) == FIRMS * DAYS, "pandas lost rows")
    return seconds
