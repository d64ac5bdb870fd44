"""Dividends and splits that are announced in words among a share's prices, as on Yahoo's pages."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Bools
from app.ingest.cells.numbers import Numbers, is_event, ratio_in
from app.ingest.cells.vocabulary import Meaning
from app.ingest.findings import Findings, quote
from app.ingest.layouts.layout import Layout
from app.ingest.meaning.series import Series

_MOST_EVENTS = 500


def take_events(layout: Layout, series: Sequence[Series], is_data: Bools, findings: Findings) -> list[Series]:
    """One firm's rows that have such words and no figure are taken out of `is_data`. Returns their splits."""
    prices = [one for one in series if one.role in ("price", "adjusted_price")]
    if layout.kind != "one_firm" or not prices:
        return []
    blank = np.flatnonzero(is_data & np.isnan(np.vstack([one.values for one in series])).all(axis=0))
    events = {}
    for row in blank[:_MOST_EVENTS].tolist():
        [cells] = layout.sheet.rows(layout.first_row + row, layout.first_row + row + 1)
        if event := next(filter(is_event, cells[layout.span.start : layout.span.stop]), None):
            events[row] = event
    if not events:
        return []
    is_data[list(events)] = False
    row, event = next(iter(events.items()))
    message = f"{layout.sheet.locate(layout.first_row + row)}: {quote(event)} is no price, and was passed over. "
    findings.warn("row_ignored", f"{message}Rows like it: {len(events):,}.")
    splits = _no_splits(prices[0])
    splits.values[0, list(events)] = list(map(ratio_in, events.values()))
    return [] if np.isnan(splits.values).all() else [splits]


def splits_written_out(series: Series, numbers: Numbers) -> list[Series]:
    """`2:1` in a column of splits is filled in. `2:1 Stock Split` among many firms' prices gives such a column."""
    written = numbers.ratio
    if written is None or (series.role == "price" and (numbers.event is None or series.layout.kind == "one_firm")):
        return []
    splits = series if series.role == "split" else _no_splits(series)
    for cell in np.flatnonzero(written)[:_MOST_EVENTS].tolist():
        splits.values.flat[cell] = ratio_in(series.text(cell))
    return [] if splits is series else [splits]


def _no_splits(prices: Series) -> Series:
    columns = [column._replace(meaning=Meaning("split")) for column in prices.columns]
    return Series(prices.layout, columns, np.full(prices.values.shape, np.nan), None)
