"""Each sheet's headers and first cells, for a person to check a reading against."""

from collections import Counter
from collections.abc import Generator, Iterable
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from app.errors import InvalidInput
from app.ingest.findings import Findings
from app.ingest.formats.sheet import column_letters
from app.ingest.opening import open_file
from app.ingest.tables.headers import find_header
from app.schemas.datasets import UploadOptions

_MOST_SHEETS = 20
_SAMPLES = 3
_LONGEST_KEY = 200


class SheetPreview(NamedTuple):
    file: str
    sheet: str | None
    headers: list[str]
    """A column without one has the empty string."""
    keys: list[str]
    """What the options call each column: its header, or else its letter."""
    samples: list[list[str]]
    """For each column, its first few cells that differ."""


def preview(files: Iterable[tuple[str, Path]], options: UploadOptions, **limits: int) -> list[SheetPreview]:
    """The first sheets that have a header. `limits` are those of `open_file`."""
    with closing(_sheets(files, options, limits)) as sheets:
        return list(islice(sheets, _MOST_SHEETS))


def _sheets(
    files: Iterable[tuple[str, Path]], options: UploadOptions, limits: dict[str, int]
) -> Generator[SheetPreview, None, None]:
    findings = Findings()
    for name, path in files:
        with (
            suppress(InvalidInput, OSError),
            path.open("rb") as file,
        ):  # the reading itself says why a file does not open
            for opened in open_file(name, file, options, findings, **limits):
                for sheet, in_force in opened.sheets:
                    if header := find_header(sheet, in_force, findings):
                        cells = (dict.fromkeys(header.cells(column)) for column in range(len(header.names)))
                        samples = [[cell[:40] for cell in islice(column, _SAMPLES)] for column in cells]
                        yield SheetPreview(sheet.file, sheet.name, header.names, _keys(header.names), samples)


def _keys(headers: list[str]) -> list[str]:
    counts = Counter(headers)
    return [
        header if 0 < len(header) <= _LONGEST_KEY and counts[header] == 1 else f"column {column_letters(number)}"
        for number, header in enumerate(headers)
    ]
