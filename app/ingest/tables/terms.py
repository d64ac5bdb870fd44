"""Lengths of time, as in `5Y`, `18 months`, or a header that ends in `(days)`."""

import re

from app.ingest.cells.units import words

DAYS_A_YEAR = 365.25
PER_YEAR = {"years": 1.0, "months": 12.0, "days": DAYS_A_YEAR}
_SPELLINGS = {
    "years": "y yr yrs year years j jahr jahre jahren ans annees anos",
    "months": "m mo mos mth mths month months monate monaten mois meses",
    "days": "d day days tage tagen jours dias",
}
UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_TERM = re.compile(rf"(\d+(?:[.,]\d{{1,2}})?) ?({'|'.join(UNITS)})\.?", re.IGNORECASE)


def is_term(cell: str) -> bool:
    return _TERM.fullmatch(cell) is not None


def years_in(cell: str) -> float | None:
    match = _TERM.fullmatch(cell)
    return float(match[1].replace(",", ".")) / PER_YEAR[UNITS[match[2].lower()]] if match else None


def time_unit_of(header: str) -> str | None:
    return next((UNITS[word] for word in reversed(words(header)) if word in UNITS), None)
