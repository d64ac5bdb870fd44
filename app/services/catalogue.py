"""Every calculation, by the kind under which its runs are stored. Jobs and replays find theirs here."""

from typing import Any

from app.services.calculation import Calculation

_ALL: list[Calculation[Any, Any]] = [
]

CALCULATIONS = {calculation.kind: calculation for calculation in _ALL}
