"""The figures that a panel has no place for, and that an addition may need.

They are the prices and share counts behind market caps, and whatever waits for its other half: a firm's market caps
for its debts, an adjusted price for its market cap.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from app import stored_form
from app.arrays import Bools, Ints
from app.differences import panels
from app.differences.panels import DEBTS, Histories
from app.differences.splice import places_in_histories
from app.ingest.meaning.assemble import Gathered
from app.ingest.meaning.merge import NOTHING, Dated, days_of, firms_of, keys_of, offsets_of
from app.ingest.meaning.table import UNDATED
from app.panel import UNCLASSIFIED, Panel
from app.table import BLANK, Labels, Table, positions_in

Found = dict[str, Dated]
"""Figures by their column in a reserve: a quantity, or a name with one of these prefixes."""
QUOTE, FACTOR = "quote:", "factor:"

OF_THE_MARKET = ("market_cap", "adjusted_price")


def figures_of(gathered: Gathered) -> Found:
    return {
        **{role: gathered.found[role] for role in (*OF_THE_MARKET, *DEBTS)},
        **{QUOTE + role: dated for role, dated in gathered.quotes.items()},
        **{FACTOR + name: dated for name, dated in gathered.factors.items()},
    }


def sheets_of(panel: Panel) -> Histories:
    """With its columns named as in a reserve."""
    sheets = panels.sheets_of(panel)
    debts = {role: sheets.columns[role] for role in DEBTS}
    return sheets._replace(columns=debts | stored_form.prefixed(FACTOR, panel.factors))


def reserve_of(found: Found, gathered: Gathered, panel: Panel, *, is_whole: bool = True) -> Table:
    """What was found and is not in the panel. If `is_whole`, the panel was made of these figures alone."""
    names, positions = gathered.names, positions_in(panel.firms, gathered.names)
    spare = {column: dated for column, dated in found.items() if len(dated.keys)}
    for column in (column for column in spare if not column.startswith(QUOTE)):
        dated, histories = spare[column], panels.market_of(panel) if column in OF_THE_MARKET else sheets_of(panel)
        if is_whole:  # only a firm that has lost a figure is worth searching
            counts = np.diff(offsets_of(dated.keys, len(names)))
            has_lost = (positions < 0) | (counts != _figures_by_firm(histories, column)[positions])
            dated = dated.where(np.repeat(has_lost, counts))
        spare[column] = dated.where(~_is_in(histories, column, positions[firms_of(dated.keys)], dated.keys))
    sectors = [None if sector == UNCLASSIFIED else sector for sector in gathered.sectors]
    labels = {"sector": sectors, "name": gathered.full_names}
    is_left_out = (positions < 0).tolist()
    of_left_out = {
        field: Labels.of([text if is_out else None for text, is_out in zip(texts, is_left_out, strict=True)])
        for field, texts in labels.items()
    }
    return as_table(names, spare, **of_left_out)


def as_table(names: Sequence[str], found: Mapping[str, Dated], **labels: Labels) -> Table:
    """A row for each firm and day that has a figure. `labels` have a text a firm, which goes on an undated row."""
    columns = {column: dated for column, dated in found.items() if len(dated.keys)}
    labels = {field: own for field, own in labels.items() if own.names}
    labelled = [np.flatnonzero(own.codes != BLANK) for own in labels.values()]
    undated = [keys_of(firms, np.full(len(firms), UNDATED, np.int32)) for firms in labelled]
    keys = NOTHING.keys
    for more in [*(dated.keys for dated in columns.values()), *undated]:
        keys = more if not len(keys) or np.array_equal(keys, more) else _union(keys, more)
    firms, days = firms_of(keys).astype(np.int32), days_of(keys)
    return Table(
        Labels(tuple(names), firms).without_unused_names(),
        days,
        {column: dated.at(keys) for column, dated in columns.items()},
        {field: Labels(own.names, np.where(days == UNDATED, own.codes[firms], BLANK)) for field, own in labels.items()},
    )


def _union(*sorted_keys: Ints) -> Ints:
    """A stable sort only merges what is in order already."""
    keys = np.sort(np.concatenate(sorted_keys), kind="stable")
    distinct: Ints = keys[np.diff(keys, prepend=-1) != 0]
    return distinct


def _figures_by_firm(histories: Histories, column: str) -> Ints:
    blank = np.isnan(histories.column(column))
    blanks = np.add.reduceat(blank, histories.offsets[:-1], dtype=np.int64) if blank.any() else 0
    return np.asarray(np.diff(histories.offsets) - blanks, np.int64)


def _is_in(histories: Histories, column: str, owners: Ints, keys: Ints) -> Bools:
    """An undated figure of a firm that is kept has been given a date, or was outranked by dated ones."""
    is_in, days = owners >= 0, days_of(keys)
    rows = np.flatnonzero(is_in & (days != UNDATED))
    places = places_in_histories(histories.offsets, histories.days, owners[rows], days[rows])
    is_in[rows] = False
    if column in histories.columns:
        is_in[rows[places.replaces]] = ~np.isnan(histories.columns[column][places.rows[places.replaces]])
    return is_in
