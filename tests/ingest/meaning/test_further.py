"""Names, net income, factors, and figures such as 1.2B."""

import numpy as np
import pytest

from tests.ingest.files import CAP_FILE, answered, assert_holds, codes, data, read


def test_names_income_and_factors_are_what_the_same_json_gives():
    sheets = "date,ticker,name,total_liabilities,net_income,cover,unasked\n"
    sheets += "2007-12-11,GS,Goldman,903849,-5,3.5,1\n2007-12-11,JPM,,1338831,7,,1\n"
    expected = data(name={"GS": "Goldman", "JPM": None})
    expected["firms"][0]["balance_sheets"][0] |= {"net_income": -5, "factors": {"cover": 3.5}}
    expected["firms"][1]["balance_sheets"][0] |= {"net_income": 7}
    reading = read({"a.csv": CAP_FILE, "b.csv": sheets}, factors=["cover"])
    assert_holds(reading, expected)
    further = reading.files[1].tables[0].further_columns
    assert [column.read_as for column in further] == ["name", "net_income", "factor"]


@pytest.mark.parametrize(("header", "cell"), [("Net income", "3000"), ("Net income (USD bn)", "0.003"), ("ni", "3")])
def test_income_ends_up_in_the_unit_of_the_debts(header, cell):
    files = {
        "a.csv": "date,firm,market_cap (USD m)\n2021-01-04,A,10\n",
        "b.csv": f"date,firm,liabilities (USD thousands),{header}\n2020-12-31,A,20000,{cell}\n",
    }
    reading = read(files)
    assert (reading.panel.factors["net_income"].tolist(), reading.habits.money_unit) == ([3], "millions")


def test_quarters_are_added_up_only_where_four_follow_each_other():
    ends = ["2019-03-31", "2019-06-30", "2019-09-30", "2019-12-31", "2020-03-31", "2020-09-30"]
    file = "date,firm,mkvaltq,ltq,niq\n" + "".join(f"{end},A,10,20,{n}\n" for n, end in enumerate(ends, 1))
    np.testing.assert_array_equal(read(file).panel.factors["net_income"], [np.nan] * 3 + [10, 14, np.nan])


@pytest.mark.parametrize(
    "accounts",
    [
        "firm,liabilities,net_income\nA,20,-3\n",
        "date,firm,item,value\n2020-12-31,A,Total liabilities,20\n2020-12-31,A,Net income,-3\n",
    ],
)
def test_income_with_no_date_or_on_a_row_of_its_own(accounts):
    reading = read({"a.csv": "date,firm,market_cap\n2021-01-04,A,10\n", "b.csv": accounts})
    assert reading.panel.factors["net_income"].tolist() == [-3]


def test_a_lone_quarter_in_a_second_file_continues_the_first():
    header = "date,firm,market_cap,liabilities,Net Income\n"
    earlier = "".join(f"{end},A,10,20,1\n" for end in ("2019-03-31", "2019-06-30", "2019-09-30"))
    reading = read({"a.csv": header + earlier, "b.csv": header + "2019-12-31,A,10,20,2\n"})
    np.testing.assert_array_equal(reading.panel.factors["net_income"], [np.nan] * 3 + [5])


def test_an_unreadable_income_refuses_nothing():
    reading = read("date,firm,market_cap,liabilities,net_income\n2021-01-04,A,10,20,loss\n2021-01-05,A,10,20,3\n")
    assert (reading.panel.factors["net_income"][1], codes(reading)) == (3, ["cells_skipped"])


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("market_cap,liabilities", "1.2B,350M", [1.2e9, 3.5e8]),
        ("market_cap,liabilities", "$1.1 bn,350000000", [1.1e9, 3.5e8]),
        ("market_cap (m),liabilities (m)", "1.2B,350", [1200, 350]),
        ("market_cap (m),liabilities", "1200,0.35B", [1200, 350]),
    ],
)
def test_a_cell_may_carry_its_own_unit(header, cells, expected):
    panel = read(f"date,firm,{header}\n2021-01-04,A,{cells}\n").panel
    assert [*panel.market_cap, *panel.total_liabilities] == expected


def test_small_plain_figures_beside_such_cells_are_asked_about():
    panel = answered("date,firm,market_cap,liabilities\n2021-01-04,A,1.2B,350\n", "millions").panel
    assert [*panel.market_cap, *panel.total_liabilities] == [1.2e9, 3.5e8]
