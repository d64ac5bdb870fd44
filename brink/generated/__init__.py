# Written by `python -m tests.contract client`. Do not edit.
"""The part of the client that follows from the OpenAPI document."""

from brink.generated.calculations.backtests import BacktestsMethod
from brink.generated.calculations.calibrations import CalibrationsMethod
from brink.generated.calculations.cdd import CddMethod
from brink.generated.calculations.credit_losses import CreditLossesMethod
from brink.generated.calculations.dd import DdMethod
from brink.generated.calculations.dd_history import DdHistoryMethod
from brink.generated.calculations.pd_rr import PdRrMethod
from brink.generated.calculations.pd_rr_curve import PdRrCurveMethod
from brink.generated.calculations.pd_rr_simulation import PdRrSimulationMethod
from brink.generated.calculations.qmc_betas import QmcBetasMethod
from brink.generated.calculations.rankings import RankingsMethod
from brink.generated.calculations.ratings import RatingsMethod
from brink.generated.calculations.stress import StressMethod


class Calculations(
    RatingsMethod,
    CalibrationsMethod,
    BacktestsMethod,
    CreditLossesMethod,
    DdMethod,
    CddMethod,
    DdHistoryMethod,
    StressMethod,
    QmcBetasMethod,
    RankingsMethod,
    PdRrMethod,
    PdRrCurveMethod,
    PdRrSimulationMethod,
):
    """A typed method for each calculation."""
