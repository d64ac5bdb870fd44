"""Prices that are not for one share in whole units of money: those in pence, and those for a lot of shares."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from app.arrays import Bools
from app.ingest.cells.units import currency_in_cell, is_minor_currency
from app.ingest.findings import Findings, quote
from app.ingest.meaning.series import Series
from app.ingest.meaning.table import Table

OF_DATASTREAM = ("up", "p", "unadjustedprice")
IN_LONDON = re.compile(r".+(\.L|[ :]LN( Equity)?)|(LON|LSE):.+|GB[0-9A-Z]{10}", re.IGNORECASE)
_ABROAD = re.compile(r"[A-Z]{1,2}:.+|@.+")
"""Datastream's mnemonics have a prefix for every market but London."""
_OPT_OUT = 'If they are in whole units, give {"multipliers": {"price": 1}}.'


def scale_quotes(given: Sequence[tuple[Table, Series]], findings: Findings) -> None:
    has_caps = any(series.role == "market_cap" for _, series in given)
    currencies = {series.stated_unit.currency for _, series in given} - {None}
    for table, series in given:
        if series.role == "price":
            _divide_by_lots(table, series, findings)
        if series.given_multiplier or series.stated_unit.scale == 0.01:
            continue
        _convert_pence(series, findings)
        if series.role == "price" and not has_caps and series.unit is None:
            _convert_london_prices(table, series, currencies == {"GBP"}, findings)
    by_name = {one.columns[0].meaning.name: one for _, one in given if one.role in ("price", "shares")}
    if {"p", "nosh"} <= by_name.keys() and not has_caps:
        message = f"{by_name['p'].locate()}: Datastream adjusts P for later splits, but not NOSH, so their product is "
        findings.warn("column_assumed", message + "too low before a split. Prefer MV.")


def _divide_by_lots(table: Table, prices: Series, findings: Findings) -> None:
    """Compustat Global's `qunit` is the number of shares that a price is for."""
    for lots in (series for series in table.further if series.role == "quote_unit"):
        if (several := (lots.values > 0) & (lots.values != 1)).any():
            prices.values /= np.where(several, lots.values, 1)
            cell = int(several.argmax())
            message = (
                f"{lots.locate(cell)}: the price is for {lots.values.flat[cell]:g} shares, and was divided by that."
            )
            findings.warn("unit_converted", f"{message} Rows like it: {int(several.sum()):,}.")


def _convert_pence(series: Series, findings: Findings) -> None:
    """Vendors that quote a price in pence give the market cap and the accounts in pounds."""
    if not series.currencies:
        return
    minor = [text for text in series.currencies.texts if is_minor_currency(text)]
    if minor and series.role == "price":
        series.values[:, series.currencies.each([text in minor for text in series.currencies.texts], bool)] /= 100
        series.unit = f"hundredths where the currency is {minor[0]}"
    elif minor and series.role == "market_cap":
        message = f"{series.locate()}: where the currency is {quote(minor[0])}, market caps were taken to be in whole "
        findings.warn("unit_assumed", message + "units, as vendors give them. If they are not, give `multipliers`.")


def _convert_london_prices(table: Table, prices: Series, all_in_pounds: bool, findings: Findings) -> None:
    """Datastream gives them in pence, though it names the currency as pounds. So do most vendors, without a word."""
    column, priced = prices.columns[0], ~np.isnan(prices.values)
    currency = prices.stated_unit.currency
    in_london = _of_firms(table, prices, lambda name: IN_LONDON.fullmatch(name) is not None) & priced
    if column.meaning.name not in OF_DATASTREAM:
        if in_london.any() and not currency and not prices.currencies:
            message = f"{prices.locate(int(in_london.argmax()))}: London's shares are quoted in pence, and this price "
            advice = 'If it is in pence, give {"multipliers": {"price": 0.01}}; if not, 1.'
            findings.warn("price_may_be_pence", f"{message}states no unit, so it was taken as it stands. {advice}")
        return
    if prices.currencies:
        pence = prices.currencies.each([currency_in_cell(text) == "GBP" for text in prices.currencies.texts], bool)
    else:
        pence = np.array(currency == "GBP") if currency else in_london | all_in_pounds
    if (pence := pence & priced).any():
        prices.values[pence] /= 100
        prices.unit = "pence for London's shares"
        message = f"{prices.locate(int(pence.argmax()))}: Datastream gives London's prices in pence, so they were "
        findings.warn("unit_converted", f"{message}divided by 100. {_OPT_OUT}")
    elif not currency and not prices.currencies and column.meaning.name == "up":
        unknown = _of_firms(table, prices, lambda name: not _ABROAD.fullmatch(name)) & priced
        if unknown.any():
            message = f"{prices.locate(int(unknown.argmax()))}: Datastream gives London's prices in pence, and nothing "
            advice = 'If they are in pence, give {"multipliers": {"price": 0.01}}; if not, 1.'
            findings.warn("price_may_be_pence", f"{message}here says where this share is listed. {advice}")


def _of_firms(table: Table, series: Series, test: Callable[[str], bool]) -> Bools:
    """The test of each cell's firm, in a shape that broadcasts to the series' values."""
    if table.firms:
        return table.firms.each(list(map(test, table.firms.texts)), bool)[None]
    return np.array([test(column.firm or table.firm or "") for column in series.columns])[:, None]
