"""Each firm's equity and debts must be in one currency, as far as the files say which."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from app.ingest.cells.numbers import is_missing
from app.ingest.cells.signs import doubt_of_local_currency
from app.ingest.cells.units import currency_in_cell, currency_of_figure, is_minor_currency
from app.ingest.cells.vocabulary import DEBTS
from app.ingest.findings import Findings, listed, quote
from app.ingest.meaning.firms import NO_FIRM, Firms, first_of_each
from app.ingest.meaning.series import Series
from app.ingest.meaning.table import Table

_MONEY = ("market_cap", "price", *DEBTS)


def check_currencies(tables: Sequence[Table], firms: Firms, findings: Findings) -> str | None:
    """Returns the currency of the dataset, such as `USD` or `EUR and USD`, if the files state it."""
    money = [(table, series) for table in tables for series in table.series if series.role in _MONEY]
    beside = [text for table in tables if not table.series for text in table.currency_texts]
    if any(series.role == "price" for _, series in money) and (minor := list(filter(is_minor_currency, beside))):
        message = f"A table with no prices gives {quote(minor[0])} as a currency, which changed nothing. If prices are "
        findings.warn("unit_not_applied", message + "in hundredths, put the currency beside them.")
    for table, series in money:
        if series.role == "price":
            _check_pence(table, series, firms, findings)
    unconverted = [series.columns[0].header for _, series in money if not series.given_multiplier]
    if doubt := doubt_of_local_currency(unconverted):
        findings.warn("mixed_currencies", doubt)
    named = {_of_whole(series) for _, series in money}
    named |= {_of_cell(text) for table in tables for text in table.currency_texts}
    if len(named - {None}) < 2:
        return next(iter(named - {None}), None)

    said: dict[int, list[tuple[Series, int, str | None]]] = defaultdict(list)
    for table, series in money:
        for firm, cell, currency in _by_firm(table, series, firms):
            said[firm].append((series, cell, currency))
    said.pop(NO_FIRM, None)
    used = {_one_currency(firms.names[firm], entries, findings) for firm, entries in said.items()}
    if len(currencies := sorted(filter(None, used | set(map(_of_cell, beside))))) > 1:
        message = f"The firms are in {listed(currencies)}. Each firm's own results hold, but sectors and the "
        findings.warn("mixed_currencies", message + "portfolio add up money as if it were one currency.")
    return " and ".join(currencies) or None


def _of_whole(series: Series) -> str | None:
    return series.stated_unit.currency or currency_of_figure(series.layout.cells(series.columns[0].number))


def _of_cell(text: str) -> str | None:
    return None if is_missing(text) else currency_in_cell(text)


def _by_firm(table: Table, series: Series, firms: Firms) -> Iterator[tuple[int, int, str | None]]:
    """Each firm that the series has figures for, once for each of its currencies, with the first such cell."""
    whole, filled = _of_whole(series), ~np.isnan(series.values)
    owners = np.broadcast_to(firms.of_cells(table, series), filled.shape).ravel()
    rows = series.currencies.codes if series.currencies else np.zeros(filled.shape[1], np.int32)
    codes = np.broadcast_to(rows, filled.shape).ravel()
    for cell in first_of_each(owners, codes, filled.ravel()).tolist():
        in_row = _of_cell(series.currencies.texts[codes[cell]]) if series.currencies else None
        yield int(owners[cell]), cell, series.columns[0].meaning.unit.currency or in_row or whole


def _check_pence(table: Table, prices: Series, firms: Firms, findings: Findings) -> None:
    """GBP among a firm's GBp is more likely a slip, or a blank, than a price in pounds."""
    if not prices.currencies or not any(map(is_minor_currency, prices.currencies.texts)) or prices.given_multiplier:
        return
    minor = prices.currencies.each(list(map(is_minor_currency, prices.currencies.texts)), bool)
    owners = np.broadcast_to(firms.of_cells(table, prices), prices.values.shape)
    priced = ~np.isnan(prices.values)
    odd = priced & ~minor & np.isin(owners, owners[priced & minor])
    faults = prices.faults(odd, "is not marked as hundredths, as this firm's other prices are. Write them alike.")
    findings.refuse_all("mixed_currencies", int(odd.sum()), faults)


def _one_currency(name: str, entries: list[tuple[Series, int, str | None]], findings: Findings) -> str | None:
    """The currency of a firm's equity. It is a fault if its other figures are in another, and not converted."""
    if any(series.role == "market_cap" for series, _, _ in entries):
        entries = [entry for entry in entries if entry[0].role != "price"]
    known = sorted(((s, cell, currency) for s, cell, currency in entries if currency), key=lambda e: e[0].role in DEBTS)
    if not known:
        return None
    dollar = next((currency for _, _, currency in known if currency.endswith("D") or currency == "MXN"), "$")
    (first, first_cell, own), *others = [(s, cell, dollar if sign == "$" else sign) for s, cell, sign in known]
    for series, cell, currency in others:
        if currency != own and (series is first or not (series.given_multiplier or first.given_multiplier)):
            message = f"The {series.role} of {quote(name)} is in {currency} here, and its {first.role} is in {own} at "
            message += f"{first.locate(first_cell)}. Convert one of them, or give a fixed rate in `multipliers`."
            findings.refuse("mixed_currencies", series.locate(cell), message)
            break
    return own
