"""Bringing a table's money to one unit, and its percentages to decimals. What is in doubt is asked, not guessed."""

import math
from collections.abc import Sequence

import numpy as np

from app.ingest.cells.units import (
    currency_in_cell,
    currency_of_figure,
    is_minor_currency,
    scale_name,
    scales_in_title,
    split_unit,
    unit_in_title,
)
from app.ingest.findings import Findings, listed
from app.ingest.meaning.habits import Habits
from app.ingest.tables.cells import Cells, Figured
from app.ingest.tables.columns import Column
from app.ingest.tables.fields import FRACTIONS, MONEY

_MILLIONS = 1e6
_UNITS = {"units": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
_FEW = 0.05
"""Up to this share of a column may be too large for decimals by mistake, or for real."""
_HUNDREDTH_OF_USUAL = {"equity_volatility": 0.02, "asset_volatility": 0.005, "lgd": 0.01, "downturn_lgd": 0.01}
"""If no figure of a column said to be in percent comes to more than this, it held decimals already."""


def apply_scales(sheets: Sequence[Cells], inherited: Habits, findings: Findings) -> Habits:
    """Returns the unit and the currency of the money."""
    columns = [figured for cells in sheets for figured in cells.figures.values() if not np.isnan(figured.values).all()]
    money = [one for one in columns if one.column.is_known and one.column.field in (*MONEY, "shares")]
    scale = _scale_money(money, inherited.money_scale, findings)
    for one in columns:
        field, unit = one.column.field, one.column.claim.unit
        if field in FRACTIONS or unit.fraction:
            _scale_fraction(one, findings)
        elif field == "turnover":
            stated = _stated_scale(one.column, findings)
            _multiply(one, _given(one.column) or (stated or _MILLIONS) / _MILLIONS, scale_name(stated or _MILLIONS))
        elif not any(one is other for other in money):
            _multiply(one, _given(one.column) or unit.scale or 1.0)
    for cells in sheets:
        _convert_pence(cells)
    return Habits(scale, _currency(sheets, money, inherited.currency, findings))


def _given(column: Column) -> float | None:
    names = ("equity_value", "market_cap") if column.field == "equity_value" else (column.field,)
    factor: float | None = column.header.option("multipliers", column.number, *names)
    if column.is_known and column.field in (*MONEY, "shares") and (for_all := column.header.options.multiplier):
        column.header.findings.seen.add(("multiplier", str(for_all)))
        return factor or for_all
    return factor


def _multiply(figured: Figured, factor: float, unit: str | None = None) -> None:
    """Dividing by 1000 is exact where multiplying by 0.001 is not."""
    figured.multiplier, figured.unit = factor, unit
    divisor = round(1 / factor)
    with np.errstate(over="ignore"):
        if divisor > 1 and math.isclose(divisor * factor, 1, rel_tol=1e-14):
            figured.values /= divisor
        elif factor != 1:
            figured.values *= factor


def _stated_scale(column: Column, findings: Findings) -> float | None:
    names = ("equity_value", "market_cap") if column.field == "equity_value" else (column.field,)
    if named := column.header.option("units", column.number, *names):
        return _UNITS[named]
    if column.claim.unit.scale:
        return column.claim.unit.scale
    header = column.header
    corner = next((name for name in header.names if name), "")
    captions = [*header.captions[:1], corner if not split_unit(corner)[0] else "", *header.captions[1:]]
    scales = next(filter(None, ({s for s in scales_in_title(text) if s >= 1} for text in captions)), set())
    if len(scales) > 1 and not _given(column):
        _ask_unit(column, f"The title mentions {' and '.join(map(scale_name, sorted(scales)))}.", findings)
    return scales.pop() if len(scales) == 1 else column.claim.customary_scale


def _ask_unit(column: Column, doubt: str, findings: Findings) -> None:
    choices = {name.capitalize(): {"units": {column.title: name}} for name in _UNITS}
    advice = f'Put it in the header, as in `(USD m)`, or give {{"units": {{"{column.title[:60]}": "millions"}}}}.'
    findings.ask("ambiguous_unit", column.place(), f"{doubt} In what unit is this column?", choices, advice)


def _scale_money(money: list[Figured], inherited: float | None, findings: Findings) -> float | None:
    """Figures keep the unit of the equity. A column that states no unit is taken to share the others' one."""
    scales = [(one, _stated_scale(one.column, findings), _given(one.column)) for one in money]
    stated = {scale for _, scale, given in scales if scale and not given}
    leading = {s for one, s, given in scales if s and not given and one.column.field in ("equity_value", "shares")}
    target = inherited or max(leading or stated, default=None)
    for one, scale, given in scales:
        _multiply(one, given or (scale / target if scale and target else 1.0), scale_name(scale) if scale else None)
        if given or target is None:
            continue
        if scale is None and (len(stated | {target}) > 1 or (one.column.field == "shares" and stated - {1})):
            others = " and ".join(map(scale_name, sorted(stated | {target})))
            _ask_unit(one.column, f"This column states no unit, and others are in {others}.", findings)
        elif scale and scale != target:
            message = f"{one.column.locate()} is in {scale_name(scale)}, and was converted to {scale_name(target)}."
            findings.warn("unit_converted", message)
    return target


def _scale_fraction(figured: Figured, findings: Findings) -> None:
    column, bare = figured.column, ~figured.percent & np.isfinite(figured.values)
    given, stated = _given(column), column.claim.unit.scale if column.claim.unit.fraction else None
    factor = given or stated or column.claim.customary_scale or 1.0
    sizes = np.abs(figured.values[bare])
    choices = {
        "Percent: 5 is 5%": {"multipliers": {column.title: 0.01}},
        "Decimals: 0.05 is 5%": {"multipliers": {column.title: 1.0}},
    }
    advice = f'Give {{"multipliers": {{"{column.title[:60]}": 0.01}}}} if they are in percent, or 1 if they are not.'
    if not given and factor == 1 and len(large := sizes[sizes > FRACTIONS.get(column.field, np.inf)]):
        if len(large) > len(sizes) / 2 or len(large) > max(1, _FEW * len(sizes)):
            message = f"As a decimal, {large[0]:g} is {large[0]:,.0%}. Are these figures in percent?"
            findings.ask("ambiguous_unit", column.place(), message, choices, advice + " `(%)` in the header also does.")
    elif not given and factor == 0.01 and len(sizes):
        if 0 < sizes.max() * factor < _HUNDREDTH_OF_USUAL.get(column.field, 0):
            message = f"The figures are said to be in percent, but the highest is only {sizes.max():g}. Are they?"
            findings.ask("ambiguous_unit", column.place(), message, choices, advice)
        elif column.field.endswith("_rate") and 0 < sizes.max() < 0.2:
            message = f"{column.locate()} is said to be in percent, and was divided by 100, but its highest figure "
            findings.warn("rate_may_be_decimal", f"{message}is only {sizes.max():g}. {advice}")
    if factor != 1:
        # Rounded, so that 4.81 in percent is the very number that 0.0481 is.
        np.copyto(figured.values, np.round(figured.values * factor, 14), where=bare if factor < 1 else True)
    figured.multiplier = factor
    figured.unit = "percent" if factor == 0.01 or figured.percent.any() else "basis points" if stated else None


def _convert_pence(cells: Cells) -> None:
    """Vendors that quote a price in pence give the accounts in pounds."""
    price, currencies = cells.figures.get("price"), cells.labels.get("currency")
    if price and currencies and price.column.is_known and price.multiplier == 1:
        price.values[np.array([*map(is_minor_currency, currencies.names), False])[currencies.codes]] /= 100


def _currency(sheets: Sequence[Cells], money: list[Figured], inherited: str | None, findings: Findings) -> str | None:
    """Each row's figures must be in one currency, as far as the files say which."""
    of_columns: dict[str, Column] = {}
    for column in (one.column for one in money if one.column.field != "shares" and not _given(one.column)):
        header = column.header
        own = column.claim.unit.currency or currency_of_figure(header.cells(column.number))
        if currency := own or unit_in_title(header.captions[0]).currency:
            of_columns.setdefault(currency, column)
    if any(currency.endswith("D") for currency in [*of_columns, inherited or ""]):
        of_columns.pop("$", None)
    if len(of_columns) > 1:
        (first, there), (second, here) = list(of_columns.items())[:2]
        message = f"This column is in {second}, and {there.locate()} is in {first}. Convert one of them, or give a "
        findings.refuse("mixed_currencies", here.locate(), message + "fixed rate in `multipliers`.")
    in_rows = {name for cells in sheets for name in getattr(cells.labels.get("currency"), "names", ())}
    found = sorted(set(of_columns) or set(map(currency_in_cell, in_rows)))
    if inherited and of_columns and found[0] not in (*inherited.split(" and "), "$") and inherited != "$":
        message = f"This column is in {found[0]}, and the dataset is in {inherited}. Convert it, or give a fixed rate "
        findings.refuse("mixed_currencies", of_columns[found[0]].locate(), message + "in `multipliers`.")
    elif len(found) > 1:
        message = f"The rows are in {listed(found)}. Each row's own results hold, but totals add up money as if it "
        findings.warn("mixed_currencies", message + "were one currency.")
    return inherited or " and ".join(found) or None
