"""`brink study`."""

import re

import pytest

from app.cli import main
from tests.conftest import serving
from tests.reports.runs import Page
from tests.support.panels import synthetic_firm

HALVES = ["--period", "h1=2020-01-01:2020-06-30", "--period", "h2=2020-07-01:2020-12-31"]
QUICK = ["--set", "risk_free_rate=0.03", "--set", "scenarios=200", "--set", 'models=[["rr"]]']
KINDS = ["dd", "cdd", "qmc_betas", "rankings", "pd_rr"]


@pytest.fixture
def url(sqlite_databases):
    with sqlite_databases.new() as url:
        yield url


@pytest.fixture
def study(url, tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds `firms.csv`. Gives its status, output and errors."""
    firms = [synthetic_firm(name, seed=seed, debt=80) for seed, name in enumerate(["A", "B", "<script>"])]
    rows = [
        f"{day},{firm['id']},{cap},80,x"
        for firm in firms
        for day, cap in zip(firm["dates"], firm["market_cap"], strict=True)
    ]
    (tmp_path / "firms.csv").write_text("\n".join(["date,firm,market_cap,total_liabilities,colour", *rows]))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BRINK_DATABASE_URL", url)

    def run(*arguments):
        try:
            status = main(["study", *arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_files_give_five_stored_runs_and_one_report(study, url, tmp_path):
    status, output, errors = study("firms.csv", *HALVES, *QUICK, "--set", "reference=0042", "--set", "block_length=20")
    assert status == 0, errors
    assert "100%" in errors
    page = Page((tmp_path / "brink-study.html").read_bytes())
    assert "cannot summarise" not in page.text
    assert "ynthetic" not in page.text
    assert "colour" in errors
    assert "colour" in page.text
    assert "<script>" in page.drawn

    with serving(url) as client:
        runs = [
            client.get(f"/runs/{run['run_id']}").json() for run in client.get("/runs?reference=0042").json()["runs"]
        ]
        assert sorted(run["kind"] for run in runs) == sorted(KINDS)
        for run in runs:
            assert run["run_id"] in output
            assert run["result_digest"] in page.text
        by_kind = {run["kind"]: run for run in runs}
        assert (
            client.post("/cdd", json=by_kind["cdd"]["request"]).json()["results"] == by_kind["cdd"]["result"]["results"]
        )
        assert by_kind["pd_rr"]["request"]["periods"] == [{"name": "total", "start": "2020-01-01", "end": "2020-12-31"}]
        assert [kind for kind, run in by_kind.items() if "block_length" in run["request"]] == ["pd_rr"]
        assert client.get("/audit/verify").json()["intact"]


def test_without_files_it_studies_the_example_and_says_so(study, tmp_path):
    status, _, errors = study("-o", "example.html", "--set", 'firm_ids=["SYN-BANK-1","SYN-TECH-1"]', *QUICK)
    assert status == 0, errors
    text = Page((tmp_path / "example.html").read_bytes()).text
    assert "Synthetic data" in text
    assert "gfc: 1 Jan 2007 to 31 Dec 2009" in text


def test_one_calculation_that_fails_does_not_lose_the_rest(study, tmp_path, monkeypatch):
    monkeypatch.setenv("BRINK_MAX_SCENARIOS", "100")
    status, output, errors = study("firms.csv", *QUICK)
    assert status == 1
    assert re.findall(r"^(\w+) .* warnings", output, re.MULTILINE) == ["dd", "cdd", "rankings", "pd_rr"]
    assert "qmc_betas was not calculated" in errors
    assert "Quantile betas: not calculated" in Page((tmp_path / "brink-study.html").read_bytes()).text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv"], "missing.csv: No such file"),
        (["firms.csv"], "--set risk_free_rate=0.03"),
        (["--period", "gfc"], "a name and two dates"),
        (["--period", "gfc=2007-01-01:2009-13-31"], "a name and two dates"),
        (["--period", "gfc=2009-01-01:2007-12-31"], "before it starts"),
        ([*HALVES, *HALVES], "appears more than once"),
        (["firms.csv", *QUICK, "--period", "old=1990-01-01:1990-12-31"], "holds no market caps"),
        (["--set", "horizon"], "an option and its value"),
        (["--set", "horizon=NaN"], "horizon"),
        (["--set", "horizn=2"], "No calculation of the study has this option"),
        (["firms.csv", "--options", "{"], "--options"),
        (["--options", "{}"], "no file was given"),
        (["firms.csv", "-o", "firms.csv"], "ends in .html"),
        (["-o", "nowhere/report.html"], "not a folder"),
    ],
)
def test_bad_input_gets_a_message_and_no_report(study, tmp_path, arguments, message):
    status, _, errors = study(*arguments)
    assert status == 2
    assert message in errors
    assert [file.name for file in tmp_path.iterdir()] == ["firms.csv"]
