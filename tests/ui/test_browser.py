"""Journeys in Chromium. A script error, a breach of the security policy or a request to elsewhere fails them."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from app.records import keys
from app.records.store import Store
from app.settings import Settings
from tests.support.browser import PATIENCE_MS, chromium
from tests.support.live import live, working
from tests.support.shared import SHARED, needs_shared
from tests.ui.surfer import borrowers

LAPTOP, TABLET = {"width": 1280, "height": 800}, {"width": 768, "height": 1024}

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def url(sqlite_databases):
    with sqlite_databases.new() as url:
        yield url


@contextmanager
def opened(browser, home, viewport):
    faults = []
    with browser.new_context(viewport=viewport) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: faults.extend([line.text] * (line.type == "error")))
        page.on("request", lambda request: faults.extend([request.url] * (not request.url.startswith(f"{home}/"))))
        page.goto(f"{home}/ui")
        yield page
    assert faults == []


def arrives(page, heading):
    expect(page.locator("h1")).to_contain_text(heading)
    page.wait_for_load_state()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), f"{heading} is wider than the window"


def tab_to(page, text):
    for _ in range(80):
        page.keyboard.press("Tab")
        if text in page.evaluate("(document.activeElement.labels?.[0] ?? document.activeElement).innerText"):
            return
    pytest.fail(f"Tab never reaches {text!r}")


@needs_shared
def test_from_the_real_files_to_lehman_on_a_tablet(browser, url):
    names = ("market_caps", "adjusted_prices", "balance_sheets", "firms", "rates")
    with live(url) as home, working(url), opened(browser, home, TABLET) as page:
        with page.expect_file_chooser() as picker:
            page.get_by_label("Choose files").click()
        picker.value.set_files([SHARED / "data" / "us_financials" / f"{name}.csv" for name in names])
        arrives(page, "What was read")
        page.get_by_role("button", name="Keep and rate").click()
        arrives(page, "Book")

        page.get_by_role("link", name="Change the date").click()
        page.get_by_label("As of").fill("2008-08-29")
        page.get_by_label("Show the move since").fill("2008-05-30")
        arrives(page, "Ratings")
        page.get_by_role("button", name="Rate the book").click()
        arrives(page, "Book")
        riskiest = page.locator("tbody th .quiet").all_inner_texts()[:4]
        assert set(riskiest) == {"FMCC", "FNMA", "LEH", "AIG"}

        page.get_by_label("Sector").select_option("Investment Banks")
        expect(page.get_by_role("status")).to_have_text("1 to 6 of 6")
        page.get_by_role("link", name="Lehman").click()
        arrives(page, "Lehman Brothers")
        expect(page.get_by_role("img", name="PD over time")).to_be_visible()
        page.go_back()
        expect(page.locator("tbody tr")).to_have_count(6)


def test_by_keyboard_alone_under_a_prefix_until_the_key_is_revoked(browser, url, tmp_path):
    (tmp_path / "book.csv").write_text(borrowers(60))
    with Store(Settings(database_url=url)) as store, live(url, root_path="/risk") as address:
        _, key = keys.create(store, "ann", "client")
        with opened(browser, f"{address}/risk", LAPTOP) as page:
            arrives(page, "Sign in")
            page.get_by_label("Key").press_sequentially(f"{key}\n")
            arrives(page, "Rate a book")
            assert page.evaluate("document.cookie") == ""

            with page.expect_file_chooser() as picker:
                tab_to(page, "Choose files")
                page.keyboard.press("Space")
            picker.value.set_files(tmp_path / "book.csv")
            arrives(page, "What was read")
            tab_to(page, "Name")
            page.keyboard.press("Enter")
            arrives(page, "Book")

            tab_to(page, "Borrower")
            page.keyboard.press("Enter")
            expect(page.locator("tbody th a").first).to_have_text("Mill 0")
            expect(page.get_by_role("link", name="Borrower", exact=True)).to_be_focused()
            page.keyboard.type("/mill 5")
            expect(page.get_by_role("status")).to_have_text("1 to 15 of 15")
            for pressed in ("ArrowDown", "ArrowDown", "Enter"):
                page.keyboard.press(pressed)
            arrives(page, "Mill 25")
            tab_to(page, "Debt")
            page.keyboard.type("50\n")
            expect(page.get_by_role("columnheader", name="What if")).to_be_in_viewport()

            page.goto(f"{address}/risk/runs/latest/report")
            arrives(page, "Stress test")
            keys.revoke(store, "ann")
            page.reload()
            arrives(page, "Sign in")


def test_a_form_follows_its_data_and_progress_leads_to_the_result(browser, url, as_jobs):
    with live(url) as home, opened(browser, home, TABLET) as page:
        page.goto(f"{home}/docs")
        assert page.get_by_role("link", name="workbench").evaluate("link => link.href") == f"{home}/ui"
        page.goto(f"{home}/ui/new/stress?dataset_id=example-defaults")
        page.get_by_label("Data").select_option("example")
        expect(page.get_by_label("As of")).to_have_value("2009-12-31")
        page.get_by_role("button", name="Add a row").click()
        page.keyboard.type("Borrowing")
        page.get_by_label("Debt, row 4").fill("20")
        page.get_by_role("button", name="Run the stress test").dblclick()
        arrives(page, "Calculating")
        with working(url):
            arrives(page, "Stress test")
        expect(page.locator("main")).to_contain_text("Borrowing")
        page.get_by_role("navigation").get_by_role("link", name="Runs").click()
        arrives(page, "Runs")
        expect(page.locator("tbody tr")).to_have_count(1)
