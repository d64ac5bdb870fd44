"""Joining the tables into one panel."""

import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.arrays import to_date
from tests.ingest.files import (
    CAP_FILE,
    CAPS,
    DAYS,
    DEBT_FILE,
    HEADER,
    assert_holds,
    codes,
    csv,
    data,
    ignored,
    long_rows,
    places,
    read,
    refusal,
)

CLEAN = csv(HEADER, *long_rows())


def test_conflicting_duplicates_name_both_places():
    error = refusal({"a.csv": CLEAN, "b.csv": "date,firm,market_cap\n2007-12-13,GS,89779.5\n2007-12-13,JPM,1\n"})
    assert (error.code, places(error)) == ("conflicting_duplicate", ["b.csv, row 3, column C (market_cap)"])
    assert "166672.1 at a.csv, row 8, column C" in error.message


def test_a_day_has_one_rate():
    rows = [[*row, 0.05 if index == 6 else 0.04] for index, row in enumerate(long_rows())]
    error = refusal(csv([*HEADER, "rf"], *rows))
    assert (error.code, places(error)) == ("conflicting_duplicate", ["data.csv, row 8, column E (rf)"])


@pytest.mark.parametrize("step", [1, -1])
def test_a_firm_that_changes_sector_has_its_latest(step):
    rows = [[*row, "Energy" if index in (0, 1, 2, 7) else "Banks"] for index, row in enumerate(long_rows())]
    reading = read(csv([*HEADER, "sector"], *rows[::step]))
    assert (reading.panel.sectors, codes(reading)) == (("Banks", "Energy"), ["sector_changed"] * 2)


def test_a_firm_has_one_sector_at_a_time():
    error = refusal({"a.csv": csv(HEADER, *long_rows()), "b.csv": "firm,sector\nGS,Banks\nGS,Energy\n"})
    assert (error.code, places(error)) == ("conflicting_duplicate", ["b.csv, row 3, column B (sector)"])


def test_names_that_differ_in_case_or_spaces_are_one_firm():
    reading = read({"b.csv": DEBT_FILE.replace("GS", "gs").replace("JPM", "J P M"), "a.csv": CAP_FILE})
    assert_holds(reading)
    assert [(w.code, w.firm, w.firms) for w in reading.warnings] == [("names_merged", "GS", ["JPM"])]


@pytest.mark.parametrize(("name", "slip"), [("GS", "GS."), ("007", "7")])
def test_names_that_are_nearly_alike_stay_apart_with_a_warning(name, slip):
    reading = read(CLEAN.replace("GS", name) + f"2007-12-17,{slip},5,7\n")
    assert (len(reading.panel.firms), codes(reading)) == (3, ["similar_names"])


def test_a_firm_that_lacks_debts_is_left_out_with_a_hint():
    reading = read({"a.csv": CAP_FILE, "b.csv": DEBT_FILE.replace("JPM", "JPM US")})
    assert_holds(reading, data(["GS"]))
    assert [(w.code, w.firm) for w in reading.warnings] == [("firm_left_out", "JPM"), ("firm_left_out", "JPM US")]
    assert "If 'JPM' is 'JPM US'" in reading.warnings[0].message


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.csv": CAP_FILE}, "No debts"),
        ({"a.csv": DEBT_FILE}, "No market caps"),
        ({"a.csv": CAP_FILE.replace("GS", "A").replace("JPM", "B"), "b.csv": DEBT_FILE}, "No firm has both"),
        ({"a.csv": "date,firm,adj close,shares,liabilities\n2007-12-11,A,1,2,3\n"}, "An adjusted price times shares"),
        ({"a.csv": "date,firm,market cap,long term debt\n2007-12-11,A,1,2\n"}, "both `short_term_debt` and"),
    ],
)
def test_when_no_firm_is_complete_the_error_says_what_is_missing(files, cause):
    error = refusal(files)
    assert error.code == "missing_data"
    assert cause in error.message


def test_zeros_after_a_delisting_are_missing():
    reading = read(CLEAN + "2007-12-17,GS,0,0\n2007-12-18,GS,0,0\n")
    assert_holds(reading)
    assert {(warning.code, warning.firm) for warning in reading.warnings} == {("zeros_read_as_missing", "GS")}


def test_zeros_between_reporting_days_are_missing():
    reading = read(csv(HEADER, *long_rows(blank=0)))
    assert_holds(reading)
    assert codes(reading) == ["zeros_read_as_missing"]


@pytest.mark.parametrize("step", [1, 91])
def test_a_firm_may_truly_pay_off_its_debt(step):
    rows = [[DAYS[0] + datetime.timedelta(step * i), "A", 5, debt, debt] for i, debt in enumerate([3, 3, 0, 0, 2, 2])]
    reading = read(csv([*HEADER[:3], "short_term_debt", "long_term_debt"], *rows))
    assert (list(reading.panel.long_term_debt), reading.warnings) == ([3, 3, 0, 0, 2, 2], [])


def test_half_a_balance_sheet_does_not_switch_the_default_point():
    reading = read("date,firm,mv,dlcq,dlttq,ltq\n2007-09-30,A,5,1,2,9\n2007-12-31,A,5,,2,9\n")
    assert [str(to_date(day)) for day in reading.panel.sheet_days] == ["2007-09-30"]
    assert codes(reading) == ["incomplete_balance_sheet"]


def test_long_term_debt_alone_gives_way_to_total_liabilities():
    reading = read(csv([*HEADER, "long_term_debt"], *([*row, row[3] and 5] for row in long_rows())))
    assert_holds(reading)
    assert codes(reading) == ["incomplete_balance_sheet"]


def test_debts_with_no_date_hold_throughout():
    reading = read({"a.csv": CAP_FILE, "b.csv": "firm,liabilities,market cap\nGS,903849,1\nJPM,1338831,2\n"})
    assert_holds(reading)
    assert codes(reading) == ["undated_debt"]


def test_price_times_the_latest_count_of_shares():
    counts = [2, 2, 4, 4]
    prices = csv(["Date", "Close"], *([d, cap / n] for d, cap, n in zip(DAYS, CAPS["GS"], counts, strict=True)))
    shares = "date,firm,shares outstanding\n2007-12-12,GS,2\n2007-12-13,GS,4\n"
    reading = read({"GS.csv": prices, "b.csv": shares, "c.csv": DEBT_FILE.rsplit("2007", 1)[0]})
    assert_holds(reading, data(["GS"]))
    assert codes(reading) == ["shares_backfilled"]


def test_a_few_market_caps_among_many_prices_draw_a_warning():
    rows = [[day, firm, debt and cap, debt, 5, 2] for day, firm, cap, debt in long_rows()]
    assert codes(read(csv([*HEADER, "price", "shares"], *rows))) == ["few_market_caps"]


def test_an_unadjusted_price_beside_a_market_cap_is_not_used():
    reading = read(csv([*HEADER, "Close"], *([*row, 5] for row in long_rows())))
    assert_holds(reading)
    assert "adjusted_price" in ignored(reading)


@st.composite
def histories(draw):
    names = draw(st.lists(st.sampled_from(["A", "B b", "NA", "007", "é", "Z,1"]), min_size=1, max_size=4, unique=True))
    dates = st.lists(
        st.dates(datetime.date(1960, 1, 1), datetime.date(2030, 1, 1)).map(str), min_size=1, max_size=4, unique=True
    )
    money = st.floats(1e-3, 1e15)
    firms = []
    for name in names:
        days = draw(dates)
        firms.append(
            {
                "id": name,
                "sector": draw(st.sampled_from([None, "Banks", "Energy"])),
                "dates": days,
                "market_cap": [draw(money) for _ in days],
                "adjusted_price": [draw(st.none() | money) for _ in days],
                "balance_sheets": [
                    {"date": day, "short_term_debt": draw(money), "long_term_debt": draw(money)} for day in draw(dates)
                ],
            }
        )
    days = draw(dates)
    return {"firms": firms, "rates": {"dates": days, "values": [draw(st.floats(-0.02, 0.2)) for _ in days]}}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(histories(), st.randoms(use_true_random=False))
def test_files_in_any_order_give_the_digest_of_the_same_data_as_json(given_data, random):
    firms, rates = given_data["firms"], given_data["rates"]
    tables = {
        "date,firm,market_cap,adjusted_price": [
            [day, firm["id"], cap, price or ""]
            for firm in firms
            for day, cap, price in zip(firm["dates"], firm["market_cap"], firm["adjusted_price"], strict=True)
        ],
        "firm,date,short_term_debt,long_term_debt": [
            [f["id"], *s.values()] for f in firms for s in f["balance_sheets"]
        ],
        "firm,sector": [[firm["id"], firm["sector"] or ""] for firm in firms],
        "date,risk_free_rate": list(zip(rates["dates"], rates["values"], strict=True)),
    }
    texts = []
    for header, rows in tables.items():
        random.shuffle(rows)
        cut = random.randint(0, len(rows))
        texts += [csv(header.split(","), *part) for part in (rows[: cut + 1], rows[cut:])]
    random.shuffle(texts)
    assert_holds(read({f"{number}.csv": text for number, text in enumerate(texts)}), given_data)
