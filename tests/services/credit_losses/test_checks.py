import json

import pytest
from pydantic import ValidationError

from app.errors import InvalidInput
from app.execution.intake import read_request
from app.schemas.lending.credit_losses import CreditLossesRequest
from app.settings import Settings
from tests.services.credit_losses.loans import loan, losses, warned

FAULTS = [
    ({"pd": 2}, "pd", "looks_like_percent"),
    ({"pd": 1}, "pd", "invalid_value"),
    ({"pd": -0.1}, "pd", "invalid_value"),
    ({"pd": None}, "pd", "missing_value"),
    ({"lgd": 45}, "lgd", "looks_like_percent"),
    ({"lgd": None, "downturn_lgd": 0.5}, "lgd", "missing_value"),
    ({"interest_rate": 5}, "interest_rate", "looks_like_percent"),
    ({"exposure": -1000}, "exposure", "invalid_value"),
    ({"exposure": 400, "undrawn": 600}, "ccf", "missing_value"),
    ({"maturity": 0}, "maturity", "past_maturity"),
    ({"maturity": -0.5}, "maturity", "past_maturity"),
    ({"maturity": 2031}, "maturity", "invalid_value"),
    ({"maturity": None}, "maturity", "missing_value"),
]


@pytest.mark.parametrize(("figures", "field", "code"), FAULTS)
def test_a_faulty_loan_is_named_and_refused_or_left_out(figures, field, code):
    loans = loan("GOOD"), loan("BAD", **figures)
    with pytest.raises(InvalidInput, match=r"^BAD: ") as refusal:
        losses(*loans)
    assert [fault.location for fault in refusal.value.faults] == [f"loans[1].{field}"]

    answer = losses(*loans, skip_invalid=True)
    assert [(failure["firm"], failure["code"]) for failure in answer["failures"]] == [("BAD", code)]
    assert answer["results"] == losses(loans[0])["results"]
    left_out = 0 if loans[1]["exposure"] < 0 else 1000
    assert (answer["totals"]["loans_left_out"], answer["totals"]["exposure_left_out"]) == (1, left_out)
    assert "leaves out 1 loan" in answer["summary"]


def test_no_copy_of_a_repeated_loan_is_trusted():
    loans = loan("A"), loan("B"), loan("A", exposure=5)
    with pytest.raises(InvalidInput, match="A: Duplicate"):
        losses(*loans)
    answer = losses(*loans, skip_invalid=True)
    assert ([row["loan"] for row in answer["results"]], answer["totals"]["exposure_left_out"]) == (["B"], 1005)


def test_a_book_of_nothing_but_faults_is_refused():
    with pytest.raises(InvalidInput, match=r"could be computed.*L1"):
        losses(loan(pd=5), skip_invalid=True)


def test_weights_must_add_up_to_one():
    with pytest.raises(ValidationError, match=r"add up to 0\.9,"):
        losses(loan(), scenarios=[{"weight": 0.6, "market_factor": 0}, {"weight": 0.3, "market_factor": -1}])


def test_a_column_in_another_unit_is_noticed_where_single_figures_pass():
    skipped = losses(loan("A", pd=0.1), loan("B", pd=2.5), skip_invalid=True)
    assert warned(skipped)["looks_like_percent"].startswith("Loan A: `pd` is over 1")
    odd = losses(*(loan(name, pd=0.5, maturity=60, turnover=2e7) for name in "ABC"))
    assert set(warned(odd)) == {"looks_like_percent", "looks_like_months", "looks_like_euros"}


def test_a_performing_loan_to_a_firm_in_default_is_warned_of():
    answer = losses(loan("A", firm="F", defaulted=True), loan("B", firm="F"), loan("C"), loan("D", defaulted=True))
    assert warned(answer)["borrower_in_default"].startswith("Loan B:")


def test_a_loan_that_cannot_be_parsed_is_named_too():
    body = json.dumps({"loans": [loan("A"), loan("B", pd="2%")]}).encode()
    with pytest.raises(InvalidInput, match=r"^B: loans\[1\]\.pd"):
        read_request(CreditLossesRequest, body, Settings())
