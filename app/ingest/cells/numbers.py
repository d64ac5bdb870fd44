"""Numbers as people write them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from app.arrays import Bools, Floats
from app.ingest.cells.units import CURRENCY_CODES
from app.ingest.formats.sheet import Cell, Texts
from app.schemas.datasets import DecimalMark

_DASHES = "\N{EN DASH}\N{EM DASH}"
_FAILED = r"(?i)^#(value!|ref!|div/0!|num!|name\?|null!|error!?|wert!|bezug!|zahl!|spill!|calc!)$"
_MISSING = (
    rf"(?i)^(|[-{_DASHES}.]{{1,3}}|n[./]?[ad]\.?|n\.?m\.?|nan|nat|null|none|missing|<na>|\\n|k\.a\.|\$\$er.*|#n/?a.*"
    rf"|#nv|#n/d|@n[ac]|{_FAILED[5:-1]})$"
)
_USUALLY_MISSING = pa.array(["", "NA", "N/A", "#N/A", "#N/A N/A", "ND", "null", "NULL", "-", "--", "."])
_SAMPLE = 256
_BEYOND_DOUBT = 1 << 40
_CURRENCY = rf"(?:[A-Z]{{0,2}}[$€£¥₹₩₽₺₪]|{'|'.join(sorted(CURRENCY_CODES))})"
_ORNAMENTS = rf"^([-+(]?) ?{_CURRENCY} ?| ?{_CURRENCY}$| ?%(\)?)$"
_POWERS = {3: "k", 6: "m|mm|mn|mln|mio", 9: "b|bn|bln|mrd", 12: "t|tn|trn"}
_SUFFIX = rf"(\d) ?(?i:{'|'.join(_POWERS.values())})\.?$"
_A_NAME = re.compile(r"\d\d?M")
"""3M is a firm, and 6M a maturity, unless other cells show that the column holds figures."""
_EVENT = r"(?i)^[^a-z]*(cash |stock )?(dividends?|splits?|capital gains?|distributions?)[^a-z]*$"
_RATIO = r"^(\d+(?:\.\d+)?) ?(?:[:/]|-?for-?) ?(\d+(?:\.\d+)?)"
_PADDING = " \t\r\n\0\"'\ufeff\u200b"


def _grammar(mark: DecimalMark) -> str:
    """Thousands come in threes, or in twos before the last three, as in India."""
    point, group = (r"\.", "[,' \u2019]") if mark == "." else (",", "[.' \u2019]")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
    if mark == ",":
        whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"^[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?$"


_GRAMMARS: dict[DecimalMark, str] = {".": _grammar("."), ",": _grammar(",")}


class Numbers(NamedTuple):
    values: Floats
    """NaN where missing or invalid."""
    invalid: Bools | None = None
    percent: Bools | None = None
    """The cells that were percentages, and are now fractions."""
    failed: Bools | None = None
    """The cells that showed a formula's error."""
    abbreviated: Bools | None = None
    """The cells such as 1.2B, which are now written out, whatever the unit of their column."""
    event: Bools | None = None
    """Those of the invalid cells that announce a dividend or a split, as Yahoo's do among its prices."""
    ratio: Bools | None = None
    """Those of the invalid cells that begin with a ratio, such as 2:1."""


class Marks(NamedTuple):
    """What some cells say about the decimal mark."""

    point: int = 0
    """The number of cells that are numbers only if it is a point."""
    comma: int = 0
    either: str | None = None
    """A cell, such as 1,234, that is one number or another depending on it."""

    def __or__(self, other: "Marks") -> "Marks":
        return Marks(self.point + other.point, self.comma + other.comma, self.either or other.either)

    @property
    def verdict(self) -> DecimalMark | None:
        return None if not self.point + self.comma else "." if self.point >= self.comma else ","


@dataclass
class Figures:
    """Some cells of a column, read by their own decimal mark, which the rest of the column may yet overrule."""

    numbers: Numbers
    marks: Marks
    mark: DecimalMark
    cells: tuple[Texts, NDArray[np.int8] | None] | None
    """Kept for as long as they might have to be read again."""

    def parse(self, mark: DecimalMark) -> Numbers:
        return self.numbers if mark == self.mark or self.cells is None else parse_numbers(*self.cells, mark)

    def find(self, text: str) -> int | None:
        found = -1 if self.cells is None else self.cells[0].index(text).as_py()
        return None if found < 0 else int(found)


def read_figures(texts: Texts, kinds: NDArray[np.int8] | None, mark: DecimalMark | None) -> Figures:
    if mark:
        return Figures(parse_numbers(texts, kinds, mark), Marks(), mark, None)
    marks = find_marks(texts[:_SAMPLE], None if kinds is None else kinds[:_SAMPLE])
    if marks.verdict is None and len(texts) > _SAMPLE:
        marks = find_marks(texts, kinds)
    if kinds is None and (marks.verdict == "." or marks == Marks()) and (plain := _parse_plain(texts)) is not None:
        return Figures(Numbers(plain), Marks(_BEYOND_DOUBT if marks.point else 0), ".", None)
    mark = marks.verdict or "."
    return Figures(parse_numbers(texts, kinds, mark), marks, mark, (texts, kinds))


def is_missing(text: str) -> bool:
    return re.match(_MISSING, text) is not None


def is_number(text: str) -> bool:
    bare = re.sub(_ORNAMENTS, r"\1\2", unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")).strip("()")
    if bare[-1:].isalpha() and not _A_NAME.fullmatch(text):
        bare = re.sub(_SUFFIX, r"\1", bare)
    return any(re.match(grammar, bare, re.ASCII) for grammar in _GRAMMARS.values())


def is_event(text: str) -> bool:
    return re.match(_EVENT, text) is not None


def ratio_in(text: str) -> float:
    """2 for `2:1 Stock Split`."""
    match = re.match(_RATIO, text)
    return float(match[1]) / float(match[2]) if match and float(match[2]) else np.nan


def find_marks(texts: Texts, kinds: NDArray[np.int8] | None) -> Marks:
    if kinds is not None:
        texts = texts.filter(kinds == Cell.TEXT)
    texts = texts.filter(pc.or_(pc.match_substring(texts, "."), pc.match_substring(texts, ",")))
    bare, _ = _without_suffixes(_bare(_tidy(texts)))
    point, comma = (_matches(bare, grammar) for grammar in _GRAMMARS.values())
    either = np.flatnonzero(point & comma)
    return Marks(
        int((point & ~comma).sum()), int((comma & ~point).sum()), texts[either[0]].as_py() if len(either) else None
    )


def parse_numbers(texts: Texts, kinds: NDArray[np.int8] | None, mark: DecimalMark) -> Numbers:
    if kinds is None:
        return _parse_text(texts, mark)
    written = kinds == Cell.TEXT
    values, percent = np.empty(len(texts)), kinds == Cell.PERCENT
    invalid, *others = np.zeros((5, len(texts)), bool)
    values[~written] = texts.filter(~written).cast(pa.float64()).to_numpy()
    numbers = Numbers(values, invalid, percent, *others)
    for whole, part in zip(numbers, _parse_text(texts.filter(written), mark), strict=True):
        assert whole is not None
        whole[written] = False if part is None else part
    invalid |= np.isinf(values)
    values[invalid] = np.nan
    return Numbers(values, invalid, percent, *(mask if mask.any() else None for mask in others))


def _parse_text(texts: Texts, mark: DecimalMark) -> Numbers:
    if mark == "." and (plain := _parse_plain(texts)) is not None:
        return Numbers(plain)
    return _parse_any(texts, mark)


def _parse_any(texts: Texts, mark: DecimalMark) -> Numbers:
    distinct = texts.dictionary_encode()
    tidy = _tidy(distinct.dictionary)
    bare, powers = _without_suffixes(_bare(tidy))
    valid = _matches(bare, _GRAMMARS[mark])
    if powers.any():
        valid &= (powers == 0) | ~_matches(bare, "[eE]")
    digits = pc.replace_substring(bare.filter(valid), "," if mark == "." else ".", "")
    for group in "' \u2019":
        digits = pc.replace_substring(digits, group, "")
    if powers.any():  # as an exponent, so that 1.1B is the very number that 1100000000 is
        exponents = pa.array([f"e{power}" if power else "" for power in powers[valid].tolist()], pa.string())
        digits = pc.binary_join_element_wise(digits, exponents, "")
    values = np.full(len(tidy), np.nan)
    values[valid] = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
    percent = valid & _matches(tidy, r"%\)?$")
    values[percent] = np.round(values[percent] / 100, 14)  # so that 4.81% is the very number that 0.0481 is
    invalid, (failed, event, ratio) = ~np.isfinite(values), np.zeros((3, len(tidy)), bool)
    values[invalid] = np.nan
    others = tidy.filter(invalid)
    for mask, pattern in (failed, _FAILED), (event, _EVENT), (ratio, _RATIO):
        mask[invalid] = _matches(others, pattern)
    invalid[invalid.copy()] = ~_matches(others, _MISSING)
    cells = distinct.indices.to_numpy()
    masks = invalid, percent, failed, valid & (powers > 0), event, ratio
    return Numbers(values[cells], *(mask[cells] if mask.any() else None for mask in masks))


def _without_suffixes(bare: Texts) -> tuple[Texts, NDArray[np.int8]]:
    """1.2 for 1.2B, and the power of ten that each suffix stood for."""
    powers = np.zeros(len(bare), np.int8)
    if not _matches(bare, _SUFFIX).any():
        return bare, powers
    for power, suffixes in _POWERS.items():
        powers[_matches(bare, rf"\d ?(?i:{suffixes})\.?$")] = power
    return pc.replace_substring_regex(bare, _SUFFIX, r"\1"), powers


def _parse_plain(texts: Texts) -> Floats | None:
    """The quick way, for cells that are each missing or as a program would write a number."""
    for find_missing in (partial(pc.equal, texts, ""), partial(pc.is_in, texts, _USUALLY_MISSING)):
        missing = find_missing()
        filled = pc.if_else(missing, None, texts) if missing.true_count else texts
        try:
            filled[:_SAMPLE].cast(pa.float64())  # a cast that fails is slow, so it is tried on a few cells first
            values: Floats = filled.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            continue
        # The cast takes words such as `inf` and `-nan` too.
        return values if np.isfinite(values).sum() == len(values) - filled.null_count else None
    return None


def _tidy(texts: Texts) -> Texts:
    if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        texts = pc.replace_substring(pc.utf8_normalize(texts, "NFKC"), "\N{MINUS SIGN}", "-")
    return pc.utf8_trim(texts, _PADDING)


def _bare(tidy: Texts) -> Texts:
    """Without currency and percent signs. Accountants write -5 as `(5)` or `5-`, and 0 as `$ -`."""
    ornate = pc.match_substring_regex(tidy, r"[^-\d., ]|\d-$")
    bare = pc.replace_substring_regex(tidy.filter(ornate), _ORNAMENTS, r"\1\2")
    bare = pc.if_else(pc.match_substring_regex(bare, r"^ *- *$"), "0", bare)
    return pc.replace_with_mask(tidy, ornate, pc.replace_substring_regex(bare, r"^\((.*)\)$|^(\d[\d.,]*)-$", r"-\1\2"))


def _matches(texts: Texts, pattern: str) -> Bools:
    return np.array(pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False), bool)
