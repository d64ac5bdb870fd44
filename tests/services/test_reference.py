"""The reference answers and the papers' tables, over HTTP, from the files as they are, on both databases."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.panels import CRISIS_PERIODS, codes, only
from tests.support.shared import SHARED, needs_shared, reference

pytestmark = needs_shared
FITTED = ["asset_value", "default_point", "asset_volatility", "drift", "dd", "cdd"]


@pytest.fixture(scope="module")
def post(module_client):
    def post(path, **body):
        response = module_client.post(path, json=body)
        assert response.status_code == 200, response.text
        return response.json()

    return post


def upload(client, name, leave_out=None):
    paths = [path for path in (SHARED / "data" / name).glob("*.csv") if path.stem != leave_out]
    response = client.post("/datasets", files=[("files", (path.name, path.read_bytes())) for path in paths])
    assert response.status_code == 201, response.text
    return response.json()["id"]


@pytest.fixture(scope="module")
def financials(module_client):
    """The dataset's id, by whether it has adjusted prices."""
    return {
        True: upload(module_client, "us_financials"),
        False: upload(module_client, "us_financials", "adjusted_prices"),
    }


def test_snapshots(post):
    table = reference("snapshots")
    given = table.iloc[:, :7].to_dict("records")
    answer = post("/dd", firms=[{name: value for name, value in row.items() if not pd.isna(value)} for row in given])
    results = pd.DataFrame(answer["results"])
    assert results["firm"].tolist() == table["id"].tolist()
    for column, tolerance in {"asset_value": 1e-7, "asset_volatility": 1e-7, "dd": 1e-7, "pd": 1e-5}.items():
        np.testing.assert_allclose(results[column], table[column], rtol=tolerance)


def test_firms(post, financials):
    for (debt_path, adjusted), table in reference("us_financials_firms").groupby(["debt_path", "adjusted_prices"]):
        body = {"dataset_id": financials[adjusted], "periods": CRISIS_PERIODS, "debt_path": debt_path}
        table = table.set_index(["period", "firm"])
        by_dd, by_stdev, by_mean = (
            pd.DataFrame(answer["results"]).set_index(["period", "firm"]).loc[table.index]
            for answer in (post("/dd", **body), post("/cdd", **body), post("/cdd", **body, tail="mean"))
        )
        np.testing.assert_allclose(by_stdev[["observations", *FITTED]], table[["observations", *FITTED]], rtol=1e-5)
        np.testing.assert_allclose(by_mean["cdd"], table["cdd_tail_mean"], rtol=1e-5)
        assert by_dd["dd"].equals(by_stdev["dd"])


def pools(answer, key="sectors"):
    rows = answer[key] + [{"sector": "(portfolio)", **row} for row in answer["portfolio"]]
    return pd.DataFrame(rows).set_index(["period", "sector"])


def test_sectors(post, financials):
    table = reference("us_financials_sectors").set_index(["period", "sector"])
    total = {"name": "total", "start": "2002-01-01", "end": "2009-12-31"}
    body = {"dataset_id": financials[False], "periods": [*CRISIS_PERIODS, total]}
    np.testing.assert_allclose(pools(post("/cdd", **body)).loc[table.index, FITTED], table[FITTED], rtol=1e-5)
    by_mean = pools(post("/cdd", **body, tail="mean"))
    np.testing.assert_allclose(by_mean.loc[table.index, "cdd"], table["cdd_tail_mean"], rtol=1e-5)


@pytest.mark.parametrize("sampler", ["normal", "historical"])
@pytest.mark.parametrize("scenarios", [20_000, 500_000])
def test_betas_within_monte_carlo_error(post, financials, sampler, scenarios):
    table = reference("us_financials_sectors").set_index(["period", "sector"])
    answer = post(
        "/qmc/betas", dataset_id=financials[False], periods=CRISIS_PERIODS, sampler=sampler, scenarios=scenarios
    )
    assert answer["benchmark"]["dd"] == approx(table.loc[("total", "(portfolio)"), "dd"], rel=1e-5)
    betas = pools(answer, "results")
    for quantile in (50, 95):
        ours, limit = betas[betas["quantile"] == quantile / 100].loc[table.index], table[f"beta_{sampler}_q{quantile}"]
        assert ours["beta"].isna().equals(limit.isna())
        assert ours["dd"].notna().all()
        assert not ((ours["beta"] - limit).abs() > 4 * ours["beta_standard_error"]).any()
        assert (ours["beta_standard_error"] / ours["beta"]).max() < 0.04


@cache
def market_caps():
    return pd.read_csv(SHARED / "data/us_financials/market_caps.csv")


def one_year(firm, year, debt, rate):
    caps = market_caps().query("firm == @firm")
    caps = caps[caps["date"].str.startswith(str(year))]
    history = {"id": firm, "dates": caps["date"].tolist(), "market_cap": caps["market_cap"].tolist()}
    history["balance_sheets"] = [{"date": f"{year}-01-01", "default_point": debt}]
    return {"data": {"firms": [history]}, "risk_free_rate": rate, "method": "mle"}


def test_maximum_likelihood(post):
    for row in reference("us_financials_mle").to_dict("records"):
        answer = post("/dd", **one_year(row["firm"], row["year"], row["default_point"], row["risk_free_rate"]))
        assert answer["results"][0]["asset_volatility"] == approx(row["asset_volatility"], rel=1e-4), row


def test_a_likelihood_that_peaks_near_zero_is_a_failure(module_client):
    response = module_client.post("/dd", json=one_year("FNMA", 2010, 3_224_489, 0.0012))
    assert response.status_code == 422
    assert "volatility near zero" in response.json()["errors"][0]["message"]


def test_a_share_issue_is_no_return_with_adjusted_prices(post, financials):
    year = {"periods": [{"name": "2011", "start": "2011-01-01", "end": "2011-12-31"}], "firm_ids": ["AIG"]}
    without, adjusted = (post("/dd", dataset_id=financials[prices], **year) for prices in (False, True))
    assert without["results"][0]["asset_volatility"] == approx(0.87, abs=0.005)
    assert adjusted["results"][0]["asset_volatility"] == approx(0.039, abs=0.0005)
    assert "price_jump" in codes(without["warnings"]) - codes(adjusted["warnings"])


def test_european_rank_correlations(post):
    table = reference("papers/europe_qmc_vs_cdd").set_index("sector")
    columns = [
        {"metric": metric, "period": period, "values": table[f"{period}_{metric}"].to_dict()}
        for period in ("pre", "gfc")
        for metric in ("qmc_rank", "cdd_rank")
    ]
    tests = post("/rankings", columns=columns)["associations"]
    for period, rho, t in [("pre", 0.915, 6.421), ("gfc", 0.903, 5.946)]:
        test = only(tests, period_a=period, period_b=period)
        assert (test["rho"], test["t"]) == approx((rho, t), abs=5e-4)
        assert (test["critical_95"], test["critical_99"]) == approx((2.306, 3.355), abs=5e-4)
        assert test["significance"] == "**"


def australian_ranks(post, table, metric):
    periods = ("prior", "2007", "2008")
    columns = [
        {"metric": metric, "period": period, "values": table[f"{metric}_{period}"].to_dict()} for period in periods
    ]
    answer = post("/rankings", columns=columns)
    ranks = pd.DataFrame(answer["results"]).pivot(index="name", columns="period", values="rank")
    moves = pd.DataFrame(answer["movements"]).query("from_period == 'prior' and to_period == '2008'").set_index("name")
    return ranks[list(periods)].join(moves["movement"]).loc[table.index]


@pytest.mark.parametrize("metric", ["dd", "cdd"])
def test_australian_ranks_and_movements(post, metric):
    values = reference("papers/australia_dd_cdd").set_index("sector").drop("All")
    printed = reference("papers/australia_ranks").set_index("sector").filter(regex=f"^{metric}_")
    np.testing.assert_array_equal(australian_ranks(post, values, metric), printed.loc[values.index])


def test_sp500_goes_through_every_endpoint(post, module_client):
    body = {"dataset_id": upload(module_client, "sp500")}
    dd, cdd, betas, study = (post(path, **body) for path in ("/dd", "/cdd", "/qmc/betas", "/pd-rr"))
    ranks = post("/rankings", **body, level="firm", metrics=["dd", "cdd", "qmc_dd"])
    assert [answer["failures"] for answer in (dd, cdd, betas, ranks)] == [[]] * 4
    assert (len(dd["results"]), len(cdd["sectors"]), len(betas["results"])) == (236, 11, 11 * 2 * 2)
    assert study["regressions"]

    debt_free = {row["firm"] for row in cdd["results"] if row["default_point"] == 0}
    assert debt_free == {warning["firm"] for warning in dd["warnings"] if warning["code"] == "zero_debt"} != set()
    for row in cdd["results"]:
        assert (row["dd"] is None) == (row["cdd"] is None) == (row["firm"] in debt_free)
    for row in ranks["results"]:
        assert (row["rank"] == (len(debt_free) + 1) / 2) == (row["name"] in debt_free)
    assert len(dd["warnings"]) < 60


def test_the_failures_of_2008_are_on_the_watch_list_beforehand(post, financials):
    until_august = [{"name": "run-up", "start": "2007-01-01", "end": "2008-08-31"}]
    answer = post("/dd/history", dataset_id=financials[True], periods=until_august)
    listed = {alert["firm"] for alert in answer["watch_list"] if alert["until"] == "2008-08-31"}
    assert {"LEH", "FNMA", "FMCC"} <= listed
    assert "BRK" not in listed
