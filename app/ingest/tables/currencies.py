"""Each row's equity and debts must be in one currency, as far as the headers and the cells say which."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from app.ingest.cells.units import currency_in_cell
from app.ingest.findings import Findings, listed, quote
from app.ingest.tables.cells import Cells
from app.ingest.tables.fields import DEBTS, OF_A_QUOTE, REPORTING_CURRENCY
from app.table import Labels, Table

_OF_EQUITY, _OF_DEBTS = "currency of equity", "currency of debts"
"""Columns that last until the sheets are joined, since the two may come from different sheets."""
_FIELDS = {_OF_EQUITY: {"equity_value", "asset_value", "price"}, _OF_DEBTS: DEBTS}


def with_currencies(cells: Cells) -> dict[str, Labels]:
    """A sheet's columns of text, with the currency of each row's equity and debts. A header outranks a column."""
    texts = dict(cells.labels)
    plain, reporting = texts.get("currency"), texts.pop(REPORTING_CURRENCY, None)
    is_of_quotes = any(column.claim.name in OF_A_QUOTE for column in cells.columns)
    by_row = {_OF_EQUITY: plain, _OF_DEBTS: reporting or (None if is_of_quotes else plain)}
    for side, fields in _FIELDS.items():
        figures = [one for field, one in cells.figures.items() if field in fields and one.column.is_known]
        if not figures or any(one.given_multiplier() and one.is_money for one in figures):
            continue  # a multiplier is taken for a rate of exchange
        if stated := next(filter(None, (one.column.claim.unit.currency for one in figures)), None):
            texts[side] = Labels((stated,), np.zeros(cells.height, np.int32))
        elif labels := by_row[side]:
            texts[side] = labels
    return texts


def in_one_currency(table: Table, place: str, findings: Findings) -> Table:
    """The table without the columns that `with_currencies` added. Rows in which they differ are refused."""
    if _OF_EQUITY in table.texts and _OF_DEBTS in table.texts:
        equity, debts = (_codes(table.texts[side]) for side in (_OF_EQUITY, _OF_DEBTS))
        may_be_alike = np.char.endswith(equity, "D") & (debts == "$") | np.char.endswith(debts, "D") & (equity == "$")
        differ = (equity != debts) & (equity != "") & (debts != "") & ~may_be_alike
        if differ.any():
            row = int(np.argmax(differ))
            first = table.ids.names[table.ids.codes[row]]
            message = f"The equity of {quote(first)} is in {equity[row]}, and its debts are in {debts[row]}. "
            if others := [name for name in table.ids.take(differ).names if name != first]:
                message += f"They differ for {listed(others)} too. "
            advice = "Convert one of them. If that is done, leave the column of currencies out with `columns`."
            findings.refuse("mixed_currencies", place, message + advice)
    return replace(table, texts={name: labels for name, labels in table.texts.items() if name not in _FIELDS})


def _codes(labels: Labels) -> NDArray[np.str_]:
    """Each row's currency, or nothing."""
    return np.array([*map(currency_in_cell, labels.names), ""])[labels.codes]
