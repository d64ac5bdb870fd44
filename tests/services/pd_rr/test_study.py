"""The study on the caller's own table."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from app.services.pd_rr import PD_RR
from tests.support.panels import run, weekdays
from tests.support.shared import SHARED, needs_shared, reference


def study(columns, threads=1, **options):
    observations = {name: [None if v is None else float(v) for v in values] for name, values in columns.items()}
    return run(PD_RR, {"observations": observations, **options}, threads=threads)


def codes(notices):
    return {notice["code"] for notice in notices}


def by_term(regression):
    return {coefficient["term"]: coefficient for coefficient in regression["coefficients"]}


def on_the_curve(pd, b):
    u = stats.norm.ppf(pd)
    return np.exp(-b * u + b * b / 2) * stats.norm.cdf(u - b) / pd


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@needs_shared
def test_the_reference_regressions_are_answered_and_stored(module_client):
    for (name, dependent), expected in reference("quantile_regression").groupby(["data", "dependent"]):
        regressors = [term for term in expected.term.unique() if term != "intercept"]
        table = pd.read_csv(SHARED / "data" / "regression" / f"{name}.csv")[[dependent, *regressors]]
        quantiles = expected["quantile"].unique().tolist()
        body = {"observations": table.to_dict("list"), "dependent": dependent, "quantiles": quantiles}
        answer = module_client.post("/pd-rr", json=body).json()
        found = pd.json_normalize(answer["regressions"], "coefficients", ["quantile", "check_loss", "pseudo_r2"])
        assert found[["quantile", "term"]].to_numpy().tolist() == expected[["quantile", "term"]].to_numpy().tolist()
        assert list(found.estimate) == pytest.approx(list(expected.coefficient), rel=1e-6)
        assert list(found.check_loss) == pytest.approx(list(expected.check_loss), rel=1e-9)
        assert list(found.pseudo_r2) == pytest.approx(list(expected.pseudo_r2), rel=1e-8)
        assert answer["dependence"] is None
        assert module_client.get(f"/runs/{answer['run_id']}").json()["result"] == answer


@pytest.mark.parametrize("path", ["/pd-rr", "/pd-rr/curve", "/pd-rr/simulation"])
def test_every_example_works_and_its_parameters_repeat_it(sqlite_client, path):
    operation = sqlite_client.get("/openapi.json").json()["paths"][path]["post"]
    for example in operation["requestBody"]["content"]["application/json"]["examples"].values():
        answer = sqlite_client.post(path, json=example["value"]).json()
        assert answer["failures"] == []
        again = sqlite_client.post(path, json=example["value"] | answer["parameters"]).json()
        assert {key for key in answer if answer[key] != again[key]} <= {"run_id", "created_at", "report_url"}


def test_estimates_and_standard_errors_agree_with_quantreg():
    """R's `rq.fit`, and the deviations of `boot.rq(x, y, tau, 20000, "xy")`, on data that needs no generator."""
    t = np.arange(1.0, 301)
    a, b = np.sin(t * t), np.cos(t**3) > 0
    y = 1 + 2 * a + b + (1.5 + a) * stats.norm.ppf(t * t * 0.6180339887 % 1)
    answer = study({"y": y, "a": a, "b": b}, dependent="y", quantiles=[0.25, 0.5, 0.9], replications=4000)
    found = pd.json_normalize(answer["regressions"], "coefficients")
    estimates = [1.0327678, 1.0604232, -0.2349466, 2.0317158, 0.8363861, 1.1444225, 3.441263, 0.789215, 3.1030576]
    errors = [0.2290, 0.1917, 0.2433, 0.1347, 0.1587, 0.1350, 0.2289, 0.2064, 0.1581]
    assert list(found.estimate) == pytest.approx(estimates, abs=1e-7)
    assert list(found.standard_error) == pytest.approx(errors, rel=0.05)
    p_values = {test["term"]: test["p_value"] for test in answer["equality_tests"]}
    assert p_values["a"] < 1e-6 < 0.1 < p_values["b"]


def test_the_wald_test_follows_from_the_joint_covariance(rng):
    x = rng.normal(size=150)
    answer = study({"pd": x + rng.normal(size=150), "x": x}, quantiles=[0.3, 0.7], include=["covariance"])
    among_slopes = [row["covariance"] for row in answer["covariance"] if row["term_a"] == row["term_b"] == "x"]
    low, high = (by_term(regression)["x"] for regression in answer["regressions"])
    assert among_slopes[::2] == pytest.approx([low["standard_error"] ** 2, high["standard_error"] ** 2])
    f = (high["estimate"] - low["estimate"]) ** 2 / np.dot(among_slopes, [1, -2, 1])
    assert answer["equality_tests"][0]["f"] == pytest.approx(f)


def test_a_seed_gives_the_same_bits_whatever_the_threads_and_the_order_of_rows(rng):
    pd_, dates = rng.uniform(0.01, 0.3, 300), weekdays(300).astype(str)
    rr = on_the_curve(pd_, 0.3) + rng.normal(0, 0.01, 300)
    order, options = rng.permutation(300), {"seed": 7, "block_length": 5}
    first = study({"pd": pd_, "rr": rr}, dates=dates.tolist(), **options)
    assert study({"pd": pd_[order], "rr": rr[order]}, threads=3, dates=dates[order].tolist(), **options) == first
    other = study({"pd": pd_, "rr": rr}, dates=dates.tolist(), **options | {"seed": 8})
    assert other["regressions"] != first["regressions"]


@pytest.mark.parametrize("cost", [0, 0.4])
def test_pairs_near_the_curve_give_back_its_b(rng, cost):
    pd_ = rng.uniform(0.001, 0.5, 400)
    rr = (1 - cost) * on_the_curve(pd_, 0.3) + rng.normal(0, 0.005, 400)
    answer = study({"pd": pd_, "rr": rr}, bankruptcy_cost=cost)
    found = answer["dependence"]
    assert (found["verdict"], found["block_length"], answer["warnings"]) == ("negative", 1, [])
    assert found["b"] == pytest.approx(0.3, abs=3 * found["b_standard_error"])
    slope = (1 - cost) * (on_the_curve(pd_, 0.3001) - on_the_curve(pd_, 0.3)) / 0.0001
    assert found["b_standard_error"] == pytest.approx(0.005 / np.linalg.norm(slope), rel=0.15)
    assert found["rmse"] == pytest.approx(0.005, rel=0.1)
    curve = pd.DataFrame(found["curve"])
    assert list(curve.recovery_rate) == pytest.approx(list((1 - cost) * on_the_curve(curve.pd, found["b"])))


def test_pds_whose_squares_underflow(rng):
    pd_ = 10.0 ** -rng.uniform(200, 203, 100)
    answer = study({"pd": pd_, "rr": on_the_curve(pd_, 0.3)})
    assert (answer["dependence"]["verdict"], answer["dependence"]["b"]) == ("negative", pytest.approx(0.3, rel=1e-6))
    assert 0 < by_term(answer["regressions"][1])["rr"]["standard_error"] < 1e-190
    assert answer["warnings"] == []


@pytest.mark.parametrize(("slope", "fan", "verdict"), [(0.1, 0, "positive"), (0, 0, "inconclusive"), (0, 1, "mixed")])
def test_the_verdict_can_go_any_way(rng, slope, fan, verdict):
    rr = rng.uniform(0.1, 0.9, 500)
    pd_ = 0.3 + slope * rr + 0.05 * rr**fan * rng.normal(size=500)
    assert study({"pd": pd_, "rr": rr}, quantiles=[0.1, 0.5, 0.9])["dependence"]["verdict"] == verdict


def test_two_unrelated_wandering_series_are_not_called_dependent(rng):
    pd_, rr = 0.5 + signal.lfilter([0.01], [1, -0.98], rng.normal(size=(2, 1000)))
    answer = study({"pd": pd_, "rr": rr})
    assert by_term(answer["regressions"][1])["rr"]["p_value"] < 0.01
    assert codes(answer["warnings"]) == {"autocorrelated"}
    assert answer["dependence"]["verdict"] == "inconclusive"
    assert study({"pd": pd_, "rr": rr}, block_length=answer["dependence"]["block_length"])["warnings"] == []
    assert "too narrow" in study({"pd": pd_, "rr": rr}, block_length=1)["dependence"]["summary"]


def test_missing_values_drop_the_row_from_the_models_that_need_it(rng):
    x, z = rng.normal(size=(2, 80))
    y = x + rng.normal(size=80)
    answer = study({"pd": y, "x": x, "z": [None] * 5 + list(z[5:])}, models=[["x"], ["x", "z"]], quantiles=[0.5])
    assert [(row["observations"], row["missing"]) for row in answer["regressions"]] == [(80, 0), (75, 5)]
    (without,) = study({"pd": y[5:], "x": x[5:], "z": z[5:]}, quantiles=[0.5])["regressions"]
    assert answer["regressions"][1]["coefficients"] == without["coefficients"]
    assert "missing_values" in codes(answer["warnings"])


def test_constant_and_collinear_columns_are_dropped_and_named(rng):
    y, a, b = rng.normal(size=(3, 100))
    answer = study({"y": y, "a": a, "flat": [3] * 100, "b": b, "sum": a + 2 * b + 1}, dependent="y")
    assert answer["regressions"][0]["dropped"] == ["flat", "sum"]
    assert "`sum` is dropped: it follows from `a`, `b`" in answer["warnings"][1]["message"]
    tests = [test for test in answer["unit_root_tests"] if test["variable"] == "flat"]
    assert {(test["statistic"], test["reason"]) for test in tests} == {(None, "The series is constant.")}


def test_a_one_day_dummy_is_informed_by_the_resamples_that_hold_it(rng):
    y, x = rng.normal(size=(2, 400))
    answer = study({"y": y, "x": x, "day": np.arange(400) == 9}, dependent="y", replications=1000, quantiles=[0.5])
    terms = by_term(answer["regressions"][0])
    assert terms["day"]["replications"] == pytest.approx(1000 * (1 - np.exp(-1)), abs=50)
    assert terms["x"]["replications"] == terms["intercept"]["replications"] == 1000
    assert codes(answer["warnings"]) == {"rare_dummy"}


def test_a_standard_error_of_zero_gets_a_warning_and_no_t(rng):
    x = rng.normal(size=300)
    answer = study({"y": np.where(rng.random(300) < 0.7, 0, np.exp(x)), "x": x}, dependent="y", quantiles=[0.1, 0.25])
    slope = by_term(answer["regressions"][0])["x"]
    assert [slope[name] for name in ("estimate", "standard_error", "t", "p_value", "lower")] == [0, 0, None, None, None]
    assert codes(answer["warnings"]) == {"zero_standard_error"}
    assert "singular" in answer["equality_tests"][0]["reason"]


def test_events_start_on_their_date_and_covariates_are_carried_forward(rng):
    answer = study(
        {"y": rng.normal(size=6)},
        dependent="y",
        dates=[f"2020-01-0{day}" for day in range(1, 7)],
        events=[{"name": "crash", "date": "2020-01-04"}],
        covariates=[{"name": "gdp", "dates": ["2020-01-05", "2020-01-02"], "values": [-1, 2]}],
        include=["series"],
    )
    assert [row["crash"] for row in answer["series"]] == [0, 0, 0, 1, 1, 1]
    assert [row["gdp"] for row in answer["series"]] == [None, 2, 2, 2, -1, -1]
    assert "too short" in answer["unit_root_tests"][0]["reason"]


def test_a_model_that_cannot_be_fitted_fails_alone(rng):
    y, x = rng.normal(size=(2, 30))
    answer = study({"y": y, "x": x, "empty": [None] * 30}, dependent="y", models=[["empty"], ["x"]])
    assert codes(answer["failures"]) == {"too_few_rows"}
    assert {regression["model"] for regression in answer["regressions"]} == {2}


def test_the_outline_keeps_every_peak(rng):
    pd_, rr = rng.uniform(0.1, 0.9, (2, 2000))
    outline = pd.DataFrame(study({"pd": pd_, "rr": rr}, quantiles=[0.5])["outline"])
    assert len(outline) <= 402
    assert (outline.pd.max(), outline.rr.min(), list(outline.pd)) == (pd_.max(), rr.min(), list(pd_[outline.row - 1]))


TABLE = {"pd": [0.1, 0.3, 0.2, 0.4], "rr": [0.9, 0.7, 0.6, 0.5]}


@pytest.mark.parametrize(
    ("body", "location"),
    [
        ({"observations": {"pd": [1, 2], "rr": [1]}}, "observations.rr"),
        ({"observations": {"pd": [0.1, 0.2], "rr": [0.5, 0.4]}}, "observations"),
        ({"observations": {"y": [1, 2, 3]}}, "dependent"),
        ({"models": [["rr", "gdp"]]}, "models[0][1]"),
        ({"models": [["pd"]]}, "models[0][0]"),
        ({"quantiles": [0.5, 0.5]}, "quantiles[1]"),
        ({"quantiles": [50]}, "quantiles[0]"),
        ({"dates": ["2020-01-01"] * 4}, "dates[1]"),
        ({"events": [{"name": "crash", "date": "2020-01-01"}]}, "dates"),
        ({"block_length": 3}, "block_length"),
        ({"method": "mle"}, "method"),
        ({"replications": 10**6}, "replications"),
        ({"replications": 10**9}, "replications"),
    ],
)
def test_bad_input_is_refused_by_name(sqlite_client, body, location):
    response = sqlite_client.post("/pd-rr", json={"observations": TABLE, **body})
    assert (response.status_code, response.json()["errors"][0]["location"]) == (422, location)
