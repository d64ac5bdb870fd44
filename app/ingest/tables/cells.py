"""One pass over a sheet, which gives each column's cells as numbers, dates or labels."""

import math
import re
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.arrays import Bools, Days, Floats, Ints, to_date
from app.ingest.cells.dates import NO_DAY, PERIODS, parse_dates
from app.ingest.cells.numbers import Figures, Marks, is_missing, read_figures
from app.ingest.findings import quote
from app.ingest.formats.sheet import Block, Texts
from app.ingest.meaning.firms import tidy
from app.ingest.meaning.habits import Habits
from app.ingest.tables import fields
from app.ingest.tables.column import Column
from app.ingest.tables.headers import Header
from app.ingest.tables.terms import is_term, time_unit_of, years_in
from app.schemas.datasets import DateOrder, DecimalMark
from app.table import BLANK, Labels

_LARGEST = 1e100
_UNTIDY = r'[^ -~]|  |^="'
_NO_ID = r"^(#[A-Z/0]+[!?]?( .*)?)?$"
"""Not `NA`, which is a ticker."""
_MARKS = {"A point, as in 1,234.5": {"decimal_mark": "."}, "A comma, as in 1.234,5": {"decimal_mark": ","}}


@dataclass
class Figured:
    """A column of numbers or flags."""

    column: Column
    values: Floats
    unread: Bools
    """The cells that are neither missing nor a number."""
    percent: Bools
    """The cells that were written as percentages, and are fractions already."""
    own_unit: Bools
    """The cells such as 1.2B, or 18M for a term. They are in units, or in years, whatever their column is in."""
    unit: str | None = None
    multiplier: float = 1.0

    def option(self, name: str) -> Any:
        """Its entry in an option such as `units`."""
        column = self.column
        aliases = ["market_cap"] if column.field == "equity_value" else []
        return column.header.option(name, column.number, column.field, *aliases)

    def given_multiplier(self) -> float | None:
        factor: float | None = self.option("multipliers")
        header = self.column.header
        if self.is_money and (for_all := header.options.multiplier):
            header.findings.seen.add(("multiplier", str(for_all)))
            return factor or for_all
        return factor

    @property
    def is_money(self) -> bool:
        """Or a number of shares, which gives money."""
        return self.column.is_known and self.column.field in (*fields.MONEY, "shares")

    def multiply(self, factor: float) -> None:
        """Dividing by 1000 is exact where multiplying by 0.001 is not."""
        self.multiplier, divisor = factor, round(1 / factor)
        with np.errstate(over="ignore"):
            if divisor > 1 and math.isclose(divisor * factor, 1, rel_tol=1e-14):
                self.values /= divisor
            elif factor != 1:
                self.values *= factor


class Dated(NamedTuple):
    column: Column
    days: Days
    """`NO_DAY` where a cell is no date."""
    unread: Bools
    """The cells that are neither missing nor a date."""
    example: str | None
    """One date as written and as read."""
    order: DateOrder | None


@dataclass
class Cells:
    header: Header
    columns: list[Column]
    height: int
    lengths: Ints | None
    """In a text file, the number of cells written on each row, up to the last that is not empty."""
    figures: dict[str, Figured]
    dates: dict[str, Dated]
    labels: dict[str, Labels]
    decimal_mark: DecimalMark | None


def read_cells(header: Header, columns: list[Column], habits: Habits) -> Cells:
    width = max(header.sheet.length(header.row), columns[-1].number + 1)
    numeric = {column for column in columns if column.holds == "numbers" and not _holds_terms(column)}
    multiples = {c for c in numeric if not c.is_known and any(re.search(fields.TIMES, cell) for cell in c.sample)}

    def take(block: Block) -> tuple[Ints, list[Any]]:
        lengths = np.full(block.height, len(block.columns)) if block.lengths is None else block.lengths
        if len(block.columns) > width:
            lengths = np.where(block.filled(range(width, len(block.columns))), lengths, np.minimum(lengths, width))
        return lengths, [
            _figures(block, column, column in multiples)
            if column in numeric
            else block.column(column.number).dictionary_encode()
            for column in columns
        ]

    blocks = list(header.sheet.map(take, header.first_row))
    lengths = np.concatenate([lengths for lengths, _ in blocks] or [np.empty(0, np.int64)])
    parts = {column: [cells[index] for _, cells in blocks] for index, column in enumerate(columns)}
    del blocks
    marks = {c: reduce(or_, (part.marks for part in parts[c]), Marks()) for c in numeric}
    shown = {mark.verdict for mark in marks.values() if mark.verdict}
    usual = header.options.decimal_mark or (shown.pop() if len(shown) == 1 else None)

    cells = Cells(header, columns, len(lengths), lengths if header.sheet.delimiter else None, {}, {}, {}, usual)
    for column in columns:
        match column.holds:
            case "numbers" if column not in numeric:
                cells.figures[column.field] = _terms(column, *_distinct(parts.pop(column)))
            case "numbers":
                mark = _decimal_mark(column, marks[column], usual or habits.decimal_mark)
                cells.figures[column.field] = _numbers(column, parts.pop(column), mark)
            case "flags":
                cells.figures[column.field] = _flags(column, *_distinct(parts.pop(column)))
            case "dates":
                cells.dates[column.field] = _dates(column, *_distinct(parts.pop(column)), habits.date_order)
            case "text":
                cells.labels[column.field] = _labels(column, *_distinct(parts.pop(column)))
    return cells


def _holds_terms(column: Column) -> bool:
    return column.is_known and column.field in fields.TERMS and any(map(is_term, column.sample))


def _figures(block: Block, column: Column, has_multiples: bool) -> Figures:
    texts, kinds = block.stack([column.number])
    if has_multiples:
        texts = pc.replace_substring_regex(texts, fields.TIMES, r"\1")
    return read_figures(texts, kinds, column.header.options.decimal_mark)


def _decimal_mark(column: Column, marks: Marks, usual: DecimalMark | None) -> DecimalMark:
    header = column.header
    if mark := header.options.decimal_mark or marks.verdict or usual:
        return mark
    if marks.either is not None and (header.sheet.delimiter != "," or "," in marks.either):
        message = f"{quote(marks.either)} is one number with a decimal point and another with a decimal comma."
        advice = 'Give {"decimal_mark": "."} or {"decimal_mark": ","} in the options.'
        header.findings.ask("ambiguous_number", column.place(), message, _MARKS, advice)
    return "."


def _numbers(column: Column, blocks: list[Figures], mark: DecimalMark) -> Figured:
    parts = [block.parse(mark) for block in blocks]

    def joined(name: str) -> Bools:
        masks = (
            np.zeros(len(part.values), bool) if getattr(part, name) is None else getattr(part, name) for part in parts
        )
        return np.concatenate([np.empty(0, bool), *masks])

    values = np.concatenate([np.empty(0), *(part.values for part in parts)])
    figured = Figured(column, values, joined("invalid") | joined("failed"), joined("percent"), joined("abbreviated"))
    may_be_abbreviated = not column.is_known or figured.is_money or column.field == "turnover"
    absurd = (np.abs(values) > _LARGEST) | (figured.own_unit & (not may_be_abbreviated))
    figured.unread |= absurd
    figured.own_unit &= ~absurd
    values[absurd] = np.nan
    return figured


def _terms(column: Column, distinct: Texts, codes: Ints) -> Figured:
    """A bare number among cells such as `18M` is read only if the header gives its unit."""
    texts, has_unit = distinct.to_pylist(), time_unit_of(column.label) is not None
    years = np.array([years_in(text) for text in texts], float)
    bare = np.array([years_in(f"{text}y") if has_unit else None for text in texts], float)
    values = np.fmax(years, bare)
    unread = np.isnan(values) & ~np.array([*map(is_missing, texts)], bool)
    return Figured(column, values[codes], unread[codes], np.zeros(len(codes), bool), ~np.isnan(years)[codes])


def _distinct(blocks: list[Texts]) -> tuple[Texts, Ints]:
    """A column's distinct texts, trimmed, and which of them each row has."""
    whole = pa.chunked_array(blocks, pa.dictionary(pa.int32(), pa.string())).combine_chunks()
    return pc.utf8_trim_whitespace(whole.dictionary), whole.indices.to_numpy()


def _flags(column: Column, distinct: Texts, codes: Ints) -> Figured:
    """A number other than 0 and 1 is kept, for the calculation to refuse by name."""

    def value(text: str) -> float:
        if text in fields.YES or text in fields.NO:
            return float(text in fields.YES)
        if is_missing(text):
            return np.nan
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return fields.OUTCOMES.get(text, np.inf)

    values = np.array([value(text.casefold()) for text in distinct.to_pylist()], float)[codes]
    return Figured(
        column, np.where(np.isinf(values), np.nan, values), np.isinf(values), *np.zeros((2, len(codes)), bool)
    )


def _dates(column: Column, distinct: Texts, codes: Ints, usual: DateOrder | None) -> Dated:
    header, texts = column.header, distinct.to_pylist()
    options, from_1904 = header.options, header.sheet.dates_from_1904
    dates = parse_dates(texts, options.date_order, options.time_zone, from_1904, options.date_origin)
    if dates.order_is_open and usual:
        dates = parse_dates(texts, usual, options.time_zone, from_1904, options.date_origin)
    if dates.doubt:
        code, question = dates.doubt
        header.findings.ask("ambiguous_date", column.place(), f"{quote(texts[code])}: {question}", dates.choices)
    unread = ((dates.days == NO_DAY) & ~np.array([*map(is_missing, texts)], bool))[codes]
    if not len(valid := np.flatnonzero(dates.days != NO_DAY)):
        return Dated(column, dates.days[codes], unread, None, None)
    shown = next((code for code in valid if to_date(dates.days[code]).day > 12), valid[0])
    example = f"{quote(texts[shown])} is {to_date(dates.days[shown])}"
    if dates.forms & set(PERIODS):
        message = f"{column.locate()}: each period was dated at its last calendar day, so {example}."
        header.findings.warn("periods_for_dates", message)
    return Dated(column, dates.days[codes], unread, example, options.date_order or dates.order)


def _labels(column: Column, distinct: Texts, codes: Ints) -> Labels:
    """With pyarrow, since a tape may have a million ids."""
    if column.field in ("id", "firm"):
        untidy = pc.match_substring_regex(distinct, _UNTIDY)
        tidied = pa.array(map(tidy, distinct.filter(untidy).to_pylist()), pa.string())
        distinct = pc.replace_with_mask(distinct, untidy, tidied)
        distinct = pc.if_else(pc.match_substring_regex(distinct, _NO_ID), None, distinct)
    else:
        distinct = pa.array([_label(column.field, text) for text in distinct.to_pylist()], pa.string())
    names = pc.unique(distinct).drop_null()
    names = names.take(pc.sort_indices(names))
    positions = pc.index_in(distinct, names).fill_null(BLANK).to_numpy()
    return Labels(tuple(names.to_pylist()), positions[codes].astype(np.int32))


def _label(field: str, text: str) -> str | None:
    if is_missing(text := tidy(text)):
        return None
    if field not in fields.CHOICES:
        return text
    choice = "_".join(text.casefold().replace("-", " ").split())
    return fields.CHOICES[field].get(choice, choice)
