"""Every calculation, by the kind under which its runs are stored. Jobs and replays find theirs here."""

from typing import Any

from app.services.calculation import Calculation
from app.services.pd_rr import PD_RR
from app.services.pd_rr_curve import PD_RR_CURVE
from app.services.pd_rr_simulation import PD_RR_SIMULATION

_ALL: list[Calculation[Any, Any]] = [
    PD_RR,
    PD_RR_CURVE,
    PD_RR_SIMULATION,
]

CALCULATIONS = {calculation.kind: calculation for calculation in _ALL}
