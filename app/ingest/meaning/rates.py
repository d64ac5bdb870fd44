"""Bringing rates to decimals a year. What the files leave in doubt is asked, not guessed."""

import re

import numpy as np

from app.ingest.cells.units import words
from app.ingest.findings import Findings
from app.ingest.meaning.series import Series

_HIGHEST_PLAIN_RATE = 0.3
"""A rate above 30% a year is more likely a percentage without its sign."""
_HIGHEST_USUAL_RATE = 0.17
_LOW_PERCENTAGE = 0.2
_PERIODS_A_YEAR = {("daily", "day"): 252, ("weekly", "week"): 52, ("monthly", "month"): 12}


def scale_rate(series: Series, findings: Findings) -> None:
    meaning, unit = series.columns[0].meaning, series.stated_unit
    given = series.given_multiplier
    series.multiplier = given or (unit.scale if unit.fraction else None) or meaning.customary_scale or 1.0
    series.unit = "percent" if unit.scale == 0.01 or (series.percent is not None and series.percent.any()) else None
    bare = True if series.percent is None else ~series.percent
    highest = float(np.fmax.reduce(np.abs(series.values), axis=None, where=bare, initial=0))
    choices = 'Give {"multipliers": {"risk_free_rate": 0.01}} if the rates are in percent, or 1 if they are decimals.'
    if not given and any(words(header) == ["mkt", "rf"] for header in series.layout.main):
        message = "Beside Fama and French's factors, the rate is in percent for one day, week or month. Give "
        message += '{"multipliers": {"risk_free_rate": 2.52}} for daily rows, 0.52 for weekly or 0.12 for monthly.'
        findings.refuse("ambiguous_unit", series.locate(), message)
        return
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
        scaled = np.round(series.values * series.multiplier, 14)
        np.copyto(series.values, scaled, where=bare if series.multiplier < 1 else True)
    if not given:
        _check_annual(series, findings)
    absurd = np.abs(series.values) > 100
    findings.refuse_all("invalid_value", int(absurd.sum()), series.faults(absurd, "is too large for a rate."))


def _looks_like_low_percentages(series: Series, highest: float) -> bool:
    """From 2009 to 2015, bill rates in percent were 0.02 to 0.3. In decimals they would have more digits."""
    some = np.unique(series.values[:, :10_000])
    some = some[~np.isnan(some)]
    return highest > _HIGHEST_USUAL_RATE or (
        series.percent is None and len(some) > 3 and bool((some == some.round(2)).all())
    )


def _check_annual(series: Series, findings: Findings) -> None:
    """`Daily` may say how often an annual rate is quoted, or what it is paid for. A rate for one day is tiny."""
    highest = float(np.nanmax(np.abs(series.values)))
    header = " ".join(words(series.columns[0].header))
    captions = " ".join(word for texts in series.layout.captions for text in texts for word in words(text))
    as_written = 1 if series.percent is not None and series.percent.any() else series.multiplier
    for (adjective, period), count in _PERIODS_A_YEAR.items():
        cue = re.compile(f"{adjective}|per {period}")
        if 0 < highest * count < _HIGHEST_USUAL_RATE and cue.search(f"{header} {captions}"):
            message = f"The highest rate is {highest:.4%}, which may be for a {period} and not a year. If so, give "
            message += f'{{"multipliers": {{"risk_free_rate": {count * as_written:g}}}}}; if not, {as_written:g}.'
            if cue.search(header):
                findings.refuse("ambiguous_unit", series.locate(), message)
            else:
                findings.warn("rate_may_not_be_annual", f"{series.locate()}: {message}")
