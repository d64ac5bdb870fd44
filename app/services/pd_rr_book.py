"""The loans that a simulation runs on: a homogeneous portfolio, snapshots, or firms fitted from histories."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from app.engines.portfolio_loss import Loans
from app.panel import Panel
from app.schemas.pd_rr_simulation import HomogeneousPortfolio, SimulationRequest
from app.services.calculation import Context, Size
from app.services.notices import Notices
from app.services.pd_rr_curve import warn_of_percentage


@dataclass(frozen=True)
class LoanBook:
    loans: Loans
    parameters: dict[str, Any]
    firms: tuple[str, ...] = ()
    """In order of name. A homogeneous portfolio's firms have none."""
    sectors: tuple[str, ...] = ()
    exposure_left_out: float = 0.0


def loan_book(request: SimulationRequest, context: Context, notices: Notices) -> LoanBook:
    assert request.portfolio is not None
    return LoanBook(_homogeneous(request.portfolio, request.horizon, notices), request.options())


def book_size(request: SimulationRequest, panel: Panel | None) -> Size:
    return Size(firms=request.portfolio.size if request.portfolio else 0)


def _homogeneous(portfolio: HomogeneousPortfolio, horizon: float, notices: Notices) -> Loans:
    warn_of_percentage(notices, "portfolio.asset_volatility", portfolio.asset_volatility)
    width, growth = portfolio.asset_volatility * math.sqrt(horizon), portfolio.drift * horizon
    if portfolio.asset_value is None or portfolio.default_point is None:
        dd = -ndtri(portfolio.pd)
    else:
        dd = (math.log(portfolio.asset_value) - math.log(portfolio.default_point) + growth) / width - width / 2
    return Loans(
        *(np.full(portfolio.size, value) for value in (portfolio.exposure / portfolio.size, dd, width, growth))
    )
