"""Pieces that the routes' examples share. Every firm in them is synthetic."""

from typing import Any

HULL = {"id": "ACME", "equity_value": 3, "equity_volatility": 0.8, "default_point": 10, "risk_free_rate": 0.05}

BORROWERS = [
    {"id": "MILL", "sector": "Industrials", "equity_value": 420, "equity_volatility": 0.35,
     "short_term_debt": 150, "long_term_debt": 300},
    {"id": "SHOP", "sector": "Retail", "equity_value": 90, "equity_volatility": 0.6, "total_liabilities": 260},
    {"id": "GRID", "sector": "Utilities", "asset_value": 1500, "asset_volatility": 0.1, "default_point": 1000},
]  # fmt: skip

BEFORE_AND_DURING: dict[str, Any] = {
    "dataset_id": "example",
    "periods": [
        {"name": "pre", "start": "2000-01-01", "end": "2006-12-31"},
        {"name": "gfc", "start": "2007-01-01", "end": "2009-12-31"},
    ],
}

BANKS = [f"SYN-BANK-{number}" for number in range(1, 6)]
YEAR_2008: dict[str, Any] = {
    "dataset_id": "example",
    "periods": [{"name": "2008", "start": "2008-01-01", "end": "2008-12-31"}],
}

LOANS = [
    {"id": "L-1", "firm": "MILL", "sector": "Industrials", "exposure": 4_000_000, "maturity": 4, "pd": 0.004,
     "lgd": 0.35, "downturn_lgd": 0.42, "interest_rate": 0.055, "repayment": "linear", "pd_at_origination": 0.003},
    {"id": "L-2", "firm": "MILL", "sector": "Industrials", "exposure": 500_000, "undrawn": 1_500_000, "ccf": 0.4,
     "maturity": 0.75, "pd": 0.004, "lgd": 0.45, "interest_rate": 0.06},
    {"id": "L-3", "firm": "SHOP", "sector": "Retail", "exposure": 1_200_000, "maturity": 3.5, "pd": 0.045,
     "lgd": 0.55, "interest_rate": 0.08, "pd_at_origination": 0.015, "turnover": 20},
    {"id": "L-4", "firm": "GRID", "sector": "Utilities", "exposure": 6_000_000, "maturity": 7, "pd": 0.0015,
     "lgd": 0.3, "interest_rate": 0.045},
    {"id": "L-5", "firm": "CAFE", "sector": "Retail", "exposure": 150_000, "maturity": 1, "lgd": 0.6,
     "downturn_lgd": 0.7, "days_past_due": 120},
]  # fmt: skip
