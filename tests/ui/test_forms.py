"""Each form makes the request that it says, long work can be watched and cancelled, and runs can be found again."""

import pytest

from tests.support.live import working
from tests.support.processes import eventually
from tests.support.records import listed, one_firm, run_id, unprotected
from tests.ui.surfer import borrowers, rated, visit

on_sqlite = pytest.mark.parametrize("databases", ["sqlite"], indirect=True)

TAPE = "Loan id,Borrower,Exposure,Maturity,LGD\nL1,F0,1000,1,40%\nL2,F5,500,1,60%\n"


def stored(page):
    return page.client.get(f"/runs/{page.run_id}").json()


def test_a_stress_test_takes_percent_and_can_be_opened_again(sqlite_client):
    typed = {
        "as_of": "2008-12-31",
        "scenarios.name": ["Slump", "", "Rates"],
        "scenarios.equity_change": ["-35.7", "", ""],
        "scenarios.volatility_change": ["", "", ""],
        "scenarios.rate_change": ["", "", "2"],
        "target_pd": "7",
    }
    page = visit(sqlite_client, "/ui/new/stress?dataset_id=example").press("Run the stress test", typed)
    request = stored(page)["request"]
    shocks = [(each["name"], each["equity_change"], each["rate_change"]) for each in request["scenarios"]]
    assert (shocks, request["target_pd"]) == ([("Slump", -0.357, None), ("Rates", None, 0.02)], 0.07)
    assert stored(page.follow("Change and run again").press("Run the stress test"))["request"] == request


def test_a_fault_stands_beside_its_field_and_nothing_typed_is_lost(sqlite_client):
    form, before = visit(sqlite_client, "/ui/new/study?dataset_id=example"), listed(sqlite_client)
    refused = form.press("Run the study", {"periods.end": ["2006-12-31", "2001-01-01"], "reference": "mine"})
    assert refused.status == 422
    assert "Row 2, To: The period ends on 2001-01-01" in refused.text
    assert 'value="mine"' in refused.response.text
    refused = form.press("Run the study", {"confidence": "nan", "periods.start": ["yesterday", "2007-01-01"]})
    assert "Give a number" in refused.text
    assert "Row 1, From: Give a date" in refused.text
    assert listed(sqlite_client) == before


def test_a_calibration_becomes_a_model_to_rate_with_and_to_backtest(sqlite_client):
    form = visit(sqlite_client, "/ui/new/calibration")
    model = form.press("Fit the model", {"factors": ["dd", "profitability"], "reference": "Ours"})
    assert [each["factor"] for each in stored(model)["result"]["factors"]] == ["dd", "profitability"]

    book = model.follow("Rate with this model").choose("Data", "Synthetic defaults").press("Use this data")
    assert stored(book.press("Rate the book"))["result"]["model"]["name"] == model.run_id

    form = visit(sqlite_client, "/ui/new/backtest")
    assert "Ours" in form.text
    tested = form.press("Run the backtest", {"models": [model.run_id, "merton"]})
    assert [row["model"] for row in stored(tested)["result"]["results"]] == [model.run_id, "merton"]


def test_a_models_level_is_set(sqlite_client):
    page = visit(sqlite_client, "/ui/new/level?dataset_id=example").press(
        "Shift the model", {"central_tendency": "1.5"}
    )
    assert stored(page)["result"]["shift"]["central_tendency"] == pytest.approx(0.015)


def test_the_defaults_of_histories_are_pasted_as_lines(sqlite_client):
    form = visit(sqlite_client, "/ui/new/backtest?dataset_id=example")
    assert "Line 2 is not an id and a date" in form.press("Run the backtest", {"defaults": "A 2008-01-01\nB"}).text
    page = form.press("Run the backtest", {"defaults": "SYN-BANK-1\t2009-03-01\r\n\r\nSYN-REAL-2, 2009-06-30"})
    assert stored(page)["result"]["results"][0]["defaults"] == 2


def test_a_loan_tape_leads_to_credit_losses_on_a_rated_book(sqlite_client):
    pds = {
        row["firm"]: row["pd"] for row in stored(rated(sqlite_client, {"lent.csv": borrowers()}))["result"]["results"]
    }
    form = visit(sqlite_client).upload({"tape.csv": TAPE}).press("Keep, and calculate losses")
    page = form.press("Calculate the losses")
    assert stored(page)["result"]["totals"]["provision"] == pytest.approx(400 * pds["F0"] + 300 * pds["F5"])
    assert "This is no loan tape" in visit(sqlite_client, "/ui/new/credit-losses?dataset_id=example").text


def test_private_firms_with_their_defaults_lead_to_a_calibration(sqlite_client):
    rows = [f"P{firm},2020-12-31,{firm % 50},{int(firm % 50 < 10 and firm % 3 > 0)}" for firm in range(300)]
    sheet = "\n".join(["Company,Date,Cover,Defaulted", *rows])
    form = visit(sqlite_client).upload({"private.csv": sheet}).press("Keep, and calibrate a model")
    result = stored(form.press("Fit the model", {"factors": ["Cover"]}))["result"]
    assert [(each["factor"], each["direction"]) for each in result["factors"]] == [("Cover", "higher_is_safer")]


@on_sqlite
def test_a_study_shows_its_progress_and_ends_in_one_report(client, database_url, as_jobs):
    typed = {"periods.start": ["2006-01-01", "2008-07-01"], "periods.end": ["2006-06-30", "2008-12-31"]}
    waiting = visit(client, "/ui/new/study").press("Run the study", typed)
    assert (waiting.heading, len(list(waiting.root.find("progress")))) == ("Calculating", 5)
    with working(database_url):
        eventually(lambda: client.get(waiting.address, follow_redirects=False).is_redirect)
    page = visit(client, waiting.address)
    assert "Not calculated" not in page.text
    assert page.follow("Runs").follow("Quantile betas").follow("The whole study").address == page.address
    report = page.follow("The whole report")
    assert report.heading == "Credit risk study"
    assert "gfc: 1 Jul 2008 to 31 Dec 2008" in report.text


def test_long_work_is_cancelled(client, as_jobs):
    waiting = visit(client).press("Rate the example")
    assert "This run was cancelled" in waiting.press("Cancel").text
    assert listed(client, status="cancelled") == [waiting.run_id]
    assert waiting.press("Cancel").status == 200


@on_sqlite
def test_runs_are_found_by_borrower_name_and_day(client):
    mill, forge = (run_id(client.post("/dd", json=one_firm(name, reference=f"loan {name}"))) for name in ("M", "F"))
    today, runs = client.get(f"/runs/{mill}").json()["created_at"][:10], visit(client, "/ui/runs")
    assert runs.press("Find", {"firm": "M"}).follow("Distance to default").run_id == mill
    assert runs.press("Find", {"reference": "loan F"}).follow("Distance to default").run_id == forge
    assert any("loan M" in row for row in runs.press("Find", {"since": today, "until": today}).rows("list"))
    assert "No run matches" in runs.press("Find", {"until": "2001-01-01"}).text


@on_sqlite
def test_a_replay_and_the_chain_show_an_edit(client, database_url):
    run = visit(client, f"/ui/runs/{run_id(client.post('/dd', json=one_firm()))}")
    assert "The replay matches" in run.press("Replay").text
    intact = visit(client, "/ui/audit").press("Verify the chain")
    assert "The chain is intact" in intact.text
    assert client.get("/audit/verify").json()["head"] in intact.text

    with unprotected(database_url) as execute:
        execute("UPDATE runs SET result = CAST(replace(CAST(result AS TEXT), '0.1269', '0.0269') AS BLOB)")
    replayed = run.press("Replay")
    assert "The replay does not match" in replayed.text
    assert "results[0].pd" in [row[0] for row in replayed.rows("list")]
    broken = intact.press("Verify the chain")
    assert "The chain is broken" in broken.text
    assert run.run_id in broken.text
    assert visit(client, run.address).heading == "This record has been altered"
