"""Bringing figures to one money unit. What the files leave in doubt is asked, not guessed."""

import math
import re
from collections.abc import Collection, Sequence
from typing import get_args

import numpy as np

from app.arrays import Floats
from app.ingest.cells.titles import scales_for
from app.ingest.cells.units import scale_name, split_unit
from app.ingest.findings import Findings
from app.ingest.meaning.bad_cells import reject_values
from app.ingest.meaning.quotes import scale_quotes
from app.ingest.meaning.rates import scale_rate, without_stand_ins
from app.ingest.meaning.series import SCALED, Series
from app.ingest.meaning.table import Table
from app.panel import NET_INCOME
from app.schemas.datasets import MoneyUnit

_LARGEST = 1e100
_FAR_APART = 300
"""Figures that are usually so many times smaller than those written as 1.2B may be in thousands or millions."""
_LEVERAGE_BEYOND_BELIEF = 100
_WORLDSCOPE_DEBT = re.compile(" - [A-Z &]*(LIABILITIES|DEBT)")
_UNITS = {split_unit(unit)[1].scale: unit for unit in get_args(MoneyUnit)}

_Scaled = list[tuple[Series, float | None]]


def apply_scales(tables: Sequence[Table], inherited: float | None, findings: Findings) -> float | None:
    """Returns the unit that money is now in, if it is known. `inherited` is that of a dataset being extended."""
    given = [(table, one) for table in tables for one in table.series if not np.isnan(one.values).all()]
    series = [one for _, one in given]
    money = [one for one in series if one.role in SCALED]
    target, scales = _scale_money(money, inherited, findings)
    without_stand_ins([one for one in series if one.role == "risk_free_rate"], findings)
    for table, one in given:
        if one.role == "risk_free_rate":
            scale_rate(one, table.days, findings)
            continue
        if one.role not in SCALED:
            pence = one.role == "price" and one.stated_unit.scale == 0.01
            one.multiplier = one.given_multiplier or (0.01 if pence else 1.0)
        _multiply(one)
        _check_range(one, findings)
    scale_quotes(given, findings)
    for one in (one for table in tables for one in table.further if one.role == NET_INCOME):
        _scale_income(one, scales, target, findings)
    results = (scale / one.multiplier for one, scale in scales if scale and one.role != "shares")
    return target or next(results, None)


def _stated_scales(series: Series) -> set[float]:
    """By the options, the header, the nearest title or the vendor's custom. A title may mention several."""
    column = series.columns[0]
    if scale := series.layout.glossary.scale(column.header, column.number, series.role) or column.meaning.unit.scale:
        return {scale}
    in_titles = (scales_for(series.role, " ; ".join(texts)) for texts in series.layout.captions)
    return next(filter(None, in_titles), None) or set(filter(None, [column.meaning.customary_scale]))


def _scale_of(series: Series, findings: Findings) -> float | None:
    """Cells such as 1.2B are brought to that unit."""
    scales, short = _stated_scales(series), series.abbreviated
    if len(scales) > 1 and not series.given_multiplier:
        _ask(series, f"The title mentions {' and '.join(map(scale_name, sorted(scales)))}.", findings, scales)
    scale = scales.pop() if len(scales) == 1 else None
    if short is None or not short.any():
        return scale
    if scale is None and _FAR_APART * _usual(series.values[~short]) < _usual(series.values[short]):
        doubt = "This cell carries its own unit, and the plain figures around it are far smaller."
        _ask(series, doubt, findings, cell=int(short.argmax()))
    series.values[short] /= scale or 1
    return scale or 1.0


def _usual(values: Floats) -> float:
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) else math.nan


def _ask(
    series: Series, doubt: str, findings: Findings, likely: Collection[float] = (), cell: int | None = None
) -> None:
    advice = "Put each column's unit in its header, as in `(USD m)`, or in the options, "
    advice += f'such as {{"units": {{"{series.role}": "millions"}}}}.'
    units = sorted(_UNITS, key=lambda scale: scale not in likely)
    choices = {f"In {_UNITS[scale]}": {"units": {series.option_key: _UNITS[scale]}} for scale in units}
    findings.ask("ambiguous_unit", series.place(cell), f"{doubt} Which unit is this column in?", choices, advice)


def _scale_money(series: list[Series], inherited: float | None, findings: Findings) -> tuple[float | None, _Scaled]:
    """Figures keep the unit of the market caps. A column that states no unit is taken to share the others' one."""
    has_caps = any(one.role == "market_cap" for one in series)
    scales = [(one, _scale_of(one, findings)) for one in series]
    scales = _with_datastreams_units(scales, findings)
    money = [(one, scale) for one, scale in scales if one.role != "shares" or not has_caps]
    stated = {scale for one, scale in money if scale and not one.given_multiplier} | set(filter(None, [inherited]))
    leading = {s for one, s in money if s and not one.given_multiplier and (one.role == "market_cap" or not has_caps)}
    target = inherited or max(leading or stated, default=None)
    abbreviated = [_usual(one.values) for one, _ in money if one.abbreviated is not None and one.role != "shares"]
    for one, scale in scales:
        counts = one.role != "shares" or not has_caps
        one.unit = scale_name(scale) if scale else None
        one.multiplier = one.given_multiplier or (scale / target if scale and target else 1.0)
        if one.given_multiplier or not counts or target is None:
            continue
        if scale is None and (len(stated) > 1 or (one.role == "shares" and target != 1 and not inherited)):
            others = " and ".join(map(scale_name, sorted(stated)))
            _ask(one, f"This column states no unit, and others are in {others}.", findings)
        elif scale is None and target == 1 and one.role != "shares" and abbreviated:
            if _FAR_APART * _usual(one.values) < min(abbreviated):
                _ask(one, "This column states no unit, and is far below those written as 1.2B or 350M are.", findings)
        elif scale and scale != target:
            source = "as its vendor delivers it" if _is_customary(one, scale) else "as stated"
            message = f"{one.locate()} is in {scale_name(scale)}, {source}, and was converted to {scale_name(target)}."
            findings.warn("unit_converted", message)
    _warn_of_units(money, findings)
    return target, money


def _is_customary(series: Series, scale: float) -> bool:
    return scale == series.columns[0].meaning.customary_scale or (scale > 1 and not _stated_scales(series))


def _scale_income(series: Series, money: _Scaled, target: float | None, findings: Findings) -> None:
    """With no unit of its own, net income has that of the debts in its file."""
    stated = _stated_scales(series) or ({1.0} if series.abbreviated is not None else set())
    debts = [one for one, _ in money if one.role not in ("market_cap", "shares")]
    near = [one for one in debts if one.layout.sheet.file == series.layout.sheet.file] or debts
    results = {scale / one.multiplier for one, scale in money if scale and one.role != "shares"}
    if len(stated) == 1 and (unit := target or min(results, default=None)):
        [scale] = stated
        series.unit, multipliers = scale_name(scale), {scale / unit}
        if series.abbreviated is not None:
            series.values[series.abbreviated] /= scale
    else:
        multipliers = {one.multiplier for one in near} or {1.0}
    if series.given_multiplier or (len(multipliers) == 1 and len(stated) < 2):
        series.multiplier = series.given_multiplier or multipliers.pop()
        _multiply(series)
        series.values[np.abs(series.values) > _LARGEST] = np.nan
    else:
        message = f"{series.locate()} was left out, since its unit is not clear. Give it, such as "
        findings.warn("unit_not_applied", message + '{"units": {"net_income": "millions"}}.')
        series.values[:] = np.nan


def _with_datastreams_units(scales: _Scaled, findings: Findings) -> _Scaled:
    """Its descriptive headers state no unit, and its users often convert. The size of the debts shows if they did."""
    unstated = [one for one, scale in scales if not scale and not one.given_multiplier]
    caps = [one for one in unstated if one.columns[0].header.endswith(" - MARKET VALUE")]
    debts = [one for one in unstated if _WORLDSCOPE_DEBT.search(one.columns[0].header)]
    if not caps or not debts:
        return scales
    message = (
        "Datastream gives market values in millions and balance sheets in thousands. These headers state no unit, "
    )
    if max(_usual(one.values) for one in debts) < _LEVERAGE_BEYOND_BELIEF * _usual(caps[0].values):
        findings.warn("unit_assumed", message + "so both were taken to be in one. If they are not, give `units`.")
        return scales
    findings.warn("unit_assumed", message + "and their figures look so. If they are not, give `units`.")
    customary = {id(one): 1e6 for one in caps} | {id(one): 1e3 for one in debts}
    return [(one, customary.get(id(one), scale)) for one, scale in scales]


def _warn_of_units(money: _Scaled, findings: Findings) -> None:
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


def _are_credits(series: Series) -> bool:
    """Not borrowings, which are negative in a statement of cash flows."""
    is_owed = "liabilities" in series.columns[0].meaning.name
    return is_owed and int(np.count_nonzero(series.values < 0)) > 1 and not (series.values > 0).any()


def _check_range(series: Series, findings: Findings) -> None:
    if series.columns[0].meaning.name == "prc":  # CRSP marks the middle of bid and ask with a minus sign
        np.abs(series.values, out=series.values)
    if _are_credits(series):
        np.abs(series.values, out=series.values)
        message = f"{series.locate()}: every figure is negative, as some balance sheets show what is owed. "
        findings.warn("signs_dropped", message + "They were read without the sign.")
    reject_values(series, series.values < 0, f"is negative, which {series.role} cannot be.", findings)
    reject_values(series, series.values > _LARGEST, "is too large.", findings)
