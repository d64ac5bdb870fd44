"""Screening where new figures meet stored ones. Among a long history's warnings, today's would go unseen."""

from collections.abc import Iterator, Mapping

import numpy as np

from app.arrays import Ints, to_date
from app.differences.panels import DEBTS, MARKET, SHEETS
from app.differences.splice import places_in_histories
from app.panel import Panel
from app.schemas.common import Notice
from app.services.extending.comparison import Comparison
from app.services.fitting.data_checks import check_histories
from app.services.fitting.sample import market_of
from app.services.notices import Notices
from app.table import Table, positions_in

UNIT_CHANGED = "unit_changed"

_HAVE_A_UNIT = ("market_cap", "adjusted_price", "equity_value", "asset_value", "exposure", "net_income", *DEBTS)
_ANOTHER_UNIT = 50
"""The smallest change of unit is 100, from pence to pounds. This leaves room for a real move beside it."""
_EVENTS = {"price_jump", "cap_and_price_disagree", "unadjusted_split", "cap_in_another_unit", "debt_jump"}
"""Warnings about one step, and not about a history's character."""
_ROWS_BEFORE = 40
"""Enough to show what move is usual for a firm."""
_FEWEST_WITNESSES, _NEARLY_ALL = 3, 0.9
_NEVER = np.iinfo(np.int32).max

_Event = tuple[str, str, str | None]


def changed_units(compared: Mapping[str, Comparison]) -> Iterator[Notice]:
    """A column of which most figures are out of scale with the firms' own. One firm's may leap by chance."""
    for comparison in compared.values():
        for field, differs in comparison.differing().items():
            if field not in _HAVE_A_UNIT or field not in comparison.nearest:
                continue
            with np.errstate(all="ignore"):
                factors = np.abs(comparison.sent.numbers[field] / comparison.nearest[field])
            comparable = differs & np.isfinite(factors) & (factors > 0)
            leaps = comparable & ((factors > _ANOTHER_UNIT) | (factors < 1 / _ANOTHER_UNIT))
            if leaps.any() and 2 * leaps.sum() >= comparable.sum():
                factor = float(f"{np.median(factors[leaps]):.2g}")
                size = f"{factor:,.0f} times" if factor > 1 else f"1/{float(f'{1 / factor:.2g}'):,.0f} of"
                first, *others = comparison.sent.ids.take(leaps).names
                message = f"The new figures for {field} are about {size} those before them ({leaps.sum():,} of "
                message += f"{comparable.sum():,}). If they are in another unit, send them again with `multipliers`, "
                message += (
                    "which hold for later versions too. `options` shows those in force, and `inherit` drops them."
                )
                yield Notice(code=UNIT_CHANGED, message=message, firm=first, firms=others or None)


def repeated_prices(compared: Mapping[str, Comparison]) -> Iterator[Notice]:
    """An export that failed leaves yesterday's file, and a holiday may be filled in."""
    market = compared.get(MARKET)
    if market and market.nearest and market.is_new.sum() >= _FEWEST_WITNESSES:
        repeats = market.is_new & (market.sent.number("market_cap") == market.nearest["market_cap"])
        if repeats.sum() >= _NEARLY_ALL * market.is_new.sum():
            message = f"{repeats.sum():,} of {market.is_new.sum():,} new market caps are the very ones before them. "
            yield Notice(code="prices_repeated", message=message + "Check that this is not an old file, or a holiday.")


def firms_left_behind(before: Panel, after: Panel) -> Iterator[Notice]:
    """Where most firms gain a new last day, a firm without it has an empty cell, a misspelt name, or no listing."""
    last_before, last_after = (panel.days[panel.price_offsets[1:] - 1] for panel in (before, after))
    if not len(last_before) or last_after.max() <= last_before.max():
        return
    current = positions_in(after.firms, before.firms)[last_before == last_before.max()]
    behind = current[last_after[current] == last_before.max()]
    if 0 < 2 * len(behind) <= len(current):
        first, *others = (after.firms[firm] for firm in behind.tolist())
        whose = f"{first} and {len(others):,} more have" if others else f"{first} has"
        message = f"{whose} no market cap after {to_date(last_before.max())}, while the other firms go on."
        yield Notice(code="firms_left_behind", message=message, firm=first, firms=others or None)


def new_events(before: Panel, after: Panel, rows: Mapping[str, Table]) -> list[Notice]:
    """The jumps, splits and slips that the difference's `rows` bring into the histories of `before`."""
    since = np.full(len(after.firms), _NEVER)
    for table in (rows[part] for part in (MARKET, SHEETS) if rows.get(part)):
        assert table.days is not None
        np.minimum.at(since, positions_in(after.firms, table.ids.names)[table.ids.codes], table.days)
    in_before = positions_in(before.firms, after.firms)
    firms = np.flatnonzero((since != _NEVER) & (in_before >= 0))
    found = _events(after, firms, since[firms])
    flagged = positions_in(after.firms, sorted({str(firm) for _, _, firm in found}))
    known = _events(before, in_before[flagged], since[flagged])
    notices = Notices()
    for code, message, firm in (event for event in found if event not in known):
        notices.warn(code, message, firm=firm)
    return notices.warnings


def _events(panel: Panel, firms: Ints, since: Ints) -> dict[_Event, None]:
    if not len(firms):
        return {}
    first_rows = places_in_histories(panel.price_offsets, panel.days, firms, since.astype(np.int32)).rows
    starts = np.maximum(first_rows - _ROWS_BEFORE, panel.price_offsets[firms])
    log = _EventLog()
    check_histories(market_of(panel, risk_free_rate=0.0), firms, starts, panel.price_offsets[firms + 1], log)
    return log.events


class _EventLog(Notices):
    def __init__(self) -> None:
        super().__init__()
        self.events: dict[_Event, None] = {}

    def warn(
        self, code: str, message: str, *, firm: str | None = None, sector: str | None = None, period: str | None = None
    ) -> None:
        if code in _EVENTS:
            self.events[code, message, firm] = None
