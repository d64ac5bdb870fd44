"""From files to a book: what was read is shown, can be changed, and is kept only on request."""

import os

import pytest

from app.routers.upload_folders import remove_abandoned_uploads
from tests.ui.surfer import borrowers, histories, rated, visit

pytestmark = pytest.mark.parametrize("databases", ["sqlite"], indirect=True)


def kept(client):
    return [each for each in client.get("/datasets").json()["datasets"] if each["originals"]]


def result(client, page):
    return client.get(f"/runs/{page.run_id}").json()["result"]


def test_nothing_is_kept_until_the_reading_is_accepted(client, tmp_path):
    reading = visit(client).upload({"book.csv": borrowers(Officer=list("uvwxyz"))})
    columns = {row[0]: row for row in reading.rows("columns")}
    assert columns["Equity vol"][1] == "0.5"
    assert columns["Equity vol"][2].startswith("Equity volatility")
    assert columns["Officer"][1] == "u v w"
    assert columns["Officer"][2].startswith("Not used")
    assert kept(client) == []

    book = reading.press("Keep and rate")
    assert (book.heading, len(book.rows("borrowers"))) == ("Book", 6)
    assert not any(b"Mill" in path.read_bytes() for path in tmp_path.glob("brink-upload-*/*"))
    reading.press("Keep and rate")  # after Back
    assert len(kept(client)) == 1


def test_a_remapped_column_is_shown_before_it_is_used(client):
    reading = visit(client).upload({"book.csv": borrowers(Owed=[7000, 6000, 5000, 4000, 3000, 2000])})
    reading.choose("Meaning of Owed", "Total liabilities").choose("Meaning of Total liabilities", "Not used")
    again = reading.press("Keep and rate")
    assert (again.heading, kept(client)) == ("What was read", [])

    again = (
        again.choose("Unit of Owed", "thousands").choose("Unit of Market cap", "millions").press("Apply the changes")
    )
    first = result(client, again.press("Keep and rate"))["results"][0]
    assert first["default_point"] / first["equity_value"] == pytest.approx(7000e3 / 100e6)


def test_a_meaning_can_be_changed_twice(client):
    reading = visit(client).upload({"book.csv": borrowers(Lent=[1, 2, 3, 4, 5, 6])})
    reading = reading.choose("Meaning of Lent", "Net income").press("Apply the changes")
    reading = reading.choose("Meaning of Lent", "Exposure").press("Apply the changes")
    first = result(client, reading.press("Keep and rate"))["results"][0]
    assert (first["exposure"], first["net_income"]) == (1, None)


@pytest.mark.parametrize(("answer", "last"), [("ay first", "1 Mar 2024"), ("onth first", "3 Jan 2024")])
def test_a_question_is_a_drop_down_beside_the_cells(client, answer, last):
    rows = "".join(f"01/0{number}/2024,MILL,{100 + number},50\n" for number in (1, 2, 3))
    asking = visit(client).upload({"caps.csv": f"date,firm,market_cap,default_point\n{rows}"})
    assert asking.heading == "Brink needs to ask"
    question = next(each for each in asking.root.find("div") if each.attributes.get("class") == "question")
    assert "{" not in question.text
    assert "01/02/2024" in [cell.text for cell in question.find("samp")]

    reading = asking.choose(next(question.find("label")).text, answer).press("Read again")
    assert f"To {last}" in reading.text


def test_a_volatility_is_said_to_be_in_percent(client):
    reading = visit(client).upload({"book.csv": borrowers(**{"Equity vol": 2})})
    book = reading.choose("Unit of Equity vol", "percent").press("Apply the changes").press("Keep and rate")
    assert result(client, book)["results"][0]["equity_volatility"] == 0.02


def test_a_tape_with_maturity_dates_is_asked_for_its_own_date(client):
    asking = visit(client).upload({"tape.csv": "Loan id,Exposure,Maturity,LGD,PD\nL1,1000,2026-06-30,40%,2%\n"})
    reading = asking.press("Read again", {"as_of": "2024-06-30"})
    assert "From 30 Jun 2024" in reading.text
    assert reading.press("Keep, and calculate losses").press("Calculate the losses").heading == "Provisions and capital"


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ({"name": "a/b"}, "A name has 1 to 100 letters"),
        ({"answer": "[1"}, "one JSON object"),
        ({"answer": '{"time_zone": "Atlantis"}'}, "IANA name"),
    ],
)
def test_a_slip_on_the_page_loses_no_file(client, typed, advice):
    refused = visit(client).upload({"book.csv": borrowers()}).press("Keep and rate", typed)
    assert (refused.status, advice in refused.text) == (422, True)
    assert refused.press("Keep and rate", {"name": "Sound", "answer": ""}).heading == "Sound"


def test_a_missing_file_is_added_and_a_missing_rate_asked_for(client):
    files = histories()
    refused = visit(client).upload({"caps.csv": files["caps.csv"]})
    assert "Keep and rate" not in refused.text
    reading = refused.upload({"debts.csv": files["debts.csv"]})
    assert "Risk-free rate % A year, continuously compounded. The data has none." in reading.text

    answer = result(client, reading.press("Keep and rate", {"risk_free_rate": "4.1"}))
    assert answer["parameters"]["risk_free_rate"] == 0.041
    assert (answer["as_of"], answer["compared_with"]["as_of"]) == ("2024-06-28", "2024-05-31")


def test_todays_file_is_added_to_the_book_and_compared_with_the_last_rating(client):
    before = rated(client, histories(), risk_free_rate="4.1", name="Corporate")
    reading = before.upload({"monday.csv": histories("2024-07-01", "2024-07-01")["caps.csv"]})
    book = reading.press("Add and rate")
    answer = result(client, book)
    assert (book.heading, answer["as_of"], answer["compared_with"]["run_id"]) == (
        "Corporate",
        "2024-07-01",
        before.run_id,
    )

    whole = rated(client, histories(last="2024-07-01"), risk_free_rate="4.1", name="Whole")
    assert answer["results"] == result(client, whole)["results"]
    assert [link.text.split()[0] for link in visit(client).root.find("a") if "/books/" in link.attributes["href"]] == [
        "Whole",
        "Corporate",
    ]


def test_a_book_that_a_program_rated_keeps_its_options_when_a_file_is_added(client):
    client.post("/datasets?name=nightly", files=[("files", file) for file in histories().items()])
    scale = [{"grade": "pass", "upper_pd": 0.01}, {"grade": "watch", "upper_pd": 1}]
    options = {"scale": scale, "risk_free_rate": 0.02, "reporting_lag_days": 45}
    client.post("/ratings", json={"dataset_id": "nightly", **options})
    reading = visit(client).follow("nightly").upload({"monday.csv": histories("2024-07-01", "2024-07-01")["caps.csv"]})
    assert "New: 2 market caps" in reading.text
    assert result(client, reading.press("Add and rate"))["parameters"].items() >= options.items()


def test_a_bad_row_is_named_and_stops_no_other(client):
    book = rated(client, {"book.csv": borrowers(**{"Equity vol": [0.5, 0.5, None, 0.5, 0.5, 0.5]})})
    assert "1 borrower not rated" in book.text
    assert "F2:" in book.text
    assert len(book.rows("borrowers")) == 5
    assert "F2 is not rated" in visit(client, f"{book.address}?q=f2").text


def test_a_file_that_is_no_table_gets_its_cause(client):
    refused = visit(client).upload({"photo.png": b"\x89PNG\r\n\x1a\n" + bytes(range(256))})
    assert refused.heading == "These files cannot be read yet"
    assert "photo.png:" in refused.text
    assert refused.press("Remove").heading == "Rate a book of borrowers"


def test_files_that_are_not_kept_go(client, tmp_path):
    discarded, left = (visit(client).upload({"book.csv": borrowers()}) for _ in range(2))
    discarded.press("Discard")
    [folder] = tmp_path.glob("brink-upload-*")
    for path in (folder, *folder.iterdir()):
        os.utime(path, (0, 0))
    remove_abandoned_uploads()
    assert list(tmp_path.glob("brink-upload-*")) == []
    gone = left.press("Keep and rate")
    assert (gone.status, gone.heading) == (404, "These files are no longer here")

    for _ in range(12):
        visit(client).upload({"empty.csv": ""})
    assert len(list(tmp_path.glob("brink-upload-*"))) == 10
