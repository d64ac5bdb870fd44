"""The reports of ratings, calibrations and backtests."""

import pytest

from app.reports.chapters import CHAPTERS
from app.reports.formats import DASH
from app.reports.page import run_page
from app.services.backtests import BACKTESTS
from app.services.calibrations.calibrate import CALIBRATIONS
from app.services.ratings.rate import RATINGS
from tests.reports.runs import Page, stored
from tests.reports.test_chapters import cells, exhibit, plain
from tests.support.lending import borrower, planted_book, run, with_dd


def chapter(calculation, body, data=None):
    return CHAPTERS[calculation.kind][1](stored(calculation.kind, run(calculation, body, data)))


def test_a_rating_leads_with_the_riskiest_and_why():
    firms = [with_dd("SAFE", 6), with_dd("X", 1, name="Frail Ltd"), borrower("FREE", default_point=0)]
    found = chapter(RATINGS, {"firms": firms})
    assert found.findings[0].startswith("Frail Ltd (X) is the riskiest of 3 borrowers, with a one-year PD of 4.")
    assert "distance to default of 1.00 multiplies its odds" in found.findings[1]
    assert "default point is 83% of its assets" in found.findings[1]
    assert "FREE has no debt" in found.findings[-1]
    assert [row["Firm"] for row in cells(exhibit(found, "Ratings"))] == ["Frail Ltd (X)", "SAFE", "FREE"]


def test_a_comparison_opens_with_the_movers_and_has_the_matrix():
    then = run(RATINGS, {"firms": [borrower("A"), borrower("B"), borrower("C")], "as_of": "2024-03-01"})
    firms = [borrower("A", default_point=900, equity_volatility=0.51), borrower("B"), borrower("D")]
    found = chapter(RATINGS, {"firms": firms, "compare_to": then["run_id"]})
    assert plain(found.findings[0]) == "Since 1 Mar 2024, 1 of 2 borrowers was downgraded and 0 upgraded."
    assert found.findings[1].endswith("most of all from more debt.")
    assert found.findings[2:4] == ["D is newly rated.", "C is no longer rated."]
    assert list(cells(exhibit(found, "Migration matrix"))[0].values()) == ["bb", "1", "1"]


def test_the_matrix_is_square_though_a_grade_has_emptied():
    then = run(RATINGS, {"firms": [with_dd("A", 6)]})
    found = chapter(RATINGS, {"firms": [with_dd("A", 1)], "compare_to": then["run_id"]})
    rows = [list(row.values()) for row in cells(exhibit(found, "Migration matrix"))]
    assert rows == [["bbb", DASH, "1"], ["b", DASH, DASH]]


def test_one_default_confirms_no_level():
    grades = [{"grade": "A", "obligors": 100, "defaults": 1, "pd": 0.01}]
    assert "within chance" in chapter(BACKTESTS, {"grades": grades}).findings[0]


@pytest.mark.parametrize(
    ("defaults", "verdict"),
    [(52, "level is right"), (60, "within chance"), (90, "PDs are too low"), (20, "PDs are too high"), (0, "too high")],
)
def test_the_verdict_on_the_level(defaults, verdict):
    grades = [{"grade": "A", "obligors": 5000, "defaults": defaults, "pd": 0.01}]
    assert verdict in chapter(BACKTESTS, {"grades": grades}).findings[0]


def test_a_calibration_with_a_giveaway_opens_with_the_doubt():
    book = planted_book(400, 4)
    found = chapter(CALIBRATIONS, {"factors": ["score", "late"]}, book.assign(late=book["defaulted"]))
    assert found.findings[0].startswith("Do not rely on this model")


def test_a_users_names_stay_text_in_the_validation_pack():
    book = planted_book(400, 4).rename(columns={"score": "<script>"})
    page = Page(run_page(stored("calibrations", run(CALIBRATIONS, {"factors": ["<script>"]}, book))))
    assert "script" not in {tag for tag, _ in page.elements}
    assert all(title in page.text for title in ("PD against", "accuracy profile", "by grade", "by year"))


def test_grades_that_err_in_opposite_ways_are_both_named():
    grades = [{"grade": name, "obligors": 1000, "defaults": 55, "pd": pd} for name, pd in (("A", 0.01), ("B", 0.1))]
    finding = chapter(BACKTESTS, {"grades": grades}).findings[1]
    assert "too low in A;" in finding
    assert "too high in B." in finding
