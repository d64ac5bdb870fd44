"""Users' files in, a panel out."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import pandas as pd

from app.panel import UNCLASSIFIED, Panel

DEBTS = ("default_point", "short_term_debt", "long_term_debt", "total_liabilities")


@dataclass(frozen=True)
class Reading:
    panel: Panel


def read_files(files: Iterable[tuple[str, BinaryIO]]) -> Reading:
    """Read clean CSV files whose columns have Brink's own names."""
    tables = [pd.read_csv(f, keep_default_na=False, na_values=[""], float_precision="round_trip") for _, f in files]

    def gather(keys: list[str], *names: str) -> pd.DataFrame:
        found = [t.reindex(columns=[*keys, *names]) for t in tables if set(names) & set(t)]
        return pd.concat(found or [pd.DataFrame(columns=[*keys, *names])]).drop_duplicates().sort_values(keys)

    caps = gather(["firm", "date"], "market_cap").merge(gather(["firm", "date"], "adjusted_price"), how="left")
    firms = sorted(set(caps.firm))
    sheets = gather(["firm", "date"], *DEBTS)
    sheets = sheets[sheets.firm.isin(firms)]
    rates = gather(["date"], "risk_free_rate")
    sectors = dict(gather(["firm"], "sector").itertuples(index=False))
    days = [t.date.to_numpy("datetime64[D]").astype(np.int32) for t in (caps, sheets, rates)]
    offsets = [np.cumsum([0, *t.groupby("firm").size()], dtype=np.int64) for t in (caps, sheets)]
    prices = caps.adjusted_price.to_numpy(float)
    return Reading(
        Panel(
            tuple(firms),
            tuple(sectors.get(firm, UNCLASSIFIED) for firm in firms),
            offsets[0],
            days[0],
            caps.market_cap.to_numpy(float),
            np.empty(0) if np.isnan(prices).all() else prices,
            offsets[1],
            days[1],
            *(sheets[name].to_numpy(float) for name in DEBTS),
            days[2],
            rates.risk_free_rate.to_numpy(float),
        )
    )
