"""Numbers as people write them."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from app.arrays import Bools, Floats
from app.ingest.sheet import Cell, Texts
from app.ingest.units import CURRENCY_CODES
from app.schemas.datasets import DecimalMark

_MISSING = (
    r"(?i)^(|[-–—.]{1,3}|n[./]?[ad]\.?|n\.?m\.?|nan|nat|null|none|missing|<na>|\\n|k\.a\.|\$\$er.*|#n/?a.*"
    r"|#(value!|ref!|div/0!|num!|name\?|null!|error!?|nv|wert!|n/d)|@n[ac])$"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}[$€£¥₹₩₽₺₪]|{'|'.join(sorted(CURRENCY_CODES))})"
_ORNAMENTS = rf"^([-+(]?) ?{_CURRENCY} ?| ?{_CURRENCY}$| ?%$"
_PADDING = " \t\r\n\0\"'\ufeff\u200b"


def _grammar(mark: DecimalMark) -> str:
    """Thousands come in threes, or in twos before the last three, as in India."""
    point, group = (r"\.", "[,' ’]") if mark == "." else (",", "[.' ’]")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
    if mark == ",":
        whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"^[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?$"


_GRAMMARS: dict[DecimalMark, str] = {".": _grammar("."), ",": _grammar(",")}


class Numbers(NamedTuple):
    values: Floats
    """NaN where missing or invalid."""
    invalid: Bools | None
    percent: Bools | None
    """The cells that were percentages, and are now fractions."""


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


def is_missing(text: str) -> bool:
    return re.match(_MISSING, text) is not None


def is_number(text: str) -> bool:
    bare = re.sub(_ORNAMENTS, r"\1", unicodedata.normalize("NFKC", text))
    return any(_compiled(grammar).match(bare) for grammar in _GRAMMARS.values())


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.ASCII)


def find_marks(texts: Texts, kinds: NDArray[np.int8] | None) -> Marks:
    if kinds is not None:
        texts = texts.filter(kinds == Cell.TEXT)
    texts = texts.filter(pc.or_(pc.match_substring(texts, "."), pc.match_substring(texts, ",")))
    bare = _bare(_tidy(texts))
    point, comma = (_matches(bare, grammar) for grammar in _GRAMMARS.values())
    either = np.flatnonzero(point & comma)
    return Marks(
        int((point & ~comma).sum()), int((comma & ~point).sum()), texts[either[0]].as_py() if len(either) else None
    )


def parse_numbers(texts: Texts, kinds: NDArray[np.int8] | None, mark: DecimalMark) -> Numbers:
    if kinds is None:
        return _parse_text(texts, mark)
    written = kinds == Cell.TEXT
    values, invalid, percent = np.empty(len(texts)), np.zeros(len(texts), bool), kinds == Cell.PERCENT
    values[~written] = texts.filter(~written).cast(pa.float64()).to_numpy()
    parsed = _parse_text(texts.filter(written), mark)
    values[written] = parsed.values
    invalid[written] = False if parsed.invalid is None else parsed.invalid
    percent[written] = False if parsed.percent is None else parsed.percent
    return Numbers(values, invalid, percent)


def from_percent(values: Floats) -> Floats:
    """Rounded, so that 4.81% is the very number that 0.0481 is."""
    return np.round(values / 100, 14)


def _parse_text(texts: Texts, mark: DecimalMark) -> Numbers:
    if mark == "." and (plain := _parse_plain(texts)) is not None:
        return Numbers(plain, None, None)
    distinct = texts.dictionary_encode()
    tidy = _tidy(distinct.dictionary)
    bare = _bare(tidy)
    valid = _matches(bare, _GRAMMARS[mark])
    digits = pc.replace_substring(bare.filter(valid), "," if mark == "." else ".", "")
    for group in "' ’":
        digits = pc.replace_substring(digits, group, "")
    values = np.full(len(tidy), np.nan)
    values[valid] = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
    percent = valid & _matches(tidy, "%$")
    values[percent] = from_percent(values[percent])
    invalid = ~np.isfinite(values) & ~_matches(tidy, _MISSING)
    values[invalid] = np.nan
    cells = distinct.indices.to_numpy()
    return Numbers(values[cells], invalid[cells] if invalid.any() else None, percent[cells] if percent.any() else None)


def _parse_plain(texts: Texts) -> Floats | None:
    """The numbers, if each cell is empty or as a program would write it."""
    empty = pc.equal(texts, "")
    try:
        filled = pc.if_else(empty, None, texts) if empty.true_count else texts
        # A failing cast is slow, so it is tried on a few cells first.
        filled[:100].cast(pa.float64())
        values: Floats = filled.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    return None if np.isinf(values).any() else values


def _tidy(texts: Texts) -> Texts:
    if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        texts = pc.replace_substring(pc.utf8_normalize(texts, "NFKC"), "−", "-")
    return pc.utf8_trim(texts, _PADDING)


def _bare(tidy: Texts) -> Texts:
    """Without currency and percent signs, and with an accountant's brackets as a minus."""
    ornate = pc.match_substring_regex(tidy, r"[^-\d., ]")
    bare = pc.replace_substring_regex(tidy.filter(ornate), _ORNAMENTS, r"\1")
    return pc.replace_with_mask(tidy, ornate, pc.replace_substring_regex(bare, r"^\((.*)\)$", r"-\1"))


def _matches(texts: Texts, pattern: str) -> Bools:
    return np.array(pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False), bool)
