"""Figures within the sentences of an answer."""

import math

_LEAST_MONEY = 1e-6


def money(amount: float) -> str:
    """Three significant digits, or every whole one."""
    if amount == 0 or abs(amount) >= 1e15:
        return f"{amount:.3g}"
    if abs(amount) < _LEAST_MONEY:
        return "next to nothing"
    return f"{amount:,.{max(0, 2 - math.floor(math.log10(abs(amount))))}f}"
