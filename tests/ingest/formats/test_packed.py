"""Archives, Stata and Parquet."""

import bz2
import gzip
import io
import lzma
import random
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from app.errors import InvalidInput
from app.ingest.read import read_files
from app.schemas.datasets import UploadOptions
from tests.ingest.files import (
    CAP_FILE,
    CAPS,
    DEBT_FILE,
    DEBTS,
    HEADER,
    assert_holds,
    cell_rows,
    csv,
    ignored,
    long_rows,
    one_firm_rows,
    places,
    read,
    refusal,
    xlsx,
)

TEXT = csv(HEADER, *long_rows()).encode()
FRAME = pd.DataFrame(cell_rows(), columns=HEADER).astype({"date": "datetime64[ns]"})


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def stata(frame, **options):
    file = io.BytesIO()
    frame.to_stata(file, write_index=False, **options)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_packed_file_is_named_for_its_firm(pack):
    files = {f"{firm}.csv.gz": pack(csv([HEADER[0], *HEADER[2:]], *one_firm_rows(firm)).encode()) for firm in CAPS}
    assert_holds(read(files))


def test_a_zip_of_files_of_any_format_with_litter():
    files = {"caps.csv.gz": gzip.compress(CAP_FILE.encode()), "all.xlsx": xlsx(Data=[HEADER, *cell_rows()])}
    reading = read({"book.zip": zipped(files | {"__MACOSX/._caps.csv": b"\0\5", "readme.pdf": b"%PDF-1.4"})})
    assert_holds(reading)
    assert [file.name for file in reading.files] == ["book.zip/caps.csv.gz", "book.zip/all.xlsx"]
    assert "readme.pdf" in ignored(reading)


def test_folders_name_firms_and_an_archive_its_unit():
    header = [HEADER[0], *HEADER[2:]]
    reading = read({"all (millions).zip": zipped({f"{f}/daily.csv": csv(header, *one_firm_rows(f)) for f in CAPS})})
    assert_holds(reading)
    assert reading.files[0].tables[0].columns[1].unit == "millions"


@pytest.mark.parametrize("name", ["debts.csv", "book.zip/debts.csv"])
def test_options_name_a_file_in_an_archive(name):
    book = zipped({"caps.csv": CAP_FILE, "debts.csv": DEBT_FILE.replace("total_liabilities", "owed")})
    assert_holds(read({"book.zip": book}, files={name: {"columns": {"owed": "total_liabilities"}}}))


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_a_bomb_is_refused(pack):
    error = refusal(pack(bytes(11_000_000)))
    assert (error.code, "100 times its size" in error.message) == ("limit_exceeded", True)


def test_the_limit_after_unpacking_is_for_all_the_files_together():
    files = [(name, io.BytesIO(gzip.compress(TEXT))) for name in "ab"]
    with pytest.raises(InvalidInput, match=r"b: .*BRINK_MAX_UPLOAD_BYTES"):
        read_files(files, UploadOptions(), max_workbook_bytes=10**8, max_unpacked_bytes=2 * len(TEXT) - 1)


def test_archives_within_archives_have_an_end():
    assert refusal(gzip.compress(gzip.compress(gzip.compress(TEXT)))).code == "limit_exceeded"


@pytest.mark.parametrize("version", [114, 118])
def test_stata_with_labelled_values(version):
    reading = read(stata(FRAME.astype({"firm": "category"}), version=version, convert_dates={"date": "td"}))
    assert_holds(reading)
    assert (reading.files, reading.further_files[0].format) == ([], "stata")


def test_a_quarter_in_stata_is_dated_at_its_end():
    debts = pd.DataFrame({"date": pd.Timestamp("2007-07-01"), "firm": list(DEBTS), "liabilities": DEBTS.values()})
    panel = read({"a.csv": CAP_FILE, "b.dta": stata(debts, convert_dates={"date": "tq"})}).panel
    assert set(panel.sheet_days.astype("datetime64[D]").astype(str)) == {"2007-09-30"}


def test_parquet_with_an_index_and_a_time_zone():
    frame = FRAME.assign(date=FRAME.date.dt.tz_localize("Asia/Tokyo"), tags=[[1]] * len(FRAME))
    assert_holds(read(frame.set_index(["firm", "date"]).to_parquet()))


def test_a_wide_table_in_parquet():
    wide = FRAME.pivot(index="date", columns="firm", values=["market_cap", "total_liabilities"])
    assert_holds(read(wide.to_parquet()))


def test_a_bad_cell_in_parquet_is_placed():
    frame = FRAME.assign(market_cap=[1, -1, *[1] * 6])
    assert places(refusal({"a": frame.to_parquet()})) == ["a, row 3, column C (market_cap)"]


@pytest.mark.parametrize(("rows", "text"), [(3_000_000, "a"), (1000, "a" * 30_000)])
def test_parquet_that_repeats_itself_beyond_reason_is_refused(rows, text):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table({"a": pa.DictionaryArray.from_arrays(pa.repeat(0, rows), [text])}), file)
    assert refusal(file.getvalue()).code == "limit_exceeded"


@pytest.mark.parametrize(
    "whole", [gzip.compress(TEXT), zipped({"a.csv": TEXT}), FRAME.to_parquet(), stata(FRAME)], ids=range(4)
)
def test_damage_is_a_refusal_and_never_a_crash(whole):
    assert refusal(whole[: len(whole) * 2 // 3]).code == "unreadable_file"
    generator = random.Random(0)
    for _ in range(25):
        damaged = bytearray(whole)
        damaged[generator.randrange(len(whole))] = generator.randrange(256)
        try:
            read(bytes(damaged))
        except InvalidInput as error:
            assert error.faults  # noqa: PT017


@pytest.mark.parametrize("content", [b"", b"\xef\xbb\xbf\r\n", gzip.compress(b"", mtime=0), zipped({})])
def test_an_empty_file_is_called_empty(content):
    assert "is empty" in refusal(content).message


@pytest.mark.parametrize(("content", "named"), [(b"%PDF-1.7\n\xe2\xe3", "PDF"), (b"\x07\x81\xc3\x90\x02", "not a CSV")])
def test_a_binary_file_is_not_blamed_on_its_encoding(content, named):
    error = refusal(content)
    assert (error.code, named in error.message) == ("unreadable_file", True)
