"""A market cap from a price and a number of shares, where the price may not be one share's in whole units."""

from collections.abc import Sequence

import numpy as np

from app.ingest.cells.units import is_minor_currency, words
from app.ingest.meaning.quotes import IN_LONDON, OF_DATASTREAM
from app.ingest.tables.cells import Cells, Figured

_OF_CRSP = ("prc", "dlyprc")


def settle_prices(sheets: Sequence[Cells]) -> None:
    has_pence = any(any(map(is_minor_currency, _names(cells, "currency"))) for cells in sheets)
    for cells in sheets:
        if (price := cells.figures.get("price")) and price.column.is_known:
            _to_one_share(cells, price)
            if not price.given_multiplier() and not price.column.claim.unit.scale:
                _to_whole_units(cells, price, has_pence)


def _names(cells: Cells, field: str) -> tuple[str, ...]:
    return cells.labels[field].names if field in cells.labels else ()


def _to_one_share(cells: Cells, price: Figured) -> None:
    """CRSP marks a quote with a minus, and Compustat's `qunit` is the number of shares that a price is for."""
    if price.column.claim.name in _OF_CRSP:
        np.abs(price.values, out=price.values)
    for lots in (one for one in cells.figures.values() if words(one.column.title) == ["qunit"]):
        price.values /= np.where(lots.values > 0, lots.values, 1)


def _to_whole_units(cells: Cells, price: Figured, has_pence: bool) -> None:
    """Vendors that quote a price in pence give the accounts in pounds. Datastream calls both pounds."""
    column, currencies = price.column, cells.labels.get("currency")
    in_pence = [*map(is_minor_currency, _names(cells, "currency")), False]
    is_silent = not currencies and not column.claim.unit.currency
    if currencies and any(in_pence):
        price.values[np.array(in_pence)[currencies.codes]] /= 100
    elif column.claim.name in OF_DATASTREAM or (
        is_silent and (has_pence or any(map(IN_LONDON.fullmatch, _names(cells, "id"))))
    ):
        choices = {"Pence": {"multipliers": {column.key: 0.01}}, "Whole units": {"multipliers": {column.key: 1.0}}}
        question = "London's shares are quoted in pence. Are these prices?"
        advice = f'Give {{"multipliers": {{"{column.key[:60]}": 0.01}}}} or 1; if only some are, a currency of GBX.'
        column.header.findings.ask("ambiguous_unit", column.place(), question, choices, advice)
