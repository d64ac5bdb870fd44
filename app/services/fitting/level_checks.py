"""Warnings about figures that are valid, and yet seldom what the caller meant."""

import numpy as np

from app.arrays import Bools, Floats
from app.engines import plausible
from app.engines.distance import Measures, distance
from app.engines.histories import DEFAULT_POINT_SOURCES, Market, rows_until
from app.engines.plausible import CALMEST_EQUITY, LOPSIDED, MOST_BORROWED
from app.engines.returns import TRADING_DAYS
from app.services.fitting.fits import Fits
from app.services.notices import Notices

HIGHEST_RATE = plausible.HIGHEST_RATE
_HIGHEST = {
    "equity_volatility": plausible.HIGHEST_EQUITY_VOLATILITY,
    "asset_volatility": plausible.HIGHEST_ASSET_VOLATILITY,
    "risk_free_rate": HIGHEST_RATE,
    "drift": plausible.HIGHEST_DRIFT,
}
_CODES_FOR_NO_VALUE = (-99.99, -99.9, -99.0, 99.99, -0.9999)
_MOST_DATES = 0.9
_BORROWINGS = DEFAULT_POINT_SOURCES.index("short_and_long_term_debt")
_FEWEST_WITNESSES, _MOST_WITNESSES, _NEARLY_ALL = 4, 1_000, 0.8


def check_leverage(
    fits: Fits, notices: Notices, market: Market | None = None, *, warns_of_no_debt: bool = True
) -> None:
    """With the `market`, firms that the request left out can vouch for the unit too."""
    if warns_of_no_debt:
        for _, where in fits.flagged(fits.measures.default_point == 0):
            notices.warn("zero_debt", "With no debt there is no default: PD is 0 and DD is null.", **where)
    firms = fits.subjects.rows["firm"]
    equity, debt = fits.measures.equity_value[firms], fits.measures.default_point[firms]
    advice = "Check that they are in the same unit."
    if (dwarfed := (debt > 0) & (equity > LOPSIDED * debt)).any():
        m = fits.measures.at(firms)
        dwarfed &= ~(equity <= LOPSIDED * m.total_liabilities)
        borrows_little = dwarfed & (m.default_point_source == _BORROWINGS) & np.isnan(m.total_liabilities)
        if borrows_little.any():
            borrows_little &= _others_vouch(m, borrows_little, market)
        for cell, where in fits.flagged(dwarfed):
            message = f"Equity of {equity[cell]:,.9g} is over {LOPSIDED} times the default point of {debt[cell]:,.9g}."
            if borrows_little[cell]:
                cause = "The other firms' figures are in step, so this one seems to borrow little."
                notices.warn("little_debt", f"{message} {cause} Its DD leaves out what else it owes.", **where)
            else:
                remedy = "If they are, give its `total_liabilities` too, which shows that it just borrows little."
                if not np.isnan(m.total_liabilities[cell]):
                    remedy = f"Its total liabilities are only {m.total_liabilities[cell]:,.9g}."
                notices.warn("unit_mismatch", f"{message} {advice} {remedy}", **where)
    for cell, where in fits.flagged(equity * LOPSIDED < debt):
        message = f"Equity of {equity[cell]:,.9g} is under 1% of the default point of {debt[cell]:,.9g}. {advice}"
        advice_if_so = "If they are, the equity is nearly worthless, and says little about the assets."
        notices.warn("unit_mismatch", f"{message} {advice_if_so}", **where)


def _others_vouch(firms: Measures, doubted: Bools, market: Market | None) -> bool:
    """Whether nearly all of some other firms have equity and debt of a like size."""
    equity, debt = firms.equity_value, firms.default_point
    if market is not None:
        panel, day = market.panel, np.array([firms.as_of[doubted].max()], np.int64)
        others = np.arange(0, len(panel.firms), 1 + len(panel.firms) // _MOST_WITNESSES)
        rows = rows_until(panel.price_offsets, panel.days, others, day)[:, 0] - 1
        sheets = rows_until(panel.sheet_offsets, market.known_days, others, day)[:, 0] - 1
        known = (rows >= panel.price_offsets[others]) & (sheets >= panel.sheet_offsets[others])
        equity, debt = panel.market_cap[rows[known]], market.default_point[sheets[known]]
    alike = np.count_nonzero((equity <= LOPSIDED * debt) & (debt <= LOPSIDED * equity))
    return bool(alike >= max(_FEWEST_WITNESSES, _NEARLY_ALL * np.count_nonzero(debt > 0)))


def check_fits(fits: Fits, notices: Notices, market: Market | None = None) -> None:
    """Check the firms' leverage, the pools' calendars, and everyone's cushion."""
    check_leverage(fits, notices, market)
    measures, cushion = fits.measures, fits.measures.cushion
    dd = distance(cushion, measures.asset_volatility, measures.horizon)
    for _, where in fits.flagged(np.isinf(dd) & (measures.default_point > 0)):
        notices.warn("not_finite", "The distance is too large to be written as a number, and is null.", **where)
    for cell, where in fits.flagged(measures.observations < _MOST_DATES * measures.member_dates):
        dates = f"{measures.observations[cell]:,.0f} of their {measures.member_dates[cell]:,.0f} dates"
        message = f"The members are priced on different days, so their returns are pooled over {dates}."
        notices.warn("uneven_calendar", f"{message} Tails and VaR are for those longer steps.", **where)
    for cell, where in fits.flagged(cushion < 0):
        message = f"The cushion is {cushion[cell]:.3g}: assets are expected to end below the default point."
        caution = "A larger volatility then moves the distance towards zero, and looks safer."
        notices.warn("negative_cushion", f"{message} {caution}", **where)


def check_given(given: Fits, notices: Notices) -> None:
    """Check the volatilities, rates and drifts that a caller gave. NaN is one that was not."""
    for name, highest in _HIGHEST.items():
        values = getattr(given.measures, name)
        for cell, where in given.flagged(np.abs(values) > highest):
            _warn_of_percent(name, values[cell], notices, **where)


def check_borrowings(snapshots: Fits, given: dict[str, Floats], notices: Notices) -> None:
    """`given` has the figures as the caller gave them, one entry a snapshot."""
    borrowed = (given["short_term_debt"] + given["long_term_debt"]).reshape(-1, 1)
    total = given["total_liabilities"].reshape(-1, 1)
    for cell, where in snapshots.flagged(borrowed > MOST_BORROWED * total):
        warn_of_borrowings(borrowed[cell], total[cell], "", notices, **where)


def warn_of_borrowings(borrowed: float, total: float, when: str, notices: Notices, **where: str | None) -> None:
    message = f"Short- and long-term debt come to {borrowed:,.9g}{when}, and total liabilities to only {total:,.9g}."
    advice = "Debts are part of liabilities: check for shifted columns, or figures in two units."
    notices.warn("debts_exceed_liabilities", f"{message} {advice}", **where)


def check_calm(snapshots: Fits, notices: Notices) -> None:
    """Check the equity volatilities that were given, or that the given asset volatilities imply."""
    volatility = snapshots.measures.equity_volatility
    for cell, where in snapshots.flagged(volatility < CALMEST_EQUITY):
        message = (
            f"The equity volatility, given or implied, is {volatility[cell]:.3g} a year, which hardly any share has."
        )
        advice = f"If it is a daily figure, multiply it by {TRADING_DAYS**0.5:.2f}, the root of {TRADING_DAYS}."
        notices.warn("volatility_looks_daily", f"{message} {advice}", **where)


def why_unsolved(rate: float) -> str:
    """The message for a snapshot whose equity pair has no solution."""
    advice = "Check the units of equity, debt and volatility."
    if abs(rate) > HIGHEST_RATE:
        advice = f"`risk_free_rate` is {rate:g}: give a decimal, such as 0.03, and no code for a missing value."
    return f"No asset value and volatility give this equity. {advice}"


def check_option(name: str, value: str | float | None, notices: Notices) -> None:
    if isinstance(value, float) and abs(value) > _HIGHEST[name]:
        _warn_of_percent(name, value, notices)


def _warn_of_percent(name: str, value: float, notices: Notices, **where: str | None) -> None:
    if name == "risk_free_rate" and value in _CODES_FOR_NO_VALUE:
        message = f"`{name}` is {value:g}, which vendors write for a missing value. It was used as given: replace it."
        notices.warn("stray_rate", message, **where)
        return
    code = "volatility_looks_like_percent" if name.endswith("volatility") else "rate_looks_like_percent"
    notices.warn(code, f"`{name}` is {value:g}, which is {value:,.0%} a year. Give decimals: 0.05 is 5%.", **where)
