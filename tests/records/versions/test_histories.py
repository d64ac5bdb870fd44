"""Adding to histories. The right answer is always the digest of the same data sent whole."""

import numpy as np
import pytest

from app.ingest.extending.habits import habits_shown
from app.ingest.meaning.habits import Habits
from app.records.callers import LOCAL
from app.schemas.datasets import FileReading
from tests.records.versions.books import (
    DAYS,
    FIRMS,
    book,
    cap,
    caps,
    codes,
    csv,
    day,
    day_first,
    debts,
    digest_whole,
    post,
    send,
    warning,
)
from tests.support.records import problem


@pytest.fixture
def client(sqlite_client):
    return sqlite_client


def after(client, first, *additions, options=None):
    """The answer to the last of the uploads."""
    answer = send(client, first, options)
    for files in additions:
        answer = send(client, files, extends=answer["id"])
    return answer


def panel_of(client, answer):
    datasets = client.app.state.dispatcher.store.datasets
    return datasets.panel(datasets.get(LOCAL, answer["id"]))


def together(*uploads):
    return {
        f"{'abcdefghij'[n]}/{name}".replace("/", "_"): text
        for n, files in enumerate(uploads)
        for name, text in files.items()
    }


def prices(days, header="price", factor=0.1):
    return caps(days, header=header, factor=factor)


def shares(date, count, firms=FIRMS):
    return csv("date,firm,shares", [(date, firm, count) for firm in firms])


def quarters(dates):
    rows = [(date, firm, 400, QUARTERS.index(date) + 1) for date in dates for firm in FIRMS]
    return csv("date,firm,total_liabilities,Net Income", rows)


QUARTERS = ["2023-03-31", "2023-06-30", "2023-09-30", "2023-12-31", "2024-03-31"]
PRICED = {"prices.csv": prices(DAYS[:60]), "shares.csv": shares(DAYS[0], 10), "debts.csv": debts()}
ADDITIONS = {
    "a day's prices alone": [book(), day(60)],
    "a day with a column a firm": [
        book(),
        {"market_caps.csv": csv("date,ACME,BOLT", [(DAYS[60], cap("ACME", DAYS[60]), cap("BOLT", DAYS[60]))])},
    ],
    "days out of order": [book(), day(62), day(60), day(61)],
    "a balance sheet": [book(), {"q1.csv": debts(["BOLT"], "2024-03-01")}],
    "half a balance sheet at a time": [
        book(),
        {"q1.csv": csv("date,firm,short_term_debt", [("2024-03-01", "BOLT", 90)])},
        {"q1.csv": csv("date,firm,long_term_debt", [("2024-03-01", "BOLT", 310)])},
    ],
    "a rate": [book(), {"rates.csv": csv("date,risk_free_rate", [(DAYS[30], 0.051)])}],
    "a new firm that sorts first": [book(), {"caps.csv": caps(DAYS[20:60], ["AAA"]), "debts.csv": debts(["AAA"])}],
    "a new firm's prices, then its sector, then its debts": [
        book(),
        {"caps.csv": caps(DAYS[:60], ["BEAM"])},
        {"firms.csv": "firm,sector\nBEAM,Energy"},
        {"debts.csv": debts(["BEAM"])},
    ],
    "debts for one of two firms that were left out": [
        book() | {"more.csv": caps(DAYS[:9], ["DUNE", "ECHO"]), "firms.csv": "firm,sector\nDUNE,Oil\nECHO,Food\n"},
        {"d.csv": debts(["DUNE"])},
    ],
    "sectors and names": [book(), {"firms.csv": "ticker,company name,sector\nBOLT,Bolt plc,Energy"}],
    "adjusted prices afterwards": [book(), {"adjusted.csv": prices(DAYS[:60], "adjusted_price")}],
    "adjusted prices before their market caps": [book(), {"adj.csv": prices([DAYS[60]], "adjusted_price")}, day(60)],
    "net income": [book(), {"income.csv": csv("date,firm,net_income", [("2023-12-31", "CORE", -12.5)])}],
    "another spelling": [book(), {"day.csv": caps([DAYS[60]]).replace("ACME", "acme")}],
    "prices, with the stored share counts": [PRICED, {"day.csv": prices([DAYS[60]])}],
    "a share count from a past date": [PRICED, {"q1.csv": shares(DAYS[40], 10.2)}, {"day.csv": prices([DAYS[60]])}],
    "a split, in prices and share counts": [
        PRICED,
        {"day.csv": prices([DAYS[60]], factor=0.05), "shares.csv": shares(DAYS[60], 20)},
    ],
}


@pytest.mark.parametrize("uploads", ADDITIONS.values(), ids=ADDITIONS)
def test_an_extended_dataset_is_the_same_data_sent_whole(client, uploads):
    extended = after(client, *uploads)
    whole = post(client, together(*uploads), dry_run=True).json()
    assert extended["digest"] == whole["digest"] != digest_whole(client, uploads[0])
    assert all(extended[field] == whole[field] for field in ("firms", "observations", "end", "sectors", "coverage"))
    assert client.get(f"/datasets/{extended['id']}").json() == extended


@pytest.mark.parametrize("seed", range(2))
def test_rows_may_come_in_any_order_and_any_parts(client, seed):
    random = np.random.default_rng(seed)
    firms = ["BOLT", "CORE", "DUNE", "AAA"]
    rows = [(date, firm, cap(firm, date), None, None) for date in DAYS[:12] for firm in firms]
    rows += [(date, firm, None, cap(firm, date) / 7, None) for date in DAYS[3:12] for firm in firms[1:]]
    rows += [(date, firm, None, None, 300 + n) for n, date in enumerate(DAYS[:12:5]) for firm in firms]
    parts = np.array_split(random.permutation(len(rows)), 6)
    header = "date,firm,market_cap,adjusted_price,total_liabilities"
    uploads = [book(5, ["ACME"]), *({"part.csv": csv(header, [rows[at] for at in part])} for part in parts)]
    assert after(client, *uploads)["digest"] == digest_whole(client, together(*uploads))


def test_json_adds_to_files_as_files_would(client):
    sheet = {"date": "2023-12-31", "short_term_debt": 100, "long_term_debt": 300}
    firms = [{"id": firm, "dates": [DAYS[60]], "market_cap": [cap(firm, DAYS[60])]} for firm in FIRMS]
    firms.append({"id": "DUNE", "dates": [DAYS[60]], "market_cap": [cap("DUNE", DAYS[60])], "balance_sheets": [sheet]})
    answer = send(client, body={"firms": firms}, extends=send(client, book())["id"])
    new_firm = {"new.csv": caps([DAYS[60]], ["DUNE"]), "owed.csv": debts(["DUNE"])}
    assert answer["digest"] == digest_whole(client, book(61) | new_firm)
    assert (answer["changes"]["observations_added"], answer["changes"]["firms_added"]) == (4, ["DUNE"])


def test_corrected_figures_are_listed_with_the_largest_first(client):
    first = send(client, book())
    rows = [
        ("2023-12-31", "BOLT", None, 600),
        (DAYS[9], "ACME", 501, None),
        (DAYS[9], "CORE", cap("CORE", DAYS[9]), None),
    ]
    answer = send(client, {"fix.csv": csv("date,firm,market_cap,long_term_debt", rows)}, extends=first["id"])
    assert answer["changes"]["figures"] == [
        {"firm": "BOLT", "date": "2023-12-31", "field": "long_term_debt", "old": 300, "new": 600},
        {"firm": "ACME", "date": DAYS[9], "field": "market_cap", "old": cap("ACME", DAYS[9]), "new": 501},
    ]
    assert (answer["changes"]["figures_changed"], answer["changes"]["observations_added"]) == (2, 0)
    assert "was 300, and is now 600" in warning(answer, "figures_changed")["message"]
    whole = book()
    whole["caps.csv"] = whole["caps.csv"].replace(f"ACME,{cap('ACME', DAYS[9])}", "ACME,501")
    whole["debts.csv"] = whole["debts.csv"].replace("BOLT,100,300", "BOLT,100,600")
    assert answer["digest"] == digest_whole(client, whole)
    assert client.get(f"/datasets/{first['id']}").json() == first


def test_a_correction_that_a_stored_default_point_outranks_says_so(client):
    stated = csv("date,firm,default_point", [("2023-12-31", firm, 250) for firm in FIRMS])
    answer = after(client, book() | {"debts.csv": stated}, {"debts.csv": debts(["BOLT"])})
    assert warning(answer, "default_point_kept")["firm"] == "BOLT"


def test_a_firm_is_taken_out_with_all_its_figures(client):
    first = send(client, book())["id"]
    answer = send(client, extends=first, remove="BOLT")
    assert answer["digest"] == digest_whole(client, book(firms=["ACME", "CORE"]))
    assert answer["changes"]["firms_removed"] == ["BOLT"]
    assert send(client, body={"remove": ["BOLT"]}, extends=first)["digest"] == answer["digest"]
    still_in_the_feed = send(client, day(60), extends=answer["id"])
    assert (still_in_the_feed["firms"], warning(still_in_the_feed, "firm_left_out")["firm"]) == (2, "BOLT")


def test_a_firm_that_is_taken_out_and_sent_has_only_its_new_figures(client):
    anew = {"new.csv": caps(DAYS[50:60], ["BOLT"]), "owed.csv": debts(["BOLT"])}
    answer = send(client, anew, extends=send(client, book())["id"], remove="BOLT")
    assert answer["digest"] == digest_whole(client, book(firms=["ACME", "CORE"]) | anew)


REFUSED = {
    "an unknown firm to take out": ({"remove": "BOLD"}, "unknown_firm", "no 'BOLD'"),
    "taking out every firm": ({"remove": FIRMS}, "missing_data", "Nothing would be left"),
    "no data": ({}, "invalid_input", "Attach"),
    "no figures": ({"files": {"x.csv": "a,b\n1,2"}}, "missing_data", "Nothing to add"),
    "prices with no share counts": ({"files": {"x.csv": prices([DAYS[60]])}}, "missing_data", "no count of shares"),
    "debts with no date": ({"files": {"x.csv": "firm,total_liabilities\nACME,4"}}, "missing_date", "has no date"),
    "another kind": ({"files": day(60), "options": {"kind": "table"}}, "invalid_input", "kind is histories"),
    "an option that names nothing": (
        {"files": day(60), "options": {"multipliers": {"debt": 2}}},
        "unmatched_option",
        "'debt'",
    ),
    "a new firm with no debts": (
        {"body": {"firms": [{"id": "acme", "dates": [DAYS[60]], "market_cap": [5]}]}},
        "missing_data",
        "'acme' is not in the dataset",
    ),
    "an adjusted price with no market cap": (
        {"body": {"firms": [{"id": "ACME", "dates": [DAYS[60]], "adjusted_price": [5]}]}},
        "missing_data",
        f"no market cap on {DAYS[60]}",
    ),
}


@pytest.mark.parametrize(("sent", "code", "cause"), REFUSED.values(), ids=REFUSED)
def test_what_cannot_be_added_is_refused_with_its_cause(client, sent, code, cause):
    refusal = problem(post(client, extends=send(client, book())["id"], **sent), 422)
    assert (refusal["code"], cause in refusal["detail"]) == (code, True), refusal


def test_a_stated_unit_is_converted_to_the_datasets(client):
    millions = book() | {"caps.csv": caps(DAYS[:60], header="market_cap (USD m)")}
    answer = after(client, millions, {"day.csv": caps([DAYS[60]], header="market_cap (USD 000)", factor=1000)}, day(61))
    assert (answer["currency"], answer["money_unit"]) == ("USD", "millions")
    assert panel_of(client, answer).market_cap[60:62] == pytest.approx(
        [cap("ACME", date) for date in DAYS[60:62]], rel=1e-15
    )


def test_a_day_with_a_column_a_firm_holds_what_the_datasets_did(client):
    def wide(dates):
        return csv("date,ACME,BOLT,CORE", [(date, *(cap(firm, date) for firm in FIRMS)) for date in dates])

    first = {"market_caps.csv": wide(DAYS[:60]), "debts.csv": debts(), "rates.csv": book()["rates.csv"]}
    answer = after(client, first, {"monday.csv": wide(DAYS[60:61])}, {"tuesday.csv": wide(DAYS[61:62])})
    assert (answer["digest"], answer["warnings"]) == (digest_whole(client, book(62)), [])


def test_a_day_with_no_column_of_dates_is_dated_by_an_option_that_is_not_inherited(client):
    undated = {"today.csv": csv("firm,market_cap", [(firm, cap(firm, DAYS[60])) for firm in FIRMS])}
    answer = send(client, undated, {"as_of": DAYS[60]}, extends=send(client, book())["id"])
    assert answer["digest"] == digest_whole(client, book(61))
    assert "as_of" in problem(post(client, undated, extends=answer["id"]), 422)["detail"]


def test_a_dataset_of_the_first_release_hands_on_what_its_account_shows(client):
    rows = [(day_first(date), "ACME", f"{cap('ACME', date):.1f}".replace(".", ",")) for date in DAYS[:24]]
    written = {"caps.csv": csv("date,firm,market_cap (m)", rows, ";"), "debts.csv": debts(["ACME"])}
    files = [FileReading(**file) for file in post(client, written, dry_run=True).json()["files"]]
    assert habits_shown(files) == Habits(money_scale=1e6, date_order="day_first", decimal_mark=",")


def test_a_quarters_income_makes_a_years_with_the_three_before_it(client):
    answer = after(client, book() | {"debts.csv": quarters(QUARTERS[:4])}, {"q.csv": quarters(QUARTERS[4:])})
    assert panel_of(client, answer).factors["net_income"][3:5].tolist() == [1 + 2 + 3 + 4, 2 + 3 + 4 + 5]
    assert answer["digest"] == digest_whole(client, book() | {"debts.csv": quarters(QUARTERS)})


def test_another_currency_is_refused(client):
    dollars = send(client, book() | {"caps.csv": caps(DAYS[:60], header="market_cap (USD m)")})
    euros = post(client, {"day.csv": caps([DAYS[60]], header="market_cap (EUR m)")}, extends=dollars["id"])
    assert problem(euros, 422)["code"] == "mixed_currencies"


def test_a_date_and_a_number_that_are_ambiguous_alone_are_read_as_the_datasets(client):
    def written(dates):
        rows = [(day_first(date), "ACME", str(cap("ACME", date)).replace(".", ",")) for date in dates]
        return csv("date,firm,market_cap", rows, ";")

    assert day_first(DAYS[24]) == "05/02/2024"
    assert post(client, book() | {"caps.csv": written([DAYS[24]])}).status_code == 422
    answer = after(
        client, {"caps.csv": written(DAYS[:24]), "debts.csv": debts(["ACME"])}, {"day.csv": written([DAYS[24]])}
    )
    assert answer["digest"] == digest_whole(
        client, {"caps.csv": caps(DAYS[:25], ["ACME"]), "debts.csv": debts(["ACME"])}
    )


@pytest.mark.parametrize("of_one_file", [False, True])
def test_options_are_inherited_by_files_of_other_names(client, of_one_file):
    def owed(date):
        return csv("date,firm,Owed", [(date, firm, 400_000) for firm in FIRMS])

    options = {"columns": {"Owed": "total_liabilities"}, "multipliers": {"Owed": 0.001}}
    if of_one_file:
        options = {"files": {"debts.csv": {"columns": options["columns"], "multiplier": 0.001}}}
    answer = after(
        client, book() | {"debts.csv": owed("2023-12-31")}, day(60), {"q1.csv": owed("2024-03-01")}, options=options
    )
    both = csv("date,firm,total_liabilities", [(date, f, 400) for date in ("2023-12-31", "2024-03-01") for f in FIRMS])
    assert answer["digest"] == digest_whole(client, book(61) | {"debts.csv": both})


def test_an_inherited_option_can_be_taken_back(client):
    first = send(client, book())["id"]
    thousands = send(client, {"day.csv": caps([DAYS[60]], factor=1000)}, {"multiplier": 0.001}, extends=first)
    assert "unit_changed" not in codes(thousands)
    assert "1/1,000 of" in warning(send(client, day(61), extends=thousands["id"]), "unit_changed")["message"]
    plain = send(client, day(61), {"inherit": False}, extends=thousands["id"])
    assert ("unit_changed" in codes(plain), plain["options"]["multiplier"]) == (False, None)


def test_a_day_in_another_unit_is_warned_of_until_it_is_corrected(client):
    wrong = after(client, book(), {"day.csv": caps([DAYS[60]], factor=1000)})
    assert codes(wrong)[0] == "unit_changed"
    assert "about 1,000 times those before them (3 of 3)" in wrong["warnings"][0]["message"]
    assert "unit_changed" in codes(client.post("/dd", json={"dataset_id": wrong["id"]}).json())
    corrected = send(client, day(60), extends=wrong["id"])
    assert corrected["digest"] == digest_whole(client, book(61))
    assert codes(client.post("/dd", json={"dataset_id": corrected["id"]}).json()) == []
    assert codes(corrected) == ["figures_changed"]


def test_todays_split_is_named_although_the_history_has_a_larger_jump(client):
    issued = [(date, "ACME", cap("ACME", date) * (10 if n >= 5 else 1)) for n, date in enumerate(DAYS[:60])]
    history = book(firms=["ACME"]) | {"caps.csv": csv("date,firm,market_cap", issued)}
    answer = after(client, history, {"day.csv": caps([DAYS[60]], ["ACME"], factor=5)})
    assert codes(answer)[0] == "price_jump"
    assert DAYS[60] in answer["warnings"][0]["message"]


def test_a_split_that_the_stored_adjusted_prices_lack_draws_its_warning(client):
    history = book() | {"adjusted.csv": prices(DAYS[:60], "adjusted_price")}
    answer = after(client, history, day(60) | {"adj.csv": caps([DAYS[60]], ["BOLT"], "adjusted_price", 0.05)})
    assert (codes(answer)[0], answer["warnings"][0]["firm"]) == ("unadjusted_split", "BOLT")


def test_yesterdays_file_under_todays_date_draws_a_warning(client):
    assert codes(after(client, book(), {"day.csv": caps([DAYS[59]]).replace(DAYS[59], DAYS[60])})) == [
        "prices_repeated"
    ]


def test_a_firm_that_misses_the_day_is_named(client):
    [doubt] = after(client, book(), day(60, ["ACME", "CORE"]))["warnings"]
    assert (doubt["code"], doubt["firm"]) == ("firms_left_behind", "BOLT")


def test_a_book_may_be_replaced_firm_for_firm(client):
    anew = {"caps.csv": caps(DAYS[:61], ["DUNE"]), "debts.csv": debts(["DUNE"])}
    first = send(client, book())["id"]
    assert send(client, anew, extends=first, remove=FIRMS)["digest"] == digest_whole(client, book(61, ["DUNE"]))
    priced = send(client, PRICED, extends=first, remove=FIRMS)
    assert priced["digest"] == digest_whole(client, PRICED | {"rates.csv": book()["rates.csv"]})


def test_an_ordinary_day_draws_no_warning(client):
    assert after(client, book(), day(60))["warnings"] == []


def test_a_doubt_from_the_first_reading_stays_with_runs_on_later_versions(client):
    answer = after(client, book() | {"debts.csv": csv("firm,total_liabilities", [(f, 400) for f in FIRMS])}, day(60))
    assert "undated_debt" in codes(client.post("/dd", json={"dataset_id": answer["id"]}).json())
