"""Bringing a table's figures to Brink's units, and its money to one unit. What is in doubt is asked, not guessed."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.ingest.cells.signs import doubt_of_local_currency
from app.ingest.cells.titles import scales_for
from app.ingest.cells.units import (
    currency_in_cell,
    currency_of_figure,
    scale_name,
    split_unit,
    unit_in_title,
)
from app.ingest.findings import Findings, listed
from app.ingest.meaning.habits import Habits
from app.ingest.tables.cells import Cells, Figured
from app.ingest.tables.column import Column
from app.ingest.tables.fields import TERMS
from app.ingest.tables.fractions import is_fraction, scale_fractions, scale_term
from app.ingest.tables.prices import settle_prices

_MILLIONS = 1e6
_UNITS = {"units": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
_FAR_APART = 100
_MOST_USUAL_TURNOVER = 20_000
"""In millions, as the median of a tape."""


def apply_scales(sheets: Sequence[Cells], inherited: Habits, findings: Findings) -> Habits:
    """Returns the unit and the currency of the money."""
    filled = [[one for one in cells.figures.values() if not np.isnan(one.values).all()] for cells in sheets]
    money = [one for columns in filled for one in columns if one.is_money]
    scale = _scale_money(money, inherited.money_scale, findings)
    currency = _currency(sheets, money, inherited.currency, findings)
    for columns in filled:
        scale_fractions([one for one in columns if is_fraction(one)])
        for one in (one for one in columns if not one.is_money and not is_fraction(one)):
            if not one.column.is_known:
                _scale_factor(one)
            elif one.column.field in TERMS:
                scale_term(one)
            elif one.column.field == "turnover":
                _scale_turnover(one, scale, currency)
            else:
                one.multiply(one.given_multiplier() or one.column.claim.unit.scale or 1.0)
    settle_prices(sheets)
    return Habits(scale, currency)


def _stated_scale(figured: Figured) -> float | None:
    """From the options, the header, a title, or the vendor's custom, in that order."""
    column, header = figured.column, figured.column.header
    if named := figured.option("units"):
        return _UNITS[named]
    if column.claim.unit.scale:
        return column.claim.unit.scale
    corner = next((name for name in header.names if name), "")
    captions = [*header.captions[:1], corner if not split_unit(corner)[0] else "", *header.captions[1:]]
    scales = next(filter(None, (scales_for(column.field, text) for text in captions)), set())
    if len(scales) > 1 and not figured.given_multiplier():
        _ask_unit(column, f"The title mentions {' and '.join(map(scale_name, sorted(scales)))}.")
    return scales.pop() if len(scales) == 1 else column.claim.customary_scale


def _in_one_scale(figured: Figured, scale: float | None) -> float | None:
    """Brings cells such as 1.2B to their column's scale, and returns it. With none stated, they show it is units."""
    if not figured.own_unit.any():
        return scale
    values, own = figured.values, figured.own_unit
    if scale is None and _FAR_APART * _usual(values[~own]) < _usual(values[own]):
        _ask_unit(figured.column, "Some cells are written as 1.2B or 350M are, and the others are far smaller.")
    values[own] /= scale or 1
    return scale or 1.0


def _usual(values: Floats) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if len(sizes) else np.nan


def _ask_unit(column: Column, doubt: str) -> None:
    choices = {name.capitalize(): {"units": {column.key: name}} for name in _UNITS}
    advice = f'Put it in the header, or give {{"units": {{"{column.key[:60]}": UNIT}}}}, with one of '
    advice += ", ".join(f'"{name}"' for name in _UNITS) + "."
    column.header.findings.ask(
        "ambiguous_unit", column.place(), f"{doubt} In what unit is this column?", choices, advice
    )


def _scale_money(money: list[Figured], inherited: float | None, findings: Findings) -> float | None:
    """Figures keep the unit of the equity. A column that states no unit is taken to share the others' one."""
    scales = [(one, _in_one_scale(one, _stated_scale(one)), one.given_multiplier()) for one in money]
    stated = {scale for _, scale, given in scales if scale and not given}
    leading = {s for one, s, given in scales if s and not given and one.column.field in ("equity_value", "shares")}
    target = inherited or max(leading or stated, default=None)
    abbreviated = [_usual(one.values) for one in money if one.own_unit.any() and one.column.field != "shares"]
    for one, scale, given in scales:
        one.multiply(given or (scale / target if scale and target else 1.0))
        one.unit = scale_name(scale) if scale else None
        if given or target is None:
            continue
        if scale is None and (len(stated | {target}) > 1 or (one.column.field == "shares" and stated - {1})):
            others = " and ".join(map(scale_name, sorted(stated | {target})))
            _ask_unit(one.column, f"This column states no unit, and others are in {others}.")
        elif scale is None and target == 1 and _FAR_APART * _usual(one.values) < min(abbreviated, default=0):
            _ask_unit(one.column, "This column states no unit, and is far below those written as 1.2B or 350M are.")
        elif scale and scale != target:
            message = f"{one.column.locate()} is in {scale_name(scale)}, and was converted to {scale_name(target)}."
            findings.warn("unit_converted", message)
    return target


def _scale_factor(figured: Figured) -> None:
    """A column of the user's own keeps the unit that its header names."""
    named = figured.option("units")
    _in_one_scale(figured, _UNITS[named] if named else split_unit(figured.column.label)[1].scale)
    figured.multiply(figured.given_multiplier() or 1.0)


def _scale_turnover(figured: Figured, money_scale: float | None, currency: str | None) -> None:
    """To the EUR millions of Basel's adjustment for size."""
    column, given = figured.column, figured.given_multiplier()
    scale = _in_one_scale(figured, _stated_scale(figured))
    may_follow_money = money_scale not in (None, _MILLIONS) and column.title != column.field
    if not given and scale is None and (may_follow_money or _usual(figured.values) > _MOST_USUAL_TURNOVER):
        _ask_unit(column, "Turnover is needed in EUR millions.")
    figured.multiply(given or (scale or _MILLIONS) / _MILLIONS)
    figured.unit = None if given else scale_name(scale or _MILLIONS)
    if not given and (stated := column.claim.unit.currency or currency or "EUR") != "EUR":
        message = f"{column.locate()} seems to be in {stated}, and is used as if in EUR. "
        column.header.findings.warn("currency_assumed", message + "A rate in `multipliers` converts it.")


def _currency(sheets: Sequence[Cells], money: list[Figured], inherited: str | None, findings: Findings) -> str | None:
    """Each row's figures must be in one currency, as far as the files say which."""
    if doubt := doubt_of_local_currency([one.column.label.strip() for one in money if not one.given_multiplier()]):
        findings.warn("mixed_currencies", doubt)
    of_columns: dict[str, Column] = {}
    for column in (one.column for one in money if one.column.field != "shares" and not one.given_multiplier()):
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
