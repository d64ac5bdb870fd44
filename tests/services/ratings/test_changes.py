"""`compare_to` on `/ratings`."""

from itertools import permutations

import numpy as np
import pytest

from app.errors import InvalidInput
from app.services.ratings.rate import RATINGS
from tests.support.lending import borrower, run, with_dd
from tests.support.panels import codes, only, synthetic_firm, synthetic_request

SHARES = ["from_equity", "from_volatility", "from_debt", "from_rate", "from_other"]
THEN = borrower(total_liabilities=200, net_income=10)
MOVES = [
    {"equity_value": 60},
    {"equity_volatility": 0.7},
    {"default_point": 170, "total_liabilities": 230},
    {"risk_free_rate": 0.06},
    {"net_income": -30},
]


def rate(*firms, **options):
    return run(RATINGS, {"firms": list(firms), "model": "reference-hybrid-1", **options})


def after(causes, id="A"):
    return THEN | {name: value for cause in causes for name, value in MOVES[cause].items()} | {"id": id}


def test_shares_are_each_causes_mean_effect_over_every_order():
    orders = list(permutations(range(5)))
    sets = list({frozenset(order[:size]) for order in orders for size in range(6)})
    ratings = rate(*(after(causes, f"F{index}") for index, causes in enumerate(sets)))["results"]
    pd = {causes: rating["pd"] for causes, rating in zip(sets, ratings, strict=True)}
    expected = np.zeros(5)
    for order in orders:
        for place, cause in enumerate(order):
            expected[cause] += (pd[frozenset(order[: place + 1])] - pd[frozenset(order[:place])]) / len(orders)
    (change,) = rate(after(range(5)), compare_to=rate(THEN)["run_id"])["changes"]
    assert [change[share] for share in SHARES] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("cause", range(5))
def test_a_lone_cause_gets_all_and_the_others_exactly_nothing(cause):
    (change,) = rate(after([cause]), compare_to=rate(THEN)["run_id"])["changes"]
    assert [share for share in SHARES if change[share]] == [SHARES[cause]]
    assert change[SHARES[cause]] == pytest.approx(change["pd"] - change["pd_before"], rel=1e-12)


def test_who_came_went_stayed_and_migrated():
    model = {"model": "reference-dd-1"}
    then = rate(with_dd("SAME", 2), with_dd("WORSE", 5), with_dd("GONE", 1), borrower("REPAID"), **model)
    firms = with_dd("NEW", 3), with_dd("SAME", 2), with_dd("WORSE", 0), borrower("REPAID", default_point=0)
    now = rate(*firms, compare_to=then["run_id"], **model)
    assert [change["firm"] for change in now["changes"]] == ["WORSE", "SAME", "REPAID"]
    assert not any(only(now["changes"], firm="SAME")[share] for share in [*SHARES, "notches"])
    repaid = only(now["changes"], firm="REPAID")
    assert repaid["from_debt"] == pytest.approx(0.0001 - repaid["pd_before"])
    assert ([row["firm"] for row in now["entered"]], [row["firm"] for row in now["left"]]) == (["NEW"], ["GONE"])
    moves = sorted((change["grade_before"], change["grade"], 1) for change in now["changes"])
    assert sorted(tuple(cell.values()) for cell in now["migrations"]) == moves


def test_a_change_of_model_is_named_and_put_under_other():
    now = rate(THEN, compare_to=rate(THEN, model="reference-dd-1")["run_id"])
    (change,) = now["changes"]
    assert "model_changed" in codes(now["warnings"])
    assert [change[share] for share in SHARES] == pytest.approx([0, 0, 0, 0, change["pd"] - change["pd_before"]])


def test_a_book_with_nobody_in_common_has_no_changes():
    now = rate(THEN | {"id": "B"}, compare_to=rate(THEN)["run_id"])
    assert (now["changes"], now["migrations"], len(now["entered"]), len(now["left"])) == ([], [], 1, 1)


def test_a_date_and_a_run_of_that_date_give_the_same_changes_which_add_up():
    firms = [synthetic_firm(name, seed=seed, days=500, debt=75) for seed, name in enumerate("ABCD")]
    firms[0]["balance_sheets"][-1]["default_point"] = 95
    request = synthetic_request(*firms)
    by_date = run(RATINGS, {**request, "compare_to": "2021-03-31"})
    by_run = run(RATINGS, {**request, "compare_to": run(RATINGS, {**request, "as_of": "2021-03-31"})["run_id"]})
    assert by_date["changes"] == by_run["changes"]
    for change in by_date["changes"]:
        assert sum(change[share] for share in SHARES) == pytest.approx(change["pd"] - change["pd_before"], abs=1e-15)
        assert (change["from_debt"] > 0, change["from_rate"], change["from_other"]) == (change["firm"] == "A", 0, 0)
    with pytest.raises(InvalidInput, match="after this one's date"):
        run(RATINGS, {**request, "as_of": "2021-01-29", "compare_to": "2021-03-31"})
