"""Bringing rates to decimals a year. What the files leave in doubt is asked, not guessed."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from app.arrays import Days
from app.ingest.cells.further import is_market_factor
from app.ingest.cells.numbers import parse_numbers
from app.ingest.cells.units import words
from app.ingest.findings import Findings
from app.ingest.meaning.bad_cells import reject_values
from app.ingest.meaning.series import Series
from app.ingest.questions import Place

_UNITS = {"In percent a year: 4.5 is 4.5%": 0.01, "Decimals a year: 0.045 is 4.5%": 1.0}
_CODES_FOR_MISSING = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 99999)
"""With either sign."""
_FACTOR_PERIODS = (("day", 252, 4), ("week", 52, 10), ("month", 12, 45), ("quarter", 4, 120), ("year", 1, math.inf))
"""Each with its number in a year, and the most days between its rows."""
_HIGHEST_PLAIN_RATE = 0.3
"""A rate above 30% a year is more likely a percentage without its sign."""
_HIGHEST_USUAL_RATE = 0.17
_FEW = 0.05
_LOW_PERCENTAGE = 0.2
_PERIODS_A_YEAR = {("daily", "day"): 252, ("weekly", "week"): 52, ("monthly", "month"): 12}


def without_stand_ins(series: Sequence[Series], findings: Findings) -> None:
    """A yield of another maturity gives way to a better rate."""
    ranks = [one.columns[0].meaning.rank for one in series]
    for one, rank in zip(series, ranks, strict=True):
        if one.columns[0].meaning.is_stand_in and rank > min(ranks):
            findings.ignore(one.locate(), "Another column is nearer to a risk-free rate for one year.")
            one.values[:] = np.nan


def scale_rate(series: Series, days: Days, findings: Findings) -> None:
    _blank_codes_for_missing(series, findings)
    meaning, unit = series.columns[0].meaning, series.stated_unit
    given = series.given_multiplier
    series.multiplier = given or (unit.scale if unit.fraction else None) or meaning.customary_scale or 1.0
    series.unit = "percent" if unit.scale == 0.01 or (series.percent is not None and series.percent.any()) else None
    bare = True if series.percent is None else ~series.percent
    highest = float(np.fmax.reduce(np.abs(series.values), axis=None, where=bare, initial=0))
    choices = 'Give {"multipliers": {"risk_free_rate": 0.01}} if the rates are in percent, or 1 if they are decimals.'
    if not given and any(map(is_market_factor, series.layout.main)):
        _ask_beside_factors(series, days, findings)
        return
    if not given and series.multiplier == 1 and highest > _HIGHEST_PLAIN_RATE and _has_strays(series):
        strays = (np.abs(series.values) > _HIGHEST_PLAIN_RATE) & bare
        complaint = "is out of line with the other rates, which are decimals. Correct it, or leave the cell empty."
        reject_values(series, strays, complaint, findings)
        return
    if not given and series.multiplier == 1 and highest > _HIGHEST_PLAIN_RATE:
        cell = int(np.argmax((np.abs(series.values) > _HIGHEST_PLAIN_RATE) & bare))
        rate = series.values.flat[cell]
        message = f"As a decimal, {rate:g} is {100 * rate:g}% a year."
        _ask(series.place(cell), message, _UNITS, f"{choices} A header ending in `(%)` also does.", findings)
        return
    if not given and series.multiplier == 0.01 and 0 < highest < _LOW_PERCENTAGE:
        message = f"The rates are said to be in percent, but the highest is only {highest:g}."
        if series.layout.sheet.hides_percent_formats:
            _ask(series.place(), f"{message} An xls cell may show it as more.", _UNITS, choices, findings)
        findings.warn("rate_may_be_decimal", f"{series.locate()}: {message} They were divided by 100. {choices}")
    if not given and series.multiplier == 1 and _looks_like_low_percentages(series, highest):
        message = f"{series.locate()}: the rates were read as decimals, so that {highest:g} is {100 * highest:g}% a "
        findings.warn("rate_may_be_percent", f"{message}year. {choices}")
    if series.multiplier != 1:
        # Rounded, so that 4.81 in percent is the very number that 0.0481 is.
        scaled = np.round(series.values * series.multiplier, 14)
        np.copyto(series.values, scaled, where=bare if series.multiplier < 1 else True)
    if not given:
        _check_annual(series, findings)
    reject_values(series, np.abs(series.values) > 100, "is too large for a rate.", findings)


def _ask(place: Place, message: str, multipliers: dict[str, float], advice: str, findings: Findings) -> None:
    choices = {label: {"multipliers": {"risk_free_rate": factor}} for label, factor in multipliers.items()}
    findings.ask("ambiguous_unit", place, message, choices, advice)


def _blank_codes_for_missing(series: Series, findings: Findings) -> None:
    lowest, highest = (extreme.reduce(series.values, axis=None) for extreme in (np.fmin, np.fmax))
    if max(-lowest, highest) < _CODES_FOR_MISSING[0]:
        return
    # Among basis points, 99 is a rate like any other.
    coded = np.isin(np.abs(series.values), _CODES_FOR_MISSING)
    if (series.values[~coded] > _CODES_FOR_MISSING[0] / 3).any():
        coded &= series.values < 0
    if coded.any():
        cell = int(coded.argmax())
        message = f"{series.locate(cell)}: {series.values.flat[cell]:g} is a vendor's code for a missing rate, and was "
        findings.warn("codes_read_as_missing", f"{message}read as missing. Cells like it: {int(coded.sum()):,}.")
        series.values[coded] = np.nan


def _ask_beside_factors(series: Series, days: Days, findings: Findings) -> None:
    """The dates show the period, and the market's returns whether it is in percent. The likeliest comes first."""
    layout, gaps = series.layout, np.diff(np.unique(days[~np.isnan(series.values[0])]))
    gap = float(np.median(gaps)) if len(gaps) else 1
    period, count = next((period, count) for period, count, longest in _FACTOR_PERIODS if gap <= longest)
    market = layout.cells(next(number for number, header in enumerate(layout.main) if is_market_factor(header)))
    returns = np.abs(
        parse_numbers(pa.array([cell.replace(",", ".") for cell in market], pa.string()), None, ".").values
    )
    in_percent = np.fmax.reduce(returns, initial=0) > 0.1 * math.sqrt(252 / count)
    units = {f"In percent, for one {period}": count / 100, f"Decimals, for one {period}": float(count)}
    units = units if in_percent else dict(reversed(units.items()))
    label, factor = next(iter(units.items()))
    message = f"Beside Fama and French's factors, the rate is for one row's period. Here it looks so: {label.lower()}."
    advice = f'If that is right, give {{"multipliers": {{"risk_free_rate": {factor:g}}}}}.'
    _ask(series.place(), message, units | _UNITS, advice, findings)


def _has_strays(series: Series) -> bool:
    """Whether a few rates lie far above all the others. Percentages that rise from near 0 leave no such gap."""
    sizes = np.abs(series.values[~np.isnan(series.values)])
    is_high = sizes > _HIGHEST_PLAIN_RATE
    return bool(is_high.mean() <= _FEW and sizes[is_high].min() > 10 * sizes[~is_high].max())


def _looks_like_low_percentages(series: Series, highest: float) -> bool:
    """From 2009 to 2015, bill rates in percent were 0.02 to 0.3. In decimals they would have more digits."""
    some = np.unique(series.values[:, :10_000])
    some = some[~np.isnan(some)]
    return highest > _HIGHEST_USUAL_RATE or (
        series.percent is None and len(some) > 3 and bool((some == some.round(2)).all())
    )


def _check_annual(series: Series, findings: Findings) -> None:
    """`Daily` may say how often an annual rate is quoted, or what it is paid for. A rate for one day is tiny."""
    highest = float(np.fmax.reduce(np.abs(series.values), axis=None, initial=0))
    header = " ".join(words(series.columns[0].header))
    captions = " ".join(word for texts in series.layout.captions for text in texts for word in words(text))
    as_written = 1 if series.percent is not None and series.percent.any() else series.multiplier
    for (adjective, period), count in _PERIODS_A_YEAR.items():
        cue = re.compile(f"{adjective}|per {period}")
        if 0 < highest * count < _HIGHEST_USUAL_RATE and cue.search(f"{header} {captions}"):
            message = f"The highest rate is {highest:.4%}, which may be for a {period} and not a year."
            advice = (
                f'If so, give {{"multipliers": {{"risk_free_rate": {count * as_written:g}}}}}; if not, {as_written:g}.'
            )
            if cue.search(header):
                periods = {f"For a {period}": round(count * as_written, 12), "For a year": as_written}
                _ask(series.place(), message, periods, advice, findings)
            else:
                findings.warn("rate_may_not_be_annual", f"{series.locate()}: {message} {advice}")
