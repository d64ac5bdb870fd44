"""Warnings about figures that are valid, and yet seldom what the caller meant."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats, Ints
from app.engines.distance import Measures
from app.services.fits import Fits
from app.services.notices import Notices

Where = Callable[[int], dict[str, str | None]]

HIGHEST_RATE = 0.25
_HIGHEST_EQUITY_VOLATILITY = 3.0
_HIGHEST_ASSET_VOLATILITY = 2.0
_HIGHEST_DRIFT = 1.0
_LOPSIDED = 100
"""Equity between a tenth of the debt and ten times it passes this bound if one of them is out by a thousand."""


def check_leverage(equity: Floats, debt: Floats, where: Where, notices: Notices) -> None:
    for i in np.flatnonzero(debt == 0).tolist():
        notices.warn("zero_debt", "With no debt the firm cannot default: PD is 0 and DD is null.", **where(i))
    advice = "Check that they are in the same unit."
    for i in np.flatnonzero((debt > 0) & (equity > _LOPSIDED * debt)).tolist():
        message = f"Equity of {equity[i]:,.9g} is {equity[i] / debt[i]:,.0f} times the default point. {advice}"
        notices.warn("unit_mismatch", message, **where(i))
    for i in np.flatnonzero(equity * _LOPSIDED < debt).tolist():
        message = f"Equity of {equity[i]:,.9g} is under 1% of the default point of {debt[i]:,.9g}. {advice}"
        advice_if_so = "If they are, the equity is nearly worthless, and says little about the assets."
        notices.warn("unit_mismatch", f"{message} {advice_if_so}", **where(i))


def check_fits(fits: Fits, notices: Notices) -> None:
    """Check the firms' leverage, and everyone's cushion."""
    subjects, windows = fits.cells()
    measures = fits.measures.at((subjects, windows))

    def where(index: int) -> dict[str, str | None]:
        return fits.where(subjects[index], windows[index])

    firms = fits.labels["level"][subjects] == "firm"
    debt = np.where(firms | (measures.default_point == 0), measures.default_point, np.nan)
    check_leverage(measures.equity_value, debt, where, notices)
    cushion = measures.cushion
    for i in np.flatnonzero(~np.isfinite(measures.dd) & (measures.default_point > 0)).tolist():
        notices.warn("not_finite", "The distance is too large to be written as a number, and is null.", **where(i))
    for i in np.flatnonzero(cushion < 0).tolist():
        message = f"The cushion is {cushion[i]:.3g}: assets are expected to end below the default point."
        caution = "A larger volatility, as in CDD, then moves the distance towards zero and looks safer."
        notices.warn("negative_cushion", f"{message} {caution}", **where(i))


def check_given(given: Measures, where: Where, notices: Notices) -> None:
    """Check the volatilities, rates and drifts that a caller gave. NaN is one that was not."""
    for code, name, values, highest in (
        ("volatility_looks_like_percent", "equity_volatility", given.equity_volatility, _HIGHEST_EQUITY_VOLATILITY),
        ("volatility_looks_like_percent", "asset_volatility", given.asset_volatility, _HIGHEST_ASSET_VOLATILITY),
        ("rate_looks_like_percent", "risk_free_rate", given.risk_free_rate, HIGHEST_RATE),
        ("rate_looks_like_percent", "drift", given.drift, _HIGHEST_DRIFT),
    ):
        for i in _over(values, highest).tolist():
            message = f"`{name}` is {values[i]:g}, which is {values[i]:,.0%} a year. Give decimals: 0.05 is 5%."
            notices.warn(code, message, **where(i))


def check_drift(drift: str | float | None, notices: Notices) -> None:
    if isinstance(drift, float):
        given = Measures.blank(1)
        given.fill(..., drift=drift)
        check_given(given, lambda _: {}, notices)


def _over(values: Floats, highest: float) -> Ints:
    return np.flatnonzero(np.abs(values) > highest)
