import pytest

from tests.support.shared import needs_shared, reference


def curve(client, **body):
    response = client.post("/pd-rr/curve", json=body)
    assert response.status_code == 200, response.text
    return response.json()


@needs_shared
def test_the_reference_curve_is_answered_and_stored(module_client):
    for b, expected in reference("recovery_curve").groupby("b"):
        answer = curve(module_client, pd=expected.pd.tolist(), b=b)
        for column in ("pd", "recovery_rate", "expected_loss"):
            assert [row[column] for row in answer["results"]] == pytest.approx(list(expected[column]), rel=1e-8, abs=0)
        assert module_client.get(f"/runs/{answer['run_id']}").json()["result"] == answer


def test_b_follows_from_volatility_correlation_and_horizon(sqlite_client):
    answer = curve(sqlite_client, pd=[0.05], asset_volatility=0.25, correlation=0.64, horizon=4, bankruptcy_cost=0.5)
    assert answer["b"] == pytest.approx(0.3)
    assert answer["results"][0]["recovery_rate"] == pytest.approx(0.887 / 2, abs=3e-4)
    assert answer["warnings"] == []


def test_the_smallest_and_largest_pd_have_a_recovery(sqlite_client):
    least, most = curve(sqlite_client, pd=[5e-324, 1 - 2**-53], b=0.3)["results"]
    assert 0 < most["recovery_rate"] < 0.1 < 0.99 < least["recovery_rate"] < 1


@pytest.mark.parametrize("field", ["b", "asset_volatility"])
def test_a_percentage_draws_a_warning(sqlite_client, field):
    (warning,) = curve(sqlite_client, pd=[0.05], **{field: 30})["warnings"]
    assert warning["code"] == "volatility_looks_like_percent"


@pytest.mark.parametrize(
    ("body", "location"),
    [
        ({"pd": [0.1]}, "b"),
        ({"pd": [0.1, 5], "b": 0.3}, "pd[1]"),
        ({"pd": [], "b": 0.3}, "pd"),
        ({"pd": [0.1], "b": 0.3, "correlation": 0.2}, "correlation"),
        ({"pd": [0.1], "asset_volatility": 0.3, "correlation": 1}, "correlation"),
    ],
)
def test_bad_input_is_refused_by_name(sqlite_client, body, location):
    response = sqlite_client.post("/pd-rr/curve", json=body)
    assert (response.status_code, response.json()["errors"][0]["location"]) == (422, location)
