"""What a file is, by its first bytes. Names mislead: exports called .xls are often text."""

import re
import zipfile
from typing import IO, Literal

from app.errors import InvalidInput

Format = Literal["csv", "xlsx", "xls", "stata", "parquet"]
Packing = Literal["zip", "gzip", "bzip2", "xz"]

_READABLE: dict[bytes, Format | Packing] = {
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9]1AY&SY": "bzip2",
    rb"\xfd7zXZ\x00": "xz",
    rb"\xd0\xcf\x11\xe0|\x09[\x00\x02\x04\x08][\x04-\x14]\x00": "xls",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "stata",
    rb"PAR1[\x00-\x1f]": "parquet",
}
_UNREADABLE = {
    rb"%PDF-": "a PDF document",
    rb"Rar!\x1a|7z\xbc\xaf|\x28\xb5\x2f\xfd|.{257}ustar": "a RAR, 7z, Zstandard or tar archive",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS data set",
    rb"\$FL[23]@": "an SPSS file",
    rb"RD[AX][23]\n|X\n\x00\x00\x00": "an R data file",
    rb"MATLAB \d.0 MAT|\x89HDF": "a MATLAB or HDF5 file",
    rb"ARROW1\x00|FEA1": "a Feather file",
    rb"SQLite format 3\x00": "a database",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
}
_OTHER_PACKAGES = {"mimetype", "[Content_Types].xml", "Index/Document.iwa"}
"""Parts of ods, xlsb, docx and Numbers files, which are zip archives too."""


def format_of(name: str, file: IO[bytes]) -> Format | Packing | None:
    """None for an empty file. Raises `InvalidInput` for a known format that is not read."""
    file.seek(0)
    start = file.read(1024)
    if len(start) < 1024 and not start.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
        return None
    for signature, what in _UNREADABLE.items():
        if re.match(signature, start, re.DOTALL):
            raise _unsupported(name, what)
    kind = next((kind for signature, kind in _READABLE.items() if re.match(signature, start)), None)
    return _kind_of_zip(name, file) if kind == "zip" else kind or "csv"


def _kind_of_zip(name: str, file: IO[bytes]) -> Format | Packing | None:
    try:
        parts = set(zipfile.ZipFile(file).namelist())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        message = "The workbook or archive is damaged, or cut short. Save it again."
        raise InvalidInput.at(name, message, "unreadable_file") from None
    if "xl/workbook.xml" in parts:
        return "xlsx"
    if parts & _OTHER_PACKAGES:
        raise _unsupported(name, "an office document, but not an xlsx workbook")
    return "zip" if parts else None


def _unsupported(name: str, what: str) -> InvalidInput:
    message = f"This is {what}. Save it as CSV, xlsx, xls, Stata or Parquet, as it is or in a zip or gzip file."
    return InvalidInput.at(name, message, "unreadable_file")
