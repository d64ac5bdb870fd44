"""`brink rate`."""

import re

import pytest

from app.cli import main
from tests.conftest import serving
from tests.records.versions import books
from tests.reports.runs import Page

SHEET = """Borrowers at the year's end

Company;Sector;Market cap;Equity vol;Default point
Sound;Food;900,5;20%;100
ACME;Tools;3;80%;10
"""
RATE = ["--set", "risk_free_rate=0.05"]


@pytest.fixture
def url(sqlite_databases):
    with sqlite_databases.new() as url:
        yield url


@pytest.fixture
def brink(url, tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds `book.csv`. Gives its status, output and errors."""
    (tmp_path / "book.csv").write_text(SHEET)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BRINK_DATABASE_URL", url)
    return lambda *arguments: (main(list(arguments)), *capsys.readouterr())


def run_id_in(output):
    return re.search(r"^ratings +(\S+)", output, re.MULTILINE)[1]


def test_a_sheet_gives_a_stored_run_and_its_report(brink, url, tmp_path):
    status, output, errors = brink("rate", "book.csv", *RATE)
    assert status == 0, errors
    # ACME is worked by hand in docs/methods/ratings.md.
    assert re.search(r"Firm\n +3\.77% +b +ACME\n.*Sound\n", output)
    assert " from " not in output, "the sheet has no dates"
    with serving(url) as client:
        run = client.get(f"/runs/{run_id_in(output)}").json()
    assert run["result_digest"] in Page((tmp_path / "brink-ratings.html").read_bytes()).text


def test_a_second_sheet_is_compared_with_the_first_run(brink, url, tmp_path):
    first = run_id_in(brink("rate", "book.csv", *RATE)[1])
    (tmp_path / "book.csv").write_text(SHEET.replace("80%", "120%"))
    status, output, errors = brink("rate", "book.csv", *RATE, "--compare-to", first, "-o", "moves.html")
    assert status == 0, errors
    with serving(url) as client:
        change = client.get(f"/runs/{run_id_in(output)}").json()["result"]["changes"][0]
    assert change["firm"] == "ACME"
    assert change["from_volatility"] == pytest.approx(change["pd"] - change["pd_before"])
    assert (tmp_path / "moves.html").exists()


def test_the_daily_job_adds_a_day_and_compares_it_with_the_day_before(brink, url, tmp_path):
    for name, text in (books.book() | books.day(60)).items():
        (tmp_path / name).write_text(text)
    assert brink("rate", "caps.csv", "debts.csv", "rates.csv", "--name", "book")[0] == 0
    for doubt in ("", "Warning: The data is as it was"):  # the second time, as after a crash
        status, output, errors = brink("rate", "day.csv", "--extends", "book")
        assert (status, "book, version 2" in output, doubt in errors) == (0, True, True), errors
    with serving(url) as client:
        result = client.get(f"/runs/{run_id_in(output)}").json()["result"]
    assert (result["as_of"], result["compared_with"]["as_of"]) == (books.DAYS[60], books.DAYS[59])
    assert "book, version 2" in Page((tmp_path / "brink-ratings.html").read_bytes()).text
    assert "book, version 2" in brink("rate", "--extends", "book")[1]


def test_a_rise_is_not_put_down_to_a_cause_that_lowered_the_pd(brink, url, tmp_path):
    sheet = "id,asset_value,asset_volatility,default_point\nACME,{},{},{}\n"
    (tmp_path / "book.csv").write_text(sheet.format(100, 0.2, 70))
    first = run_id_in(brink("rate", "book.csv", *RATE)[1])
    (tmp_path / "book.csv").write_text(sheet.format(130, 0.26, 86))
    output = brink("rate", "book.csv", *RATE, "--compare-to", first)[1]
    with serving(url) as client:
        [change] = client.get(f"/runs/{run_id_in(output)}").json()["result"]["changes"]
    assert change["pd"] > change["pd_before"]
    assert -change["from_equity"] > change["from_debt"] > change["from_volatility"] > 0
    assert "mostly on its debts" in output


def test_a_bad_row_fails_alone_if_asked(brink, tmp_path):
    (tmp_path / "book.csv").write_text(SHEET + "Broken;Food;-5;30%;10\n")
    status, _, errors = brink("rate", "book.csv", *RATE)
    assert (status, "Broken" in errors) == (2, True)
    assert not (tmp_path / "brink-ratings.html").exists()
    status, output, _ = brink("rate", "book.csv", *RATE, "--set", "skip_invalid=true")
    assert status == 0
    assert "Not rated: Broken" in output


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rate", "book.csv"], "risk-free rate"),
        (["rate", "book.csv", *RATE, "--model", "reference-hybrid-1"], "market_leverage"),
        (["rate", "book.csv", *RATE, "--as-of", "yesterday"], "as_of"),
        (["rate", "book.csv", *RATE, "-o", "book.csv"], ".html"),
        (["rate", "missing.csv", *RATE], "missing.csv"),
        (["rate", "book.csv", *RATE, "--extends", "bok"], "no dataset 'bok'"),
        (["rate", "--name", "book"], "no file was given"),
        (["study", "book.csv", *RATE], "brink rate"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(brink, tmp_path, arguments, cause):
    status, _, errors = brink(*arguments)
    assert status == 2
    assert cause in errors
    assert not list(tmp_path.glob("*.html"))
    assert (tmp_path / "book.csv").read_text() == SHEET


def test_the_daily_job_on_a_sheet_without_dates_compares_with_the_last_rating(brink, tmp_path):
    assert "Moved" not in brink("rate", "book.csv", *RATE, "--name", "book")[1]
    (tmp_path / "today.csv").write_text("Company,Equity vol\nACME,120%\n")
    status, output, errors = brink("rate", "today.csv", *RATE, "--extends", "book")
    assert status == 0, errors
    assert re.findall(r"Moved: (\w+), from (\S+) to \S+ mostly on (.*)", output) == [
        ("ACME", "3.77%", "its volatility.")
    ]
