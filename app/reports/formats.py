"""Numbers, dates and names, as a reader wants them."""

import datetime
import math
import statistics
import unicodedata
from collections.abc import Callable, Sequence

MINUS = "\N{MINUS SIGN}"
DASH = "\N{EN DASH}"
"""Stands for a missing value."""

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_REORDERING = frozenset({"R", "AL", "AN", "RLE", "RLO", "RLI", "LRE", "LRO", "LRI", "FSI"})
_LARGEST_IN_FULL = 1e15
_LEAST_MONEY = 1e-6


def fixed(value: float, decimals: int = 2) -> str:
    text = f"{value:z,.{decimals}f}" if abs(value) < _LARGEST_IN_FULL else f"{value:.2e}"
    return text.replace("-", MINUS)


def signed(value: float, decimals: int = 2) -> str:
    return f"+{fixed(value, decimals)}" if round(value, decimals) > 0 else fixed(value, decimals)


def whole(value: float) -> str:
    return fixed(value, 0)


def exact(value: float) -> str:
    """A value that somebody chose, such as a horizon, or a rank: no trailing zeros."""
    return f"{value:z,.10g}".replace("-", MINUS)


def amount(value: float) -> str:
    """Three significant digits, or every whole one."""
    if 0 < abs(value) < 1e-5:
        return f"{value:.2e}".replace("-", MINUS)
    return fixed(value, _decimals(value))


def amounts(values: Sequence[float]) -> Callable[[float], str]:
    """One format for a column, so that its decimal points line up. A value that it would wipe out keeps its digits."""
    decimals = min(_decimals(statistics.median_low([abs(value) for value in values if value] or [0])), 6)
    return lambda value: amount(value) if 0 < abs(value) < 10**-decimals else fixed(value, decimals)


def money(value: float) -> str:
    """Like `amount`, but never with an exponent for what is next to nothing."""
    return moneys([value])(value)


def moneys(values: Sequence[float]) -> Callable[[float], str]:
    """One format for a column of money. A sum that is too small to matter beside the rest reads `<0.001`."""
    largest = max(map(abs, values), default=0)
    telling = [abs(value) for value in values if abs(value) >= max(_LEAST_MONEY, _LEAST_MONEY * largest)]
    decimals = min(_decimals(statistics.median_low(telling or [0])), 6)
    least = 10.0 ** -max(decimals, 3)

    def write(value: float) -> str:
        if 0 < abs(value) < least:
            return ("<" if value > 0 else ">") + fixed(math.copysign(least, value), max(decimals, 3))
        return amount(value) if 0 < abs(value) < 10**-decimals else fixed(value, decimals)

    return write


def percent(share: float, decimals: int = 1) -> str:
    return f"{fixed(100 * share, decimals)}%"


def level(share: float) -> str:
    """A confidence level or a quantile: 95%, 99.5%."""
    return f"{exact(100 * share)}%"


def probability(chance: float) -> str:
    """Never rounded to a certainty."""
    return "<0.01%" if chance < 0.0001 else ">99.99%" if chance > 0.9999 else percent(chance, 2)


def p_value(chance: float) -> str:
    return "<0.001" if chance < 0.001 else fixed(chance, 3)


def day(iso: str) -> str:
    date = datetime.date.fromisoformat(iso[:10])
    return f"{date.day}\xa0{_MONTHS[date.month - 1]}\xa0{date.year}"


def count(number: float, noun: str) -> str:
    return f"{exact(number)} {noun}{'s' * (number != 1)}"


def shorten(text: str, width: int) -> str:
    """Cut from the middle, since like names often differ at the end. An East Asian character is two wide."""
    if text_width(text) <= width:
        return text
    head, tail = text[: 2 * width // 3], text[-(width // 3) :]
    while text_width(head) > 2 * width // 3 - 1:
        head = head[:-1]
    while text_width(tail) > width // 3:
        tail = tail[1:]
    return f"{head.rstrip()}…{tail.lstrip()}"


def text_width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def name(text: str) -> str:
    """A user's name for something, within a sentence. One that runs from right to left leaves the figures alone."""
    text = shorten(text, 60)
    if _REORDERING.isdisjoint(map(unicodedata.bidirectional, text)):
        return text
    return "\u2068" + text.replace("\u2069", "") + "\u2069"


def quoted(text: str) -> str:
    return f"“{name(text)}”"


def listed(items: Sequence[str], most: int = 5) -> str:
    """`A, B and C`, or `A, B and 7 others`."""
    shown = list(items) if len(items) <= most + 1 else [*items[:most], f"{len(items) - most:,} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _decimals(value: float) -> int:
    return max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0
