"""Runs as one HTML page, which holds no script and asks for nothing."""

import base64
import hashlib
import logging
import re
from collections.abc import Sequence
from functools import cache
from importlib import resources
from itertools import groupby
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from app.reports import back_matter
from app.reports import formats as f
from app.reports.chapters import chapter_of, title_of
from app.reports.document import Chart, Table
from app.reports.glossary import TERMS
from app.reports.palette import Pen, pens_of
from app.reports.run import Row, Run

log = logging.getLogger(__name__)


class Omission(NamedTuple):
    """A calculation of a study that gave no result."""

    kind: str
    message: str
    run_id: str | None


def run_page(run: Run) -> bytes:
    return _page([run], title_of(run.kind))


def study_page(runs: Sequence[Run], omissions: Sequence[Omission], dataset: Row) -> bytes:
    """Several runs on one dataset, which is given as `GET /datasets/{id}` describes it."""
    return _page(runs, "Credit risk study", omissions, dataset)


@cache
def security_policy() -> str:
    """Allows the page's own style sheet and nothing else. The page repeats it, so that a saved copy is held to it."""
    digest = base64.b64encode(hashlib.sha256(style().encode()).digest()).decode()
    return f"default-src 'none'; style-src 'sha256-{digest}'; img-src data:; base-uri 'none'; form-action 'none'"


def _page(runs: Sequence[Run], title: str, omissions: Sequence[Omission] = (), dataset: Row | None = None) -> bytes:
    runs = [run.named() for run in runs]
    chapters = [chapter_of(run) for run in runs]
    needed = {term for chapter in chapters for term in chapter.terms}
    page = templates().get_template("report.html")
    return page.render(
        title=title,
        is_study=dataset is not None,
        runs=runs,
        chapters=chapters,
        titles=[title_of(run.kind) for run in runs],
        omissions=[(title_of(omission.kind), omission) for omission in omissions],
        scope=back_matter.scope(runs[0]),
        caveats=back_matter.caveats(runs, chapters),
        terms=[term for key, term in TERMS.items() if key in needed],
        warnings=back_matter.notices([*(dataset or {}).get("warnings", ()), *_all(runs, "warnings")]),
        failures=back_matter.notices(_all(runs, "failures")),
        failed=back_matter.concerned(_all(runs, "failures"), 3),
        parameters=back_matter.parameters(runs),
        records=back_matter.records(runs, dataset),
        policy=security_policy(),
        style=Markup(style()),
    ).encode()


def _all(runs: Sequence[Run], table: str) -> list[Row]:
    return [row for run in runs for row in run.rows(table)]


@cache
def style() -> str:
    return resources.files(__package__).joinpath("templates/report.css").read_text("utf-8")


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters: dict[str, Any] = {"svg": _svg, "legend": _legend, "groups": _groups, "code": _code, "count": f.count}
    environment.filters |= filters
    environment.tests["table"] = lambda exhibit: isinstance(exhibit, Table)
    return environment


def _svg(chart: Chart, prefix: str, width: int) -> Markup:
    """A run must always open, even if a chart cannot hold its figures."""
    from app.reports.drawing import draw

    try:
        return Markup(draw(chart, prefix, width))
    except (ArithmeticError, ValueError):
        log.exception("The chart %r is left out", chart.title)
        return Markup('<p class="note">These figures are too extreme to draw. The export has them.</p>')


def _legend(chart: Chart) -> list[tuple[str, str, Pen]]:
    """The page sets the legend, not matplotlib: there a long name can wrap."""
    marks = {series.label: series.mark for panel in chart.panels for series in panel.series}
    return [(f.name(label), marks[label], pen) for label, pen in pens_of(chart).items() if label]


def _groups(table: Table) -> list[tuple[str, int]]:
    """The upper row of headings, each with the number of columns that it spans. Empty if there is none."""
    groups = [heading.group for heading in table.headings]
    return [(group, len(list(members))) for group, members in groupby(groups)] if any(groups) else []


def _code(message: str) -> Markup:
    """Messages put the names of fields in backticks."""
    parts = re.split(r"`([\w.]+)`", message)
    return Markup().join(Markup("<code>%s</code>") % part if index % 2 else part for index, part in enumerate(parts))
