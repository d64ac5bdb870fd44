"""The unit that a header or a title states: `(USD m)`, `in thousands`, `(%)`."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

CURRENCY_CODES = frozenset(
    "AED AUD BRL CAD CHF CNY CZK DKK EUR GBP HKD HUF IDR ILS INR JPY KRW MXN MYR NOK NZD PLN RMB RUB SAR SEK SGD "  # noqa: SIM905
    "THB TRY TWD USD ZAR".split()
)
_CURRENCIES = {code.lower(): code for code in CURRENCY_CODES} | {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP"}
_MINOR_CURRENCIES = {"GBX": "GBP", "PENCE": "GBP", "ZAC": "ZAR", "ZAX": "ZAR", "ILA": "ILS"}
_SCALE_WORDS = {
    1.0: "units",
    1e3: "k 000 000s 1000 1000s th ths thou thous thsd thousand thousands tsd tausend milliers",
    1e5: "lakh lakhs",
    1e6: "m mm mn mln mil mill mio million millions millionen millones 000000",
    1e7: "cr crore crores",
    1e9: "b bn bln bil billion billions mrd milliarden milliards",
    1e12: "tn trn trillion trillions",
    0.01: "% pct percent percentage prozent pence gbx cents",
    1e-4: "bp bps",
}
_SCALES = {word: scale for scale, words in _SCALE_WORDS.items() for word in words.split()}
_SCALE_NAMES = {1: "units", 1e3: "thousands", 1e6: "millions", 1e9: "billions", 0.01: "hundredths"}
_FRACTIONS = frozenset({"%", "pct", "percent", "percentage", "prozent", "bp", "bps"})
_FILLERS = frozenset(
    {"in", "en", "of", "$", "¥", "us", "dollar", "dollars", "pa", "decimal", "lcy", "local", "currency"}
)
_JOINED = re.compile(rf"({'|'.join(_CURRENCIES)})(m|mm|mn|bn|k|000)|(m|k|t)({'|'.join(_CURRENCIES)})")


class Unit(NamedTuple):
    scale: float | None = None
    currency: str | None = None
    fraction: bool = False
    """Whether it is percent or basis points."""

    def __or__(self, other: "Unit") -> "Unit":
        """This unit, completed by another."""
        return (self if self.scale else other)._replace(currency=self.currency or other.currency)


def words(text: str) -> list[str]:
    """In lower case, without accents or punctuation."""
    text = unicodedata.normalize("NFKD", text[:300].replace("GBp", "GBP pence")).casefold()
    text = re.sub(r"[\u0300-\u036f]|(?<=\d)[,.](?=000)", "", text)
    text = re.sub(r"\bp\. ?a\b|per annum", "pa", text).replace("per cent", "percent").replace("basis points", "bp")
    found: list[str] = []
    for word in re.findall(r"[^\W_]+|[%$€£¥]", text):
        joined = _JOINED.fullmatch(word)
        found += [joined[1] or joined[4], joined[2] or joined[3].replace("t", "k")] if joined else [word]
    return found


def split_unit(text: str) -> tuple[list[str], Unit]:
    """The words of a header before its unit, and the unit."""
    name = words(text)
    tail: list[str] = []
    while name and (name[-1] in _SCALES or name[-1] in _CURRENCIES or name[-1] in _FILLERS):
        tail.insert(0, name.pop())
    return name, _unit(tail)


def is_unit(text: str) -> bool:
    return not split_unit(text)[0]


def unit_in_title(text: str, *, of_a_rate: bool = False) -> Unit:
    return _unit([word for word in _unit_words(text) if (word in _FRACTIONS) == of_a_rate])


def scales_in_title(text: str) -> set[float]:
    scales = {_SCALES[word] for word in _unit_words(text) if word in _SCALES}
    return scales - {1} or scales  # as in `Units: millions`


def scale_name(scale: float) -> str:
    return _SCALE_NAMES.get(scale, f"units of {scale:g}")


def currency_of_figure(cells: Sequence[str]) -> str | None:
    """The currency that the first of these figures to show one is written in. `$` may be any dollar."""
    signs = (word for cell in cells[:10] for word in words(cell))
    return next((_CURRENCIES.get(sign, sign) for sign in signs if sign in _CURRENCIES or sign == "$"), None)


def is_minor_currency(cell: str) -> bool:
    """Whether a cell of a column of currencies names a hundredth of one. Case matters: GBp is pence."""
    return _code(cell) in ("GBp", "ZAr", "ILs") or _code(cell).upper() in _MINOR_CURRENCIES


def currency_in_cell(cell: str) -> str:
    code = _code(cell).upper()
    return _MINOR_CURRENCIES.get(code) or split_unit(cell)[1].currency or ("USD" if code in ("US$", "U$") else code)


def _code(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip(" .")


@lru_cache(1024)
def _unit_words(text: str) -> list[str]:
    """In running text, an abbreviation is a unit only beside a currency, after `in`, or alone in brackets."""
    kept = []
    for part in text.split(" ; "):
        found = words(re.sub(r"(?<=\d) ?(%|percent|per cent)", " x", part))  # the top 10% is no unit
        cues = {"in", "$", "unit", "units", "scale", *_CURRENCIES}
        brackets = re.findall(r"[(\[]([^()\[\]]*)[)\]]", part)
        whole = [part] if len(part) > 2 and not part.isupper() else []
        alone = [word for inside in (*whole, *brackets) if is_unit(inside) for word in words(inside)]
        kept += [
            word
            for index, word in enumerate(found)
            if word in (*alone, "%")
            or word in _CURRENCIES
            or (len(word) > 6 and not word.isdigit())
            or (cues & set(found[max(index - 1, 0) : index + 2]) and word != "units")
        ]
    return kept


def _unit(found: list[str]) -> Unit:
    scale = min((word for word in found if word in _SCALES), key=lambda word: word == "units", default=None)
    currency = next((_CURRENCIES[word] for word in found if word in _CURRENCIES), None)
    return Unit(_SCALES.get(scale or ""), currency, scale in _FRACTIONS)
