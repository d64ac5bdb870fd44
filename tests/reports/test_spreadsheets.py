"""Exports, read back with other libraries than the ones that wrote them."""

import csv
import datetime
import io

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from app.reports import spreadsheets
from app.reports.run import Source, leaves
from app.reports.sheets import arranged
from app.reports.spreadsheets import to_csv, to_xlsx
from app.reports.tables import CONTEXT, FlatTable, tables_of
from tests.reports.runs import ANSWERS, stored

CREATED = datetime.datetime(2026, 1, 2)
FORMULAS = ["=1+1", "+1", "-1+2", "@SUM(A1)", " =1+1", "\t1", "\uff1d1+1"]
TEXTS = ["007", "NA", "a-b", "三菱", "http://example.com", "{=1}", "<r>x</r>", "_x0041_", "a\uffffb", "2008-01-01"]


def column(values, name="value"):
    return FlatTable([name], [{name: value} for value in values])


def read_csv(table, **dialect):
    return list(csv.reader(io.StringIO(to_csv(table).decode("utf-8-sig"), newline=""), **dialect))


def read_xlsx(tables):
    return openpyxl.load_workbook(io.BytesIO(to_xlsx(tables, CREATED)))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=30))
@example([0.1 + 0.2, -1e-200, 5e-324, 1.7976931348623157e308])
def test_every_digit_survives(numbers):
    assert [float(cell) for (cell,) in read_csv(column(numbers))[1:]] == numbers
    assert [cell for (cell,) in read_xlsx({"t": column(numbers)})["t"].values][1:] == numbers


def test_in_csv_a_formula_becomes_text_and_other_text_is_untouched():
    cells = [cell for (cell,) in read_csv(column([*FORMULAS, *TEXTS, -1.5, True], name="=header"))]
    assert cells == ["'=header", *(f"'{formula}" for formula in FORMULAS), *TEXTS, "-1.5", "true"]


def test_csv_holds_no_formula_for_a_spreadsheet_that_splits_at_semicolons():
    assert read_csv(column(["a;=1+1;b"]), delimiter=";")[1] == ["a", "'=1+1", "b"]


def test_csv_has_a_byte_order_mark_only_where_excel_needs_one():
    assert to_csv(column(["A"])) == b"value\r\nA\r\n"
    assert to_csv(column(["é"])).startswith(b"\xef\xbb\xbf")


def test_in_a_workbook_text_is_text_as_it_was_written():
    texts = [*FORMULAS, *TEXTS]
    content = to_xlsx({"t": column(texts, name="=header")}, CREATED)
    cells = [cell for (cell,) in openpyxl.load_workbook(io.BytesIO(content))["t"]]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
    read = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    assert [text for (text,) in read if "FFFF" not in text and "\uffff" not in text] == [
        "=header",
        *(t for t in texts if "\uffff" not in t),
    ]


def test_dates_are_dates_where_excel_has_them():
    sheet = read_xlsx({"t": column(["2008-09-15", "1899-01-01"], name="as_of")})["t"]
    assert list(sheet.values)[1:] == [(datetime.datetime(2008, 9, 15),), ("1899-01-01",)]


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(spreadsheets, "SHEET_ROWS", 2)
    book = read_xlsx({"results": column([1, 2, 3, 4, 5]), "empty": column([])})
    assert {sheet.title: [cell for (cell,) in sheet.values] for sheet in book} == {
        "results": ["value", 1, 2],
        "results (2)": ["value", 3, 4],
        "results (3)": ["value", 5],
        "empty": ["value"],
    }


@pytest.mark.parametrize("kind", ANSWERS)
def test_a_workbook_holds_every_number_of_the_answer(kind):
    book = read_xlsx(tables_of(stored(kind)))
    exported = {cell for sheet in book for row in sheet.values for cell in row}
    assert {value for _, value in leaves(ANSWERS[kind]) if isinstance(value, float)} <= exported
    assert tuple(book.sheetnames[-4:]) == CONTEXT


def test_the_main_table_comes_first():
    assert next(iter(tables_of(stored("dd_history")))) == "results"
    assert next(iter(tables_of(stored("stress", {"results": [], "reverse": [{"firm": "A"}]})))) == "reverse"
    header, *rows = read_csv(next(iter(tables_of(stored("pd_rr")).values())))
    assert {"model": "2", "regressors": "rr, <script>", "quantile": "0.75", "term": "intercept"}.items() <= dict(
        zip(header, rows[-1], strict=True)
    ).items()


def test_long_lists_of_firms_take_a_row_each_and_are_not_cut_to_fit_a_cell():
    firms = [f"Firm number {number}" for number in range(3000)]
    result = {"parameters": {"firm_ids": firms}, "warnings": [{"code": "c", "message": "m", "firms": firms}]}
    tables = tables_of(stored("dd", result))
    assert [row[-1] for row in tables["parameters"].cells()] == [row[-1] for row in tables["warnings"].cells()] == firms


def test_lists_and_objects_in_rows_become_columns_and_tables():
    drivers = [{"factor": "dd", "value": 2.5, "log_odds": -0.4}, {"factor": "size", "value": 7.0, "log_odds": 0.1}]
    result = {
        "results": [
            {"firm": "A", "cumulative_pd": None, "drivers": []},
            {"firm": "B", "cumulative_pd": [0.01, 0.03], "drivers": drivers},
        ],
        "book": {"grades": {"bbb": 1, "b/c": {"firms": 2}}, "terms": {"a/b": [{"knot": 1.0}]}, "path": [0.5] * 31},
        "went": ["C", "D"],
        "matrix": [[1, 2], [3, 4]],
    }
    tables = tables_of(stored("ratings", result))
    assert read_csv(tables["results"]) == [
        ["firm", "cumulative_pd_1", "cumulative_pd_2"],
        ["A", "", ""],
        ["B", "0.01", "0.03"],
    ]
    assert read_csv(tables["results.drivers"]) == [
        ["firm", "factor", "value", "log_odds"],
        ["B", "dd", "2.5", "-0.4"],
        ["B", "size", "7.0", "0.1"],
    ]
    assert read_csv(tables["book"]) == [["grades.bbb", "grades.b/c.firms"], ["1", "2"]]
    assert read_csv(tables["book.path"])[-1] == ["31", "0.5"]
    assert read_csv(tables["went"])[1:] == [["1", "C"], ["2", "D"]]
    assert read_csv(tables["matrix"])[1:] == [["1", "1", "2"], ["2", "3", "4"]]
    assert list(read_xlsx(tables)["book.terms.a_b"].values) == [("knot",), (1,)]


def test_tables_whose_long_names_start_alike_each_get_a_sheet():
    book = read_xlsx({f"{'long' * 10}{end}": column([end]) for end in "ab"})
    assert [sheet["A2"].value for sheet in book] == ["a", "b"]


def test_a_sheet_has_the_riskiest_of_each_period_first_by_name_and_in_its_units():
    distances = {"pre": {"A": None, "B": 3.0, "C": -0.5}, "gfc": {"A": 1.0, "B": 0.5}}
    results = [
        {"firm": firm, "period": period, "dd": dd, "pd": 0.1, "asset_value": 12345.6, "asset_volatility": 0.2}
        for period in distances
        for firm, dd in distances[period].items()
    ]
    run = stored("dd", {"results": results})._replace(source=Source(names={"C": "Cedar"}))
    sheet = read_xlsx({"results": arranged(run, "results", tables_of(run)["results"])})["results"]
    assert [row[:3] for row in sheet.values] == [
        ("firm", "firm_name", "period"),
        ("C", "Cedar", "pre"),
        *((firm, None, period) for firm, period in [("B", "pre"), ("A", "pre"), ("B", "gfc"), ("A", "gfc")]),
    ]
    assert [cell.number_format[-5:] for cell in sheet[2][3:]] == ["0.00", "0.00%", "#,##0", "0.00%"]
    assert sheet.auto_filter.ref == "A1:G6"
