"""Basel III's internal ratings-based capital for corporate exposures (CRE31, CRE32). Arrays have one entry a loan."""

import numpy as np
from scipy.special import ndtr, ndtri

from app.arrays import Bools, Floats

CAPITAL_RATIO = 0.08
"""Capital as a share of risk-weighted assets. A risk weight is K over this: 12.5 K."""
FOUNDATION_MATURITY = 2.5

_WORST_IN_A_THOUSAND = float(ndtri(0.999))
_LEAST_ADJUSTED_PD = 1e-5
"""The maturity adjustment has a pole at a PD of 2.9e-6, which only a floor far under Basel's lets in."""


def foundation_lgd(subordinated: Bools, financial: Bools) -> Floats:
    """The supervisor's LGD of an unsecured claim."""
    return np.where(subordinated, 0.75, np.where(financial, 0.45, 0.40))


def asset_correlation(pd: Floats, turnover: Floats, large_financial: Bools) -> Floats:
    """R: from 0.24 down to 0.12 as PD rises, less up to 0.04 for a small firm. `turnover` is EUR millions, or NaN."""
    weight = np.expm1(-50 * pd) / np.expm1(-50)
    sales = np.fmax(np.fmin(turnover, 50), 5)
    correlation: Floats = 0.12 * weight + 0.24 * (1 - weight) - 0.04 * (1 - (sales - 5) / 45)
    return np.where(large_financial, 1.25 * correlation, correlation)


def maturity_adjustment(pd: Floats, maturity: Floats) -> Floats:
    """(1 + (M - 2.5) b) / (1 - 1.5 b), which is 1 at one year."""
    b = (0.11852 - 0.05478 * np.log(np.maximum(pd, _LEAST_ADJUSTED_PD))) ** 2
    adjustment: Floats = (1 + (maturity - 2.5) * b) / (1 - 1.5 * b)
    return adjustment


def capital_requirement(pd: Floats, lgd: Floats, correlation: Floats, adjustment: Floats) -> Floats:
    """K of a performing loan: its loss in the worst year of a thousand, less its expected loss, for a unit lent."""
    stressed_pd = ndtr((ndtri(pd) + np.sqrt(correlation) * _WORST_IN_A_THOUSAND) / np.sqrt(1 - correlation))
    requirement: Floats = lgd * np.maximum(stressed_pd - pd, 0) * adjustment
    return requirement
