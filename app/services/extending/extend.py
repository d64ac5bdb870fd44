"""A dataset and an addition, as the next version."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import to_date
from app.differences import Difference, applied
from app.differences.difference import among
from app.differences.panels import FIRMS, MARKET, SHEETS
from app.differences.tables import ROWS
from app.errors import InvalidInput
from app.panel import Panel
from app.schemas.common import Notice
from app.schemas.datasets import DatasetChanges
from app.services.extending.changes import changes_of, warn_of_changes
from app.services.extending.comparison import Comparison, compare
from app.services.extending.seam import changed_units, firms_left_behind, new_events, repeated_prices
from app.table import Table, positions_in


class Extended(NamedTuple):
    data: Panel | Table
    difference: Difference
    changes: DatasetChanges
    warnings: list[Notice]
    """About this step alone."""


def ids_to_remove(data: Panel | Table, names: Sequence[str], also_known: Sequence[str] = ()) -> tuple[str, ...]:
    """In a table of loans, a borrower's name stands for all its loans."""
    if not names:
        return ()
    known = {*(data.ids.names if isinstance(data, Table) else data.firms), *also_known}
    ids, unknown = known.intersection(names), set(names) - known
    if isinstance(data, Table) and unknown and (firms := data.texts.get("firm")):
        ids.update(data.ids.take(np.append(among(firms.names, unknown), False)[firms.codes]).names)
        unknown.difference_update(firms.names)
    if unknown:
        others = f", nor {len(unknown) - 1:,} more of these" if len(unknown) > 1 else ""
        message = f"The dataset has no {min(unknown)!r}{others}. Write each id as the dataset has it."
        raise InvalidInput.at("remove", message, "unknown_firm")
    return tuple(sorted(ids))


def without(data: Panel | Table, removed: tuple[str, ...]) -> Panel | Table:
    return applied(data, Difference(removed, {})) if removed else data


def extend(before: Panel | Table, removed: tuple[str, ...], parts: Mapping[str, Table]) -> Extended:
    """`before` is already `without` the `removed`. `parts` are as those of a `Difference`, but for their blanks."""
    if isinstance(before, Table) and parts.get(ROWS):
        _check_rows(before, parts[ROWS])
    compared = compare(before, parts)
    if isinstance(before, Panel):
        _check_histories(before, compared)
    rows = {part: comparison.rows_to_store() for part, comparison in compared.items()}
    after = applied(before, Difference((), rows))
    if not (after.firms if isinstance(after, Panel) else len(after)):
        raise InvalidInput.at("remove", "Nothing would be left of the dataset.", "missing_data")
    changes = changes_of(before, compared, removed)
    warnings = list(changed_units(compared))
    if isinstance(before, Panel) and isinstance(after, Panel):
        warnings += [*new_events(before, after, rows), *repeated_prices(compared), *firms_left_behind(before, after)]
    return Extended(after, Difference(removed, rows), changes, [*warnings, *warn_of_changes(changes, compared)])


def _check_rows(table: Table, sent: Table) -> None:
    if table.days is not None and sent.days is None:
        raise InvalidInput.at(
            "body", "The dataset's rows have dates, and these have none. Add a `date`.", "missing_date"
        )
    if table.days is None and sent.days is not None:
        message = "These rows have dates, and the dataset's have none. Leave the date out, or start a dated table."
        raise InvalidInput.at("body", message, "missing_date")
    if len(repeats := np.flatnonzero(np.diff(sent.keys) == 0)):
        dated = "" if sent.days is None else f" on {to_date(sent.days[repeats[0]])}"
        message = f"{sent.ids.texts[repeats[0]]!r}{dated} is on several rows. Keep one."
        raise InvalidInput.at("body", message, "conflicting_duplicate")
    for name in sorted((sent.numbers.keys() & table.texts.keys()) | (sent.texts.keys() & table.numbers.keys())):
        stored, given = ("text", "numbers") if name in table.texts else ("numbers", "text")
        raise InvalidInput.at("body", f"The dataset's column {name!r} holds {stored}, and here it holds {given}.")


def _check_histories(panel: Panel, compared: Mapping[str, Comparison]) -> None:
    """What a panel guarantees, and an addition cannot show by itself."""
    if FIRMS in compared:
        new_firms = compared[FIRMS].sent.ids.take(compared[FIRMS].is_new).names
        for part, what in (MARKET, "market caps"), (SHEETS, "a balance sheet"):
            having = compared[part].sent.ids.names if part in compared else ()
            for at in np.flatnonzero(positions_in(having, new_firms) < 0)[:1]:
                message = f"{new_firms[at]!r} is not in the dataset. Write its id as the dataset has it, or, for a new "
                raise InvalidInput.at("firms", f"{message}firm, give {what} too.", "missing_data")
    if MARKET in compared:
        market = compared[MARKET].merged
        assert market.days is not None
        for row in np.flatnonzero(np.isnan(market.number("market_cap")))[:1]:
            message = f"{market.ids.texts[row]!r} has no market cap on {to_date(market.days[row])}. Give one."
            raise InvalidInput.at("firms", message, "missing_data")
