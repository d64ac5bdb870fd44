"""Every calculation, by the kind under which its runs are stored. Jobs and replays find theirs here."""

from typing import Any

from app.services.backtests import BACKTESTS
from app.services.calculation import Calculation
from app.services.calibrations.calibrate import CALIBRATIONS
from app.services.cdd import CDD
from app.services.credit_losses import CREDIT_LOSSES
from app.services.dd import DD
from app.services.dd_history import DD_HISTORY
from app.services.pd_rr import PD_RR
from app.services.pd_rr.curve import PD_RR_CURVE
from app.services.pd_rr.simulation import PD_RR_SIMULATION
from app.services.qmc import QMC_BETAS
from app.services.rankings import RANKINGS
from app.services.ratings.rate import RATINGS
from app.services.stress import STRESS

_ALL: list[Calculation[Any, Any]] = [
    RATINGS,
    CALIBRATIONS,
    BACKTESTS,
    DD,
    CDD,
    DD_HISTORY,
    STRESS,
    QMC_BETAS,
    RANKINGS,
    PD_RR,
    PD_RR_CURVE,
    PD_RR_SIMULATION,
    CREDIT_LOSSES,
]

CALCULATIONS = {calculation.kind: calculation for calculation in _ALL}
