"""Adding to tables."""

import pytest

from tests.records.versions.books import codes, csv, digest_whole, post, send, warning
from tests.support.records import problem

COLUMNS = "firm,sector,equity_value,equity_volatility,default_point"
MILL, SHOP, YARD = ("MILL", "Food", 420, 0.35, 300), ("SHOP", "Retail", 90, 0.6, 260), ("YARD", "Ships", 50, 0.5, 70)
TAPE = [("L1", "MILL", 100, 0.01, 0.4, 3), ("L2", "MILL", 50, 0.01, 0.4, 2), ("L3", "SHOP", 80, 0.03, 0.5, 1)]
AS_TABLE = {"kind": "table"}


@pytest.fixture
def client(sqlite_client):
    return sqlite_client


def rows(*firms, columns=COLUMNS):
    return {"rows.csv": csv(columns, firms)}


def on(date, *firms):
    return [(date, *firm) for firm in firms]


def dated(*firms):
    return rows(*firms, columns=f"date,{COLUMNS}")


def tape(*loans):
    return rows(*loans, columns="loan,firm,exposure,pd,lgd,maturity")


def test_a_row_is_added_and_a_cell_corrected(client):
    first = send(client, rows(SHOP, YARD))
    second = send(client, rows(MILL), extends=first["id"])
    third = send(client, rows(("SHOP", 95), columns="firm,equity_value"), extends=second["id"])
    assert third["digest"] == digest_whole(client, rows(MILL, ("SHOP", "Retail", 95, 0.6, 260), YARD))
    assert (second["kind"], second["changes"]["firms_added"], third["warnings"]) == ("table", ["MILL"], [])
    assert third["changes"]["figures"] == [
        {"firm": "SHOP", "date": None, "field": "equity_value", "old": 90, "new": 95}
    ]
    assert client.get(f"/datasets/{third['id']}").json() == third


def test_a_date_is_added_as_a_file_or_as_json(client):
    before, today = on("2024-03-28", MILL, SHOP) + on("2023-12-29", MILL), on("2024-06-28", MILL, YARD)
    first = send(client, dated(*before), AS_TABLE)["id"]
    written = [dict(zip(["date", "id", *COLUMNS.split(",")[1:]], row, strict=True)) for row in before + today]
    whole = digest_whole(client, dated(*before, *today), AS_TABLE)
    assert send(client, dated(*today), extends=first)["digest"] == whole
    assert send(client, body={"firms": written[3:]}, extends=first)["digest"] == whole
    assert digest_whole(client, body={"firms": written}) == whole


def test_a_sector_that_no_firm_has_any_more_is_gone(client):
    moved = send(client, rows(("SHOP", "Food"), columns="firm,sector"), extends=send(client, rows(MILL, SHOP))["id"])
    assert moved["digest"] == digest_whole(client, rows(MILL, ("SHOP", "Food", *SHOP[2:])))


def test_a_corrected_row_takes_the_place_of_both_its_copies(client):
    twice = send(client, rows(MILL, SHOP, ("SHOP", "Retail", 91, 0.6, 260)), AS_TABLE)
    assert "duplicate_rows" in codes(twice)
    for kept in (SHOP, ("SHOP", "Retail", 91, 0.6, 260)):
        assert send(client, rows(kept), extends=twice["id"])["digest"] == digest_whole(client, rows(MILL, kept))


def test_a_blank_leaves_a_figure_as_it_was_and_says_so(client):
    first = send(client, rows(MILL, SHOP))["id"]
    answer = send(client, rows(("MILL", "Food", 430, 0.35, None), SHOP), extends=first)
    assert answer["digest"] == digest_whole(client, rows(("MILL", "Food", 430, 0.35, 300), SHOP))
    assert warning(answer, "blanks_kept")["firm"] == "MILL"


def test_a_loan_is_taken_out_by_its_id_or_its_borrower(client):
    first = send(client, tape(*TAPE))["id"]
    assert send(client, extends=first, remove="L2")["digest"] == digest_whole(client, tape(TAPE[0], TAPE[2]))
    repaid = send(client, body={"loans": [{"id": "L3", "exposure": 60}], "remove": ["MILL"]}, extends=first)
    assert repaid["changes"]["firms_removed"] == ["L1", "L2"]
    assert repaid["digest"] == digest_whole(client, tape(("L3", "SHOP", 60, 0.03, 0.5, 1)))


def test_figures_in_another_unit_are_converted_if_it_is_stated_and_doubted_if_not(client):
    first = send(client, rows(MILL, SHOP, columns=COLUMNS.replace("equity_value", "equity_value (m)")))["id"]
    thousands = [("MILL", 425_000), ("SHOP", 88_000)]
    stated = send(client, rows(*thousands, columns="firm,equity_value (000)"), extends=first)
    assert sorted(figure["new"] for figure in stated["changes"]["figures"]) == [88, 425]
    unstated = send(client, rows(*thousands, columns="firm,equity_value"), extends=first)
    run = client.post("/dd", json={"dataset_id": unstated["id"], "risk_free_rate": 0.03}).json()
    assert "unit_changed" in set(codes(unstated)) & set(codes(run)) - set(codes(stated))


@pytest.mark.parametrize(
    ("first", "added", "code"),
    [
        (rows(MILL), dated(*on("2024-06-28", SHOP)), "missing_date"),
        (dated(*on("2024-06-28", SHOP)), rows(MILL), "missing_date"),
        (rows(MILL), rows(SHOP, SHOP), "conflicting_duplicate"),
        (rows(MILL), rows(SHOP[2:], columns="equity_value,equity_volatility,default_point"), "missing_firm"),
    ],
)
def test_rows_that_cannot_be_matched_are_refused(client, first, added, code):
    assert problem(post(client, added, extends=send(client, first, AS_TABLE)["id"]), 422)["code"] == code


def test_a_large_move_in_equity_beside_an_old_volatility_is_doubted(client):
    first = send(client, rows(MILL, SHOP))["id"]
    caps = send(client, rows(("MILL", 400), ("SHOP", 30), columns="firm,equity_value"), extends=first)
    assert (warning(caps, "volatility_kept")["firm"], warning(caps, "volatility_kept").get("firms")) == ("SHOP", None)
    assert "volatility_kept" in codes(send(client, rows(("SHOP", "Retail", 30, 0.6, 260)), extends=first))
    assert "volatility_kept" not in codes(send(client, rows(("SHOP", "Retail", 30, 1.1, 260)), extends=first))
