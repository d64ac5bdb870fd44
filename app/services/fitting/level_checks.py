"""Warnings about figures that are valid, and yet seldom what the caller meant."""

import numpy as np

from app.engines.distance import distance
from app.services.fitting.fits import Fits
from app.services.notices import Notices

HIGHEST_RATE = 0.25
_HIGHEST = {"equity_volatility": 3.0, "asset_volatility": 2.0, "risk_free_rate": HIGHEST_RATE, "drift": 1.0}
_MOST_DATES = 0.9
_LOPSIDED = 100
"""Equity between a tenth of the debt and ten times it passes this bound if one of them is out by a thousand."""


def check_leverage(fits: Fits, notices: Notices) -> None:
    for _, where in fits.flagged(fits.measures.default_point == 0):
        notices.warn("zero_debt", "With no debt there is no default: PD is 0 and DD is null.", **where)
    firms = fits.subjects.rows["firm"]
    equity, debt = fits.measures.equity_value[firms], fits.measures.default_point[firms]
    advice = "Check that they are in the same unit."
    for cell, where in fits.flagged((debt > 0) & (equity > _LOPSIDED * debt)):
        message = f"Equity of {equity[cell]:,.9g} is over {_LOPSIDED} times the default point of {debt[cell]:,.9g}."
        notices.warn("unit_mismatch", f"{message} {advice}", **where)
    for cell, where in fits.flagged(equity * _LOPSIDED < debt):
        message = f"Equity of {equity[cell]:,.9g} is under 1% of the default point of {debt[cell]:,.9g}. {advice}"
        advice_if_so = "If they are, the equity is nearly worthless, and says little about the assets."
        notices.warn("unit_mismatch", f"{message} {advice_if_so}", **where)


def check_fits(fits: Fits, notices: Notices) -> None:
    """Check the firms' leverage, the pools' calendars, and everyone's cushion."""
    check_leverage(fits, notices)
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
        caution = "A larger volatility, as in CDD, then moves the distance towards zero and looks safer."
        notices.warn("negative_cushion", f"{message} {caution}", **where)


def check_given(given: Fits, notices: Notices) -> None:
    """Check the volatilities, rates and drifts that a caller gave. NaN is one that was not."""
    for name, highest in _HIGHEST.items():
        values = getattr(given.measures, name)
        for cell, where in given.flagged(np.abs(values) > highest):
            _warn_of_percent(name, values[cell], notices, **where)


def check_option(name: str, value: str | float | None, notices: Notices) -> None:
    if isinstance(value, float) and abs(value) > _HIGHEST[name]:
        _warn_of_percent(name, value, notices)


def _warn_of_percent(name: str, value: float, notices: Notices, **where: str | None) -> None:
    code = "volatility_looks_like_percent" if name.endswith("volatility") else "rate_looks_like_percent"
    notices.warn(code, f"`{name}` is {value:g}, which is {value:,.0%} a year. Give decimals: 0.05 is 5%.", **where)
