"""xlsx and xls."""

import datetime
import io
import struct
import zipfile

import pandas as pd
import pytest
import xlsxwriter
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.ingest.files import (
    CAPS,
    DAYS,
    DEBTS,
    HEADER,
    RATES,
    assert_holds,
    cell_rows,
    codes,
    csv,
    data,
    ignored,
    long_rows,
    one_firm_rows,
    places,
    read,
    refusal,
    wide_rows,
    xlsx,
)

TABLE = [HEADER, *cell_rows()]


def xls(from_1904=False, number_format="General", **sheets):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    styles = {datetime.date: xlwt.easyxf(num_format_str="dd/mm/yy"), float: xlwt.easyxf(num_format_str=number_format)}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, styles.get(type(cell), xlwt.Style.default_style))
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(("write", "kind"), [(xlsx, "xlsx"), (xls, "xls")])
def test_a_workbook_with_a_sheet_of_notes(write, kind):
    reading = read({"book": write(Notes=[["date", "The trading day"], ["firm", "Its ticker"]], Data=TABLE, Empty=[])})
    assert_holds(reading)
    assert (reading.files[0].format, reading.warnings) == (kind, [])
    assert "sheet 'Notes', row 1" in ignored(reading)


def test_text_that_is_named_xls_is_read_as_text():
    assert read({"export.xls": csv(HEADER, *long_rows(), delimiter="\t")}).files[0].format == "csv"


def test_sheets_name_their_quantity_and_settle_each_others_dates():
    caps = [[], [None, "Date", "GS", "JPM"], *([None, *row] for row in wide_rows(lambda day: f"{day:%d/%m/%Y}"))]
    assert_holds(read(xlsx(Market_value=caps, Total_liabilities=[["Date", *DEBTS], ["11/12/2007", *DEBTS.values()]])))


def test_sheets_name_their_firm():
    assert_holds(read(xlsx(**{firm: [[HEADER[0], *HEADER[2:]], *one_firm_rows(firm)] for firm in CAPS})))


def test_the_option_sheet_chooses_and_hidden_sheets_are_left():
    old = [HEADER, [DAYS[0], "GS", 1, 2]]
    assert_holds(read(xlsx(Old=old, New=TABLE), sheet="New"))
    assert "'Old', 'New'" in refusal(xlsx(Old=old, New=TABLE), sheet="Newer").message
    reading = read(xlsx(lambda book: setattr(book["Old"], "sheet_state", "hidden"), New=TABLE, Old=old))
    assert_holds(reading)
    assert "hidden" in ignored(reading)


def test_options_for_one_sheet():
    book = xlsx(A=[["Date", *CAPS], *wide_rows()], B=[["Date", *DEBTS], [DAYS[0], 903849000, 1338831000]])
    sheets = {"A": {"quantity": "market_cap"}, "B": {"quantity": "total_liabilities", "multiplier": 0.001}}
    assert_holds(read(book, sheets=sheets))


@pytest.mark.parametrize("as_serials", [False, True])
def test_the_1904_date_system(as_serials):
    rows = [[(row[0] - datetime.date(1904, 1, 1)).days if as_serials else row[0], *row[1:]] for row in cell_rows()]
    assert_holds(read(xlsx(lambda book: setattr(book, "epoch", CALENDAR_MAC_1904), Data=[HEADER, *rows])))
    assert_holds(read(xls(from_1904=True, Data=[HEADER, *rows])))


def test_a_number_cell_is_never_in_doubt_and_text_cells_are_read_beside_it():
    book = xlsx(Data=[HEADER, [DAYS[0], 7203, 1.234, "1.000,5"]])
    panel = read(book).panel
    assert (panel.firms, panel.market_cap[0], panel.total_liabilities[0]) == (("7203",), 1.234, 1000.5)


@pytest.mark.parametrize("header", ["Rate", "Rate (%)"])
def test_a_cell_shown_as_a_percentage_is_not_divided_again(header):
    def show_percent(book):
        for cell in book["Rates"]["B"]:
            cell.number_format = "0.00%"

    book = xlsx(show_percent, Data=TABLE, Rates=[["Date", header], *zip(DAYS, RATES, strict=True)])
    assert_holds(read(book), data(rates=True))


def test_nor_is_it_in_an_xls_file():
    book = xls(number_format="0.00%", Rates=[["Date", "Rate (%)"], *zip(DAYS, RATES, strict=True)])
    assert_holds(read({"a.xls": book, "b.csv": csv(HEADER, *long_rows())}), data(rates=True))


def test_merged_cells_as_pandas_writes_them():
    file = io.BytesIO()
    pd.DataFrame(cell_rows(), columns=HEADER).set_index(["firm", "date"]).to_excel(file)
    assert_holds(read(file.getvalue()))


@pytest.mark.parametrize("firms_above", [True, False])
def test_a_header_of_merged_cells(firms_above):
    columns = [(firm, field) for firm in CAPS for field in (0, 1)]
    columns = columns if firms_above else sorted(columns, key=lambda column: column[1])
    header = [["Date", *(firm for firm, _ in columns)], ["Date", *(HEADER[2 + field] for _, field in columns)]]
    rows = [[day, *(one_firm_rows(firm)[row][1 + field] for firm, field in columns)] for row, day in enumerate(DAYS)]

    def merge(book):
        for cells in "A1:A2", "B1:C1", "D1:E1":
            book["Data"].merge_cells(cells)

    assert_holds(read(xlsx(merge, Data=[*header[:: 1 if firms_above else -1], *rows])))


def with_formula(**value):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet("Data")
        for number, row in enumerate([HEADER, *long_rows(number=float, blank=None)]):
            sheet.write_row(number, 0, row)
        sheet.write_formula("D2", "=903000+849", **value)
        sheet.write_formula("D3", "=1/0", value="#DIV/0!")
        sheet.write_formula("D4", "=NA()", value="#N/A")
    return file.getvalue()


def test_a_formula_gives_its_saved_value_and_an_error_a_warning():
    reading = read(with_formula(value=903849))
    assert_holds(reading)
    assert codes(reading) == ["error_cells"]
    assert "row 3, column D" in reading.warnings[0].message


def test_a_formula_that_was_never_calculated_is_neither_zero_nor_missing():
    for book in with_formula(), xlsx(Data=[HEADER, [DAYS[0], "A", 5, "=2+2"]]):
        error = refusal({"a.xlsx": book})
        assert places(error) == ["a.xlsx, sheet 'Data', row 2, column D (total_liabilities)"]
        assert "formula" in error.message


def test_a_workbook_that_unpacks_past_the_limit_is_refused():
    file = io.BytesIO(xlsx(Data=TABLE))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2_000_000))
    assert len(file.getvalue()) < 20_000
    error = refusal(file.getvalue(), max_workbook_bytes=1_000_000)
    assert error.code == "limit_exceeded"
    assert "1,000,000 bytes (BRINK_MAX_WORKBOOK_BYTES)" in error.message


def test_a_stray_cell_far_away_is_refused_before_the_memory_is_taken():
    assert refusal(xlsx(lambda book: book["Data"].cell(1_000_000, 16_000, 1), Data=TABLE)).code == "limit_exceeded"


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize("share", [0.1, 0.3])
def test_a_workbook_cut_short_is_refused(write, share):
    book = write(Data=TABLE)
    assert refusal(book[: int(share * len(book))]).code == "unreadable_file"


def test_an_xls_file_whose_directory_is_out_of_order():
    """Some exporters hang a stream on the wrong side of the directory's tree."""
    book = bytearray(xls(Data=TABLE))
    workbook = book.index("Workbook".encode("utf-16-le"))
    name = "\x05DocumentSummaryInformation\0".encode("utf-16-le")
    entry = name.ljust(64, b"\0") + struct.pack("<HBB3i", len(name), 2, 1, -1, -1, -1)
    book[workbook + 128 : workbook + 128 + len(entry)] = entry
    book[workbook + 68 : workbook + 72] = struct.pack("<i", 2)
    assert_holds(read(bytes(book)))


def rewritten(book, change):
    """The workbook with its first sheet's XML changed."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target:
        for part in source.namelist():
            target.writestr(part, change(source.read(part)) if part.endswith("sheet1.xml") else source.read(part))
    return file.getvalue()


def sharing_a_long_text(cells):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet("Data")
        for number, row in enumerate([HEADER, *long_rows(number=float, blank=None)]):
            sheet.write_row(number, 0, row)
        sheet.write_column(0, 6, ["note " * 6000] * cells)
    return file.getvalue()


def test_a_long_text_that_many_cells_share_is_refused_and_one_that_few_share_is_not():
    assert_holds(read(sharing_a_long_text(5)))
    for book in sharing_a_long_text(1000), xls(Data=[["note " * 6000]] * 1000):
        assert "long texts" in refusal(book).message


@pytest.mark.parametrize(
    "stray",
    [
        b'<row r="900000"><c r="L900000"><v>1</v></c></row>',
        b'<row r="900000">' + b"<c/>" * 11 + b"<c><v>1</v></c></row>",
    ],
)
def test_a_stray_cell_is_named_whether_or_not_it_has_an_address(stray):
    book = rewritten(xlsx(Data=TABLE), lambda xml: xml.replace(b"</sheetData>", stray + b"</sheetData>"))
    assert "reaches row 900,000 and column L" in refusal(book, max_workbook_bytes=10**9).message


def test_a_merged_range_in_the_far_corner_costs_nothing():
    merged = b'</sheetData><mergeCells><mergeCell ref="F1:XFD1048576"/></mergeCells>'
    assert_holds(read(rewritten(xlsx(Data=TABLE), lambda xml: xml.replace(b"</sheetData>", merged))))


def test_a_stray_cell_in_the_corner_of_an_xls_file():
    assert (
        "row 65,536 and column IV"
        in refusal(xls(Data=[*TABLE, *[[]] * (65535 - len(TABLE)), [""] * 255 + [1]])).message
    )
