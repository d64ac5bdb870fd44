"""A run's findings and exhibits, as its report has them. Heavy work, for a helper process."""

from typing import NamedTuple

from markupsafe import Markup

from app.errors import Conflict
from app.records import runs, uploads
from app.records.books import is_long
from app.records.callers import Caller
from app.records.reports import read_run
from app.records.store import Store
from app.reports import back_matter
from app.reports.back_matter import Cause, Pairs
from app.reports.chapters import chapter_of
from app.reports.document import Chapter
from app.reports.page import Omission, study_page
from app.schemas.runs import RunHeader
from app.ui.rendering import fragment


class Result(NamedTuple):
    header: RunHeader
    chapter: Chapter | None = None
    """Without its exhibits. None if there is nothing to summarise."""
    exhibits: Markup = Markup()
    caveats: tuple[str, ...] = ()
    warnings: tuple[Cause, ...] = ()
    failures: tuple[Cause, ...] = ()
    parameters: Pairs | None = None


def result_of(store: Store, caller: Caller, run_id: str, with_exhibits: bool = True) -> Result:
    """A long book is not summarised here: it has a page of its own, which is far quicker."""
    found = runs.find(store, caller, run_id)
    if found.status != "succeeded" or (found.kind == "ratings" and is_long(store, found)):
        return Result(runs.read(store, caller, run_id).header)
    run = read_run(store, caller, run_id).named()
    chapter = chapter_of(run)
    return Result(
        RunHeader.model_validate(run.header),
        chapter._replace(exhibits=()),
        fragment("all_exhibits", chapter.exhibits) if with_exhibits else Markup(),
        tuple(back_matter.caveats([run], [chapter])),
        tuple(back_matter.notices(run.rows("warnings"))),
        tuple(back_matter.notices(run.rows("failures"))),
        [pair for _, pairs in back_matter.parameters([run]) for pair in pairs],
    )


def study_report(store: Store, caller: Caller, run_ids: list[str]) -> bytes:
    """The one page that `brink study` writes."""
    headers = [runs.read(store, caller, run_id).header for run_id in run_ids]
    done = [read_run(store, caller, header.run_id) for header in headers if header.status == "succeeded"]
    dataset_id = headers[0].dataset_id
    if not done or dataset_id is None or any(header.dataset_id != dataset_id for header in headers):
        raise Conflict("A study's report needs runs on one dataset, of which at least one has a result.")
    omissions = [
        Omission(header.kind, header.error.message if header.error else "It has not finished.", header.run_id)
        for header in headers
        if header.status != "succeeded"
    ]
    dataset = uploads.describe(store, caller, dataset_id).model_dump(mode="json", exclude={"coverage"})
    return study_page(done, omissions, dataset)
