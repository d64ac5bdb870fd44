"""Warnings about histories as they came, before any fit: most wrong distances to default start here."""

import numpy as np

from app.arrays import Floats, Ints, to_date
from app.engines.distance import Measures
from app.engines.histories import UNANCHORED, Market, cut_histories
from app.engines.screens import screen_prices, screen_series
from app.panel import Panel
from app.schemas.common import Notice
from app.services.fitting.fits import Fits, Subjects, Window
from app.services.fitting.level_checks import check_leverage, check_option
from app.services.fitting.sample import market_of
from app.services.notices import Notices

_STALE_RUN = 10
_STALE_DAYS = 550
"""A year between reports, and half a year for the next to appear."""
_DEBT_JUMP = 200


def data_warnings(panel: Panel) -> list[Notice]:
    """What a calculation on the whole panel, with the default options, would say of its data."""
    market = market_of(panel, risk_free_rate=None if len(panel.rates) else 0.0)
    notices, firms = Notices(), np.arange(len(panel.firms))
    starts, stops = panel.price_offsets[:-1], panel.price_offsets[1:]
    check_histories(market, firms, starts, stops, notices)
    last_days = cut_histories(market, firms, stops - 1, np.ones_like(firms), np.full_like(firms, UNANCHORED))
    measures = Measures.blank(len(firms), 1)
    measures.fill(np.s_[:, 0], equity_value=last_days.equity, default_point=last_days.debt)
    check_leverage(Fits(Subjects(panel.firms, panel.sectors), [Window()], measures), notices)
    return notices.warnings


def check_histories(
    market: Market,
    firms: Ints,
    starts: Ints,
    stops: Ints,
    notices: Notices,
    *,
    adjusted: bool = True,
    anchored: bool = False,
) -> None:
    """Check market rows `starts[i]:stops[i]` of each firm, and the balance sheets and rates in force on them.

    Without `adjusted`, adjusted prices go unused. If `anchored`, so do all balance sheets but the last.
    """
    panel = market.panel
    names = [panel.firms[firm] for firm in firms.tolist()]
    first_days, last_days = panel.days[starts].astype(np.int64), panel.days[stops - 1].astype(np.int64)
    _check_prices(panel, names, starts, stops, panel.adjusted_price if adjusted else np.empty(0), notices)
    _check_sheets(market, names, firms, last_days if anchored else first_days, last_days, notices)
    _check_rates(market, int(first_days.min()), int(last_days.max()), notices)


def _check_prices(panel: Panel, names: list[str], starts: Ints, stops: Ints, price: Floats, notices: Notices) -> None:
    (jumps, jump_rows, runs, run_ends, single_days), factors = screen_prices(
        starts, stops, panel.days, panel.market_cap, price
    )
    for i in np.flatnonzero(jumps):
        row = jump_rows[i]
        others = f", the largest of {jumps[i]} such jumps" if jumps[i] > 1 else ""
        if len(price) and not np.isnan(price[row - 1] / price[row]):
            what, advice = "adjusted price", "If the move is not real, adjust the prices for splits."
        else:
            what, advice = "market cap", "If it is a share issue or a split, supply adjusted prices."
        message = f"The {what} moves by {factors[i] - 1:+,.0%} on {to_date(panel.days[row])}{others}."
        notices.warn("price_jump", f"{message} It counts as a return. {advice}", firm=names[i])
    for i in np.flatnonzero(runs >= _STALE_RUN):
        first, last = to_date(panel.days[run_ends[i] - runs[i] + 1]), to_date(panel.days[run_ends[i]])
        message = f"The price stays the same for {runs[i]:,} observations, {first} to {last}."
        notices.warn("stale_prices", f"{message} Volatility may be understated.", firm=names[i])
    steps = stops - starts - 1
    daily = 2 * single_days > steps
    if (daily & (steps > 1)).any():
        for i in np.flatnonzero(~daily & (steps > 1)):
            message = "This firm is not priced daily, while others are. Its tail and VaR are for longer steps."
            notices.warn("mixed_frequency", message, firm=names[i])


def _check_sheets(
    market: Market, names: list[str], firms: Ints, first_days: Ints, last_days: Ints, notices: Notices
) -> None:
    panel = market.panel
    starts, stops = panel.sheet_offsets[firms], panel.sheet_offsets[firms + 1]
    (ages, oldest, sharpest, mixed), factors = screen_series(
        first_days, last_days, starts, stops, market.known_days, market.default_point, market.default_point_source
    )
    for i in np.flatnonzero(first_days < market.known_days[starts]):
        first, known = to_date(first_days[i]), to_date(market.known_days[starts[i]])
        message = f"The first balance sheet applies from {known}. It is used for the days from {first} too."
        notices.warn("before_first_balance_sheet", message, firm=names[i])
    for i in np.flatnonzero(ages > _STALE_DAYS):
        dated, until = to_date(panel.sheet_days[oldest[i]]), to_date(market.known_days[oldest[i]] + ages[i])
        message = f"The balance sheet of {dated} is still in use on {until}. Supply a later one."
        notices.warn("stale_balance_sheet", message, firm=names[i])
    for i in np.flatnonzero(np.maximum(factors, 1 / factors) > _DEBT_JUMP):
        before, after = market.default_point[sharpest[i] - 1 : sharpest[i] + 1]
        message = (
            f"The default point goes from {before:,.9g} to {after:,.9g} on {to_date(panel.sheet_days[sharpest[i]])}."
        )
        notices.warn("debt_jump", f"{message} Check that every balance sheet is in the same unit.", firm=names[i])
    for i in np.flatnonzero(mixed):
        message = "The balance sheets give different kinds of figure, so the default point changes its basis over time."
        notices.warn("mixed_default_points", message, firm=names[i])


def _check_rates(market: Market, first_day: int, last_day: int, notices: Notices) -> None:
    days, rates = market.rate_days, market.rates
    first, last = np.maximum(np.searchsorted(days, [first_day, last_day], "right") - 1, 0)
    check_option("risk_free_rate", float(rates[first + np.abs(rates[first : last + 1]).argmax()]), notices)
    if first_day < days[0]:
        message = f"The first rate is dated {to_date(days[0])}. It is used for the days from {to_date(first_day)} too."
        notices.warn("before_first_rate", message)
    ages = np.diff(days[first : last + 1].astype(np.int64), append=last_day)
    if len(rates) > 1 and ages.max() > _STALE_DAYS:
        dated = int(days[first + ages.argmax()])
        notices.warn("stale_rate", f"The rate of {to_date(dated)} is still in use on {to_date(dated + ages.max())}.")
