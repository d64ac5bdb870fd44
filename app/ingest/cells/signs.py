"""Signs that figures are not what they are read as. Histories and tables both warn of them."""

import re
from collections.abc import Iterable, Sequence

from app.ingest.cells.units import split_unit, words

_A_FORECAST = re.compile(r"(budget|forecast|estimate|plan|projection|projected|pro ?forma)(s|d|ed)?", re.IGNORECASE)
_LOCAL = re.compile(r"\b(local (currency|ccy)|lcy)\b")


def doubt_of_forecasts(cells: Iterable[str]) -> str | None:
    """For a column of text that is not read. The doubt follows the column's place."""
    if label := next(filter(_A_FORECAST.fullmatch, cells), None):
        return (
            f"marks rows as '{label}', and they were read like any other. If they are no actual figures, remove them."
        )
    return None


def doubt_of_local_currency(headers: Sequence[str]) -> str | None:
    """For the headers of columns of money."""
    local = next((header for header in headers if _LOCAL.search(" ".join(words(header)))), None)
    named = next((header for header in headers if split_unit(header)[1].currency), None)
    if local is None or named is None or local == named:
        return None
    return (
        f"'{local}' and '{named}' were taken to be in one currency. For a firm whose own is not "
        f"{split_unit(named)[1].currency}, the results are wrong: convert one of them."
    )
