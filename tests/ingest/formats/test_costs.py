"""Small files that would take much memory or time. Each is refused first, and its harmless twin is read."""

import io
import lzma
import struct
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt

from tests.ingest.files import assert_holds, read, refusal, xlsx
from tests.ingest.formats.test_packed import FRAME, TEXT, stata, zipped
from tests.ingest.formats.test_workbooks import TABLE, rewritten

BOOK = xlsx(Data=TABLE)


def with_rows(xml, after=b""):
    return rewritten(BOOK, lambda sheet: sheet.replace(b"</sheetData>", xml + b"</sheetData>" + after))


def parts_of(book):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def parquet(table, **options):
    file = io.BytesIO()
    pyarrow.parquet.write_table(table, file, compression="zstd", **options)
    return file.getvalue()


def assert_too_costly(content):
    assert refusal(content).code == "limit_exceeded"


@pytest.mark.parametrize(
    "cell",
    [
        b"""<c x=' r="A1"' r = "XFD200">""",
        b'<c x="/>" r="XFD200">',
        b'<c r="XFD00000000000200">',
        b'<c r="$XFD$200">',
        b'<c r="A1"/>' + b"<c/>" * 16382 + b"<c>",
    ],
    ids=range(5),
)
def test_a_stray_cell_is_found_however_its_place_is_written(cell):
    book = with_rows(b'<row r="200">' + cell + b"<v>1</v></c></row>")
    assert "reaches row 200 and column XFD" in refusal(book).message


def test_a_far_cell_that_has_only_a_format_is_no_stray():
    assert_holds(read(with_rows(b'<row r="1048576"><c r="XFC1048576" s="0"/><c r="XFD1048576" s="0"></c></row>')))


def test_a_sheet_cannot_hide_behind_another_of_its_name():
    parts = parts_of(BOOK)
    assert refusal(zipped({"xl/worksheets/SHEET1.xml": b"<worksheet/>", **parts})).code == "unreadable_file"
    assert_holds(read(zipped({"xl/worksheets/SHEET1.xml": parts["xl/worksheets/sheet1.xml"], **parts})))


def test_a_text_that_is_merged_over_many_rows():
    rows = b'<row r="20"><c r="A20" t="inlineStr"><is><t>%b</t></is></c></row>' % (b"x" * 250)
    rows += b'<row r="45000"><c r="A45000"><v>1</v></c></row>'
    assert_too_costly(with_rows(rows, b'<mergeCells><mergeCell ref="A20:A44999"/></mergeCells>'))


def test_styles_beyond_reason():
    long_format = b'<numFmts><numFmt numFmtId="200" formatCode="%b"/></numFmts>' % (b"0" * 20_000)
    for styles in b'<xf numFmtId="200"/>' * 1000, b"<xf/>" * 500_000:
        part = b"<styleSheet>%b<cellXfs>%b</cellXfs></styleSheet>" % (long_format, styles)
        assert_too_costly(zipped(parts_of(BOOK) | {"xl/styles.xml": part}))


def test_the_empty_cells_of_all_an_uploads_workbooks_count_together():
    book = xlsx(lambda book: book["Notes"].cell(1500, 1000, "stray"), Data=TABLE, Notes=[])
    assert_holds(read(book))
    assert_too_costly({"a.xlsx": book, "b.xlsx": book})


def test_xls_sheets_that_are_merged_down_to_the_last_row():
    book, file = xlwt.Workbook(), io.BytesIO()
    for number in range(50):
        book.add_sheet(str(number)).merged_ranges.append((1, 65535, 1, 2))
    book.save(file)
    assert_too_costly(file.getvalue())


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_whose_texts_are_stored_as_differences(encoding):
    options = {"use_dictionary": False, "column_encoding": {"firm": encoding}}
    assert_holds(read(parquet(pa.Table.from_pandas(FRAME), **options)))
    assert_too_costly(parquet(pa.table({"firm": pa.repeat("a" * 10_000, 200)}), **options))


def test_parquet_whose_empty_cells_are_wide():
    assert_too_costly(parquet(pa.table({"a": pa.nulls(200, pa.binary(10_000))})))


def test_parquet_that_has_rows_and_no_plain_column():
    assert "no column" in refusal(parquet(pa.table({"a": [[1], [2]]}))).message


def test_stata_whose_rows_share_a_long_text():
    assert_holds(read(stata(FRAME, version=118, convert_strl=["firm"])))
    assert_too_costly(stata(pd.DataFrame({"a": ["a" * 10_000] * 300}), version=118, convert_strl=["a"]))


def test_stata_that_claims_more_rows_than_memory_could_hold():
    whole = stata(FRAME, version=118)
    count = whole.index(b"<N>") + 3
    assert refusal(whole[:count] + struct.pack("<Q", 10**14) + whole[count + 8 :]).code == "unreadable_file"


def test_a_packed_file_of_blank_lines():
    assert_too_costly(lzma.compress(TEXT + b"\n" * 1_100_000, preset=0))
