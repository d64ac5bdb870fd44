import pandas as pd
import pytest

from tests.services.credit_losses.loans import by_hand, loan, losses, random_loans, row_of, warned

SCENARIOS = [
    {"name": "up", "weight": 0.2, "market_factor": 1.0},
    {"name": "base", "weight": 0.5, "market_factor": 0.0},
    {"name": "down", "weight": 0.3, "market_factor": -2.0, "years": 3},
]


def test_a_bullet_loan():
    row = row_of()
    assert row["ecl_12_months"] == row["provision"] == pytest.approx(0.02 * 450 / 1.05)
    assert row["ecl_lifetime"] == pytest.approx(0.02 * 450 * (1 / 1.05 + 0.98 / 1.05**2 + 0.98**2 / 1.05**3))


def test_a_loan_that_matures_within_the_year():
    row = row_of(maturity=0.25)
    assert row["ecl_12_months"] == row["ecl_lifetime"] == pytest.approx((1 - 0.98**0.25) * 450 / 1.05**0.25)


def test_the_loan_that_the_manual_works_by_hand():
    worked = loan(exposure=1e6, maturity=2.5, interest_rate=0.06, repayment="linear", pd_at_origination=0.008)
    answer = losses(worked, include=["workings"])
    terms = [0.02 * 450_000 / 1.06, 0.98 * 0.02 * 270_000 / 1.06**2, 0.98**2 * (1 - 0.98**0.5) * 90_000 / 1.06**2.5]
    assert [row["loss"] for row in answer["yearly_losses"]] == pytest.approx(terms)
    assert answer["totals"]["provision"] == pytest.approx(sum(terms))
    assert answer["warnings"] == []


@pytest.mark.parametrize(
    ("figures", "stage", "reason"),
    [
        ({"days_past_due": 30}, 1, "performing"),
        ({"days_past_due": 31}, 2, "days_past_due"),
        ({"days_past_due": 90}, 2, "days_past_due"),
        ({"days_past_due": 91, "watch_list": True}, 3, "days_past_due"),
        ({"defaulted": True}, 3, "defaulted"),
        ({"watch_list": True}, 2, "watch_list"),
        ({"watch_list": False, "defaulted": False}, 1, "performing"),
        ({"pd": 0.02, "pd_at_origination": 0.01}, 2, "pd_increase"),
        ({"pd": 0.009, "pd_at_origination": 0.004}, 2, "pd_increase"),
        ({"pd": 0.004, "pd_at_origination": 0.001}, 1, "performing"),
        ({"pd": 0.19, "pd_at_origination": 0.1}, 1, "performing"),
    ],
)
def test_stages(figures, stage, reason):
    row = row_of(**figures)
    assert (row["stage"], row["stage_reason"]) == (stage, reason)
    assert row["provision"] == row["ecl_12_months" if stage == 1 else "ecl_lifetime"]


def test_every_threshold_is_the_banks():
    assert row_of({"stage_2_days_past_due": 10}, days_past_due=11)["stage"] == 2
    assert row_of({"stage_3_days_past_due": 180}, days_past_due=120)["stage"] == 2
    assert row_of({"stage_2_pd_ratio": 3}, pd_at_origination=0.01)["stage"] == 1
    assert row_of({"stage_2_pd_rise": 0.02}, pd_at_origination=0.01)["stage"] == 1


def test_a_defaulted_loan_needs_no_pd_or_maturity_and_is_not_discounted():
    for maturity in (None, -2.0, 5.0):
        row = row_of({"scenarios": SCENARIOS}, defaulted=True, pd=None, maturity=maturity, undrawn=500, ccf=0.4)
        assert (row["pd"], row["grade"], row["exposure"]) == (1, "default", 1200)
        assert row["ecl_12_months"] == row["ecl_lifetime"] == row["provision"] == 540


def test_random_loans_under_scenarios_match_the_hand_calculation():
    loans = random_loans(300)
    answer = losses(*loans, scenarios=SCENARIOS, correlation=0.12, recovery_sensitivity=0.3)
    by_scenario = [0.0] * 3
    for given, row in zip(loans, answer["results"], strict=True):
        each = [by_hand(given, None, s["market_factor"], s.get("years", 1), 0.12, 0.3) for s in SCENARIOS]
        if given["days_past_due"] > 90:
            each = [(given["lgd"] * (given["exposure"] + given["undrawn"] * given["ccf"]),) * 2] * 3
        weighted = [sum(s["weight"] * pair[i] for s, pair in zip(SCENARIOS, each, strict=True)) for i in (0, 1)]
        assert [row["ecl_12_months"], row["ecl_lifetime"]] == pytest.approx(weighted, rel=1e-8)
        by_scenario = [sum + pair[given["days_past_due"] > 30] for sum, pair in zip(by_scenario, each, strict=True)]
    assert [row["provision"] for row in answer["scenarios"]] == pytest.approx(by_scenario)


def test_a_market_factor_of_zero_changes_nothing_and_capital_ignores_any():
    loans = random_loans(40)
    plain = losses(*loans)
    assert losses(*loans, scenarios=[{"weight": 1, "market_factor": 0}])["results"] == plain["results"]
    stressed = losses(*loans, scenarios=[{"weight": 1, "market_factor": -3}])["totals"]
    assert stressed["provision"] > plain["totals"]["provision"]
    assert stressed["risk_weighted_assets"] == plain["totals"]["risk_weighted_assets"]


def test_totals_equal_the_sum_of_their_rows():
    answer = losses(*random_loans(600), scenarios=SCENARIOS, include=["workings"])
    rows = pd.DataFrame(answer["results"]).set_index("loan").assign(loans=1)
    rows["basel_expected_loss"] = [row["basel_expected_loss"] for row in answer["capital_workings"]]
    added = ["loans", "exposure", "ecl_12_months", "ecl_lifetime", "provision", "risk_weighted_assets"]
    added.append("basel_expected_loss")
    assert {name: answer["totals"][name] for name in added} == pytest.approx(dict(rows[added].sum()), rel=1e-12)
    for level in ("stage", "grade", "sector"):
        given = pd.DataFrame(answer[f"{level}s"]).set_index(level).sort_index()
        pd.testing.assert_frame_equal(given[added], rows.groupby(level)[added].sum(), rtol=1e-12)
    years = pd.DataFrame(answer["yearly_losses"])
    weights = years["scenario"].map({scenario["name"]: scenario["weight"] for scenario in SCENARIOS})
    lifetime = (years["loss"] * weights).groupby(years["loan"]).sum()
    assert dict(lifetime) == pytest.approx(dict(rows.query("stage < 3")["ecl_lifetime"]))


def test_a_stand_in_that_drives_a_provision_is_warned_of():
    answer = losses(loan("A", lgd=None, seniority="senior"), loan("B", interest_rate=None), loan("C", interest_rate=0))
    assert {code: message.split(":")[0] for code, message in warned(answer).items()} == {
        "foundation_lgd": "Loan A",
        "no_interest_rate": "Loan B",
    }


def test_a_book_with_nothing_to_lose_has_no_undefined_figure():
    answer = losses(loan("A", exposure=0, pd=0), loan("B", exposure=0, lgd=0), pd_floor=0, scenarios=SCENARIOS)
    assert (answer["totals"]["provision"], answer["totals"]["coverage"], answer["warnings"]) == (0, None, [])
