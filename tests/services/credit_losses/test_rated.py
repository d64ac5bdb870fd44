"""Loans that take their PDs from a ratings run."""

import pytest

from app.errors import InvalidInput
from app.services.ratings.rate import RATINGS
from tests.services.credit_losses.loans import by_hand, loan, losses, warned
from tests.support.lending import run, with_dd

SCALE = [{"grade": "good", "upper_pd": 0.01}, {"grade": "poor", "upper_pd": 1}]


@pytest.fixture(scope="module")
def ratings():
    firms = [with_dd("WEAK", 0.5, sector="Retail"), with_dd("SOUND", 5)]
    return run(RATINGS, {"firms": firms, "scale": SCALE})


@pytest.mark.parametrize("maturity", [0.5, 3, 7.25, 14])
def test_lifetime_losses_follow_the_runs_cumulative_pds(ratings, maturity):
    cumulative = ratings["results"][0]["cumulative_pd"]
    hazards = [(now - then) / (1 - then) for then, now in zip([0, *cumulative], cumulative, strict=False)]
    given = loan(firm="WEAK", pd=None, maturity=maturity, repayment="linear")
    (row,) = losses(given, ratings_id=ratings["run_id"])["results"]
    assert (row["ecl_12_months"], row["ecl_lifetime"]) == pytest.approx(by_hand(given, hazards))


def test_the_run_gives_sectors_and_grades_and_passes_on_its_caveat(ratings):
    loans = [loan("A", firm="WEAK", pd=None), loan("B", firm="SOUND", pd=None, interest_rate=0)]
    loans += [loan("C", firm="WEAK", pd=0.001, sector="Own"), loan("D", firm="GONE", pd=None, defaulted=True)]
    answer = losses(*loans, ratings_id=ratings["run_id"])
    assert [(row["sector"], row["grade"]) for row in answer["results"]] == [
        ("Retail", "poor"),
        ("Unclassified", "good"),
        ("Own", "good"),
        ("Unclassified", "default"),
    ]
    assert answer["results"][1]["ecl_lifetime"] == pytest.approx(450 * ratings["results"][1]["cumulative_pd"][2])
    assert warned(answer)["pd_overrides_rating"].startswith("Loan C:")
    assert warned(answer)["indicative_model"] == warned(ratings)["indicative_model"]


def test_an_unrated_firm_fails_its_loan(ratings):
    loans = loan("A", firm="WEAK", pd=None), loan("B", firm="WAEK", pd=None, exposure=70)
    with pytest.raises(InvalidInput, match="B: The ratings run has no rating of the firm 'WAEK'"):
        losses(*loans, ratings_id=ratings["run_id"])
    answer = losses(*loans, ratings_id=ratings["run_id"], skip_invalid=True)
    assert (answer["failures"][0]["code"], answer["totals"]["exposure_left_out"]) == ("unrated_firm", 70)
