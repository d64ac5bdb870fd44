"""Two synthetic firms, in the forms that a user may hold them in."""

import numpy as np
import pandas as pd

DAYS = pd.bdate_range("2024-01-01", periods=80)
CAPS = pd.DataFrame(100 * np.exp(np.random.default_rng(0).normal(0, 0.02, (80, 2)).cumsum(0)), DAYS, ["MILL", "NA"])
DEBTS = pd.DataFrame({"firm": ["MILL", "NA"], "date": pd.Timestamp("2023-12-31"), "default_point": [80.0, 150.0]})
LONG = CAPS.rename_axis(index="date", columns="firm").stack().rename("market_cap").reset_index()
WRITTEN_OUT = {
    "firms": [
        {"id": firm, "dates": DAYS, "market_cap": CAPS[firm], "balance_sheets": sheets.drop(columns="firm")}
        for firm, sheets in DEBTS.groupby("firm")
    ]
}
BOOK = LONG.merge(DEBTS.drop(columns="date")).assign(risk_free_rate=0.03)
