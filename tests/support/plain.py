"""The documented formulas, written as plainly as possible and apart from the engines, to check them against."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from tests.support.panels import call_price


def asset_value(equity, s, debt, rate, horizon=1.0):
    """By bisection: V lies between E and E + K."""
    low, high = equity, equity + debt * np.exp(-rate * horizon)
    for _ in range(60):
        middle = (low + high) / 2
        too_low = call_price(middle, s, debt, rate, horizon) < equity
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return low


def time_steps(dates):
    gaps = np.diff(np.array(dates, "datetime64[D]")).astype(float)
    return np.where((np.median(gaps) == 1) & (gaps <= 5), 1 / 252, gaps / 365.25)


def moments(returns, steps):
    """m, s and z."""
    m = returns.sum() / steps.sum()
    z = (returns - m * steps) / np.sqrt(steps)
    return m, np.sqrt((z**2).sum() / (len(z) - 1)), z


class Firm:
    """One entry of `data.firms`, with `default_point` balance sheets. `rate` is a number, or one a day."""

    def __init__(self, firm, rate=0.03, horizon=1.0, debt_path="as_reported", rate_path="stepped"):
        self.equity, self.horizon, self.debt_path = np.array(firm["market_cap"]), horizon, debt_path
        self.rate, self.steps = np.broadcast_to(rate, self.equity.shape), time_steps(firm["dates"])
        self.start_rate = self.rate[1:] if rate_path == "held" else self.rate[:-1]
        sheets = firm["balance_sheets"]
        in_force = np.searchsorted([sheet["date"] for sheet in sheets], firm["dates"], "right") - 1
        self.debt = np.array([sheet["default_point"] for sheet in sheets])[np.maximum(in_force, 0)]
        if debt_path == "anchored":
            self.debt[:] = self.debt[-1]
        price = np.array(firm.get("adjusted_price") or self.equity)
        self.previous_equity = self.equity[1:] * price[:-1] / price[1:]

    def path(self, s):
        """Each day's V, and the returns."""
        values = asset_value(self.equity, s, self.debt, self.rate, self.horizon)
        stepped = self.debt_path == "stepped"
        equity, debt = (self.equity[:-1], self.debt[:-1]) if stepped else (self.previous_equity, self.debt[1:])
        return values, np.log(values[1:] / asset_value(equity, s, debt, self.start_rate, self.horizon))

    def equity_volatility(self):
        return moments(np.log(self.equity[1:] / self.previous_equity), self.steps)[1]

    def iterate(self):
        s = self.equity_volatility() * self.equity[-1] / (self.equity[-1] + self.debt[-1])
        for _ in range(2000):
            s, previous = moments(self.path(s)[1], self.steps)[1], s
            if abs(s / previous - 1) < 1e-10:
                return s
        raise AssertionError("plain iteration did not converge")

    def log_likelihood(self, s):
        values, returns = self.path(s)
        d1 = (np.log(values / self.debt) + (self.rate + s**2 / 2) * self.horizon) / (s * np.sqrt(self.horizon))
        z = moments(returns, self.steps)[2]
        return norm.logpdf(z, scale=s).sum() - (np.log(values) + norm.logcdf(d1))[1:].sum()

    def maximise(self):
        found = minimize_scalar(lambda x: -self.log_likelihood(np.exp(x)), bounds=(-7, 1), options={"xatol": 1e-8})
        return np.exp(found.x)

    def dd(self, s):
        values, returns = self.path(s)
        cushion = np.log(values[-1] / self.debt[-1]) + (moments(returns, self.steps)[0] - s**2 / 2) * self.horizon
        return cushion / (s * np.sqrt(self.horizon))
