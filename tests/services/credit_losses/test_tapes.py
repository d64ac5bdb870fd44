"""Loans from a stored table."""

import pandas as pd
import pytest

from app.services.credit_losses import CREDIT_LOSSES
from app.services.ratings.rate import RATINGS
from tests.services.credit_losses.loans import warned
from tests.support.lending import borrower, run


def losses_on(rows, pd_=0.02, **options):
    tape = pd.DataFrame(rows, columns=["firm", "date", "exposure"]).assign(maturity=1, pd=pd_, lgd=0.5, interest_rate=0)
    return run(CREDIT_LOSSES, options, tape)


def test_a_tape_of_several_months_is_taken_at_its_last():
    answer = losses_on(
        [("A", "2024-11-30", 1000), ("A", "2024-12-31", 900), ("REPAID", "2024-11-30", 70), ("NEW", "2024-12-31", 100)]
    )
    assert (answer["totals"]["provision"], answer["failures"]) == (pytest.approx(10), [])
    assert warned(answer)["last_date_used"].endswith("repaid: 1, last owing 70.0.")


def test_loans_with_dates_of_their_own_all_count_and_a_repeat_among_them_fails():
    rows = [(f"L{day}", f"2024-01-{day}", 100) for day in range(10, 30)]
    answer = losses_on([*rows, ("L10", "2024-02-01", 100)], skip_invalid=True)
    assert (answer["totals"]["exposure"], answer["totals"]["exposure_left_out"]) == (1900, 200)
    assert set(warned(answer)) == {"dates_differ"}


def test_a_sheet_of_borrowers_is_its_own_tape_and_old_ratings_are_warned_of():
    ratings = run(RATINGS, {"firms": [borrower("A")], "as_of": "2024-06-30"})
    answer = losses_on([("A", "2024-12-31", 100)], None, ratings_id=ratings["run_id"])
    assert answer["totals"]["provision"] == pytest.approx(50 * ratings["results"][0]["pd"])
    assert {"ids_taken_as_firms", "ratings_of_another_date"} <= set(warned(answer))
