"""Bringing percentages to decimals, a volatility to a year's, and a term to years. What is in doubt is asked."""

import math
from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.ingest.cells.units import unit_in_title, words
from app.ingest.tables.cells import Figured
from app.ingest.tables.fields import FRACTIONS, PDS, VOLATILITIES, may_be_of_a_month, periods_a_year
from app.ingest.tables.terms import PER_YEAR, time_unit_of

_UNIT_NAMES = {0.01: "percent", 1e-4: "basis points"}
_FEW = 0.05
"""Up to this share of a column may be too large for decimals by mistake, or for real."""
_HUNDREDTH_OF_USUAL = {"equity_volatility": 0.02, "asset_volatility": 0.005, "lgd": 0.01, "downturn_lgd": 0.01}
"""If no figure of a column said to be in percent comes to more than this, it held decimals already."""
_HIGH_MEDIAN = 0.15
"""Hardly a book has a median PD or rate above this. In percent, most have."""
_USUAL_PD = 0.03
_RATES = ("risk_free_rate", "interest_rate")
_LONGEST_USUAL_YEARS = 30


def is_fraction(figured: Figured) -> bool:
    column = figured.column
    return (
        column.field in FRACTIONS or column.claim.unit.fraction or (not column.is_known and bool(figured.percent.any()))
    )


def scale_fractions(columns: Sequence[Figured]) -> None:
    """The columns of one sheet. A cell with a percent sign is a decimal already."""
    has_unmarked_percentages = any(map(_is_unmarked_percent, columns))
    for figured in columns:
        factor = _factor(figured)
        _doubt_a_months_volatility(figured)
        if periods := _periods_in_doubt(figured):
            _ask_if_annual(figured, periods)
        elif factor is None:
            _doubt_decimals(figured, has_unmarked_percentages)
        elif factor == 0.01 and not figured.given_multiplier():
            _doubt_percent(figured)
        if factor and factor != 1:
            # Rounded, so that 4.81 in percent is the very number that 0.0481 is.
            where = ~figured.percent | (factor not in _UNIT_NAMES)
            np.copyto(figured.values, np.round(figured.values * factor, 14), where=where)
        figured.multiplier = factor or 1.0
        figured.unit = "percent" if figured.percent.any() else _UNIT_NAMES.get(figured.multiplier)


def _factor(figured: Figured) -> float | None:
    claim = figured.column.claim
    stated = claim.unit.scale if claim.unit.fraction else 1.0 if "decimal" in words(figured.column.label) else None
    return figured.given_multiplier() or stated or claim.customary_scale


def _bare(figured: Figured) -> Floats:
    return np.abs(figured.values[~figured.percent & np.isfinite(figured.values)])


def _are_too_large(figured: Figured) -> bool:
    sizes = _bare(figured)
    large = np.count_nonzero(sizes > FRACTIONS.get(figured.column.field, np.inf))
    return bool(large > len(sizes) / 2 or large > max(1, _FEW * len(sizes)))


def _is_unmarked_percent(figured: Figured) -> bool:
    """Whether it is in percent though its header does not say so. Then the sheet's other columns may be too."""
    if factor := _factor(figured):
        return factor == 0.01 and not figured.column.claim.unit.fraction
    return _are_too_large(figured) or unit_in_title(figured.column.header.captions[0], of_a_rate=True).fraction


def _doubt_decimals(figured: Figured, beside_percentages: bool) -> None:
    """For a column that states no unit."""
    column, sizes = figured.column, _bare(figured)
    if not len(sizes):
        return
    living = sizes[sizes != 1]
    median = np.median(living) if len(living) else 0
    is_high = median > _HIGH_MEDIAN and column.field in (*PDS, *_RATES)
    is_likely_alike = beside_percentages and (is_high or (column.field in PDS and median > _USUAL_PD))
    if _are_too_large(figured) or is_likely_alike or (is_high and sizes.max() > 1):
        _ask_percent(figured, f"As a decimal, {sizes.max():g} is {sizes.max():,.0%}. Are these figures in percent?")
    elif figured.percent.any() and len(living) and living.max() > 5 * np.abs(figured.values[figured.percent]).max():
        row = int(np.argmax(np.abs(figured.values) == living.max()))
        message = f"{column.locate(row)} has no percent sign, as other cells have, and was read as {living.max():,.0%}."
        column.header.findings.warn("may_be_percent", f"{message} Add the sign if it is missing.")
    elif is_high:
        message = f"{column.locate()} was read as decimals, so its median is {median:.0%}. "
        column.header.findings.warn("may_be_percent", message + _advice(figured))


def _doubt_percent(figured: Figured) -> None:
    """For a column that is said to be in percent."""
    column, highest = figured.column, _bare(figured).max(initial=0)
    if 0 < highest / 100 < _HUNDREDTH_OF_USUAL.get(column.field, 0):
        _ask_percent(figured, f"The figures are said to be in percent, but the highest is only {highest:g}. Are they?")
    elif column.field in (*PDS, *_RATES) and 0 < highest < 0.2:
        message = f"{column.locate()} is said to be in percent, and was divided by 100, but its highest figure "
        column.header.findings.warn("may_be_decimal", f"{message}is only {highest:g}. {_advice(figured)}")


def _advice(figured: Figured) -> str:
    key = figured.column.key[:60]
    return f'Give {{"multipliers": {{"{key}": 0.01}}}} if the figures are in percent, or 1 if they are not.'


def _ask_percent(figured: Figured, question: str) -> None:
    _ask_multiplier(figured, question, {"Percent: 5 is 5%": 0.01, "Decimals: 0.05 is 5%": 1.0}, _advice(figured))


def _ask_multiplier(figured: Figured, question: str, factors: dict[str, float], advice: str) -> None:
    column = figured.column
    choices = {label: {"multipliers": {column.key: factor}} for label, factor in factors.items()}
    column.header.findings.ask("ambiguous_unit", column.place(), question, choices, advice)


def _doubt_a_months_volatility(figured: Figured) -> None:
    """Most vendors annualise `Volatility 30D`, so it is not worth a question. Some do not."""
    column = figured.column
    if column.field in VOLATILITIES and may_be_of_a_month(column.label) and not figured.given_multiplier():
        message = f"{column.locate()} was taken as annualised. If it is the move over one month, multiply it by 3.46. "
        column.header.findings.warn("column_assumed", message + "A year of prices gives a steadier figure.")


def _periods_in_doubt(figured: Figured) -> int | None:
    is_open = figured.column.field in VOLATILITIES and not figured.given_multiplier()
    return periods_a_year(figured.column.label) if is_open else None


def _ask_if_annual(figured: Figured, periods: int) -> None:
    """`Daily volatility` may be a day's, or a year's that was measured on daily returns."""
    units = {", as decimals": 1.0, ", in percent": 0.01}
    if figured.percent.any() or _factor(figured):
        units = {"": 1.0 if figured.percent.any() else _factor(figured) or 1.0}
    spans = {"Annual": 1.0, f"Over 1/{periods} of a year": math.sqrt(periods)}
    factors = {span + unit: round(root * scale, 12) for span, root in spans.items() for unit, scale in units.items()}
    answers = "; ".join(f"{label.lower()}: {factor:.6g}" for label, factor in factors.items())
    _ask_multiplier(figured, "Is this volatility annual?", factors, f"Give its factor in `multipliers` ({answers}).")


def scale_term(figured: Figured) -> None:
    """A maturity or a horizon, to years. Cells such as `18M` are in years already."""
    column, given = figured.column, figured.given_multiplier()
    figured.unit = None if given else time_unit_of(column.label)
    if figured.unit is None and not given and column.title != column.field and _may_be_months(figured):
        advice = f'Put `(years)` or `(months)` in the header, or give {{"multipliers": {{"{column.key[:60]}": 1}}}}.'
        factors = {unit.capitalize(): 1 / per_year for unit, per_year in PER_YEAR.items()}
        _ask_multiplier(figured, "Are these years, months or days?", factors, advice)
    own_units = figured.values[figured.own_unit]
    figured.multiply(given or 1 / PER_YEAR[figured.unit or "years"])
    figured.values[figured.own_unit] = own_units


def _may_be_months(figured: Figured) -> bool:
    terms = figured.values[np.isfinite(figured.values) & ~figured.own_unit]
    if not len(terms) or np.median(terms) < 12:
        return False
    return bool(terms.max() > _LONGEST_USUAL_YEARS or not (terms % 6).any())
