import math

import pytest

from tests.services.credit_losses.loans import N, loan, losses, row_of, warned
from tests.support.shared import needs_shared, reference


def basel(pd, lgd, maturity, multiplier=1.0, sales=50):
    """CRE31's risk weight."""
    weight = (1 - math.exp(-50 * pd)) / (1 - math.exp(-50))
    r = multiplier * (0.12 * weight + 0.24 * (1 - weight) - 0.04 * (1 - (sales - 5) / 45))
    b = (0.11852 - 0.05478 * math.log(pd)) ** 2
    worst = N.cdf((N.inv_cdf(pd) + math.sqrt(r) * N.inv_cdf(0.999)) / math.sqrt(1 - r))
    return 12.5 * lgd * (worst - pd) * (1 + (maturity - 2.5) * b) / (1 - 1.5 * b)


@needs_shared
@pytest.mark.parametrize("turnover", [5, 50])
def test_risk_weights_are_those_that_basel_prints(turnover):
    printed = reference("validation/basel_irb_corporate")
    figures = printed[["pd", "lgd", "maturity"]].to_dict("records")
    answer = losses(*(loan(str(i), turnover=turnover, **row) for i, row in enumerate(figures)), pd_floor=0.0003)
    weights = [row["risk_weight"] for row in answer["results"]]
    assert weights == pytest.approx(list(printed[f"rw_turnover_{turnover}m"]), abs=1e-4)


def test_the_best_known_risk_weight():
    assert row_of(pd=0.01, maturity=2.5)["risk_weight"] == pytest.approx(0.9232, abs=5e-5)


SENIOR = {"lgd": None, "seniority": "senior"}


@pytest.mark.parametrize(
    ("figures", "options", "expected"),
    [
        (SENIOR, {}, basel(0.02, 0.40, 2.5)),
        (SENIOR | {"borrower_type": "financial"}, {}, basel(0.02, 0.45, 2.5)),
        (SENIOR | {"borrower_type": "large_financial"}, {}, basel(0.02, 0.45, 2.5, 1.25)),
        (SENIOR | {"seniority": "subordinated", "borrower_type": "financial"}, {}, basel(0.02, 0.75, 2.5)),
        (SENIOR | {"maturity": 9}, {"foundation_maturity": "actual"}, basel(0.02, 0.40, 5)),
        (SENIOR | {"defaulted": True}, {}, 0),
        ({"seniority": "senior", "lgd": 0.1}, {}, basel(0.02, 0.40, 2.5)),
        ({"maturity": 0.2}, {}, basel(0.02, 0.45, 1)),
        ({"downturn_lgd": 0.6}, {}, basel(0.02, 0.6, 3)),
        ({"lgd": 0.1}, {}, basel(0.02, 0.25, 3)),
        ({"lgd": 0.1}, {"lgd_floor": 0}, basel(0.02, 0.1, 3)),
        ({"pd": 0}, {}, basel(0.0005, 0.45, 3)),
        ({"turnover": 1}, {}, basel(0.02, 0.45, 3, sales=5)),
        ({"turnover": 20}, {}, basel(0.02, 0.45, 3, sales=20)),
        ({"turnover": 900}, {}, basel(0.02, 0.45, 3)),
        ({"defaulted": True, "downturn_lgd": 0.55}, {}, 1.25),
        ({"days_past_due": 100, "downturn_lgd": 0.3}, {}, 0),
        ({"defaulted": True, "lgd": 0.1}, {}, 0),
    ],
)
def test_each_rule_by_hand(figures, options, expected):
    row = row_of(options, **figures)
    assert (row["risk_weight"], row["risk_weighted_assets"]) == pytest.approx((expected, 1000 * expected))


def test_floors_leave_the_provision_alone_and_basels_loss_is_set_against_it():
    totals = losses(loan(pd=0.0001, lgd=0.1, interest_rate=0), loan("D", defaulted=True, downturn_lgd=0.6))["totals"]
    assert totals["provision"] == pytest.approx(0.01 + 450)
    assert totals["basel_expected_loss"] == pytest.approx(0.125 + 450)
    assert totals["provision_shortfall"] == pytest.approx(0.115)
    assert totals["capital"] == pytest.approx(80 * basel(0.0005, 0.25, 3) + 150)


def test_an_lgd_that_capital_passes_over_or_should_not_use_is_warned_of():
    answer = losses(loan("A", seniority="senior"), loan("B", downturn_lgd=0.3))
    assert answer["results"][0]["lgd"] == 0.45
    assert set(warned(answer)) == {"foundation_capital", "low_downturn_lgd"}
