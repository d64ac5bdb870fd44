"""For each point, a firm on a day: whether the firm was there for each year ahead, and whether it defaulted in it."""

import numpy as np

from app.arrays import Bools, Codes, Ints
from app.engines.hazard.model import FITTED_YEARS

UNOBSERVED = -1
"""An outcome is 1 for a default, 0 for none, or this: the point does not enter that year."""
NEVER = np.iinfo(np.int32).max
"""The day of default of a firm that has none."""
SHORTEST_YEAR = 358
"""Accounts that close on a weekday are 52 weeks apart, and a holiday can take some days off that."""
_NEAR = 45
_DAYS_PER_FIRM = 1 << 24
"""More than lie between any two dates, so that firm and day make one rising key."""


def years_after(days: Ints, years: int) -> Ints:
    """The same day of the month, or that month's last."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    later = months + 12 * years
    return np.asarray(np.minimum(later + (dates - months), later + 1 - np.timedelta64(1, "D")), np.int64)


def quarter_ends(first: int, last: int) -> Ints:
    """The last day of each March, June, September and December, from the month of one day to that of another."""
    first_month, last_month = np.array([first, last], "datetime64[D]").astype("datetime64[M]").astype(np.int64)
    next_months = np.arange(first_month, last_month + 1) + 1
    first_days = next_months[next_months % 3 == 0].astype("datetime64[M]").astype("datetime64[D]")
    return np.asarray(first_days, np.int64) - 1


def outcomes_of_rows(firms: Ints, days: Ints, flagged: Bools, observed_until: int) -> Codes:
    """Year k's outcome is the flag on the firm's row k - 1 years later. Rows are in order of firm, then day."""
    keys = _keys(firms, days)
    complete = years_after(days, 1) <= observed_until
    outcomes = np.full((len(days), FITTED_YEARS), UNOBSERVED, np.int8)
    alive = np.ones(len(days), bool)
    for year in range(FITTED_YEARS):
        wanted = _keys(firms, years_after(days, year))
        after = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
        before = np.maximum(after - 1, 0)
        row = np.where(np.abs(keys[after] - wanted) <= np.abs(keys[before] - wanted), after, before)
        enters = alive & (np.abs(keys[row] - wanted) <= _NEAR) & complete[row]
        outcomes[enters, year] = flagged[row[enters]]
        alive &= outcomes[:, year] != 1
    return outcomes


def outcomes_of_dates(days: Ints, default_days: Ints, there: Bools, observed_until: int) -> Codes:
    """`there` has shape (points, years): whether the firm had not left by that year's start."""
    edges = np.column_stack([years_after(days, year) for year in range(FITTED_YEARS + 1)])
    starts, ends, default = edges[:, :-1], edges[:, 1:], default_days[:, None]
    enters = there & (default > starts) & (ends <= observed_until)
    return np.where(enters, default <= ends, UNOBSERVED).astype(np.int8)


def after_default(firms: Ints, days: Ints, flagged: Bools) -> Bools:
    """Rows that must follow the default: after a firm's first flag, those with no flag, or a year or more later."""
    first_flag = np.full(firms.max() + 1, NEVER, np.int64)
    np.minimum.at(first_flag, firms[flagged], days[flagged])
    since = days - first_flag[firms]
    return np.asarray((since >= SHORTEST_YEAR) | ((since > 0) & ~flagged))


def one_a_year(firms: Ints, days: Ints) -> Bools:
    """Each firm's first point, and each next one that is a year or more after the last one taken."""
    keys, taken = _keys(firms, days), np.zeros(len(days), bool)
    rows = np.flatnonzero(np.diff(firms, prepend=-1))
    while len(rows):
        taken[rows] = True
        following = keys.searchsorted(keys[rows] + SHORTEST_YEAR)
        rows = following[(following < len(keys)) & (firms[np.minimum(following, len(keys) - 1)] == firms[rows])]
    return taken


def _keys(firms: Ints, days: Ints) -> Ints:
    return firms.astype(np.int64) * _DAYS_PER_FIRM + days
