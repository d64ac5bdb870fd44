"""What the commands that go from files to a report share."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.errors import InvalidInput

if TYPE_CHECKING:
    from app.records.store import Store
    from app.records.uploads import Answer

_MOST_IGNORED = 10


def add_arguments(parser: argparse.ArgumentParser, report: str) -> None:
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="CSV or Excel files, or folders (default: synthetic data)"
    )
    parser.add_argument(
        "--set",
        action="append",
        type=_option,
        default=[],
        metavar="OPTION=VALUE",
        help="an option of the API, such as risk_free_rate=0.03, for every calculation that has it; may be repeated",
    )
    parser.add_argument("--options", metavar="JSON", help="how to read the files, as for POST /datasets")
    parser.add_argument("-o", "--output", type=Path, default=Path(report), help="the report (default: %(default)s)")


def _option(text: str) -> tuple[str, Any]:
    """A value is JSON, or else text. A `reference` is always text, even if it is a loan number."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not an option and its value, as in risk_free_rate=0.03")
    try:
        return name, value if name == "reference" else json.loads(value)
    except ValueError:
        return name, value


def check_output(path: Path) -> None:
    """Before the work, not after it. The suffix keeps a slip of the hand from overwriting a data file."""
    if path.suffix.lower() not in (".html", ".htm") or os.path.isdir(path):  # noqa: PTH112
        raise InvalidInput.at("--output", "The report is one web page: name a file that ends in .html.")
    if not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK):  # noqa: PTH112
        raise InvalidInput.at("--output", f"{path.parent} is not a folder that can be written to.")


def write_report(path: Path, page: bytes) -> None:
    try:
        path.write_bytes(page)
    except OSError as error:
        raise InvalidInput(f"The runs are stored, but {path} was not written: {error.strerror}.") from None
    print(f"Report: {path}")


def read(
    store: "Store", files: list[Path], options: str | None, name: str | None = None, extends: str | None = None
) -> "Answer":
    """With `extends` and no files, it is that dataset as it stands."""
    from app.records import uploads
    from app.records.callers import LOCAL
    from app.records.datasets import EXAMPLE
    from app.records.json_input import parse_json
    from app.records.names import Destination
    from app.schemas.datasets import UploadOptions
    from app.schemas.tables import TableAnswer

    if not files:
        if options:
            raise InvalidInput.at("--options", "They say how to read files, and no file was given.")
        if name is not None:
            raise InvalidInput.at("--name", "It names the files' dataset, and no file was given.")
        if extends is None:
            print("No files were given, so this is of the synthetic example.", file=sys.stderr)
        dataset = uploads.describe(store, LOCAL, EXAMPLE if extends is None else extends)
    else:
        try:
            parsed = parse_json(UploadOptions, os.fsencode(options or "{}"), store.settings.max_json_depth)
        except InvalidInput as error:
            raise InvalidInput(f"--options: {error.message}", error.faults) from None
        print("Reading the files...", file=sys.stderr)
        dataset = uploads.create_from_paths(store, LOCAL, files, parsed, Destination(name, extends))
    undated = isinstance(dataset, TableAnswer) and not dataset.dated
    span = "" if undated else f", from {dataset.start} to {dataset.end}"
    named = f"{dataset.name}, version {dataset.version}, " if dataset.name else ""
    print(f"{'dataset':<10} {dataset.id}  {named}firms: {dataset.firms:,}{span}")
    for ignored in dataset.ignored[:_MOST_IGNORED]:
        print(f"Ignored {ignored.location}: {ignored.reason}", file=sys.stderr)
    if more := dataset.ignored[_MOST_IGNORED:]:
        print(f"Ignored {len(more):,} more: GET /datasets/{dataset.id} lists them.", file=sys.stderr)
    return dataset
