"""Each loan's IRB capital: under the foundation rules if it has a seniority, and else on the bank's own LGD."""

from typing import NamedTuple

import numpy as np

from app.arrays import Bools, Floats
from app.engines.credit import irb
from app.schemas.lending.credit_losses import CreditLossesRequest
from app.services.credit_losses.book import Book, is_one_of, supervisory_lgd
from app.services.notices import Notices


class Capital(NamedTuple):
    """Each has one entry a loan. What only the formula for performing loans uses is NaN in default."""

    foundation: Bools
    pd: Floats
    lgd: Floats
    maturity: Floats
    correlation: Floats
    maturity_adjustment: Floats
    requirement: Floats
    """K."""
    expected_loss: Floats
    """In money."""

    @property
    def risk_weight(self) -> Floats:
        return self.requirement / irb.CAPITAL_RATIO


def capital_of(book: Book, request: CreditLossesRequest, notices: Notices) -> Capital:
    loans, in_default = book.loans, book.in_default
    supervisory, downturn = supervisory_lgd(loans), loans.number("downturn_lgd")
    foundation = ~np.isnan(supervisory)
    own = np.where(np.isnan(downturn), book.lgd, downturn)
    lgd = np.where(foundation, supervisory, np.where(in_default, own, np.maximum(own, request.lgd_floor)))
    pd = np.maximum(book.pd, request.pd_floor)

    maturity = loans.number("maturity").clip(1, 5)
    if request.foundation_maturity == "fixed":
        maturity[foundation] = irb.FOUNDATION_MATURITY
    large_financial = is_one_of(loans, "borrower_type", "large_financial")
    correlation = irb.asset_correlation(pd, loans.number("turnover"), large_financial)
    maturity[in_default] = correlation[in_default] = np.nan
    adjustment = irb.maturity_adjustment(pd, maturity)

    expected_lgd = np.where(in_default & ~foundation, book.lgd, lgd)
    performing = irb.capital_requirement(pd, lgd, correlation, adjustment)
    requirement = np.where(in_default, np.maximum(lgd - expected_lgd, 0), performing)
    _warn_of_lgds(book, foundation, notices)
    expected_loss = pd * expected_lgd * book.exposure
    return Capital(foundation, pd, lgd, maturity, correlation, adjustment, requirement, expected_loss)


def _warn_of_lgds(book: Book, foundation: Bools, notices: Notices) -> None:
    lgd, downturn = book.loans.number("lgd"), book.loans.number("downturn_lgd")
    message = "with a `seniority`, capital uses the supervisor's LGD and not yours. Leave it out to use your own."
    book.warn(foundation & ~np.isnan(np.fmax(lgd, downturn)), "foundation_capital", message, notices)
    message = "`downturn_lgd` is below `lgd`, which Basel does not allow. Capital uses it as given, and is too low."
    book.warn(~foundation & (downturn < lgd), "low_downturn_lgd", message, notices)
