"""The page: that it opens for any stored run, holds nothing that acts, and is the same every time."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import matplotlib
import pytest

from app.reports import back_matter
from app.reports.chapters import CHAPTERS
from app.reports.page import run_page
from app.services.catalogue import CALCULATIONS
from tests.reports.runs import ANSWERS, Page, stored

HARMLESS = {
    *("html", "head", "meta", "link", "title", "style", "body", "header", "main", "section", "h1", "h2", "h3", "p"),
    *("div", "span", "a", "b", "i", "code", "ul", "li", "dl", "dt", "dd", "figure", "figcaption"),
    *("table", "thead", "tbody", "tr", "th", "td", "svg", "g", "defs", "path", "rect", "use", "text", "clippath"),
}


@cache
def page_of(kind):
    return run_page(stored(kind))


def firm(name, dd, **fields):
    return {"firm": name, "dd": dd, "pd": 0.1, "horizon": 1, "asset_volatility": 0.2, **fields}


def test_every_calculation_has_a_chapter():
    assert CHAPTERS.keys() == CALCULATIONS.keys()


@pytest.mark.parametrize("kind", ANSWERS)
def test_a_stored_run_of_every_kind_is_summarised_and_drawn(kind):
    page = Page(page_of(kind))
    assert "cannot summarise" not in page.text
    assert page.drawn
    assert not re.search(r"\b(nan|inf|None(?!\.))\b", page.text)
    # The stored study is of a caller's own series, which are no Merton PDs.
    caveat = "not what caused it" if kind == "pd_rr" else "not a default frequency"
    order = [caveat, "Warnings", "Parameters", "Record", "run-1"]
    assert sorted(order, key=page.text.index) == order


@pytest.mark.parametrize("kind", ANSWERS)
def test_a_page_holds_nothing_that_runs_or_loads(kind):
    elements = Page(page_of(kind)).elements
    assert {tag for tag, _ in elements} <= HARMLESS
    ids = [attributes["id"] for _, attributes in elements if "id" in attributes]
    assert len(ids) == len(set(ids))
    for _, attributes in elements:
        assert not [name for name in attributes if name.startswith("on") or name in ("src", "style")]
        for target in filter(None, [attributes.get("href"), attributes.get("clip-path", "")[4:-1]]):
            assert target in ("data:,", "../run-1/export?format=xlsx") or target.removeprefix("#") in ids
    assert b"://" not in page_of(kind)
    assert not re.search(rb"<(b>early|i>slump)", page_of(kind))


def test_names_are_drawn_as_they_are_written():
    names = ["<script>", "$x$", r"$\frac{$", "=1+1", "_hidden", "三菱UFJ", 'id="a" style="b"', "a`b c`d", "A&B"]
    page = Page(run_page(stored("dd", {"results": [firm(name, -1) for name in [*names, "bad\uffffXML"]]})))
    assert {*names, "bad XML"} <= set(page.drawn)


def test_a_page_is_the_same_on_any_thread_and_under_any_settings():
    kinds = ["cdd", "pd_rr_curve", "stress", "pd_rr_curve"]
    expected = list(map(page_of, kinds))
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}), ThreadPoolExecutor(4) as threads:
        assert list(threads.map(run_page, map(stored, kinds))) == expected
        assert matplotlib.rcParams["font.size"] == 30


def test_matplotlib_is_imported_late_and_another_process_gives_the_same_bytes():
    script = (
        "import sys, app.reports.page as page, app.reports.spreadsheets, tests.reports.runs as runs;"
        "assert not {'matplotlib', 'xlsxwriter'} & set(sys.modules);"
        "sys.stdout.buffer.write(page.run_page(runs.stored('rankings')))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout == page_of("rankings")


@pytest.mark.parametrize("kind", ANSWERS)
def test_a_run_without_its_optional_fields_keeps_its_first_finding(kind):
    def bare(value):
        if isinstance(value, dict):
            return {name: bare(item) for name, item in value.items() if item not in (None, [])}
        return list(map(bare, value)) if isinstance(value, list) else value

    chapter = CHAPTERS[kind][1]
    assert chapter(stored(kind, bare(ANSWERS[kind]))).findings[0] == chapter(stored(kind)).findings[0]


@pytest.mark.parametrize("kind", ["dd", "from_a_later_version"])
def test_a_run_of_unknown_shape_opens_as_tables(kind):
    text = Page(run_page(stored(kind, {"answers": [{"who": "ACME", "score": -1.25}], "results": []}))).text
    assert "cannot summarise" in text
    assert "ACME\N{MINUS SIGN}1.25" in text


def test_five_thousand_firms_make_a_short_page_that_starts_with_the_riskiest():
    firms = [firm(f"F{number}", number / 100) for number in reversed(range(5000))]
    failures = [{"code": "not_converged", "message": f"Case {n}.", "firm": f"X{n}"} for n in range(5000)]
    content = run_page(stored("dd", {"results": firms, "failures": failures}))
    page = Page(content)
    assert len(content) < 60_000
    assert [name for name in page.drawn if name.startswith("F")] == [f"F{number}" for number in range(20)]
    assert "The first 25 of 5,000 rows" in page.text
    assert "could not be computed, for X0, X1, X2 and 4,997 others" in page.text


def test_a_trend_is_drawn_although_a_sector_has_no_debt():
    points = [{"date": f"2020-0{month}-28", "dd": None, "cdd": None, "sector": "Free"} for month in (1, 2)]
    owing = [row | {"dd": 2.0, "cdd": 1.0, "sector": "Owing"} for row in points]
    results = [row | {"firm": row["sector"]} for row in points + owing]
    assert {"Free", "Owing"} <= set(
        Page(run_page(stored("dd_history", {"results": results, "sectors": points + owing}))).drawn
    )


def test_no_probability_over_one_is_marked_on_a_log_scale():
    marks = [
        float(text[:-1].replace("\N{MINUS SIGN}", "-")) for text in Page(page_of("pd_rr_curve")).drawn if "%" in text
    ]
    assert min(filter(None, marks)) < 1e-90
    assert max(marks) <= 100


def test_only_the_example_is_called_synthetic():
    answer = {"results": [firm("A", None)]}
    assert "Synthetic data" in Page(run_page(stored("dd", answer, dataset_id="example"))).text
    assert "ynthetic" not in Page(run_page(stored("dd", answer, dataset_id="0123"))).text


@pytest.mark.parametrize(
    "closing",
    [{"message": "In any words.", "more": 2}, {"message": "2 more warnings of this kind, on 2 firms: see `firms`."}],
    ids=["by its field", "as release 0.1.0 stored it"],
)
def test_warnings_name_everyone_and_give_their_advice_once(closing):
    def jump(name, size, period):
        return {"code": "jump", "message": f"It moves by {size}%. Check it.", "firm": name, "period": period}

    rest = {"code": "jump", "firm": "C", "firms": ["D"], **closing}
    (cause,) = back_matter.notices([jump("A", 50, "x"), jump("A", 50, "y"), jump("B", 60, None), rest])
    assert cause.lines == [
        ("A (x and y)", "It moves by 50%. Check it."),
        ("B", "It moves by 60%."),
        ("C and D", "More of this kind, which the export lists."),
    ]


@pytest.mark.parametrize("dd", [1e300, -1e300, 5e-324])
def test_extreme_figures_are_drawn(dd, caplog):
    assert "F59" in Page(run_page(stored("dd", {"results": [firm(f"F{59 - n}", dd) for n in range(60)]}))).text
    assert not caplog.records


def test_the_riskiest_rank_is_on_the_left_like_the_lowest_dd():
    ranks = [{"name": f"N{rank}", "metric": "dd", "period": "p", "rank": rank, "value": -rank} for rank in (1, 2, 3)]
    marks = re.findall(r'<text[^>]* x="([\d.]+)"[^>]*>(\d)<', run_page(stored("rankings", {"results": ranks})).decode())
    assert [rank for _, rank in sorted(marks, key=lambda mark: float(mark[0]))] == ["3", "2", "1"]


@pytest.mark.parametrize("drift", ["historical", "risk_free"])
def test_a_historical_drift_is_explained(drift):
    page = Page(run_page(stored("dd", {"parameters": {"drift": drift}, "results": [firm("A", 1.0)]})))
    assert ("carries the past move of the share price forward" in page.text) == (drift == "historical")
