"""An uploaded table, in each calculation that takes `firms` or `loans`."""

import json

import numpy as np
import pytest

from tests.support.shared import SHARED, needs_shared

FIELDS = "id", "sector", "equity_value", "equity_volatility", "total_liabilities", "risk_free_rate"
FIRMS = [
    dict(zip(FIELDS, row, strict=True))
    for row in (("Alder", "Energy", 3, 0.8, 10, 0.05), ("Birch", "Retail", 40, 0.3, 55, 0.05))
]
SHEET = """Made-up borrowers

Company;Sector;Market cap;Equity vol;Liabilities;Risk-free rate;Exposure
Birch;Retail;40,0;30%;55,0;5%;7,5
Alder;Energy;3,0;80%;10,0;5%;2
"""
BAD_ROWS = "Cedar;Retail;tbc;30%;55;5%;1\nDogwood;Retail;40;30%;;5%;1\n"
ROUTES = {
    "/dd": {},
    "/cdd": {},
    "/ratings": {},
    "/stress": {"scenarios": [{"name": "crash", "equity_change": -0.3}]},
    "/pd-rr/simulation": {"scenarios": 2000},
}
YEARS = """Firm,Date,Market cap,Vol,Liabilities,Default
A,2020-12-31,3,0.8,10,0
A,2021-12-31,90,0.2,10,0
B,2020-12-31,40,0.3,55,0
B,2021-12-31,3,0.8,10,1
"""


def uploaded(client, content, **options):
    answer = client.post("/datasets", files={"files": ("book.csv", content)}, data={"options": json.dumps(options)})
    assert answer.status_code == 201, answer.text
    return answer.json()


def run(client, route, dataset, **request):
    answer = client.post(route, json={"dataset_id": dataset["id"], **request})
    assert answer.status_code == 200, answer.text
    return answer.json()


def test_a_table_is_stored_described_and_replayed(module_client):
    dry = module_client.post("/datasets?dry_run=true", files={"files": ("book.csv", SHEET)}).json()
    table = uploaded(module_client, SHEET)
    assert (dry["id"], dry["digest"], dry["columns"]) == (None, table["digest"], table["columns"])
    assert (table["kind"], table["firms"], table["dated"]) == ("table", 2, False)
    assert {c["header"]: (c["name"], c["unit"]) for c in table["columns"]}["Equity vol"] == (
        "equity_volatility",
        "percent",
    )
    assert module_client.get(f"/datasets/{table['id']}").json() == table

    answer = run(module_client, "/dd", table)
    assert answer["results"][0]["dd"] == pytest.approx(1.1408, abs=1e-4)  # Hull's example
    assert module_client.post(f"/runs/{answer['run_id']}/replay").json()["identical"]


@pytest.mark.parametrize("route", ROUTES)
def test_a_table_gives_what_its_firms_give_and_a_bad_row_fails_alone(sqlite_client, route):
    exposures = [{"exposure": 2}, {"exposure": 7.5}] if route in ("/ratings", "/pd-rr/simulation") else [{}, {}]
    firms = [firm | exposure for firm, exposure in zip(FIRMS, exposures, strict=True)]
    written = sqlite_client.post(route, json={"firms": firms, **ROUTES[route]}).json()
    table = uploaded(sqlite_client, SHEET + BAD_ROWS)

    refused = sqlite_client.post(route, json={"dataset_id": table["id"], **ROUTES[route]})
    assert refused.status_code == 422
    assert "Cedar" in refused.text
    answer = run(sqlite_client, route, table, skip_invalid=True, **ROUTES[route])
    assert answer["results"] == written["results"]
    assert {failure["firm"] for failure in answer["failures"]} == {"Cedar", "Dogwood"}


def test_rankings_take_each_firms_last_row_in_each_period(sqlite_client):
    periods = [{"name": year, "start": f"{year}-01-01", "end": f"{year}-12-31"} for year in ("2021", "2020")]
    answer = run(sqlite_client, "/rankings", uploaded(sqlite_client, YEARS), periods=periods, risk_free_rate=0.05)
    ranks = [(row["period"], row["name"], row["rank"]) for row in answer["results"]]
    assert ranks == [("2020", "B", 1), ("2020", "A", 2), ("2021", "A", 1), ("2021", "B", 2)]
    assert [answer["results"][row]["value"] for row in (1, 3)] == pytest.approx([1.1408] * 2, abs=1e-4)
    assert {row["name"]: row["movement"] for row in answer["movements"]} == {"A": 1, "B": -1}
    assert sqlite_client.get(f"/runs/{answer['run_id']}/report").status_code == 200


def test_rankings_let_a_bad_row_fail_alone_and_refuse_what_needs_histories(sqlite_client):
    table = uploaded(sqlite_client, SHEET + BAD_ROWS)
    answer = run(sqlite_client, "/rankings", table, skip_invalid=True, metrics=["cdd"])
    firms = sqlite_client.post("/cdd", json={"firms": FIRMS}).json()["results"]
    assert {row["name"]: row["value"] for row in answer["results"]} == {row["firm"]: row["cdd"] for row in firms}
    assert {failure["firm"] for failure in answer["failures"]} == {"Cedar", "Dogwood"}
    for field, value in ("level", "sector"), ("metrics", ["mean_dd"]), ("method", "mle"), ("drift", "historical"):
        refused = sqlite_client.post("/rankings", json={"dataset_id": table["id"], "skip_invalid": True, field: value})
        assert refused.json()["errors"][0]["location"] == field


def test_a_tape_gives_provisions(sqlite_client):
    tape = "Facility;Drawn (EUR);PD (%);LGD;Tenor (months);DPD\nL1;1.000,00;2;45%;36;0\nL2;500,00;2;40%;12;120\n"
    results = run(sqlite_client, "/credit-losses", uploaded(sqlite_client, tape))["results"]
    assert [(row["stage"], row["provision"]) for row in results] == [(1, pytest.approx(9)), (3, pytest.approx(200))]


def test_private_firms_are_calibrated_backtested_and_rated_on_their_own_columns(sqlite_client):
    random = np.random.default_rng(0)
    leverage = random.uniform(0, 8, 2000)
    pds = 1 / (1 + np.exp(5 - leverage / 2))
    failed = random.random(2000) < pds
    rows = (f"B{n},{2015 + n % 5},{leverage[n]:.2f}x,{pds[n]:.4%},{'NY'[int(failed[n])]}\n" for n in range(2000))
    book = uploaded(sqlite_client, "Borrower,Year,Debt/EBITDA,Our PD,Default\n" + "".join(rows))

    model = run(sqlite_client, "/calibrations", book, factors=["Debt/EBITDA"])["run_id"]
    (tested,) = run(sqlite_client, "/backtests", book, models=["Our PD"])["results"]
    assert (tested["defaults"], tested["expected_defaults"]) == (failed.sum(), pytest.approx(pds.sum(), abs=1e-3))
    (rated,) = run(sqlite_client, "/ratings", uploaded(sqlite_client, "Borrower,Debt/EBITDA\nNew,6\n"), model=model)[
        "results"
    ]
    assert rated["pd"] == pytest.approx(1 / (1 + np.exp(2)), abs=0.04)


@needs_shared
def test_real_firm_years_from_upload_to_ratings(sqlite_client):
    table = uploaded(sqlite_client, (SHARED / "data/bankruptcies/firm_years.csv").read_bytes())
    assert (table["observations"], table["firms"], table["defaults"]) == (37_195, 4_894, 369)
    model = run(sqlite_client, "/calibrations", table)["run_id"]
    merton, own = run(sqlite_client, "/backtests", table, models=["merton", model])["results"]
    assert (merton["expected_defaults"], own["expected_defaults"]) == pytest.approx((1239, 369), abs=1)
    ratings = run(sqlite_client, "/ratings", table, model=model)["results"]
    assert {row["as_of"] for row in ratings} == {"2018-12-31"}
    assert 0.005 < np.mean([row["pd"] for row in ratings]) < 0.02
