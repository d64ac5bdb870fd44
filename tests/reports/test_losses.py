"""The reports of provisions, of the loss simulation and of the recovery curves."""

import re

import pytest

from app.reports.chapters import CHAPTERS
from app.reports.page import run_page
from app.routers.examples import LOANS
from app.services.pd_rr import PD_RR
from app.services.pd_rr.curve import PD_RR_CURVE
from tests.reports.runs import Page, stored
from tests.reports.test_chapters import cells, chapter, exhibit, said
from tests.services.credit_losses.loans import loan, losses
from tests.services.pd_rr.test_lender_simulation import simulate
from tests.services.pd_rr.test_probit import study
from tests.support.lending import run, with_dd
from tests.support.panels import synthetic_firm, synthetic_request


def test_a_committee_is_told_the_stages_the_worst_scenario_and_what_is_left_out():
    loans = [loan("A", interest_rate=0), loan("B", defaulted=True, firm="GONE"), loan("C", lgd=45, exposure=77)]
    scenarios = [{"weight": 1, "market_factor": 0}, {"name": "slump", "weight": 0, "market_factor": -2}]
    answer = losses(*loans, skip_invalid=True, scenarios=scenarios)
    words = said("credit_losses", **answer)
    assert "the provision is 459 (22.95%)" in words
    assert "leaves out 1 loan, with an exposure of 77.0" in words
    assert "In default (stage 3): 1 loan, with 50.0% of the exposure and 98.0% of the provision" in words
    assert "In the worst, 'slump'" in words
    found = chapter("credit_losses", **answer)
    assert "supervisor's approval" in found.caveat
    assert [row["Coverage"] for row in cells(exhibit(found, "By stage"))] == ["0.90%", "45.00%", "22.95%"]


def test_the_page_of_provisions_is_drawn():
    page = Page(run_page(stored("credit_losses", losses(*LOANS))))
    assert "Retail" in page.drawn
    assert not re.search(r"\b(nan|inf|None(?!\.))\b|cannot summarise", page.text)


def test_modelled_points_are_not_called_observed_and_a_lenders_own_get_both_curves():
    def labels(result):
        found = CHAPTERS["pd_rr"][1](stored("pd_rr", result))
        return [series.label.split(",")[0] for series in exhibit(found, "Recovery against PD").panels[0].series]

    assert labels(run(PD_RR, synthetic_request(synthetic_firm(), models=[["rr"]], replications=20))) == [
        "Modelled",
        "Structural curve",
    ]
    own = study([0.01, 0.02, 0.04, 0.03, 0.015], [0.5, 0.45, 0.3, 0.4, 0.41])
    assert labels(own) == ["Your data", "Structural curve", "Probit curve"]


def test_a_loss_of_next_to_nothing_has_no_exponent():
    answer = simulate(firms=[with_dd("A", 17, exposure=5), with_dd("B", 18, exposure=9)], scenarios=1000)
    assert 0 < answer["book"]["expected_loss"] < 1e-60
    found = chapter("pd_rr_simulation", **answer)
    tables = [exhibit.rows for exhibit in found.exhibits if hasattr(exhibit, "rows")]
    assert not re.search(r"\de[-\N{MINUS SIGN}]\d", repr([answer["summary"], found.findings, found.highlights, tables]))


def test_the_default_exposure_is_explained_only_where_it_is_used():
    body = synthetic_request(synthetic_firm("A")) | {"scenarios": 1000}
    assert "whole default point" in said("pd_rr_simulation", **simulate(**body))
    assert "whole default point" not in said("pd_rr_simulation", **simulate(**body, exposures={"A": 5}))


@pytest.mark.parametrize("pd", [[5e-324, 1e-300], [5e-324, 0.5]])
def test_the_curve_is_drawn_at_the_least_pd(pd, caplog):
    assert Page(run_page(stored("pd_rr_curve", run(PD_RR_CURVE, {"pd": pd, "b": 0.3})))).drawn
    assert not caplog.records
