"""Cells that cannot be used. They are refused, or with the option `bad_cells` left out and listed."""

from collections.abc import Iterable
from itertools import chain, islice

import numpy as np

from app.arrays import Bools
from app.errors import Fault
from app.ingest.cells.numbers import Numbers
from app.ingest.findings import SHOWN, Findings, quote
from app.ingest.layouts.layout import Layout
from app.ingest.meaning.series import Series
from app.ingest.questions import Place
from app.schemas.datasets import DecimalMark

_MOST_LISTED = 100
_SKIP = {"Leave out such cells, and list them": {"bad_cells": "skip"}}


def reject(code: str, layout: Layout, place: Place, count: int, faults: Iterable[Fault], findings: Findings) -> None:
    """`count` cells, of which the first is at `place`. The caller leaves them out."""
    first = next(faults := iter(faults))
    if layout.glossary.options.bad_cells == "skip":
        for fault in islice(chain([first], faults), _MOST_LISTED):
            findings.ignore(fault.location, f"Skipped. {fault.message}")
        findings.warn("cells_skipped", f"{first.location} was skipped. {first.message} Cells like it: {count:,}.")
    else:
        findings.refuse_all(code, count, islice(chain([first], faults), SHOWN))
        findings.offer(code, place, f"{first.message} Cells like it: {count:,}.", _SKIP)


def reject_values(series: Series, wrong: Bools, complaint: str, findings: Findings) -> None:
    """Figures that were read, and are out of range."""
    if wrong.any():
        place = series.place(int(wrong.argmax()))
        reject("invalid_value", series.layout, place, int(wrong.sum()), series.faults(wrong, complaint), findings)
        series.values[wrong] = np.nan


def check_numbers(series: Series, numbers: Numbers, rows: Bools, mark: DecimalMark | None, findings: Findings) -> None:
    """Of the `rows` that are data, the cells that hold no figure of the series' kind."""

    def among_rows(mask: Bools | None) -> list[int]:
        return [] if mask is None else np.flatnonzero(mask & rows).tolist()

    events = among_rows(numbers.event) if series.role in ("price", "adjusted_price") else []
    if events:
        where, text = series.locate(events[0]), quote(series.text(events[0]))
        findings.warn(
            "row_ignored", f"{where}: {text} is no price, and was passed over. Rows like it: {len(events):,}."
        )
    if failed := among_rows(numbers.failed):
        message = f"{series.locate(failed[0])}: {quote(series.text(failed[0]))} is the error of a formula, and was "
        findings.warn("error_cells", f"{message}read as missing. Cells like it: {len(failed):,}.")
    misplaced = numbers.abbreviated if series.role == "risk_free_rate" else numbers.percent
    wrong = sorted({*among_rows(numbers.invalid), *among_rows(misplaced)} - set(events))
    if wrong:
        faults = (Fault(series.locate(cell), _complaint(series, cell, mark)) for cell in wrong)
        place = series.place(wrong[0], list(map(series.text, wrong[:3])))
        reject("invalid_number", series.layout, place, len(wrong), faults, findings)
        series.values.flat[wrong] = np.nan


def _complaint(series: Series, cell: int, mark: DecimalMark | None) -> str:
    written = series.text(cell)
    if not np.isnan(series.values.flat[cell]):
        return f"{quote(written) if series.role == 'risk_free_rate' else 'A percentage'} cannot be {series.role}."
    if written.startswith("="):
        return "This formula has no saved value. Open the workbook in a spreadsheet program, and save it again."
    under = f" where the decimal mark is {mark!r}" if mark and set(written) & set(".,") else ""
    return f"{quote(written)} is not a number{under}. Correct it, or leave the cell empty."


def check_further(series: Series, numbers: Numbers, rows: Bools, findings: Findings) -> None:
    """A further figure that cannot be read is missing: the rest of the file is of use without it."""
    if numbers.invalid is not None and len(cells := np.flatnonzero(numbers.invalid & rows & np.isnan(series.values))):
        message = f"{series.locate(cells[0])}: {quote(series.text(cells[0]))} is not a number, and was read as "
        findings.warn("cells_skipped", f"{message}missing. Cells like it: {len(cells):,}.")
