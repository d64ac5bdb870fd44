"""The debt's side of Merton's model, and Black and Cox's first passage. The notation is that of `pricing`."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from app.arrays import Floats
from app.engines.distance import cushion, default_probability, distance
from app.engines.recovery import log_recovery


class DebtPrice(NamedTuple):
    risk_neutral_pd: Floats
    recovery_rate: Floats
    expected_loss: Floats
    debt_value: Floats
    credit_spread: Floats


def price_debt(assets: Floats, debt: Floats, volatility: Floats, rate: Floats, horizon: Floats) -> DebtPrice:
    """One payment of F at T is worth D = K [N(d2) + N(-d2) RR], which is V - E. Its spread is -ln(D/K) / T."""
    d2 = distance(cushion(assets, debt, volatility, rate, horizon), volatility, horizon)
    pd, log_rr = default_probability(d2), log_recovery(-d2, volatility * np.sqrt(horizon))
    loss = pd * -np.expm1(log_rr) + 0.0
    # Each form of ln(1 - loss) keeps its digits at one end of the range.
    log_worth = np.where(
        loss < 0.5, np.log1p(-np.minimum(loss, 0.5)), np.logaddexp(log_ndtr(d2), log_ndtr(-d2) + log_rr)
    )
    recovery = np.where(debt > 0, np.exp(log_rr), np.nan)
    return DebtPrice(pd, recovery, loss, debt * np.exp(log_worth - rate * horizon), 0.0 - log_worth / horizon)


def first_passage_pd(assets: Floats, debt: Floats, volatility: Floats, drift: Floats, horizon: Floats) -> Floats:
    """The chance that V touches a constant barrier F by T. With b = ln(V/F) > 0 and v = mu - s^2/2 it is

    N(-(b + vT) / (s sqrt(T))) + exp(-2 v b / s^2) N(-(b - vT) / (s sqrt(T)))
    """
    trend, width = drift - volatility**2 / 2, volatility * np.sqrt(horizon)
    with np.errstate(all="ignore"):
        b = np.log(assets / debt)
        reflected = np.exp(log_ndtr((trend * horizon - b) / width) - 2 * trend * b / volatility**2)
        pd = np.minimum(ndtr(-(b + trend * horizon) / width) + reflected, 1)
    return np.where(b == np.inf, 0.0, np.where(b <= 0, 1.0, pd))
