"""Describing and testing a series. Each function takes finite values, and raises `Undefined` where it has no answer."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import betainc

from app.arrays import Floats, Ints
from app.engines.quantile_regression.columns import is_constant
from app.engines.tails import share_of

UnitRootKind = Literal["adf", "phillips_perron_rho", "phillips_perron_t"]

_UNIT_ROOT_LEAST = 20
"""MacKinnon's critical values do not reach shorter series."""


class Undefined(ValueError):
    """The statistic does not exist for this series. The message says why."""


class UnitRoot(NamedTuple):
    observations: int
    lags: int
    statistic: float
    p_value: float
    critical_99: float
    critical_95: float
    critical_90: float
    stationary: bool


def standard_deviation(values: Floats) -> float:
    _require(values, 2, varying=False)
    return 0.0 if is_constant(values) else float(_centred(values).std(ddof=1) * np.ptp(values))


def skewness_and_kurtosis(values: Floats) -> tuple[float, float]:
    """m3 / m2^1.5 and m4 / m2^2, from central moments on n, as Stata's `summarize` gives them."""
    _require(values, 3)
    z = _centred(values)
    z /= z.std()
    return float((z**3).mean()), float((z**4).mean())


def pearson(a: Floats, b: Floats) -> tuple[float, float]:
    """The correlation, and its two-sided p-value from Student's t on n - 2 degrees of freedom."""
    _require(a, 3)
    _require(b, 3)
    a, b = _centred(a), _centred(b)
    r = min(1.0, max(-1.0, float((a * b).sum() / math.sqrt((a * a).sum() * (b * b).sum()))))
    return r, float(betainc(len(a) / 2 - 1, 0.5, (1 - r) * (1 + r)))


def spearman(a: Floats, b: Floats) -> float:
    from scipy.stats import rankdata

    _require(a, 3)
    _require(b, 3)
    return pearson(rankdata(a), rankdata(b))[0]


def most_adf_lags(n: int) -> int:
    """Schwert's rule, and at most 40: the test's cost grows with the cube of its lags."""
    return min(n // 4, math.ceil(12 * (n / 100) ** 0.25), 40)


def unit_root(values: Floats, kind: UnitRootKind, lags: int | None = None) -> UnitRoot:
    """A test with a constant and no trend.

    Without `lags`, ADF picks by AIC up to `most_adf_lags`, and Phillips-Perron takes 4 (n/100)^(2/9).
    """
    from arch.unitroot import ADF, PhillipsPerron
    from arch.utility.exceptions import InfeasibleTestException

    n = len(values)
    _require(values, max(_UNIT_ROOT_LEAST, 3 * (lags or 0)))
    z = _centred(values)
    if kind == "adf":
        test = ADF(z, lags, max_lags=most_adf_lags(n), low_memory=True)
    else:
        lags = int(4 * (n / 100) ** (2 / 9)) if lags is None else lags
        test = PhillipsPerron(z, lags, test_type="rho" if kind == "phillips_perron_rho" else "tau")
    try:
        statistic = float(test.stat)
    except InfeasibleTestException:
        statistic = math.nan
    if not math.isfinite(statistic) or is_constant(values[:-1]):
        raise Undefined("The series is too regular: the test's regression is singular, or fits it exactly.")
    at_1, at_5, at_10 = (float(test.critical_values[level]) for level in ("1%", "5%", "10%"))
    return UnitRoot(int(test.nobs), int(test.lags), statistic, float(test.pvalue), at_1, at_5, at_10, statistic < at_5)


def kruskal_wallis(values: Floats, years: Ints) -> tuple[float, int, float]:
    """H across years, its degrees of freedom and its p-value."""
    from scipy.stats import kruskal

    _require(values, 3)
    groups = [values[years == year] for year in np.unique(years)]
    if len(groups) < 2:
        raise Undefined("The series lies within one calendar year.")
    if len(groups) == len(values):
        raise Undefined("The series has only one value a year.")
    statistic, p_value = kruskal(*groups)
    return float(statistic), len(groups) - 1, float(p_value)


def value_at_risk(losses: Floats, confidence: float) -> float:
    """The k-th highest loss, k = ceil((1 - confidence) n). A shorter series than 1 / (1 - confidence) cannot say."""
    _require(losses, round(1 / (1 - confidence)), varying=False)
    return float(np.sort(losses)[-share_of(1 - confidence, len(losses))])


def _require(values: Floats, least: int, varying: bool = True) -> None:
    if len(values) < least:
        raise Undefined(f"The series is too short: this needs {least:,} values, and there are {len(values):,}.")
    if varying and is_constant(values):
        raise Undefined("The series is constant.")


def _centred(values: Floats) -> Floats:
    """About their mean and with a range of 1, so that powers of a PD of 1e-200 do not underflow."""
    scaled: Floats = (values - values.min()) / np.ptp(values)
    return scaled - float(scaled.mean())
