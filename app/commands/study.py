"""Run the five calculations on your files, store the runs, and write one report."""

import argparse
import datetime
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.errors import InvalidInput

if TYPE_CHECKING:
    from app.execution.study import Plan
    from app.records.store import Store
    from app.reports.page import Omission
    from app.reports.run import Run
    from app.schemas.datasets import DatasetAnswer

_MOST_IGNORED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="CSV or Excel files, or folders (default: synthetic data)"
    )
    parser.add_argument(
        "--period",
        action="append",
        type=_period,
        default=[],
        metavar="NAME=START:END",
        help="such as gfc=2007-01-01:2009-12-31; repeat it for more, the earliest first (default: all the data)",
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
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("brink-study.html"), help="the report (default: %(default)s)"
    )


def run(arguments: argparse.Namespace) -> int:
    _check_output(arguments.output)

    from app.execution import study
    from app.records.store import Store
    from app.reports.page import Omission, study_page
    from app.settings import load_settings

    plan = study.Plan(arguments.period, dict(arguments.set))
    with Store.migrated(load_settings()) as store:
        study.check(store, plan)
        dataset = _read(store, arguments.files, arguments.options)
        if not dataset.rates and plan.options.get("risk_free_rate") is None:
            raise InvalidInput("The files hold no risk-free rate. Add a series, or say --set risk_free_rate=0.03.")
        outcomes = _calculate(store, plan, dataset)

    runs = [outcome for outcome in outcomes if not isinstance(outcome, Omission)]
    omissions = [outcome for outcome in outcomes if isinstance(outcome, Omission)]
    if not runs:
        raise InvalidInput(omissions[0].message)
    for done in runs:
        counts = f"warnings: {len(done.rows('warnings'))}, failures: {len(done.rows('failures'))}"
        print(f"{done.kind:<10} {done.header['run_id']}  {counts}")
    for omission in omissions:
        print(f"brink: {omission.kind} was not calculated. {omission.message}", file=sys.stderr)
    page = study_page(runs, omissions, dataset.model_dump(mode="json", exclude={"coverage"}))
    try:
        arguments.output.write_bytes(page)
    except OSError as error:
        raise InvalidInput(f"The runs are stored, but {arguments.output} was not written: {error.strerror}.") from None
    print(f"Report: {arguments.output}")
    return 1 if omissions else 0


def _period(text: str) -> dict[str, str]:
    name, _, span = text.rpartition("=")
    try:
        start, end = map(datetime.date.fromisoformat, span.split(":"))
    except ValueError:
        name = ""
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not a name and two dates, as in gfc=2007-01-01:2009-12-31")
    return {"name": name, "start": start.isoformat(), "end": end.isoformat()}


def _option(text: str) -> tuple[str, Any]:
    """A value is JSON, or else text. A `reference` is always text, even if it is a loan number."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not an option and its value, as in risk_free_rate=0.03")
    try:
        return name, value if name == "reference" else json.loads(value)
    except ValueError:
        return name, value


def _check_output(path: Path) -> None:
    """Before the work, not after it. The suffix keeps a slip of the hand from overwriting a data file."""
    if path.suffix.lower() not in (".html", ".htm") or os.path.isdir(path):  # noqa: PTH112
        raise InvalidInput.at("--output", "The report is one web page: name a file that ends in .html.")
    if not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK):  # noqa: PTH112
        raise InvalidInput.at("--output", f"{path.parent} is not a folder that can be written to.")


def _read(store: "Store", files: list[Path], options: str | None) -> "DatasetAnswer":
    from app.records import uploads
    from app.records.callers import LOCAL
    from app.records.datasets import EXAMPLE
    from app.records.json_input import parse_json
    from app.schemas.datasets import UploadOptions

    if not files:
        if options:
            raise InvalidInput.at("--options", "They say how to read files, and no file was given.")
        print("No files were given, so this study is of the synthetic example.", file=sys.stderr)
        dataset = uploads.describe(store, LOCAL, EXAMPLE)
    else:
        try:
            parsed = parse_json(UploadOptions, os.fsencode(options or "{}"), store.settings.max_json_depth)
        except InvalidInput as error:
            raise InvalidInput(f"--options: {error.message}", error.faults) from None
        print("Reading the files...", file=sys.stderr)
        dataset = uploads.create_from_paths(store, LOCAL, files, parsed)
    print(f"{'dataset':<10} {dataset.id}  firms: {dataset.firms:,}, from {dataset.start} to {dataset.end}")
    for ignored in dataset.ignored[:_MOST_IGNORED]:
        print(f"Ignored {ignored.location}: {ignored.reason}", file=sys.stderr)
    if more := dataset.ignored[_MOST_IGNORED:]:
        print(f"Ignored {len(more):,} more: GET /datasets/{dataset.id} lists them.", file=sys.stderr)
    return dataset


def _calculate(store: "Store", plan: "Plan", dataset: "DatasetAnswer") -> "list[Run | Omission]":
    from tqdm import tqdm

    from app.execution import study

    outcomes: list[Run | Omission] = []
    stages: list[str] = []
    layout = "{desc:<30.30} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=len(study.CALCULATIONS), bar_format=layout, miniters=0) as bar:

        def progress(stage: str, done: int, total: int) -> None:
            """A calculation does not say how many stages it has, so each gets half of what is left of its share."""
            if stage not in stages:
                stages.append(stage)
            left = 0.5 ** stages.index(stage) * (1 - 0.5 * done / max(total, 1))
            bar.set_description_str(f"{study.CALCULATIONS[len(outcomes)].kind}: {stage}", refresh=False)
            bar.update(max(len(outcomes) + 1 - left - bar.n, 0))

        for calculation in study.CALCULATIONS:
            stages.clear()
            outcomes.append(study.carry_out(store, plan, dataset, calculation, progress))
        bar.set_description_str("finished", refresh=False)
        bar.n = bar.total
    return outcomes
