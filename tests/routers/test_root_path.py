"""Behind a proxy that serves Brink under a path prefix, every link that it gives can be followed."""

import re

import pytest

from app.errors import Misconfigured
from app.settings import load_settings
from tests.support.records import AS_JOB, key_for, one_firm

CSV = "date,firm,market_cap,default_point\n2024-01-02,A,42,30\n2024-01-03,A,43,30\n2024-01-04,A,41,30\n"

pytestmark = pytest.mark.parametrize("databases", ["sqlite"], indirect=True)


@pytest.mark.parametrize(("prefix", "passes_it_on"), [("/risk/brink", True), ("/risk/brink", False), ("/dd", False)])
def test_links_carry_the_prefix(make_client, prefix, passes_it_on):
    client = make_client(root_path=prefix)

    def proxy(method, path, **request):
        assert f"{path}/".startswith(f"{prefix}/"), "the proxy would not send this to Brink"
        forwarded = path if passes_it_on else path.removeprefix(prefix) or "/"
        response = client.request(method, forwarded, follow_redirects=False, **request)
        assert response.status_code < 400, (path, response.text)
        return response

    answer = proxy("POST", f"{prefix}/dd", json=one_firm()).json()
    job = proxy("POST", f"{prefix}/dd", json=one_firm(), headers=AS_JOB)
    dataset = proxy("POST", f"{prefix}/datasets", files={"files": ("a.csv", CSV)})
    links = [
        proxy("GET", prefix).headers["location"],
        answer["report_url"],
        proxy("GET", f"{prefix}/runs/{answer['run_id']}").json()["report_url"],
        proxy("GET", f"{prefix}/runs?status=succeeded").json()["runs"][0]["report_url"],
        job.headers["location"],
        job.json()["status_url"],
        dataset.headers["location"],
        dataset.json()["originals"][0]["url"],
        *re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", proxy("GET", f"{prefix}/docs").text),
    ]
    assert len(links) >= 11
    for link in set(links):
        proxy("GET", link)
    assert proxy("GET", f"{prefix}/openapi.json").json()["servers"] == [{"url": prefix}]


def test_the_prefix_opens_no_door(make_client, store):
    client = make_client(root_path="/health")
    key_for(store, "ann")
    statuses = [client.get(path).status_code for path in ("/health", "/health/health", "/health/runs", "/runs")]
    assert statuses == [200, 200, 401, 401]


def test_the_setting_is_tidied_or_refused(databases, monkeypatch):
    for given, meant in [("risk", "/risk"), ("/a/b.c/", "/a/b.c"), ("/", "")]:
        monkeypatch.setenv("BRINK_ROOT_PATH", given)
        assert load_settings().root_path == meant
    for given in ["https://example.com/risk", "/a b", "/a/../b", '/"><b>']:
        monkeypatch.setenv("BRINK_ROOT_PATH", given)
        with pytest.raises(Misconfigured, match="BRINK_ROOT_PATH"):
            load_settings()
