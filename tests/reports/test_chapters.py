"""What the reports say, on answers written out in full so that the truth is plain to see."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.reports import formats as f
from app.reports.chapters import CHAPTERS
from app.reports.chapters.common import DD_AXIS, histogram
from app.reports.document import Table
from tests.reports.runs import ANSWERS, stored

PERIODS = [
    {"name": "gfc", "start": "2007-01-01", "end": "2009-12-31"},
    {"name": "pre", "start": "2002-01-01", "end": "2006-12-31"},
]


def chapter(kind, **result):
    return CHAPTERS[kind][1](stored(kind, result))


def said(kind, **result):
    return plain(" ".join(chapter(kind, **result).findings))


def plain(text):
    return text.translate({0x2212: "-", 0xA0: " ", 0x201C: "'", 0x201D: "'"})


def exhibit(found, title):
    return next(item for item in found.exhibits if item.title.startswith(title))


def cells(table):
    assert isinstance(table, Table)
    return [
        dict(zip([f"{h.group} {h.label}".strip() for h in table.headings], map(plain, row), strict=True))
        for row in table.rows
    ]


def row(dd, **fields):
    return {"dd": dd, "pd": 0.127, "horizon": 1.0, "asset_volatility": 0.2, **fields}


def test_dd_leads_with_the_period_that_ends_last_and_never_takes_no_debt_for_risk():
    distances = {"gfc": {"A": None, "B": 3.0, "C": -0.5}, "pre": {"A": -9.0, "B": 4.0, "C": 2.0}}
    result = {
        "parameters": {"periods": PERIODS},
        "results": [
            row(dd, firm=name, period=period) for period in distances for name, dd in distances[period].items()
        ],
        "portfolio": [row(1.5, period="gfc"), row(2.5, period="pre")],
    }
    words = said("dd", **result)
    assert words.startswith("Of 3 firms in 'gfc', C is closest to default, with a distance to default (DD) of -0.50")
    assert "negative for 1 firm (C)" in words
    assert "A has no debt" in words
    assert "DD on the last day fell from 2.50 to 1.50 between 'pre' and 'gfc'" in words
    table = cells(exhibit(chapter("dd", **result), "Firms"))
    assert [(r["Firm"], r["DD"], r["DD in pre"]) for r in table] == [
        ("C", "-0.50", "2.00"),
        ("B", "3.00", "4.00"),
        ("A", "no debt", "-9.00"),
    ]


def test_a_firm_that_is_gone_from_the_latest_period_stays_in_the_report():
    results = [row(2.0, firm="A", period="gfc"), row(3.0, firm="A", period="pre"), row(-4.0, firm="LEH", period="pre")]
    table = exhibit(chapter("dd", parameters={"periods": PERIODS}, results=results), "Each period, by firm")
    assert cells(table)[1] == {"Firm": "LEH", "DD pre": "-4.00", "DD gfc": f.DASH}


def test_ties_and_unlike_horizons_are_said():
    words = said("dd", results=[row(1.0, firm="A"), row(1.0, firm="B"), row(2.0, firm="C", horizon=5)])
    assert "A and B are closest" in words
    assert "different horizons" in words


def test_cdd_is_ordered_by_the_tail_and_drawn_beside_dd():
    results = [row(2.0, firm="Thin", cdd=1.0, cpd=0.16), row(3.0, firm="Fat", cdd=0.5, cpd=0.31)]
    assert "Fat is closest to default" in said("cdd", results=results)
    chart = exhibit(chapter("cdd", results=results), "DD beside CDD")
    assert chart.names == ["Fat", "Thin"]
    assert {series.label: series.values for series in chart.panels[0].series} == {"DD": [3.0, 2.0], "CDD": [0.5, 1.0]}


def test_hulls_example_reads_as_in_the_book():
    term = {
        "firm": "ACME",
        "horizon": 1.0,
        "pd": 0.127,
        "debt_value": 9.3954,
        "expected_loss": 0.0123,
        "credit_spread": 0.01237,
    }
    found = chapter("dd", results=[row(1.1408, firm="ACME")], term_structure=[term])
    assert "(DD) of 1.14 and a default probability (PD) of 12.70% over 1 year." in found.findings[0]
    (line,) = cells(found.exhibits[-1])
    assert (line["Value of debt"], line["Risk-neutral Expected loss"], line["Spread, bp"]) == ("9.40", "1.23%", "123.7")


def test_the_sector_without_a_beta_is_the_weakest_and_not_the_safest():
    results = [
        row(0.8, sector="Banks", period="all", quantile=0.95, beta=5.44),
        row(-0.7, sector="GSE", period="all", quantile=0.95, beta=None),
    ]
    words = said("qmc_betas", results=results)
    assert "GSE is the weakest sector" in words
    assert "undefined for GSE" in words


def ranking(before, after, **test):
    columns = {"pre": before, "gfc": after}
    pair = {"metric_a": "dd", "metric_b": "dd", "period_a": "pre", "period_b": "gfc"}
    return {
        "results": [
            {"name": name, "metric": "dd", "period": period, "rank": rank, "value": -rank}
            for period, names in columns.items()
            for rank, name in enumerate(names, 1)
        ],
        "movements": [
            {"name": name, "metric": "dd", "from_period": "pre", "to_period": "gfc"}
            | {"movement": before.index(name) - after.index(name)}
            for name in after
        ],
        "associations": [pair | test] if test else [],
    }


def test_rank_one_is_the_safest_and_a_negative_movement_is_a_fall():
    words = said("rankings", **ranking("ABCD", "CBDA"))
    assert "A is the riskiest of 4 names, and C the safest" in words
    assert "A fell furthest, by 3 places; C rose furthest, by 2 places" in words
    assert "same names" not in words
    assert "do not hold the same names" in said("rankings", **ranking("ABCD", "BCD"))


def test_only_a_movement_whose_interval_excludes_zero_is_called_real():
    result = ranking("ABC", "CBA")
    for move, (lower, upper) in zip(result["movements"], [(0, 2), (-1, 1), (-2, -1)], strict=True):
        move |= {"movement_lower": lower, "movement_upper": upper}
    assert "excludes zero for A. " in said("rankings", **result)


@pytest.mark.parametrize(
    ("test", "words"),
    [
        ({"rho": 0.915, "p_value": 0.0002}, "agree by more than chance"),
        ({"rho": -0.9, "p_value": 0.0002}, "run against each other"),
        ({"rho": 0.9, "p_value": 0.037, "exact_p_value": 0.083}, "no significant link"),
        ({"rho": 1.0, "p_value": 0.0, "exact_p_value": 0.083}, "too few to rule out chance"),
    ],
)
def test_an_association_is_judged_by_its_exact_p_value_where_there_is_one(test, words):
    assert words in said("rankings", **ranking("ABCD", "ABCD", n=4, **test))


def test_the_watch_list_tells_who_is_on_it_now_from_who_was():
    dates = ["2008-07-31", "2008-08-31", "2008-09-30"]
    points = [row(1.0, firm=name, date=date) for name in ("Now", "Once", "Gone") for date in dates][:-1]
    alerts = [
        row(1.0, level="firm", firm=name, trigger="pd_threshold", date=dates[0], until=until)
        for name, until in zip(("Once", "Gone", "Now"), dates, strict=True)
    ]
    words = said("dd_history", results=points, watch_list=alerts)
    assert words.startswith("On 30 Sep 2008, 1 of 2 firms meets a trigger of the watch list: Now.")
    assert "ends early for Gone (31 Aug 2008)" in words
    assert exhibit(chapter("dd_history", results=points, watch_list=alerts), "Who").names == ["Now", "Gone", "Once"]


def test_stress_leads_with_the_harshest_scenario():
    results = [
        row(dd, firm=name, scenario=scenario, base_dd=2.0, base_pd=0.02)
        for scenario, name, dd in [("mild", "A", 1.5), ("mild", "B", 1.0), ("harsh", "A", -0.25), ("harsh", "B", 0.5)]
    ]
    words = said("stress", results=results)
    assert words.startswith("Under 'harsh', the harshest of 2 scenarios, A ends closest to default")
    assert "of 2.00 to -0.25 (PD 2.00% to 12.70%)" in words
    assert "1 firm turns negative: A." in words


def test_a_negative_dd_that_rises_under_stress_is_not_shown_as_good_news():
    for base_dd, caveat in [(-5.7, True), (-4.0, False)]:
        words = said("stress", results=[row(-4.9, firm="A", scenario="wild", base_dd=base_dd, base_pd=1.0)])
        assert ("need not be an improvement" in words) == caveat


def test_reverse_stress_tells_past_from_near_from_never():
    falls = {"Never": None, "Far": 0.9, "Near": 0.25, "Past": -0.1}
    words = said(
        "stress", reverse=[{"firm": name, "equity_fall": fall, "target_pd": 0.05} for name, fall in falls.items()]
    )
    assert words == (
        "Past is at or past a PD of 5% with no shock at all. "
        "A fall of 25.0% in equity, the least that any other firm needs, takes Near to a PD of 5%. "
        "No fall in equity takes Never to a PD of 5%."
    )


def test_the_verdict_on_dependence_is_the_stored_one_and_its_bands_are_the_stored_intervals():
    dependence = ANSWERS["pd_rr"]["dependence"]
    found = chapter("pd_rr", **ANSWERS["pd_rr"])
    assert plain(" ".join(found.findings[:2])) == dependence["summary"].replace(": over", ". Over")
    (band,) = exhibit(found, "Slope of PD").panels[0].series
    assert (band.lower, band.upper) == tuple(
        [slope[end] for slope in dependence["slopes"]] for end in ("lower", "upper")
    )


def test_a_regression_without_pd_and_rr_reports_its_significant_terms():
    terms = [("weight", 4.2, 0.001), ("mpg", -50.0, 0.4), ("foreign", -3.0, 0.01), ("intercept", 1.0, 0.001)]
    coefficients = [{"term": term, "estimate": estimate, "p_value": p} for term, estimate, p in terms]
    fit = {"model": 1, "quantile": 0.5, "observations": 74, "pseudo_r2": 0.23, "coefficients": coefficients}
    words = said("pd_rr", parameters={"dependent": "price"}, regressions=[fit])
    assert "'price' rises with 'weight' and falls with 'foreign' (significant at 95%)" in words


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.floats(-1e300, 1e300), min_size=41, max_size=120))
def test_a_histogram_counts_every_firm_once_in_a_few_bars(figures):
    (series,) = histogram("", figures, DD_AXIS).panels[0].series
    assert sum(series.values) == len(figures)
    assert len(series.at) == len(series.values) + 1 <= 44


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (f.probability, 1e-200, "<0.01%"),
        (f.probability, 0.999999, ">99.99%"),
        (f.fixed, -0.001, "0.00"),
        (f.fixed, -2.5e300, "-2.50e+300"),
        (f.amount, 1234567.8, "1,234,568"),
        (f.amount, 0.00012345, "0.000123"),
        (f.amounts([5000, 7000, 0.04]), 0.04, "0.0400"),
        (f.money, 9e-66, "<0.001"),
        (f.moneys([9e-66, 2e-40, 3e-20, 12.345]), 12.345, "12.3"),
        (f.moneys([2e-5, 3e-5]), 2e-5, "0.000020"),
        (f.moneys([5000, 0]), 0, "0"),
        (f.level, 0.995, "99.5%"),
    ],
)
def test_rounding_never_turns_a_figure_into_another(write, value, text):
    assert plain(write(value)) == text


def test_long_names_keep_both_ends_and_a_right_to_left_name_keeps_to_itself():
    assert f.shorten("Very Long Holdings International Series 2019 B", 24) == "Very Long Holdi…s 2019 B"
    assert f.text_width(f.shorten("株" * 100, 30)) <= 30
    assert f.name("\u2069\u202eACME") == "\u2068\u202eACME\u2069"


@pytest.mark.parametrize("until", ["2008-09-15", "2008-09-30"], ids=["today", "as the release dated it"])
def test_a_firm_whose_prices_have_stopped_meets_no_trigger_but_one_on_holiday_does(until):
    priced = {"Open": "2008-09-30", "Holiday": "2008-09-29", "Failed": "2008-09-15"}
    points = [row(1.0, firm=name, date="2008-09-30", as_of=day) for name, day in priced.items()]
    alerts = [
        row(1.0, level="firm", firm=name, trigger="pd_threshold", date=day, until=day)
        for name, day in {"Holiday": "2008-09-29", "Failed": until}.items()
    ]
    words = said("dd_history", results=points, watch_list=alerts)
    assert words.startswith("On 30 Sep 2008, 1 of 2 firms meets a trigger of the watch list: Holiday.")
    assert "ends early for Failed (15 Sep 2008)" in words


def test_a_firm_that_ends_a_bad_period_well_is_not_called_safer():
    figures = {("G", "pre"): (2.7, 3.4, 1.5), ("G", "gfc"): (3.5, 2.0, 0.7), ("H", "gfc"): (1.0, 1.1, 0.9)}
    results = [
        row(dd, firm=name, period=period, mean_dd=mean, lowest_dd=lowest, lowest_dd_date="2008-11-20")
        for (name, period), (dd, mean, lowest) in figures.items()
    ]
    result = {"parameters": {"periods": PERIODS}, "results": results}
    words = said("dd", **result)
    assert "the lowest DD of any firm was that of G: 0.70 on 20 Nov 2008" in words
    assert "G looks safer in 'gfc' by the last day, and riskier by the mean" in words
    table = cells(exhibit(chapter("dd", **result), "DD over the whole period, by firm, the lowest"))
    assert [(r["Firm"], r["pre Mean"], r["gfc Mean"]) for r in table] == [("H", f.DASH, "1.10"), ("G", "3.40", "2.00")]
