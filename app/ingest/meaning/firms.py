"""Which firm each figure belongs to."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.arrays import Bools, Ints
from app.ingest.cells.vocabulary import LAST_RESORTS, is_summary, meaning, without_generic_words
from app.ingest.findings import Findings, listed, quote
from app.ingest.formats.sheet import Transposed
from app.ingest.layouts.scan import Coded
from app.ingest.meaning.series import Series
from app.ingest.meaning.table import Table

NO_FIRM = -1
_OF_A_CLASS = ("market_cap", "price", "adjusted_price", "shares", "split")
_MOST_CHOICES = 20
_IN_CACHE = 1 << 16
_NAMES_REMEMBERED = 1 << 18
"""More than a large book has: names come round in turn, so a smaller cache would never hit."""
LONGEST_NAME = 200
_INVISIBLE = re.compile(r"[\x00-\x1f\x7f\u200b\ufeff]")
_PUNCTUATION = re.compile(r"[\W_]")
_KEPT_AS_TEXT = re.compile(r'="(.*)"')
_LABELLED = re.compile(r"([^:=]+?)(?:\s*[:=]\s*| )(.+)")


@lru_cache(_NAMES_REMEMBERED)
def tidy(name: str) -> str:
    name = _INVISIBLE.sub("", " ".join(unicodedata.normalize("NFC", name).split()))
    return (match[1] if (match := _KEPT_AS_TEXT.fullmatch(name)) else name).strip()


@lru_cache(_NAMES_REMEMBERED)
def fold(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace(" ", "")


class Firms:
    """Every firm that the tables name, in order. Names that differ only in case or spaces are one firm.

    A further class of a firm's shares has a name and a number too. `classes` gives the firm of each.
    """

    def __init__(self, tables: Sequence[Table], classes: Mapping[str, str], findings: Findings) -> None:
        spellings: dict[str, dict[str, bool]] = defaultdict(dict)
        for table in tables:
            lacks_equity = not any(series.role in ("market_cap", "price") for series in table.series)
            for name in names_in(table):
                if len(name) > LONGEST_NAME:
                    message = f"The name {quote(name)} is longer than {LONGEST_NAME} characters."
                    findings.refuse("invalid_firm", table.layout.sheet.locate(), message)
                elif is_summary(name, surely=True):
                    findings.ignore(table.layout.sheet.locate(), f"{quote(name)} is a total, not a firm.")
                else:
                    known = spellings[fold(name)]
                    known[name] = known.get(name, True) and lacks_equity
        for name in classes.values():
            spellings[fold(name)].setdefault(name, True)
        chosen = {key: min(names, key=lambda name: (names[name], name)) for key, names in spellings.items()}
        self.names = sorted(chosen.values())
        self._numbers = {fold(name): number for number, name in enumerate(self.names)}
        self.owner = np.arange(len(self.names), dtype=np.int32)
        """The firm of each number: itself, but for a further class."""
        if classes:
            self.owner = self.numbers(classes.get(name, name) for name in self.names)
        self.is_firm = self.owner == np.arange(len(self.names))
        self._has_classes = bool(classes)
        if varied := sorted(name for key, name in chosen.items() if len(spellings[key]) > 1):
            example = " and ".join(map(quote, sorted(spellings[fold(varied[0])])))
            message = f"Names that differ only in case or spaces were taken for one firm, such as {example}."
            findings.warn("names_merged", message, varied)
        alike = defaultdict(list)
        for key, name in chosen.items():
            alike[_PUNCTUATION.sub("", key).lstrip("0")].append(name)
        for names in (names for names in alike.values() if len(names) > 1):
            message = f"{listed(sorted(names))} were read as different firms. If they are one, write the name alike."
            findings.warn("similar_names", message, sorted(names))

    def numbers(self, names: Iterable[str | None]) -> NDArray[np.int32]:
        return np.array([self._numbers.get(fold(name or ""), NO_FIRM) for name in names], np.int32)

    def owners(self, names: Iterable[str | None]) -> NDArray[np.int32]:
        numbers = self.numbers(names)
        return np.where(numbers == NO_FIRM, numbers, self.owner[numbers]) if self._has_classes else numbers

    def is_by_class(self, series: Series) -> bool:
        return self._has_classes and series.role in _OF_A_CLASS

    def of_cells(self, table: Table, series: Series) -> NDArray[np.int32]:
        """The firm of each cell, in a shape that broadcasts to the series' values."""
        return _spread(table, series, self.owners)

    def of_lines(self, table: Table, series: Series) -> NDArray[np.int32]:
        """The same, but a price or a count of shares goes to its own class."""
        return _spread(table, series, self.numbers if self.is_by_class(series) else self.owners)


def _spread(
    table: Table, series: Series, number: Callable[[Iterable[str | None]], NDArray[np.int32]]
) -> NDArray[np.int32]:
    if table.firms:
        return number(table.firms.texts)[table.firms.codes][None]
    return number(column.firm or table.firm for column in series.columns)[:, None]


def first_of_each(codes: NDArray[np.int32], values: NDArray[Any], wanted: Bools) -> Ints:
    """Of the wanted rows, the first with each pair of code and value. Quick if most codes have one value."""
    low, high = codes.min(initial=0, where=wanted), codes.max(initial=0, where=wanted)
    usual, seen = np.zeros(high - low + 1, values.dtype), np.zeros(high - low + 1, bool)
    news = [np.empty(0, np.int64)]
    for start in range(0, len(codes), _IN_CACHE):
        rows = start + np.flatnonzero(wanted[start : start + _IN_CACHE])
        slots, given = (codes[rows] - low).astype(np.intp), values[rows]
        changed = np.flatnonzero(~seen[slots] | (usual[slots] != given))
        usual[slots[changed]], seen[slots[changed]] = given[changed], True
        news.append(_firsts(rows[changed], codes, values))
    return _firsts(np.concatenate(news), codes, values)


def _firsts(rows: Ints, codes: NDArray[np.int32], values: NDArray[Any]) -> Ints:
    rows = rows[np.lexsort((values[rows], codes[rows]))]
    is_first = np.ones(len(rows), bool)
    is_first[1:] = (np.diff(codes[rows]) != 0) | (np.diff(values[rows]) != 0)
    return np.sort(rows[is_first])


def names_in(table: Table) -> set[str]:
    names = [None if table.firms else table.firm, *(c.firm for series in table.series for c in series.columns)]
    if table.firms:
        used = np.zeros(len(table.firms.texts), bool)
        used[table.firms.codes if table.is_data.all() else table.firms.codes[table.is_data]] = True
        names += [text for text, is_used in zip(table.firms.texts, used, strict=True) if is_used]
    return {tidy(name) for name in names if name} - {""}


def name_single_firms(tables: Sequence[Table], findings: Findings) -> None:
    """A table of one firm is named by the options, its title, its sheet or its file, or is about the only firm."""
    single = [table for table in tables if table.layout.kind == "one_firm"]
    identified = _name_identified_firms(tables)
    if not single and not identified and any(table.layout.glossary.options.firm for table in tables):
        findings.ignore("options.firm", "It names the firm of a table that has no firm column, and there is none.")
    on_sheet: dict[int, int] = defaultdict(int)
    for table in single:
        on_sheet[id(table.layout.sheet)] += bool(table.layout.titles)
    previous = None
    elsewhere = {fold(name) for table in tables if single for name in names_in(table)}
    for table in single:
        continues = previous and previous.layout.sheet is table.layout.sheet and not table.layout.titles
        own = _own_name(table, on_sheet[id(table.layout.sheet)] > 1, elsewhere)
        table.firm = previous.firm if previous and continues and not table.layout.span.start else own
        previous = table
    nameless = [table for table in single if not table.firm]
    named = {fold(name): name for table in tables if nameless for name in sorted(names_in(table))}
    for table in nameless:
        place = table.layout.sheet.locate()
        if len(named) > 1 and not table.series and not table.sectors:
            findings.ignore(place, "The table names no firm, and has neither market caps nor debts.")
        elif len(named) > 1:
            sheet = table.layout.sheet
            choices = {name: {"firm": name} for name in sorted(named.values())[:_MOST_CHOICES]}
            advice = 'Say so, such as {"files": {"%s": {"firm": "ACME"}}}.' % sheet.file  # noqa: UP031
            question = sheet.place(samples=table.layout.main)
            findings.ask("missing_firm", question, "The table has no firm column. Whose is it?", choices, advice)
        elif named:
            [table.firm] = named.values()
            findings.warn(
                "firm_assumed", f"{place} names no firm, and was taken to be about the only one.", [table.firm]
            )
        else:
            table.firm = min(tidy(other.layout.sheet.stems[0]) for other in nameless) or "firm"


def _name_identified_firms(tables: Sequence[Table]) -> bool:
    """One firm's file keeps its name beside a column such as CIK, unless a table of many firms has that number."""
    by_number = [table for table in tables if table.layout.firm and table.layout.firm.meaning.name in LAST_RESORTS]
    single = {id(table): table for table in by_number if len(names_in(table)) == 1}
    others = [table for table in tables if single and id(table) not in single]
    elsewhere = {fold(name) for table in others for name in names_in(table)}
    numbers = elsewhere | {fold(text) for table in others for own in table.identifiers.values() for text in own.texts}
    for table in single.values():
        is_joined = not table.layout.glossary.options.firm and numbers & set(map(fold, names_in(table)))
        if not is_joined and (name := _own_name(table, False, elsewhere)):
            table.firms = Coded([name], np.zeros(len(table.days), np.int32))
    return bool(single)


def _own_name(table: Table, titles_tell_apart: bool, elsewhere: set[str]) -> str | None:
    layout = table.layout
    if layout.glossary.options.firm:
        return layout.glossary.options.firm
    if filer := [name for name in (layout.sheet.symbol, layout.sheet.registrant) if name]:
        return next((name for name in (*filer, *layout.sheet.stems) if fold(name) in elsewhere), filer[0])
    titles = layout.captions[0] if isinstance(layout.sheet, Transposed) else layout.titles
    for title in reversed(titles):
        match = _LABELLED.fullmatch(title)
        if match and (label := meaning(match[1])) and label.role == "firm" and (":" in title or label.rank <= 2):
            return match[2]
        if re.fullmatch(r"\S+ [A-Z]{2} Equity", title):
            return title
    sources = [*(layout.titles[-1:] if titles_tell_apart else []), *layout.captions[1], *layout.captions[2]]
    names = list(filter(None, map(without_generic_words, sources)))
    # A title, or the corner above the dates, counts only if it names a firm that another table does.
    hints = map(without_generic_words, [*titles, layout.date.header if layout.date else ""])
    return next((name for name in (*names, *hints) if fold(name) in elsewhere), names[0] if names else None)
