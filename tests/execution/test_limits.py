"""Past a limit comes a quick answer that names it."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from app.errors import LimitExceeded
from app.execution.limits import HeavyRequests, check_size
from app.services.calculation import Size
from app.services.validation import observe
from app.settings import Settings
from tests.support.processes import eventually
from tests.support.records import AS_JOB, key_for, listed, many_firms, one_firm, problem, run_id

JSON = {"Content-Type": "application/json"}

pytestmark = pytest.mark.parametrize("databases", ["sqlite"], indirect=True)


def test_a_declared_length_over_the_limit(make_client):
    body = json.dumps(one_firm())
    client = make_client(max_body_bytes=len(body), max_upload_bytes=2000)
    assert client.post("/dd", content=body, headers=JSON).status_code == 200
    assert "BRINK_MAX_BODY_BYTES" in problem(client.post("/dd", content=body + " ", headers=JSON), 413)["detail"]
    assert client.post("/datasets", files={"files": b"x" * 1000}).status_code == 422
    assert "BRINK_MAX_UPLOAD_BYTES" in problem(client.post("/datasets", files={"files": b"x" * 2000}), 413)["detail"]


@pytest.mark.parametrize(
    ("path", "media_type"),
    [("/dd", "application/json"), ("/datasets", "application/json"), ("/datasets", "multipart/form-data; boundary=b")],
)
def test_a_chunked_body_is_not_read_past_the_limit(make_client, path, media_type):
    app = make_client(max_body_bytes=10_000, max_upload_bytes=10_000).app
    sent = []

    async def chunks():
        yield b'--b\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n'
        for _ in range(1000):
            sent.append(1000)
            yield b" " * 1000

    async def post():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost") as client:
            return await client.post(path, content=chunks(), headers={"Content-Type": media_type})

    assert problem(asyncio.run(post()), 413)["code"] == "body_too_large"
    assert sum(sent) == 10_000


def test_each_count_has_its_setting(databases):
    settings = Settings()
    for field in set(Size._fields) - {"work", "memory"}:
        setting = "max_result_rows" if field == "rows" else f"max_{field}"
        check_size(Size(**{field: getattr(settings, setting)}), settings, as_job=False)
        with pytest.raises(LimitExceeded, match=f"BRINK_{setting.upper()}"):
            check_size(Size(**{field: getattr(settings, setting) + 1}), settings, as_job=True)


def test_too_many_firms_are_refused_and_nothing_is_stored(make_client):
    client = make_client(max_firms=2)
    for body, headers in [(many_firms(3), {}), (many_firms(3), AS_JOB), (many_firms(900), {})]:
        assert problem(client.post("/dd", json=body, headers=headers), 422)["code"] == "limit_exceeded"
    assert listed(client) == []


def test_long_work_must_be_a_job_and_longer_is_refused(make_paced_client):
    client = make_paced_client(max_request_seconds=1, max_job_seconds=10)
    assert "respond-async" in problem(client.post("/paced", json={"work": 2e6}), 422)["detail"]
    assert client.post("/paced", json={"work": 2e6}, headers=AS_JOB).status_code == 202
    assert "BRINK_MAX_JOB_SECONDS" in problem(client.post("/paced", json={"work": 2e7}, headers=AS_JOB), 422)["detail"]


def test_heavy_work_is_limited_by_caller_and_holds_up_nothing_small(make_paced_client, store, tmp_path):
    client = make_paced_client(max_heavy_requests=1)
    ann, bob = key_for(store, "ann"), key_for(store, "bob")
    with ThreadPoolExecutor(1) as pool:
        held = pool.submit(client.post, "/paced", json={"folder": str(tmp_path)}, headers=ann)
        eventually(lambda: any(tmp_path.iterdir()))
        second, large = (
            client.post("/paced", json={}, headers=ann),
            client.post("/dd", json=many_firms(900), headers=ann),
        )
        others = client.post("/dd", json=one_firm(), headers=ann), client.post("/paced", json={}, headers=bob)
        health = client.get("/health")
        (tmp_path / "go").touch()
    assert "BRINK_MAX_HEAVY_REQUESTS" in problem(second, 429)["detail"]
    assert (large.status_code, large.headers["retry-after"]) == (429, "2")
    assert [response.status_code for response in (*others, health, held.result())] == [200] * 4
    assert client.post("/dd", json=many_firms(900), headers=ann).status_code == 200


def test_open_jobs_are_limited(make_client):
    client = make_client(max_open_jobs=1)
    job = run_id(client.post("/dd", json=one_firm(), headers=AS_JOB))
    assert "BRINK_MAX_OPEN_JOBS" in problem(client.post("/dd", json=one_firm(), headers=AS_JOB), 429)["detail"]
    client.post(f"/runs/{job}/cancel")
    assert client.post("/dd", json=one_firm(), headers=AS_JOB).status_code == 202


@pytest.mark.parametrize(
    ("path", "field", "setting"),
    [
        ("/ratings", "firms", "max_firms"),
        ("/dd", "firm_ids", "max_firms"),
        ("/dd", "periods", "max_periods"),
        ("/backtests", "defaults", "max_firms"),
        ("/calibrations", "firms", "max_result_rows"),
        ("/credit-losses", "loans", "max_result_rows"),
    ],
)
def test_a_list_is_counted_before_its_items_are_read(make_client, path, field, setting):
    client = make_client(**{setting: 2})
    assert problem(client.post(path, json={field: [None] * 2}), 422)["code"] == "invalid_input"
    [fault] = problem(client.post(path, json={field: [None] * 3}), 422)["errors"]
    assert fault["location"] == field
    assert f"BRINK_{setting.upper()}" in fault["message"]


def test_a_run_still_replays_under_a_lower_limit(make_client):
    run = run_id(make_client().post("/dd", json=many_firms(3)))
    assert make_client(max_firms=2).post(f"/runs/{run}/replay").json()["identical"]


def test_the_limit_on_skipping_counts_invalid_rows(make_client):
    client = make_client(max_firms=2)
    loans = [{"id": number, "exposure": 1, "pd": 0.01, "lgd": 0.4, "maturity": 1} for number in range(3)]
    bad = [{"id": 7.0, "exposure": "much"}]
    answer = client.post("/credit-losses", json={"skip_invalid": True, "loans": loans + bad}).json()
    assert (len(answer["results"]), [failure["firm"] for failure in answer["failures"]]) == (3, ["7"])
    refusal = client.post("/credit-losses", json={"skip_invalid": True, "loans": loans + bad * 3})
    assert "More than 2 rows are invalid" in problem(refusal, 422)["detail"]


def test_skipping_many_rows_is_heavy_work(make_client, monkeypatch):
    client = make_client()
    monkeypatch.setattr(client.app.state.dispatcher, "heavy_requests", HeavyRequests(most=0))
    firms = one_firm()["firms"]
    for skips, invalid, status in [(True, 10, 200), (True, 2000, 429), (None, 2000, 422)]:
        assert client.post("/dd", json={"skip_invalid": skips, "firms": firms + [0] * invalid}).status_code == status


def test_a_book_cannot_be_made_large_by_its_names(make_client):
    client = make_client(max_memory_bytes=20_000_000)
    firms = many_firms(1000)["firms"]
    own_factors = [firm | {"factors": {f"margin of {firm['id']}": 0.1}} for firm in firms]
    assert "1,000 different names" in problem(client.post("/ratings", json={"firms": own_factors}), 422)["detail"]

    scale = [{"grade": f"{number:200}", "upper_pd": number / 100} for number in range(1, 101)]
    assert client.post("/ratings", json={"firms": firms, "scale": scale}).status_code == 200
    own_sectors = [firm | {"sector": firm["id"]} for firm in firms]
    refusal = client.post("/ratings", json={"firms": own_sectors, "scale": scale})
    assert "BRINK_MAX_MEMORY_BYTES" in problem(refusal, 422)["detail"]


def test_centuries_without_a_price_are_not_fitted(make_client, monkeypatch):
    fitted, fit_up_to = [], observe.fit_up_to
    monkeypatch.setattr(observe, "fit_up_to", lambda days, *rest: fitted.append(len(days)) or fit_up_to(days, *rest))
    dates = ["0201-03-02", "2010-03-02", "2010-03-03", "2010-03-04", "2010-03-30", "2011-06-01"]
    sheets = [{"date": "2009-01-01", "default_point": 10}]
    firm = {"id": "A", "dates": dates, "market_cap": [5, 5, 5.1, 4.9, 5, 5], "balance_sheets": sheets}
    request = {"data": {"firms": [firm]}, "defaults": {"A": "2010-12-01"}, "risk_free_rate": 0, "min_observations": 3}
    [result] = make_client().post("/backtests", json=request).json()["results"]
    assert (result["observations"], result["defaults"]) == (1, 1)
    # Four quarters' ends in the year after the mistyped date, and the one that a year of prices follows.
    assert fitted == [4 + 1]
