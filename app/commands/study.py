"""Run the five calculations on your files, store the runs, and write one report."""

import argparse
import datetime
import sys
from typing import TYPE_CHECKING

from app.commands import files
from app.errors import InvalidInput

if TYPE_CHECKING:
    from app.execution.study import Plan
    from app.records.store import Store
    from app.records.uploads import Answer
    from app.reports.page import Omission
    from app.reports.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    files.add_arguments(parser, "brink-study.html")
    parser.add_argument(
        "--period",
        action="append",
        type=_period,
        default=[],
        metavar="NAME=START:END",
        help="such as gfc=2007-01-01:2009-12-31; repeat it for more, the earliest first (default: all the data)",
    )


def run(arguments: argparse.Namespace) -> int:
    files.check_output(arguments.output)

    from app.execution import study
    from app.records.store import Store
    from app.reports.page import Omission, study_page
    from app.settings import load_settings

    plan = study.Plan(arguments.period, dict(arguments.set))
    with Store.migrated(load_settings()) as store:
        study.check(store, plan)
        dataset = files.read(store, arguments.files, arguments.options)
        if dataset.kind == "table":
            raise InvalidInput("The files hold a table, and the study needs daily market caps. Use `brink rate`.")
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
    files.write_report(arguments.output, page)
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


def _calculate(store: "Store", plan: "Plan", dataset: "Answer") -> "list[Run | Omission]":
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
