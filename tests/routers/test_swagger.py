"""Swagger UI in Chromium, as an analyst uses it. Any request that would leave the service fails the test."""

import pytest
from playwright.sync_api import expect

from app.records import keys
from app.records.store import Store
from app.settings import Settings
from tests.support.browser import PATIENCE_MS, chromium
from tests.support.live import live

FILES = {
    "prices.csv": "date,firm,market_cap\n2024-01-02,MILL,420\n2024-01-03,MILL,425\n2024-01-04,MILL,418\n",
    "debts.csv": "Date;Firm;Total liabilities\n31.12.2023;MILL;300,5\n",
}


@pytest.fixture
def page():
    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(PATIENCE_MS)
        yield page


def open_route(page, operation_id):
    route = page.locator(f".opblock[id$='-{operation_id}']")
    route.locator(".opblock-summary-control").click()
    return route


def execute(page, route, url):
    with page.expect_response(lambda response: response.url.startswith(url)) as answer:
        route.get_by_role("button", name="Execute").click()
    return answer.value


def test_an_analyst_authorizes_uploads_files_and_executes_an_example(page, sqlite_databases, tmp_path):
    outside, errors = [], []
    with sqlite_databases.new() as url, live(url) as address:
        with Store(Settings(database_url=url)) as store:
            _, key = keys.create(store, "analyst", "client")

        def block(route):
            outside.append(route.request.url)
            route.abort()

        page.context.route(lambda target: not target.startswith(f"{address}/"), block)
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)

        page.get_by_role("button", name="Authorize", exact=True).click()
        dialog = page.locator(".modal-ux")
        dialog.get_by_role("textbox").fill(key)
        dialog.get_by_role("button", name="Apply credentials").click()
        dialog.get_by_text("Close", exact=True).click()

        upload = open_route(page, "create_dataset")
        for number, (name, text) in enumerate(FILES.items()):
            (tmp_path / name).write_text(text)
            if number:
                upload.locator(".opblock-section-request-body").get_by_role("button", name="Add string item").click()
            with page.expect_file_chooser() as picker:
                upload.locator("input[type=file]").nth(number).click()
            picker.value.set_files(tmp_path / name)
        stored = execute(page, upload, f"{address}/datasets")
        assert stored.status == 201, stored.text()
        assert [file["name"] for file in stored.json()["originals"]] == list(FILES)

        distance = open_route(page, "dd")
        answer = execute(page, distance, f"{address}/dd")
        assert answer.status == 200, answer.text()
        expect(distance.locator(".live-responses-table")).to_contain_text('"pd": 0.1269', timeout=PATIENCE_MS)

    assert outside == []
    assert errors == []
