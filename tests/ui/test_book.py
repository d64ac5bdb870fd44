"""The book and a borrower show what the API stored, and nothing else."""

import numpy as np
import pandas as pd
import pytest

from tests.support.lending import borrower, with_dd
from tests.support.records import run_id
from tests.ui.surfer import borrowers, frame_of, histories, rated, visit


@pytest.fixture(scope="module")
def example(sqlite_client):
    book = visit(sqlite_client).press("Rate the example")
    stored = sqlite_client.get(f"/runs/{book.run_id}").json()["result"]
    changes = pd.DataFrame(stored["changes"])[["firm", "pd_before", "notches"]]
    return book, pd.DataFrame(stored["results"]).merge(changes).assign(move=lambda each: each.pd - each.pd_before)


def stored(page, link):
    return page.client.get(page.href(link).replace("/ui", "")).json()


def test_the_example_is_one_click_and_lists_the_riskiest_first(example):
    book, expected = example
    assert "Synthetic" in book.heading
    for row, firm in zip(book.rows("borrowers"), expected.sort_values("pd")[::-1].itertuples(), strict=True):
        figures = [cell.replace("\N{MINUS SIGN}", "-") for cell in row[4:]]
        assert (row[1], row[2], row[3].split()[0]) == (firm.firm, firm.sector, firm.grade)
        assert figures[0] == f"{firm.pd:.2%}"
        assert list(map(float, figures[1:])) == pytest.approx([100 * firm.move, firm.dd, firm.cdd], abs=0.0051)
    assert f"Downgraded {(expected.notches > 0).sum()} " in book.text


@pytest.mark.parametrize(
    ("query", "kept", "by", "ascending"),
    [
        ("sort=dd", "pd > 0", "dd", True),
        ("sort=cdd&order=descending&sector=Banks", "sector == 'Banks'", "cdd", False),
        ("sort=move&move=down", "notches > 0", "move", False),
        ("sort=firm&q=+rG", "firm.str.contains('RG')", "firm", True),
        ("grade=bbb&order=ascending", "grade == 'bbb'", "pd", True),
    ],
)
def test_sorting_filtering_and_the_export_agree_with_pandas(example, query, kept, by, ascending):
    book, everyone = example
    expected = everyone.query(kept).sort_values(by, ascending=ascending)
    view = visit(book.client, f"{book.address}?{query}")
    exported = frame_of(book.client.get(view.href("this list as CSV")))
    assert len(expected) > 1
    assert [row[1] for row in view.rows("borrowers")] == list(exported.firm) == list(expected.firm)
    assert list(exported.pd) == list(expected.pd)


def test_a_long_book_comes_in_pages(sqlite_client):
    first = rated(sqlite_client, {"long.csv": borrowers(120)})
    last = first.follow("Next").follow("Next")
    assert "101 to 120 of 120" in last.text
    assert last.rows("borrowers")[-1][:2] == ["120", "Mill 0 F0"]
    assert visit(sqlite_client, f"{first.address}?page=99").rows("borrowers") == last.rows("borrowers")
    assert "No borrower matches" in visit(sqlite_client, f"{first.address}?q=nobody").text


def test_a_firm_whose_figures_draw_a_warning_is_marked(sqlite_client):
    book = rated(sqlite_client, {"slip.csv": borrowers(**{"Market cap": [100, 100, 100, 100, 1e8, 100]})})
    marks = [each for each in book.root.find("span") if each.attributes.get("class") == "doubt"]
    assert [mark.parent.text for mark in marks] == ["Mill 4 F4"]
    assert "No warning concerns" not in book.follow("Mill 4").text
    assert "No warning concerns" in book.follow("Mill 2").text


def test_a_firm_without_debt_sorts_as_the_safest(sqlite_client):
    firms = [with_dd("near", 1), borrower("free", default_point=0), with_dd("far", 30)]
    address = f"/ui/books/{run_id(sqlite_client.post('/ratings', json={'firms': firms}))}"
    for query in ("", "?sort=dd"):
        assert [row[1] for row in visit(sqlite_client, address + query).rows("borrowers")] == ["near", "far", "free"]
    book = visit(sqlite_client, f"{address}?sort=dd&order=descending")
    assert book.rows("borrowers")[0][-2:] == ["no debt", "no debt"]
    assert "It has no debt" in book.follow("free").text


def test_a_borrowers_trend_is_one_stored_run_that_ends_at_its_rating(example):
    book, everyone = example
    riskiest = everyone.loc[everyone.pd.idxmax()]
    page = book.follow(riskiest.firm)
    charts = [each.attributes["aria-label"] for each in page.root.find("svg") if each.attributes.get("role") == "img"]
    assert charts == ["PD over time", "Assets against the default point", "Lifetime PD"]
    last = stored(page, "the trend")["result"]["results"][-1]
    assert (last["date"], last["calibrated_pd"]) == ("2009-03-31", pytest.approx(riskiest.pd, rel=1e-6))
    assert book.follow(riskiest.firm).href("the trend") == page.href("the trend")
    assert f"Number 1 of 5 in {riskiest.sector}" in page.text


def test_the_trend_of_a_dated_table_has_each_dates_own_rating(sqlite_client):
    request = {"dataset_id": "example-defaults", "model": "reference-hybrid-1", "firm_ids": ["SYN-002"]}
    then, now = (sqlite_client.post("/ratings", json=request | {"as_of": f"{y}-12-31"}).json() for y in (2013, 2015))
    page = visit(sqlite_client, f"/ui/books/{now['run_id']}").follow("SYN-002")
    trend = {row["firm"]: row["pd"] for row in stored(page, "the trend")["result"]["results"]}
    assert list(trend) == [f"{year}-12-31" for year in range(2012, 2016)]
    assert (trend["2013-12-31"], trend["2015-12-31"]) == (then["results"][0]["pd"], now["results"][0]["pd"])


@pytest.mark.parametrize("kind", ["histories", "table", "hybrid"])
def test_a_what_if_starts_from_the_rating(sqlite_client, kind):
    files = histories() if kind == "histories" else {"book.csv": borrowers(**{"Net income": -20})}
    book = rated(sqlite_client, files, risk_free_rate="3", name=kind)
    if kind == "hybrid":
        book = book.follow("Change the date").choose("Model", "with leverage").press("Rate the book")
    rating = max(stored(book, "The stored run")["result"]["results"], key=lambda row: row["pd"])
    page = book.follow(rating["name"] or rating["firm"])
    shocked = page.press("Calculate", {"equity_change": "-40", "volatility_change": "25", "debt_change": "10"})

    [row] = stored(shocked, "The stored stress test")["result"]["results"]
    assert row["base_calibrated_pd"] == pytest.approx(rating["pd"], rel=1e-6)
    figures = ("equity_value", "asset_volatility", "default_point")
    np.testing.assert_allclose([row[name] / rating[name] for name in figures], [0.6, 1.25, 1.1], rtol=1e-6)
    assert f"PD {rating['pd']:.2%} {row['calibrated_pd']:.2%}" in shocked.text

    refused = page.press("Calculate", {"equity_change": "-100"})
    assert (refused.status, "Give more than \N{MINUS SIGN}100%" in refused.text) == (422, True)


def test_another_borrowers_what_if_is_not_passed_off(example):
    book, _ = example
    shocked = book.follow("SYN-BANK-1").press("Calculate")
    assert visit(book.client, shocked.address.replace("BANK-1", "BANK-2")).status == 404


def test_users_text_stays_text(sqlite_client):
    odd = "<img src=x onerror=alert(1)>\"'&{{7*7}}/../?#"
    columns = {"Ticker": [f"{odd}{n}" for n in range(2)], "Company": [f"={odd}", "B"], "Sector": odd, odd: ["a", odd]}
    reading = visit(sqlite_client).upload({"<b>.csv": borrowers(2, **columns)})
    book = reading.press("Keep and rate", {"name": "odd"})
    page = book.follow(f"={odd}")
    pages = [reading, book, page, page.press("Calculate"), book.follow("The stored run"), book.follow("its data")]
    for each in [*pages, visit(sqlite_client, "/ui/runs"), visit(sqlite_client, f"{book.address}?q={odd[:-1]}")]:
        assert each.status == 200
        assert "<img src=x" not in each.response.text
        assert "<b>.csv" not in each.response.text
    assert page.heading == f"={odd}"
    assert f"'={odd}" in list(frame_of(sqlite_client.get(book.href("this list as CSV"))).name)
