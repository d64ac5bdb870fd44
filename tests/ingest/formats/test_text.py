"""Text files: encodings, delimiters, and what surrounds the table."""

import random

import pytest

from app.ingest.formats import delimited
from tests.ingest.files import HEADER, assert_holds, codes, csv, data, ignored, long_rows, places, read, refusal

CLEAN = csv(HEADER, *long_rows())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_option(encoding):
    reading = read(CLEAN.replace("GS", "Société Générale").encode(encoding))
    assert_holds(reading, data({"GS": "Société Générale", "JPM": "JPM"}))
    assert not reading.warnings


def test_a_code_page_is_taken_for_western_and_that_is_said():
    reading = read(CLEAN.replace("GS", "Münchener Rück").encode("cp1252"))
    assert_holds(reading, data({"GS": "Münchener Rück", "JPM": "JPM"}))
    assert (reading.files[0].encoding, codes(reading)) == ("windows-1252", ["encoding_assumed"])


@pytest.mark.parametrize(("name", "encoding"), [("Сбербанк", "windows-1251"), ("Εθνική", "cp1253"), ("三菱", "cp932")])
def test_another_code_page_can_be_named(name, encoding):
    reading = read(CLEAN.replace("GS", name).encode(encoding), encoding=encoding)
    assert_holds(reading, data({"GS": name, "JPM": "JPM"}))


def test_a_damaged_byte_in_utf8_is_refused_by_row():
    error = refusal(CLEAN.replace("GS", "Société").encode().replace(b"JPM", b"JP\xff"))
    assert (error.code, places(error)) == ("unknown_encoding", ["data.csv, row 6"])


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
def test_delimiters_and_line_ends(delimiter, end):
    reading = read(csv(HEADER, *long_rows(), delimiter=delimiter, end=end))
    assert_holds(reading)
    assert reading.files[0].delimiter == delimiter


SURROUNDINGS = {
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Credit review, fourth quarter\nExported,2008-01-15,Page,1\nDate:,2008-01-15\n\n" + CLEAN,
    "a long preamble": "A line of small print.\n" * 300 + CLEAN,
    "a title that looks like a header": "Company,All,Sector,Banks\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "blank columns": csv(*(["", a, "", b, "", c, d, ""] for a, b, c, d in [HEADER, *long_rows()])),
    "an unnamed index": csv(["", *HEADER], *([39000 + i, *row] for i, row in enumerate(long_rows()))),
    "an index that pandas has named": csv(["Unnamed: 0", *HEADER], *([i, *r] for i, r in enumerate(long_rows()))),
    "row names as R writes them": csv(HEADER, *([i, *row] for i, row in enumerate(long_rows()))),
    "footers": CLEAN + "\nSource: a vendor, all rights reserved, 2008\n8 rows\n",
    "a dated footer": CLEAN + "2008-01-15,exported by the treasury\n",
    "a total": CLEAN + "Total,,1028938.34,2242680\n",
    "a total under the firms": CLEAN + ",Grand total,1028938.34,2242680\n",
    "subtotals": csv(HEADER, *long_rows()[:4], ["", "GS Total", 360501.19, 903849], *long_rows()[4:]),
    "dated averages": CLEAN + "2007-12-11,Average,128406.64,1121340\n",
    "the header on every page": csv(HEADER, *long_rows()[:3], HEADER, *long_rows()[3:]),
    "padding": CLEAN.replace(",", " , "),
    "all quoted": csv(*([f'"{cell}"' for cell in row] for row in [HEADER, *long_rows()])),
    "a space before quotes": csv(*([f' "{cell}"' for cell in row] for row in [HEADER, *long_rows()])),
    "a delimiter after each row": csv(HEADER, *([*row, ""] for row in long_rows())),
    "no last line end": CLEAN.rstrip(),
    "the end mark of DOS": CLEAN + "\x1a",
    "a comment over two lines": csv([*HEADER, "comment"], *([*row, '"see\nnote"'] for row in long_rows())),
    "columns in another order": csv(*(row[::-1] for row in [HEADER, *long_rows()])),
    "rows in another order": csv(HEADER, *random.Random(1).sample(long_rows(), 8)),
    "rows given twice": csv(HEADER, *long_rows(), *long_rows()[:5]),
}


@pytest.mark.parametrize("form", SURROUNDINGS)
def test_what_surrounds_the_table_changes_nothing(form):
    assert_holds(read(SURROUNDINGS[form]))


def test_all_that_is_ignored_is_reported():
    rows = [[*row, "x"] for row in long_rows()]
    report = ignored(read("Review\n" + csv([*HEADER, "colour"], *rows) + "Total,,5\nSource: us\n"))
    for place in ("row 1: A title", "column E (colour)", "row 11: A total", "row 12: Text outside"):
        assert f"data.csv, {place}" in report


def test_an_unlabelled_sum_is_left_out_with_a_warning():
    reading = read(CLEAN + ",,1028938.34,2242680\n")
    assert_holds(reading)
    assert codes(reading) == ["row_ignored"]


def test_rows_with_another_delimiter_do_not_pass_for_notes():
    assert codes(read(CLEAN + "2007-12-17;GS;5;7\n")) == ["row_ignored"]


def test_a_last_row_that_lost_its_date_is_not_taken_for_a_total():
    error = refusal(CLEAN + ",JPM,165000,\n")
    assert (error.code, places(error)) == ("invalid_date", ["data.csv, row 10, column A (date)"])


def test_a_comma_in_an_unquoted_number_is_refused():
    error = refusal(CLEAN.replace("88911.38", "88,911.38").replace("91089.75", "91,089.75"))
    assert (error.code, places(error)) == ("broken_row", ["data.csv, row 2", "data.csv, row 3"])


def test_short_rows_are_read_with_a_warning():
    reading = read(CLEAN.replace(",\n", "\n"))
    assert_holds(reading)
    assert codes(reading) == ["short_rows"]


def test_an_open_quote_does_not_swallow_rows():
    error = refusal(CLEAN.replace("12,GS", '12,"GS'))
    assert (error.code, places(error)) == ("broken_row", ["data.csv, row 3"])


FULL = csv(HEADER, *([*row[:3], 1338831] for row in long_rows()))


@pytest.mark.parametrize("lost", range(2, len(FULL.splitlines()[-1]) + 1))
def test_a_file_cut_short_anywhere_in_a_row_is_noticed(lost):
    if lost <= len("1338831\n"):
        assert codes(read(FULL[:-lost])) == ["maybe_truncated"]
    else:
        assert "data.csv, row 9" in places(refusal(FULL[:-lost]))


def test_a_table_without_a_header_is_refused():
    error = refusal({"a.csv": CLEAN, "b.csv": csv(*long_rows())})
    assert (error.code, places(error)) == ("missing_header", ["b.csv, row 1"])


def test_data_above_the_header_is_not_taken_for_a_title():
    assert refusal(csv(*long_rows()[:4], HEADER, *long_rows()[4:])).code == "missing_header"


@pytest.mark.parametrize("content", [b"", b"\n\n", b"hello", ",".join(HEADER).encode()])
def test_a_file_with_no_data_is_refused(content):
    error = refusal(content)
    assert (error.code, places(error)[-1]) == ("missing_data", "data.csv")


@pytest.mark.parametrize(
    "content",
    [bytes(range(256)), b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01", b"PK\x03\x04 broken", b"<html>", b'{"firms": []}'],
)
def test_a_file_that_is_no_table_is_named(content):
    assert places(refusal({"a.csv": CLEAN, "picture": content}))[0].startswith("picture")


def test_faults_come_several_at_a_time_with_file_row_and_column():
    rows = long_rows()
    rows[1][2], rows[2][0], rows[3][1], rows[5][2] = "9l089", "2007-12-32", "", "-5"
    error = refusal({"a.csv": csv(HEADER, *rows), "b.csv": "date,rf\n2007-12-11,high\n"})
    assert sorted(places(error)) == [
        "a.csv, row 3, column C (market_cap)",
        "a.csv, row 4, column A (date)",
        "a.csv, row 5, column B (firm)",
        "a.csv, row 7, column C (market_cap)",
        "b.csv, row 2, column B (rf)",
    ]


def test_a_flood_of_faults_is_counted_and_cut():
    error = refusal(csv(HEADER, *([*row[:2], "x", row[3]] for row in long_rows() * 100)))
    assert len(error.faults) == 10
    assert "799 more" in error.message


@pytest.fixture
def tiny_chunks(monkeypatch):
    """Files are then read as huge ones are: in many chunks, on threads."""
    for name, size in {"_FIRST_CHUNK": 256, "_FIRST_LINES": 4, "_CHUNK": 64, "_CHUNK_PER_COLUMN": 1}.items():
        monkeypatch.setattr(delimited, name, size)
    monkeypatch.setattr(delimited, "_KEPT_WHOLE", 0)


@pytest.mark.parametrize("form", sorted(set(SURROUNDINGS) - {"a long preamble"}))
def test_the_quick_parser_in_chunks_reads_as_the_general_one_does(form, monkeypatch, request):
    with monkeypatch.context() as patch:
        patch.setattr(delimited.DelimitedSheet, "_parse_even_rows", lambda self, data: None)
        general = read(SURROUNDINGS[form])
    request.getfixturevalue("tiny_chunks")
    quick = read(SURROUNDINGS[form])
    assert (quick.panel.digest, *quick[1:]) == (general.panel.digest, *general[1:])


def test_rows_are_numbered_rightly_across_chunks(tiny_chunks):
    rows = long_rows() * 30
    rows[199] = [*rows[199][:2], "oops", ""]
    assert places(refusal(csv(HEADER, *rows))) == ["data.csv, row 201, column C (market_cap)"]


def test_a_decimal_comma_in_a_late_chunk_settles_the_early_ones(tiny_chunks):
    rows = [[f"{1900 + year}-01-01", "A", "1.234", 5] for year in range(80)] + [["2000-01-01", "A", "1.234,5", 5]]
    assert set(read(csv(HEADER, *rows, delimiter=";")).panel.market_cap) == {1234, 1234.5}
