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
