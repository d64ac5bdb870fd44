"""The SEC's `Financial_Report.xlsx`: a cover, the statements, and dozens of notes that repeat their labels."""

import re
from collections.abc import Iterable, Iterator

from app.ingest.cells.titles import is_filing_title
from app.ingest.findings import Findings, listed
from app.ingest.formats.sheet import Sheet
from app.ingest.layouts.options import chosen_sheets
from app.schemas.datasets import FileOptions, TableOptions

_COVER = re.compile(r"cover( page)?\b|document (and|&) entity", re.IGNORECASE)
_NOTE = re.compile(r"\((details?|tables?|policies)\b", re.IGNORECASE)
_BALANCE = r"balance sheets?|financial (position|condition)"
_STATEMENTS = {
    "shares": re.compile(rf"({_BALANCE}).*parenthetical", re.IGNORECASE),
    "balance": re.compile(_BALANCE, re.IGNORECASE),
    "income": re.compile(
        r"statements? of (consolidated )?(income|operations|earnings)|income statement", re.IGNORECASE
    ),
}


def without_notes(
    sheets: Iterable[tuple[Sheet, TableOptions]], findings: Findings
) -> Iterator[tuple[Sheet, TableOptions]]:
    """Of a filing, only the first balance sheet, its count of shares and the first income statement."""
    cover: dict[str, str] | None = None
    taken: set[str] = set()
    notes: list[Sheet] = []
    for sheet, options in sheets:
        top = (sheet.rows(0, 1) if sheet.name else []) or [[]]
        title, beside = [*top[0], "", ""][:2]
        if _COVER.match(title) and (facts := _facts(sheet)):
            cover = facts
            continue
        is_filed = is_filing_title(title) or beside.endswith("Months Ended")
        is_chosen = isinstance(options, FileOptions) and chosen_sheets(options)
        if is_filed and not is_chosen and (cover or _NOTE.search(title)):
            kind = next((kind for kind, pattern in _STATEMENTS.items() if pattern.search(title)), None)
            if kind is None or kind in taken or _NOTE.search(title):
                notes.append(sheet)
                continue
            taken.add(kind)
        if cover and is_filed:
            sheet.symbol, sheet.registrant = cover.get("trading symbol"), cover.get("entity registrant name")
        yield sheet, options
    if notes:
        names = listed([sheet.name or "" for sheet in notes])
        findings.ignore(notes[0].file, f"Sheets {names}: a filing's notes, and statements with no debts.")


def _facts(cover: Sheet) -> dict[str, str] | None:
    rows = [row for row in reversed(cover.rows(1, 200)) if any(row[1:])]
    facts = {row[0].lower(): next(filter(None, row[1:])) for row in rows}
    return facts if "entity registrant name" in facts or "trading symbol" in facts else None
