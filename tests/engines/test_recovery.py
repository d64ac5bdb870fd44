import mpmath
import numpy as np
import pytest
from scipy import integrate, special

from app.engines.recovery import log_recovery, loss_given_default, recovery_rate


def exact_log_recovery(u, b):
    with mpmath.workdps(80):
        u, b = mpmath.mpf(u), mpmath.mpf(b)
        return float(-b * u + b * b / 2 + mpmath.log(mpmath.ncdf(u - b) / mpmath.ncdf(u)))


@pytest.mark.parametrize("b", [1e-14, 1e-6, 0.0099, 0.0101, 0.05, 0.3, 1, 7, 60, 1e4])
def test_agrees_with_eighty_digit_arithmetic(b):
    u = [-1e8, -1e4, -200, -38, -30.1, -29.9, -8, -1.1, -0.2, 0, 0.01, 0.5, 3, 9, 29, 45, 1e3]
    expected = np.array([exact_log_recovery(value, b) for value in u])
    assert log_recovery(u, b) == pytest.approx(expected, rel=1e-11, abs=0)
    assert loss_given_default(u, b) == pytest.approx(-np.expm1(expected), rel=1e-11, abs=0)


def test_is_the_mean_of_assets_over_debt_in_default():
    u, b = special.ndtri(0.05), 0.3
    integral, _ = integrate.quad(lambda e: np.exp(b * (e - u) - e * e / 2) / np.sqrt(2 * np.pi), -np.inf, u)
    assert recovery_rate(u, b) == pytest.approx(integral / 0.05, rel=1e-9)
    assert recovery_rate(u, b) == pytest.approx(0.887, abs=5e-4)


def test_limits():
    assert recovery_rate([-np.inf, np.inf], 0.3).tolist() == [1, 0]
    assert recovery_rate([-2, 0, 2], 0).tolist() == [1, 1, 1]
    assert np.isnan(recovery_rate(np.nan, 0.3))


def test_bankruptcy_cost_takes_a_share_of_the_recovery():
    assert recovery_rate(-2, 0.2, 0.4) == pytest.approx(0.6 * recovery_rate(-2, 0.2))
    assert loss_given_default(-2, 0.2, 0.4) == pytest.approx(1 - 0.6 * recovery_rate(-2, 0.2))
