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
from app.reports.run import leaves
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
