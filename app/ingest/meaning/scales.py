"""Bringing figures to one money unit. What the files leave in doubt is asked, not guessed."""

import math
import re
from collections.abc import Sequence

import numpy as np

from app.ingest.cells.units import is_minor_currency, scale_name, scales_in_title
from app.ingest.findings import Findings, quote
from app.ingest.meaning.rates import scale_rate
from app.ingest.meaning.series import SCALED, Series

_LARGEST = 1e100
_WORLDSCOPE_DEBT = re.compile(" - [A-Z &]*(LIABILITIES|DEBT)")


def apply_scales(series: Sequence[Series], findings: Findings) -> None:
    series = [one for one in series if not np.isnan(one.values).all()]
    _scale_money([one for one in series if one.role in SCALED], findings)
    for one in series:
        if one.role == "risk_free_rate":
            scale_rate(one, findings)
            continue
        if one.role not in SCALED:
            pence = one.role == "price" and one.stated_unit.scale == 0.01
            one.multiplier = one.given_multiplier or (0.01 if pence else 1.0)
        _multiply(one)
        _convert_pence(one, findings)
        _check_range(one, findings)
    _warn_of_adjusted_prices(series, findings)


def _scale_of(series: Series, findings: Findings) -> float | None:
    meaning = series.columns[0].meaning
    if not meaning.unit.scale:
        in_titles = ({s for s in scales_in_title(" ; ".join(texts)) if s >= 1} for texts in series.layout.captions)
        if scales := next(filter(None, in_titles), None):
            if len(scales) > 1 and not series.given_multiplier:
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
    stated = {scale for one, scale in money if scale and not one.given_multiplier}
    leading = {s for one, s in money if s and not one.given_multiplier and (one.role == "market_cap" or not has_caps)}
    target = max(leading or stated, default=None)
    for one, scale in scales:
        counts = one.role != "shares" or not has_caps
        one.unit = scale_name(scale) if scale else None
        one.multiplier = one.given_multiplier or (scale / target if scale and target else 1.0)
        if one.given_multiplier or not counts or target is None:
            continue
        if scale is None and (len(stated) > 1 or (one.role == "shares" and target != 1)):
            others = " and ".join(map(scale_name, sorted(stated)))
            _ask(one, f"This column states no unit, and others are in {others}.", findings)
        elif scale and scale != target:
            source = "as its vendor delivers it" if scale == one.columns[0].meaning.customary_scale else "as stated"
            message = f"{one.locate()} is in {scale_name(scale)}, {source}, and was converted to {scale_name(target)}."
            findings.warn("unit_converted", message)
    unstated = [one.columns[0].header for one, scale in money if not scale and not one.given_multiplier]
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


def _multiply(series: Series) -> None:
    """Dividing by 1000 is exact where multiplying by 0.001 is not."""
    divisor = round(1 / series.multiplier)
    with np.errstate(over="ignore"):
        if divisor > 1 and math.isclose(divisor * series.multiplier, 1, rel_tol=1e-14):
            series.values /= divisor
        elif series.multiplier != 1:
            series.values *= series.multiplier


def _convert_pence(series: Series, findings: Findings) -> None:
    """Vendors that quote a price in pence give the market cap and the accounts in pounds."""
    if not series.currencies or series.given_multiplier or series.stated_unit.scale == 0.01:
        return
    minor = [text for text in series.currencies.texts if is_minor_currency(text)]
    if minor and series.role == "price":
        series.values[:, series.currencies.each([text in minor for text in series.currencies.texts], bool)] /= 100
        series.unit = f"hundredths where the currency is {minor[0]}"
    elif minor and series.role == "market_cap":
        message = f"{series.locate()}: where the currency is {quote(minor[0])}, market caps were taken to be in whole "
        findings.warn("unit_assumed", message + "units, as vendors give them. If they are not, give `multipliers`.")


def _check_range(series: Series, findings: Findings) -> None:
    if series.columns[0].meaning.name == "prc":  # CRSP marks the middle of bid and ask with a minus sign
        np.abs(series.values, out=series.values)
    for wrong, message in (
        (series.values < 0, f"is negative, which {series.role} cannot be."),
        (series.values > _LARGEST, "is too large."),
    ):
        findings.refuse_all("invalid_value", int(wrong.sum()), series.faults(wrong, message))


def _warn_of_adjusted_prices(series: Sequence[Series], findings: Findings) -> None:
    by_name = {one.columns[0].meaning.name: one for one in series if one.role in ("price", "shares")}
    if {"p", "nosh"} <= by_name.keys() and not any(one.role == "market_cap" for one in series):
        message = f"{by_name['p'].locate()}: Datastream adjusts P for later splits, but not NOSH, so their product is "
        findings.warn("column_assumed", message + "too low before a split. It gives UK prices in pence. Prefer MV.")
