"""The simulation with an `lgd`, a `model`, or `loans`."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import integrate, stats

from app.engines.credit.probit_recovery import intercept
from app.errors import InvalidInput
from app.services.pd_rr.simulation import PD_RR_SIMULATION
from app.services.ratings.rate import RATINGS
from tests.services.credit_losses.loans import loan, random_loans, warned
from tests.services.pd_rr.test_simulation import assert_adds_up, assert_within_error
from tests.support.lending import run, with_dd
from tests.support.panels import real_panel
from tests.support.shared import needs_shared

N = stats.norm
FIRMS = [with_dd("WEAK", 0.5, exposure=30, sector="Retail"), with_dd("FAIR", 2.5, exposure=70)]


def simulate(stored=None, **body):
    return run(PD_RR_SIMULATION, {"scenarios": 20_000, **body}, stored)


@pytest.mark.parametrize(
    ("pd_", "lgd", "k", "c"),
    [(0.02, 0.45, 0.19, 0.2), (1e-6, 0.05, 0.8, 0.6), (0.6, 0.97, -0.4, 0.3), (0.01, 0.3, 2, 0.9), (1, 0.6, 0.5, 0.2)],
)
def test_recovery_is_centred_so_that_the_expected_loss_is_pd_times_lgd(pd_, lgd, k, c):
    (a,) = intercept(np.array([N.ppf(pd_)]), np.array([lgd]), k, c)
    market = np.linspace(-12, 12, 4001)
    defaults = N.pdf(market) * N.cdf((N.ppf(pd_) - np.sqrt(c) * market) / np.sqrt(1 - c))
    assert integrate.trapezoid(defaults * N.sf(a + k * market), market) == pytest.approx(pd_ * lgd, rel=1e-7)


def test_the_mean_loss_is_the_sum_of_pd_times_lgd_times_exposure():
    loans = [given | {"firm": f"F{number % 50}"} for number, given in enumerate(random_loans(120))]
    book = pd.DataFrame(loans)
    chance = book["pd"].where(book["days_past_due"] <= 90, 1)
    expected = (chance * book["lgd"] * (book["exposure"] + book["undrawn"] * book["ccf"])).sum()
    answer = simulate(loans=loans, recovery_sensitivity=0.5)
    assert answer["book"]["expected_loss"] == pytest.approx(expected)
    assert_within_error(answer["book"], "simulated_expected_loss", expected)
    assert answer["book"]["firms"] == len(answer["firms"]) == 50
    assert answer["results"][-1]["capital_gap"] > 0
    assert_adds_up(answer)
    assert simulate(loans=loans[::-1], recovery_sensitivity=0.5)["results"] == answer["results"]


def test_many_small_loans_with_a_constant_lgd_converge_to_vasicek():
    answer = simulate(portfolio={"size": 1500, "pd": 0.02}, lgd=0.45, recovery_sensitivity=0, scenarios=40_000)
    vasicek = 0.45 * N.cdf((N.ppf(0.02) + np.sqrt(0.2) * N.ppf(0.999)) / np.sqrt(0.8))
    worst = answer["results"][-1]
    assert_within_error(worst, "value_at_risk", vasicek, allowance=0.01)
    assert (worst["large_portfolio_value_at_risk"], worst["capital_gap"]) == (pytest.approx(vasicek), 0)


def test_loans_to_one_firm_default_together():
    whole = simulate(loans=[loan("A", firm="F", pd=0.1), loan("B", pd=0.1)])
    parts = [loan(f"A{part}", firm="F", pd=0.1, exposure=250) for part in range(4)]
    split = simulate(loans=[*parts, loan("B", pd=0.1)], include=["scenarios"])
    assert split["results"] == [pytest.approx(row, abs=1e-9) for row in whole["results"]]
    assert {(row["defaults"], row["pd"]) for row in split["scenarios"]} == {(0, 0), (1, 0.5), (2, 1)}


def test_a_model_or_a_ratings_run_gives_the_pds_of_ratings():
    ratings = run(RATINGS, {"firms": FIRMS})
    rated = {row["firm"]: row for row in ratings["results"]}
    loans = [{"id": firm["id"], "firm": firm["id"], "exposure": firm["exposure"]} for firm in FIRMS]
    by_model = simulate(firms=FIRMS, model="reference-dd-1", lgd=0.4)
    by_run = simulate(loans=loans, ratings_id=ratings["run_id"], lgd=0.4)
    for row in (*by_model["firms"], *by_run["firms"]):
        rating = rated[row["firm"]]
        assert (row["calibrated_pd"], row["grade"]) == (pytest.approx(rating["pd"]), rating["grade"])
        assert row["expected_loss"] == pytest.approx(rating["pd"] * 0.4 * row["exposure"])
    assert by_run["results"] == [pytest.approx(row) for row in by_model["results"]]
    later = simulate(loans=loans, ratings_id=ratings["run_id"], lgd=0.4, horizon=3)["firms"]
    assert [row["pd"] for row in later] == pytest.approx([rated[row["firm"]]["cumulative_pd"][2] for row in later])


def test_half_a_calibration_is_warned_of():
    assert "structural_recovery" in warned(simulate(firms=FIRMS, model="reference-dd-1"))
    assert "merton_pd" in warned(simulate(firms=FIRMS, lgd=0.45))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"firms": FIRMS, "lgd": 45}, "less than or equal to 1"),
        ({"firms": FIRMS, "lgd": 0.4, "bankruptcy_cost": 0.2}, "one or the other"),
        ({"firms": FIRMS, "recovery_sensitivity": 0.3}, "Give an LGD"),
        ({"firms": FIRMS, "model": "reference-dd-1", "long_term_weight": 1}, "was fitted with 0.5"),
        ({"firms": FIRMS, "ratings_id": "x"}, "give `model`"),
        ({"loans": [loan()], "model": "reference-dd-1"}, "does not apply to loans"),
        ({"loans": [loan(lgd=None)]}, "L1: Give the loan an `lgd`"),
        ({"portfolio": {"size": 5, "pd": 0.1}}, "asset_volatility"),
    ],
)
def test_options_that_do_not_go_together_are_refused(body, words):
    with pytest.raises((InvalidInput, ValidationError), match=words):
        simulate(**body)


@needs_shared
def test_the_sp500_loses_a_believable_share():
    book = simulate(real_panel("sp500"), model="reference-dd-1", lgd=0.45, scenarios=2000)["book"]
    assert 0.0001 < book["expected_loss"] / book["exposure"] < 0.005
    assert book["exposure_basis"] == "default_point"


def test_a_rated_tables_own_lgds_come_before_the_requests():
    table = pd.DataFrame(FIRMS).rename(columns={"id": "firm"}).drop(columns="sector").assign(lgd=[0.7, None])
    body = {"model": "reference-dd-1", "scenarios": 1000}
    firms = run(PD_RR_SIMULATION, body | {"lgd": 0.4}, table)["firms"]
    assert {row["firm"]: row["recovery_rate"] for row in firms} == pytest.approx({"WEAK": 0.3, "FAIR": 0.6})
    with pytest.raises(InvalidInput, match="FAIR: `lgd` is missing"):
        run(PD_RR_SIMULATION, body, table)


def test_a_loan_needs_no_maturity_but_may_not_be_past_it():
    answer = simulate(loans=[loan("A", maturity=None), loan("B", maturity=-1)], skip_invalid=True)
    assert [(row["firm"], row["code"]) for row in answer["failures"]] == [("B", "past_maturity")]
