"""Bringing figures to one money unit, and rates to decimals. What the files leave in doubt is asked, not guessed."""

import math
import re
from collections.abc import Sequence

import numpy as np

from app.ingest.findings import Findings
from app.ingest.table import Series
from app.ingest.units import Unit, currency_of_figure, scale_name, scales_in_title, unit_in_title
from app.ingest.vocabulary import DEBTS

_HIGHEST_PLAIN_RATE = 0.3
"""A rate above 30% a year is more likely a percentage without its sign."""
_HIGHEST_USUAL_RATE = 0.17
_LOW_PERCENTAGE = 0.2
_LARGEST = 1e100
_WORLDSCOPE_DEBT = re.compile(" - [A-Z &]*(LIABILITIES|DEBT)")
_SCALED = ("market_cap", "shares", *DEBTS)


def apply_scales(series: Sequence[Series], findings: Findings) -> None:
    series = [one for one in series if not np.isnan(one.values).all()]
    _scale_money([one for one in series if one.role in _SCALED], findings)
    for one in series:
        if one.role == "risk_free_rate":
            _scale_rate(one, findings)
            continue
        if one.role not in _SCALED:
            pence = one.role == "price" and _stated(one).scale == 0.01
            one.multiplier = _given(one) or (0.01 if pence else 1.0)
        _multiply(one)
        _check_range(one, findings)
    _check_currencies(series, findings)


def _given(series: Series) -> float | None:
    column, glossary = series.columns[0], series.layout.glossary
    for_table = glossary.money_multiplier() if series.role in _SCALED else None
    return glossary.multiplier(column.header, column.number, series.role) or for_table


def _stated(series: Series) -> Unit:
    """The unit in the header, or else in the nearest title that gives one fit for the quantity."""
    unit = series.columns[0].meaning.unit
    for distance, texts in enumerate(series.layout.captions):
        titled = unit_in_title(" ; ".join(texts), of_a_rate=series.role == "risk_free_rate")
        unit |= titled if distance == 0 else titled._replace(currency=None)  # NOK.csv is about Nokia
    return unit


def _scale_of(series: Series, findings: Findings) -> float | None:
    meaning = series.columns[0].meaning
    if not meaning.unit.scale:
        in_titles = ({s for s in scales_in_title(" ; ".join(texts)) if s >= 1} for texts in series.layout.captions)
        if scales := next(filter(None, in_titles), None):
            if len(scales) > 1 and not _given(series):
                _ask(series, f"The title mentions {' and '.join(map(scale_name, sorted(scales)))}.", findings)
            return scales.pop() if len(scales) == 1 else None
    return meaning.unit.scale or meaning.customary_scale


def _ask(series: Series, doubt: str, findings: Findings) -> None:
    advice = "Put each column's unit in its header, as in `(USD m)`, or give each a factor to one common unit, "
    advice += f'such as {{"multipliers": {{"{series.role}": 0.001}}}}.'
    findings.refuse("ambiguous_unit", series.locate(), f"{doubt} {advice}")


def _scale_money(series: list[Series], findings: Findings) -> None:
    """Figures keep the unit of the market caps. A column that states no unit is taken to share the others' one."""
    has_caps = any(one.role == "market_cap" for one in series)
    scales = [(one, _scale_of(one, findings)) for one in series]
    money = [(one, scale) for one, scale in scales if one.role != "shares" or not has_caps]
    stated = {scale for one, scale in money if scale and not _given(one)}
    leading = {s for one, s in money if s and not _given(one) and (one.role == "market_cap" or not has_caps)}
    target = max(leading or stated, default=None)
    for one, scale in scales:
        counts = one.role != "shares" or not has_caps
        one.unit = scale_name(scale) if scale else None
        one.multiplier = _given(one) or (scale / target if scale and target else 1.0)
        if _given(one) or not counts or target is None:
            continue
        if scale is None and (len(stated) > 1 or (one.role == "shares" and target != 1)):
            others = " and ".join(map(scale_name, sorted(stated)))
            _ask(one, f"This column states no unit, and others are in {others}.", findings)
        elif scale and scale != target:
            source = "as its vendor delivers it" if scale == one.columns[0].meaning.customary_scale else "as stated"
            message = f"{one.locate()} is in {scale_name(scale)}, {source}, and was converted to {scale_name(target)}."
            findings.warn("unit_converted", message)
    unstated = [one.columns[0].header for one, scale in money if not scale and not _given(one)]
    if any(h.endswith(" - MARKET VALUE") for h in unstated) and any(map(_WORLDSCOPE_DEBT.search, unstated)):
        message = "Datastream gives market values in millions and balance sheets in thousands, but these headers state "
        message += "no unit, so both were taken to be in one. If they are not, give `multipliers`."
        findings.warn("unit_assumed", message)
    results = [(one, scale / one.multiplier) for one, scale in money if scale]
    for one, result in results:
        if not math.isclose(result, results[0][1]):
            message = f"By their stated units, {results[0][0].locate()} and {one.locate()} differ after the "
            findings.warn("units_differ", f"{message}multipliers by a factor of {result / results[0][1]:g}.")
            break


def _scale_rate(series: Series, findings: Findings) -> None:
    meaning, unit = series.columns[0].meaning, _stated(series)
    given = _given(series)
    series.multiplier = given or (unit.scale if unit.fraction else None) or meaning.customary_scale or 1.0
    series.unit = "percent" if unit.scale == 0.01 or (series.percent is not None and series.percent.any()) else None
    bare = True if series.percent is None else ~series.percent
    highest = float(np.fmax.reduce(np.abs(series.values), axis=None, where=bare, initial=0))
    choices = 'Give {"multipliers": {"risk_free_rate": 0.01}} if the rates are in percent, or 1 if they are decimals.'
    if not given and series.multiplier == 1 and highest > _HIGHEST_PLAIN_RATE:
        cell = int(np.argmax((np.abs(series.values) > _HIGHEST_PLAIN_RATE) & bare))
        rate = series.values.flat[cell]
        message = f"As a decimal, {rate:g} is {100 * rate:g}% a year. {choices} A header ending in `(%)` also does."
        findings.refuse("ambiguous_unit", series.locate(cell), message)
        return
    if not given and series.multiplier == 0.01 and 0 < highest < _LOW_PERCENTAGE:
        message = f"The rates are said to be in percent, but the highest is only {highest:g}."
        if series.layout.sheet.hides_percent_formats:
            findings.refuse("ambiguous_unit", series.locate(), f"{message} An xls cell may show it as more. {choices}")
        findings.warn("rate_may_be_decimal", f"{series.locate()}: {message} They were divided by 100. {choices}")
    if not given and series.multiplier == 1 and _looks_like_low_percentages(series, highest):
        message = f"{series.locate()}: the rates were read as decimals, so that {highest:g} is {100 * highest:g}% a "
        findings.warn("rate_may_be_percent", f"{message}year. {choices}")
    if series.multiplier != 1:
        # Rounded, so that 4.81 in percent is the very number that 0.0481 is.
        np.copyto(series.values, np.round(series.values * series.multiplier, 14), where=bare)
    absurd = np.abs(series.values) > 100
    findings.refuse_all("invalid_value", int(absurd.sum()), series.faults(absurd, "is too large for a rate."))


def _looks_like_low_percentages(series: Series, highest: float) -> bool:
    """From 2009 to 2015, bill rates in percent were 0.02 to 0.3. In decimals they would have more digits."""
    some = np.unique(series.values[:, :10_000])
    some = some[~np.isnan(some)]
    return highest > _HIGHEST_USUAL_RATE or (
        series.percent is None and len(some) > 3 and bool((some == some.round(2)).all())
    )


def _multiply(series: Series) -> None:
    """Dividing by 1000 is exact where multiplying by 0.001 is not."""
    divisor = round(1 / series.multiplier)
    with np.errstate(over="ignore"):
        if divisor > 1 and math.isclose(divisor * series.multiplier, 1, rel_tol=1e-14):
            series.values /= divisor
        elif series.multiplier != 1:
            series.values *= series.multiplier


def _check_range(series: Series, findings: Findings) -> None:
    if series.columns[0].meaning.name == "prc":  # CRSP marks the middle of bid and ask with a minus sign
        np.abs(series.values, out=series.values)
    for wrong, message in (
        (series.values < 0, f"is negative, which {series.role} cannot be."),
        (series.values > _LARGEST, "is too large."),
    ):
        findings.refuse_all("invalid_value", int(wrong.sum()), series.faults(wrong, message))


def _currency(series: Series) -> str | None:
    return _stated(series).currency or currency_of_figure(series.layout.cells(series.columns[0].number))


def _check_currencies(series: Sequence[Series], findings: Findings) -> None:
    equity = "market_cap" if any(one.role == "market_cap" for one in series) else "price"
    named = [(one, currency) for one in series if one.role in (equity, *DEBTS) and (currency := _currency(one))]
    dollar = next((currency for _, currency in named if currency.endswith("D") or currency == "MXN"), "$")
    named = [(one, dollar if currency == "$" else currency) for one, currency in named]
    of_equity = {currency for one, currency in named if one.role == equity}
    converted = any(_given(one) for one, _ in named)
    for one, currency in named:
        if of_equity and currency not in of_equity and not converted:
            message = f"These debts are in {currency}, and equity is in {', '.join(sorted(of_equity))}. Convert one of "
            findings.refuse("mixed_currencies", one.locate(), message + "them, or give a fixed rate in `multipliers`.")
    if len(of_equity) > 1:
        message = f"The firms are in {', '.join(sorted(of_equity))}. Each firm's own results hold, but sectors and "
        findings.warn("mixed_currencies", message + "the portfolio add up money as if it were one currency.")
