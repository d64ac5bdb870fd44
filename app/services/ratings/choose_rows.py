"""Which rows count, whether they were written in the request or uploaded as a table."""

from collections.abc import Callable

import numpy as np

from app.arrays import Bools, Ints, to_date
from app.engines.hazard.outcomes import years_after
from app.engines.pools import LIVE_DAYS
from app.schemas.lending.books import BookRequest, Obligor
from app.schemas.lending.models import DdSettings
from app.services.calculation import Context
from app.services.notices import Notices
from app.services.table_rows import chosen_rows
from app.services.tables import RowFaults, table_of
from app.table import Table

_YEAR = 365
_MONTH = 365 / 12
_OLDEST_ACCOUNTS = 550
"""A year between reports, and half a year for the next to appear."""


def sound_rows(
    request: BookRequest,
    context: Context,
    notices: Notices,
    check: Callable[[Table, RowFaults], None],
    select: Callable[[Table], Table] = lambda table: table,
) -> Table:
    """The request's rows that `select` keeps, each once. One that fails `check` is refused, or is a failure.

    Written rows are all checked, so that a fault is placed by its index. Stored rows are checked only if they are used.
    """

    def checked(table: Table, listed_in: str | None) -> Table:
        faults = RowFaults(table, listed_in)
        check(table, faults)
        return table if faults.sound.all() else table.take(faults.settle(request.skip_invalid, notices))

    def chosen(table: Table) -> Table:
        return table.take(chosen_rows(table, request, notices)) if request.firm_ids else table

    if context.table is not None:
        return _without_repeats(checked(select(chosen(context.table)), None), request, notices)
    assert request.firms
    table = chosen(checked(table_of(request.firms), "firms"))
    if table.days is None and len(table.ids.names) == len(table):
        return table
    in_order = np.lexsort([table.ids.codes] if table.days is None else [table.days, table.ids.codes])
    return _without_repeats(select(table.take(in_order)), request, notices)


def _without_repeats(table: Table, request: BookRequest, notices: Notices) -> Table:
    """Rows are in order of id, then date. Copies count once; rows that disagree are faults."""
    repeats = np.diff(table.ids.codes, prepend=-1) == 0
    if table.days is not None:
        repeats[1:] &= np.diff(table.days) == 0
    if not repeats.any():
        return table
    later, differs = np.flatnonzero(repeats), np.zeros(len(table), bool)
    for column in table.numbers.values():
        differs[later] |= ~np.isclose(column[later], column[later - 1], rtol=0, atol=0, equal_nan=True)
    groups = np.cumsum(~repeats)
    in_conflict = np.isin(groups, groups[differs])
    for row in np.flatnonzero(repeats & ~in_conflict).tolist():
        message = "This row is a duplicate of another in every figure, and counts once."
        notices.warn("duplicate_rows", message, firm=table.ids.names[table.ids.codes[row]], period=date_of(table, row))
    table, in_conflict = table.take(~repeats), in_conflict[~repeats]
    faults = RowFaults(table, None)
    what = "firm, and no dates to tell them apart" if table.days is None else "firm and date"
    faults.add(in_conflict, "id", f"Duplicate rows, with different figures, have this {what}.", "duplicate_rows")
    return table.take(faults.settle(request.skip_invalid, notices))


def date_of(table: Table, row: int) -> str | None:
    return None if table.days is None else to_date(table.days[row]).isoformat()


def rows_in_force(table: Table, day: int, needs_prices: bool, notices: Notices) -> Bools:
    """Each firm's last rows up to the day, unless the next is overdue. Rows are in order of id, then date."""
    assert table.days is not None
    known = np.flatnonzero(table.days <= day)
    firms, days = table.ids.codes[known], table.days[known].astype(np.int64)
    last_days = np.full(len(table.ids.names), np.iinfo(np.int32).min, np.int64)
    last_days[firms] = days
    gap = _usual_gap(firms.astype(np.int64), days) if needs_prices else _OLDEST_ACCOUNTS
    overdue = day >= _next_due(last_days, gap)

    has_rows = np.bincount(firms, minlength=len(last_days)) > 0
    for firm in np.flatnonzero(overdue).tolist():
        name = table.ids.names[firm]
        if has_rows[firm]:
            message = f"Its last row is of {to_date(last_days[firm])}, too old to rate it as of {to_date(day)}."
            notices.fail("prices_stopped" if needs_prices else "figures_stopped", message, firm=name)
        else:
            notices.fail("not_yet_known", f"Its first row is dated after {to_date(day)}.", firm=name)
    return np.asarray((table.days == last_days[table.ids.codes]) & ~overdue[table.ids.codes])


def without_defaulters(table: Table, day: int, notices: Notices) -> Table:
    """A row's flag says that its firm defaults within a year. Once that year has passed, there is nothing to rate."""
    if table.days is None or "defaulted" not in table.numbers:
        return table
    failed = (table.numbers["defaulted"] == 1) & (years_after(table.days.astype(np.int64), 1) <= day)
    for row in np.flatnonzero(failed).tolist():
        message = f"Its row of {date_of(table, row)} is flagged `defaulted`, so it had failed by {to_date(day)}."
        notices.fail("has_defaulted", message, firm=table.ids.names[table.ids.codes[row]])
    return table.take(~failed)


def _usual_gap(firms: Ints, days: Ints) -> int:
    """The days after which a firm's next row is due: the median gap so far, or a year if there is none."""
    gaps = np.diff(days)[(np.diff(firms) == 0) & (np.diff(days) > 0)]
    return max(min(int(np.median(gaps)), _YEAR), LIVE_DAYS + 1) if len(gaps) else _YEAR


def _next_due(last_days: Ints, gap: int) -> Ints:
    """Months differ in length: where rows are whole months apart, one at a month's end is followed at a month's end."""
    months = round(gap / _MONTH)
    if not months or abs(gap - months * _MONTH) > 2:
        return last_days + gap
    next_days = (last_days + 1).astype("datetime64[D]")
    next_months = next_days.astype("datetime64[M]")
    month_ends = (next_months + months).astype("datetime64[D]").astype(np.int64) - 1
    return np.where(next_days == next_months, month_ends, last_days + gap)


def check_rows(
    table: Table, faults: RowFaults, settings: DdSettings, rate: float | None, *, needs_dd: bool, validated: bool
) -> None:
    """Note the rows that could not be a request's `firms`, or that contradict the model. `rate` is the request's."""
    if not validated:
        faults.check_fields(Obligor)
    numbers = table.numbers
    if "asset_volatility" in numbers and "equity_volatility" in numbers:
        both = ~np.isnan(numbers["asset_volatility"] + numbers["equity_volatility"])
        advice = "Give equity_value and equity_volatility, or asset_value and asset_volatility, not a mixture."
        faults.add(both, "asset_volatility", advice)
    if not needs_dd:
        return
    if not validated and rate is None and "risk_free_rate" in numbers:
        has_volatility = ~np.isnan(np.fmax(table.number("equity_volatility"), table.number("asset_volatility")))
        message = "`risk_free_rate` is missing. Give one on the row, or on the request for all rows that have none."
        faults.add(has_volatility & np.isnan(numbers["risk_free_rate"]), "risk_free_rate", message, "no_rate")
    if "short_term_debt" in numbers or "long_term_debt" in numbers:
        lone = np.isnan(table.number("short_term_debt")) != np.isnan(table.number("long_term_debt"))
        advice = "Give short_term_debt and long_term_debt together; write 0 if the firm has none."
        faults.add(lone & np.isnan(table.number("default_point")), "short_term_debt", advice)
    for name, setting in (("horizon", settings.horizon), ("drift", settings.drift)):
        if name in numbers:
            agreed = table.number("risk_free_rate") if isinstance(setting, str) else setting
            message = f"The model's DD has a `{name}` of {setting!r}, and its PDs hold for no other. Leave this out."
            faults.add(~np.isnan(numbers[name]) & (numbers[name] != agreed), name, message, "contradicts_model")
