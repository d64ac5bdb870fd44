"""Each loan's stage, and its expected credit loss under weighted scenarios."""

import math
from typing import NamedTuple, get_args

import numpy as np

from app.arrays import Floats, Ints
from app.engines.credit.provisions import ORDINARY, Market, Terms, expected_credit_loss
from app.schemas.lending.credit_losses import CreditLossesRequest, ScenarioLoss, StageReason
from app.services.calculation import Context
from app.services.credit_losses.book import Book, is_one_of
from app.services.notices import Notices

REASONS = np.array(get_args(StageReason), object)
_REASON = {reason: code for code, reason in enumerate(REASONS)}
_ROUNDING = 1 + 1e-12
"""0.015 less 0.01 is a rise of 0.005, though in binary it falls just short."""


class Provisions(NamedTuple):
    stage: Ints
    reason: Ints
    """A position in `REASONS`."""
    ecl_12_months: Floats
    ecl_lifetime: Floats
    provision: Floats
    scenarios: list[ScenarioLoss]


def provide(book: Book, request: CreditLossesRequest, context: Context, notices: Notices) -> Provisions:
    stage, reason = _stages(book, request)
    terms, markets = terms_of(book), markets_of(request)

    def losses_in(scenario: int) -> Floats:
        """Shape (3, loans): over 12 months, over the lifetime, and provided for."""
        twelve_months, lifetime = expected_credit_loss(terms, markets[scenario])
        return np.stack([twelve_months, lifetime, np.where(stage == 1, twelve_months, lifetime)])

    in_default = np.where(book.in_default, book.lgd * book.exposure, 0)
    weighted, totals = np.zeros((3, len(stage))), []
    for weight, losses in zip(_weights(request), context.map("scenarios", losses_in, len(markets)), strict=True):
        weighted += weight * losses
        totals.append(losses.sum(axis=1) + in_default.sum())
    twelve_months, lifetime, provision = weighted + in_default
    _warn_of_stand_ins(book, provision, notices)
    return Provisions(stage, reason, twelve_months, lifetime, provision, _scenario_rows(request, totals))


def terms_of(book: Book) -> Terms:
    """A loan in default has no years ahead."""
    return Terms(
        exposure=book.exposure,
        lgd=book.lgd,
        maturity=np.where(book.in_default, 0, book.loans.number("maturity")),
        interest_rate=np.nan_to_num(book.loans.number("interest_rate")),
        linear=is_one_of(book.loans, "repayment", "linear"),
        hazards=book.hazards,
    )


def markets_of(request: CreditLossesRequest) -> list[Market]:
    shared = request.correlation, request.recovery_sensitivity
    return [Market(each.market_factor, each.years, *shared) for each in request.scenarios or ()] or [ORDINARY]


def _weights(request: CreditLossesRequest) -> list[float]:
    weights = [scenario.weight for scenario in request.scenarios or ()] or [1.0]
    return [weight / math.fsum(weights) for weight in weights]


def _stages(book: Book, request: CreditLossesRequest) -> tuple[Ints, Ints]:
    days, first_pd = book.loans.number("days_past_due"), book.loans.number("pd_at_origination")
    worse = book.pd * _ROUNDING >= np.maximum(request.stage_2_pd_ratio * first_pd, first_pd + request.stage_2_pd_rise)
    gravest_first = [
        (3, "defaulted", book.loans.number("defaulted") == 1),
        (3, "days_past_due", book.in_default),
        (2, "days_past_due", days > request.stage_2_days_past_due),
        (2, "watch_list", book.loans.number("watch_list") == 1),
        (2, "pd_increase", worse & (book.pd > first_pd)),
    ]
    stages, reasons, tests = zip(*gravest_first, strict=True)
    return np.select(tests, stages, 1), np.select(tests, [_REASON[name] for name in reasons], _REASON["performing"])


def _scenario_rows(request: CreditLossesRequest, totals: list[Floats]) -> list[ScenarioLoss]:
    return [
        ScenarioLoss(
            scenario=name,
            **scenario.model_dump(exclude={"name"}),
            ecl_12_months=twelve_months,
            ecl_lifetime=lifetime,
            provision=provision,
        )
        for name, scenario, (twelve_months, lifetime, provision) in zip(
            request.scenario_names(), request.scenarios or (), totals, strict=False
        )
    ]


def _warn_of_stand_ins(book: Book, provision: Floats, notices: Notices) -> None:
    no_lgd, no_rate = (np.isnan(book.loans.number(name)) & (provision > 0) for name in ("lgd", "interest_rate"))
    message = "the provision uses the supervisor's LGD, where IFRS 9 asks for your own unbiased estimate. Give `lgd`."
    book.warn(no_lgd, "foundation_lgd", message, notices)
    message = "with no `interest_rate` the loss is not discounted, so the provision is too high."
    book.warn(no_rate & ~book.in_default, "no_interest_rate", message, notices)
