"""A table's `defaulted` column, and the ways in which it is filled in wrongly."""

import numpy as np

from app.arrays import Bools, Ints
from app.engines.hazard.outcomes import SHORTEST_YEAR, after_default, years_after
from app.errors import InvalidInput
from app.services.notices import Notices
from app.services.ratings.choose_rows import date_of
from app.services.tables import RowFaults
from app.services.validation.points import Points
from app.table import Table

MEANING = "`defaulted` is 1 on a row if the firm defaulted within a year of the row's date, and otherwise 0."
_LONGEST_QUARTER = 100


def check(table: Table, observed_until: int | None, faults: RowFaults) -> None:
    """A row whose year has not ended by `observed_until` may have no outcome yet."""
    flags, advice = table.numbers["defaulted"], ""
    faulty = (flags != 0) & (flags != 1)
    if table.days is not None and observed_until is not None and faulty.any():
        faulty &= ~np.isnan(flags) | (years_after(table.days.astype(np.int64), 1) <= observed_until)
        advice = " If its year has not passed, give `observed_until`."
    faults.add(faulty, "defaulted", f"The outcome is missing, or is not 0 or 1. {MEANING}{advice}")


def failed_firms(table: Table) -> set[str]:
    return set(table.ids.take(table.number("defaulted") == 1).names)


def warn_of_lost_defaults(failed: set[str], kept: Table, unread_rows: int, notices: Notices) -> None:
    """Failing firms have the worst figures, so the rows that `skip_invalid` takes out are no fair sample."""
    if lost := failed.intersection(failure.firm for failure in notices.failures) - failed_firms(kept):
        message = f"{len(lost):,} of {len(failed):,} defaults are lost with the rows under `failures`, such as that of"
        notices.warn("defaults_left_out", f"{message} {min(lost)}. The default rate may be too low without them.")
    if unread_rows:
        message = f"{unread_rows:,} rows under `failures` could not be read, and any default among them is not counted."
        notices.warn("rows_left_out", f"{message} Failing firms often have the worst figures.")


def up_to_default(table: Table, notices: Notices) -> Table:
    """Without the rows that are dated after their firm's default."""
    if table.days is None:
        return table
    firms, days, flagged = table.ids.codes.astype(np.int64), table.days.astype(np.int64), table.number("defaulted") == 1
    _refuse_flags_on_whole_firms(firms, days, flagged)
    late = after_default(firms, days, flagged)
    _, firsts, counts = np.unique(firms[late], return_index=True, return_counts=True)
    for row, count in zip(np.flatnonzero(late)[firsts].tolist(), counts.tolist(), strict=True):
        message = f"{count:,} of its rows are dated after its default, and are left out. {MEANING}"
        notices.warn("rows_after_default", message, firm=table.ids.names[firms[row]], period=date_of(table, row))
    _warn_of_lone_flags(firms[~late], days[~late], flagged[~late], notices)
    return table.take(~late) if late.any() else table


def _refuse_flags_on_whole_firms(firms: Ints, days: Ints, flagged: Bools) -> None:
    """Some sources mark every year of a firm that failed in the end. Its first row would pass for its last."""
    starts = np.flatnonzero(np.diff(firms, prepend=-1))
    rows, flags = np.diff(starts, append=len(firms)), np.add.reduceat(flagged.astype(np.int64), starts)
    long_lived = (flags > 0) & (days[starts + rows - 1] - days[starts] >= 2 * SHORTEST_YEAR)
    throughout = np.count_nonzero(long_lived & (flags == rows))
    if throughout >= 5 and throughout > long_lived.sum() / 2:
        message = f"{throughout:,} firms are flagged in every one of three or more years, and so after any default."
        raise InvalidInput.at(
            "defaulted", f"{message} {MEANING} Flag only the last year before it.", "rows_after_default"
        )


def _warn_of_lone_flags(firms: Ints, days: Ints, flagged: Bools, notices: Notices) -> None:
    """Monthly and quarterly extracts often mark only the row at which the default came."""
    follows = (np.diff(firms) == 0) & (np.diff(days) <= _LONGEST_QUARTER)
    first_flags = firms[1:][follows & flagged[1:] & ~flagged[:-1]]
    lone = np.count_nonzero(np.bincount(firms, flagged)[first_flags] == 1)
    if lone >= 5 and lone > 0.8 * len(first_flags):
        notices.warn(
            "only_last_row_flagged",
            f"The rows are months apart, yet {lone:,} failed firms are flagged on one row only. Default rates are then "
            f"several times too low. {MEANING} Flag every row of the year before a default.",
        )


def warn_of_quiet_last_year(points: Points, notices: Notices) -> None:
    """A bank's latest rows are often flagged 0 only because their year has not passed."""
    days = points.days
    if days is None or not len(days):
        return
    latest = days > days.max() - SHORTEST_YEAR
    if not latest.all() and not points.defaulted[latest].any():
        expected = points.defaulted[~latest].mean() * latest.sum()
        if expected >= 5:
            message = f"The last year's rows have no default, where earlier years' rate would give {expected:.0f}."
            notices.warn("last_year_incomplete", f"{message} If that year has not passed, give `observed_until`.")
