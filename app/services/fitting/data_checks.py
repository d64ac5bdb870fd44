"""Warnings about histories as they came, before any fit: most wrong distances to default start here."""

import numpy as np

from app.arrays import Floats, Ints, to_date
from app.engines.distance import Measures
from app.engines.histories import UNANCHORED, Market, cut_histories, rows_until
from app.engines.mending.survey import Mark, Stretches, survey
from app.engines.plausible import MOST_BORROWED
from app.engines.screens import debt_leaps, screen_series
from app.panel import Panel
from app.schemas.common import Notice
from app.services.fitting.fits import Fits, Subjects, Window
from app.services.fitting.level_checks import check_leverage, warn_of_borrowings
from app.services.fitting.price_checks import check_prices
from app.services.fitting.rate_checks import STALE_DAYS, check_rates
from app.services.fitting.sample import market_of
from app.services.notices import Notices

_ANOTHER_UNIT = 200


def data_warnings(panel: Panel) -> list[Notice]:
    """What a calculation on the whole panel, with the default options, would say of its data."""
    market = market_of(panel, risk_free_rate=None if len(panel.rates) else 0.0)
    notices, firms = Notices(), np.arange(len(panel.firms))
    whole = check_histories(market, firms, panel.price_offsets[:-1], panel.price_offsets[1:], notices)
    measures = Measures.blank(len(firms), 1)
    measures.fill(np.s_[:, 0], **_last_figures(market, firms, whole))
    check_leverage(Fits(Subjects(panel.firms, panel.sectors), [Window()], measures), notices)
    return notices.warnings


def _last_figures(market: Market, firms: Ints, whole: Stretches) -> dict[str, Floats]:
    """The measures that `check_leverage` needs, on the last day of each firm's history."""
    in_another_unit = whole.marks & Mark.WRONG_UNIT
    first_rows = np.where(in_another_unit, whole.first_rows, whole.stops - 1)
    cut = cut_histories(
        market, firms, first_rows, whole.stops - first_rows, np.full_like(firms, UNANCHORED), in_another_unit
    )
    last = cut.offsets[1:] - 1
    return {
        "equity_value": cut.equity[last],
        "default_point": cut.debt[last],
        "default_point_source": market.default_point_source[cut.last_sheet].astype(float),
        "total_liabilities": market.panel.total_liabilities[cut.last_sheet],
    }


def check_histories(
    market: Market,
    firms: Ints,
    starts: Ints,
    stops: Ints,
    notices: Notices,
    *,
    adjusted: bool = True,
    anchored: bool = False,
) -> Stretches:
    """Survey and check market rows `starts[i]:stops[i]` of each firm, as one stretch."""
    whole = survey(market.panel, starts, stops)
    stretches = Stretches(*(values[:, None] for values in whole))
    check_stretches(market, firms, stretches, notices, adjusted=adjusted, anchored=anchored)
    return whole


def check_stretches(
    market: Market,
    firms: Ints,
    stretches: Stretches,
    notices: Notices,
    *,
    adjusted: bool,
    anchored: bool,
    rate_held: bool = False,
) -> None:
    """Check each firm from the start of its first stretch to the end of its last, with the debts and rates in force.

    `stretches` has shape (firms, windows). One of length 0 does not count. Without `adjusted`, adjusted prices go
    unused. If `anchored`, so do all balance sheets but the last.
    """
    panel, used = market.panel, stretches.lengths > 0
    names = [panel.firms[firm] for firm in firms.tolist()]
    starts: Ints = stretches.first_rows.min(axis=1, where=used, initial=np.iinfo(np.int64).max)
    stops: Ints = stretches.stops.max(axis=1, where=used, initial=0)
    first_days, last_days = panel.days[starts].astype(np.int64), panel.days[stops - 1].astype(np.int64)
    check_prices(panel, names, stretches, (starts, stops), notices, adjusted=adjusted)
    for check in (_check_sheets, _check_borrowings):
        check(market, names, firms, last_days if anchored else first_days, last_days, notices)
    ends = panel.days[stretches.stops[used] - 1].astype(np.int64)
    check_rates(market, int(first_days.min()), ends, notices, held=rate_held)


def _check_borrowings(
    market: Market, names: list[str], firms: Ints, first_days: Ints, last_days: Ints, notices: Notices
) -> None:
    """Name each firm's latest sheet in force whose debts are more than all that it owes."""
    panel, dated = market.panel, market.known_days
    if np.isnan(panel.short_term_debt).all():
        return
    borrowed = panel.short_term_debt + panel.long_term_debt
    faulty = np.flatnonzero(borrowed > MOST_BORROWED * panel.total_liabilities)
    owners = panel.sheet_offsets.searchsorted(faulty, "right") - 1
    for i in np.flatnonzero(np.isin(firms, owners)).tolist():
        span = np.array([first_days[i], last_days[i]])
        stops = rows_until(panel.sheet_offsets, dated, firms[i : i + 1], span)[0]
        first, last = np.maximum(stops - 1, panel.sheet_offsets[firms[i]])
        for sheet in faulty[faulty.searchsorted(first) : faulty.searchsorted(last, "right")][-1:]:
            when = f" on {to_date(panel.sheet_days[sheet])}"
            warn_of_borrowings(borrowed[sheet], panel.total_liabilities[sheet], when, notices, firm=names[i])


def _check_sheets(
    market: Market, names: list[str], firms: Ints, first_days: Ints, last_days: Ints, notices: Notices
) -> None:
    panel = market.panel
    starts, stops = panel.sheet_offsets[firms], panel.sheet_offsets[firms + 1]
    dated, debt, first_known = market.known_days, market.default_point, market.known_days[starts]
    (ages, oldest, sharpest, mixed), factors = screen_series(
        first_days, last_days, starts, stops, dated, debt, market.default_point_source
    )
    caps = panel.price_offsets, panel.days, panel.market_cap
    leaps = debt_leaps(firms, first_days, last_days, panel.sheet_offsets, dated, debt, *caps)
    leaps = np.where(np.maximum(factors, 1 / factors) > _ANOTHER_UNIT, sharpest, leaps)
    for i in np.flatnonzero(first_days < first_known):
        first, known = to_date(first_days[i]), to_date(first_known[i])
        message = f"The first balance sheet applies from {known}. It is used for the days from {first} too."
        notices.warn("before_first_balance_sheet", message, firm=names[i])
    for i in np.flatnonzero(ages > STALE_DAYS):
        since, until = to_date(panel.sheet_days[oldest[i]]), to_date(dated[oldest[i]] + ages[i])
        message = f"The balance sheet of {since} is still in use on {until}. Supply a later one."
        notices.warn("stale_balance_sheet", message, firm=names[i])
    for i in np.flatnonzero(leaps):
        sheet = leaps[i]
        before, after = market.default_point[sheet - 1 : sheet + 1]
        message = f"The default point goes from {before:,.9g} to {after:,.9g} on {to_date(panel.sheet_days[sheet])}."
        advice = "Check that no debt is missing or given as 0, and that every balance sheet is in the same unit."
        notices.warn("debt_jump", f"{message} {advice}", firm=names[i])
    for i in np.flatnonzero(mixed):
        message = "The balance sheets give different kinds of figure, so the default point changes its basis over time."
        notices.warn("mixed_default_points", message, firm=names[i])
