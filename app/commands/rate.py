"""Rate the borrowers in your files, store the run, and write its report."""

import argparse
import json
import sys
from typing import TYPE_CHECKING, Any

from app.commands import files

if TYPE_CHECKING:
    from app.records.store import Store
    from app.records.uploads import Answer
    from app.reports.run import Run

_FLAGS = ("model", "as_of", "compare_to")
_OF_THE_VERSION = (
    "unit_changed",
    "prices_repeated",
    "firm_left_out",
    "firms_left_behind",
    "figures_changed",
    "default_point_kept",
    "blanks_kept",
    "volatility_kept",
    "nothing_new",
    "name_moved",
)
"""Warnings that should not wait for the report, or that it does not have."""
_CAUSES = {
    "from_equity": "its equity",
    "from_volatility": "its volatility",
    "from_debt": "its debts",
    "from_rate": "the risk-free rate",
    "from_other": "other factors or the model",
}
_MOST_FIRMS = 10
_MOST_NOTICES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    files.add_arguments(parser, "brink-ratings.html")
    parser.add_argument("--model", help="a reference model, or a calibration's run id (default: reference-dd-1)")
    parser.add_argument("--as-of", metavar="DATE", help="the date of the rating (default: the data's last date)")
    parser.add_argument("--compare-to", metavar="DATE_OR_RUN", help="also say who moved since then, and why")
    parser.add_argument("--name", help="keep the data under this name, such as book")
    parser.add_argument("--extends", metavar="NAME", help="add the files to this dataset, and say who moved")


def run(arguments: argparse.Namespace) -> int:
    files.check_output(arguments.output)

    from app.execution import runner
    from app.records.callers import LOCAL
    from app.records.datasets import EXAMPLE
    from app.records.reports import read_run
    from app.records.store import Store
    from app.reports.page import run_page
    from app.services.ratings.rate import RATINGS
    from app.settings import load_settings

    flags = {name: value for name in _FLAGS if (value := getattr(arguments, name))}
    options: dict[str, Any] = dict(arguments.set) | flags
    with Store.migrated(load_settings()) as store:
        # A wrong option is refused before any file is read.
        runner.parse(store, RATINGS, json.dumps(options | {"dataset_id": EXAMPLE}).encode())
        dataset = files.read(store, arguments.files, arguments.options, arguments.name, arguments.extends)
        if arguments.files:
            _tell_of_the_version(dataset)
        if arguments.files and not options.keys() & {"as_of", "compare_to"} and (since := _before(store, dataset)):
            options["compare_to"] = since
        answer = runner.run_and_record(store, RATINGS, options | {"dataset_id": str(dataset.id)})
        rating = read_run(store, LOCAL, answer["run_id"])
    _summarise(rating)
    files.write_report(arguments.output, run_page(rating))
    return 0


def _tell_of_the_version(dataset: "Answer") -> None:
    if changes := dataset.changes:
        counts = {
            "new rows": changes.observations_added + changes.balance_sheets_added + changes.rates_added,
            "new firms": len(changes.firms_added),
            "changed figures": changes.figures_changed,
        }
        print(f"{'added':<10} " + ", ".join(f"{what}: {count:,}" for what, count in counts.items()))
    for warning in (each for each in dataset.warnings if each.code in _OF_THE_VERSION):
        print(_plain(f"Warning: {warning.message}"), file=sys.stderr)


def _before(store: "Store", dataset: "Answer") -> str | None:
    """The last date of the dataset that this one extends, if it has gone beyond that; or else its last rating."""
    from app.records import runs, uploads
    from app.records.callers import LOCAL
    from app.schemas.runs import RunQuery

    if dataset.extends is None:
        return None
    end = uploads.describe(store, LOCAL, dataset.extends).end
    if getattr(dataset, "dated", True) and end < dataset.end:
        return end.isoformat()
    query = RunQuery(kind="ratings", status="succeeded", dataset_id=dataset.extends, limit=1)
    return next((str(rating.run_id) for rating in runs.page(store, LOCAL, query).runs), None)


def _summarise(rating: "Run") -> None:
    from app.reports import formats as f

    firms = sorted(rating.rows("results"), key=lambda row: -row["pd"])
    print(f"{'ratings':<10} {rating.header['run_id']}  rated: {len(firms):,}, model: {rating.result['model']['name']}")
    print(f"\n{'PD':>8}  {'Grade':<6} Firm")
    for row in firms[:_MOST_FIRMS]:
        print(f"{f.probability(row['pd']):>8}  {_plain(row['grade']):<6} {_plain(row['name'] or row['firm'])}")
    print(f"The report has the other {len(firms) - _MOST_FIRMS:,}.\n" if firms[_MOST_FIRMS:] else "")
    _tell_of_moves(rating)
    failures = rating.rows("failures")
    for failure in failures[:_MOST_NOTICES]:
        print(_plain(f"Not rated: {failure['firm']}. {failure['message']}"))
    if failures[_MOST_NOTICES:]:
        print(f"Not rated: {len(failures) - _MOST_NOTICES:,} more.")
    if codes := dict.fromkeys(warning["code"] for warning in rating.rows("warnings")):
        print(f"Warnings, which the report explains: {', '.join(codes)}")


def _tell_of_moves(rating: "Run") -> None:
    from app.reports import formats as f
    from app.reports.chapters.lending.moves import main_cause

    moves = [row for row in rating.rows("changes") if f.probability(row["pd"]) != f.probability(row["pd_before"])]
    for row in sorted(moves, key=lambda row: -abs(row["pd"] - row["pd_before"]))[:_MOST_NOTICES]:
        cause = main_cause(row)
        before, now = f.probability(row["pd_before"]), f.probability(row["pd"])
        print(_plain(f"Moved: {row['name'] or row['firm']}, from {before} to {now}, mostly on {_CAUSES[cause]}."))


def _plain(text: str) -> str:
    """A name from a file must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
