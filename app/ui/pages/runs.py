"""Past runs: finding them, reading one or a study's five, and replaying one."""

import datetime

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from app.errors import InvalidInput
from app.execution.replay import replay
from app.records import runs
from app.records.json_input import parse_json
from app.reports.chapters import CHAPTERS
from app.reports.page import security_policy
from app.schemas.runs import RunPage, RunQuery
from app.ui import datasets, results, work
from app.ui.forms.catalogue import form_for
from app.ui.forms.fields import Date, Field, Problems, Select, Text, read_fields
from app.ui.pages.progress import RunIds, summaries
from app.ui.visits import CurrentVisit, Entries, Visit

router = APIRouter(prefix="/ui")

_KINDS = {kind: title for kind, (title, _) in CHAPTERS.items()}
_STATUSES = {status: status.capitalize() for status in ("succeeded", "running", "queued", "failed", "cancelled")}
_FILTERS: tuple[Field, ...] = (
    Select("kind", "Calculation", choices={"": "Any", **_KINDS}),
    Select("status", "Status", choices={"": "Any", **_STATUSES}),
    Text("firm", "Borrower's id"),
    Text("reference", "Name"),
    Date("since", "From"),
    Date("until", "To"),
)
_BY_CALLER = Text("caller", "Run by")


@router.get("/runs")
async def list_runs(visit: CurrentVisit) -> Response:
    entries = Entries(visit.request.query_params.multi_items())
    fields = _FILTERS if visit.caller.confined_to else (*_FILTERS, _BY_CALLER)
    found, problems = RunPage(runs=[], altered=[], next_cursor=None), Problems()
    try:
        found = await visit.ask(runs.page, _query(visit, fields, entries))
    except InvalidInput as error:
        problems = Problems.of(error, fields)
    return visit.page(
        "runs.html",
        422 if problems else 200,
        found=found,
        titles=await visit.ask(datasets.titles, {run.dataset_id for run in found.runs}),
        fields=fields,
        entries=entries,
        filters={name: entries.get(name) for name in ("dataset_id", *(field.name for field in fields))},
        problems=problems,
    )


@router.get("/runs/{run_id}")
async def show_run(visit: CurrentVisit, run_id: str) -> Response:
    [run] = await summaries(visit, [run_id])
    if run.finished_at is None:
        return visit.go("/progress", run=run.run_id)
    result = await visit.offload(results.result_of, run.run_id)
    titles = await visit.ask(datasets.titles, {run.dataset_id})
    form = form_for(run.kind) if run.dataset_id else None
    study = await visit.ask(work.started_with, result.header)
    return visit.page("run.html", result=result, data=titles[run.dataset_id], form=form, study=study)


@router.post("/runs/{run_id}/replay")
async def replay_run(visit: CurrentVisit, run_id: str) -> Response:
    await visit.form()
    [run] = await summaries(visit, [run_id])
    return visit.page("replay.html", run=run, replay=await visit.offload(replay, run.run_id))


@router.get("/study")
async def show_study(visit: CurrentVisit, run_ids: RunIds) -> Response:
    found = await summaries(visit, run_ids)
    if any(run.finished_at is None for run in found):
        return visit.go("/progress", run=run_ids)
    parts = [await visit.offload(results.result_of, run.run_id, with_exhibits=False) for run in found]
    titles = await visit.ask(datasets.titles, {found[0].dataset_id})
    return visit.page("study.html", parts=parts, run_ids=run_ids, data=titles[found[0].dataset_id])


@router.get("/study/report")
async def show_study_report(visit: CurrentVisit, run_ids: RunIds) -> Response:
    headers = {"Content-Security-Policy": f"{security_policy()}; frame-ancestors 'none'", "Cache-Control": "no-store"}
    return HTMLResponse(await visit.offload(results.study_report, run_ids), headers=headers)


def _query(visit: Visit, fields: tuple[Field, ...], entries: Entries) -> RunQuery:
    """A form's last day is included, where the API's `until` is not."""
    given = read_fields(fields, entries)
    given |= {name: entries.get(name) or None for name in ("dataset_id", "cursor")}
    for name, time in (("since", datetime.time.min), ("until", datetime.time.max)):
        given[name] = given[name] and datetime.datetime.combine(given[name], time, datetime.UTC)
    return parse_json(RunQuery, work.body_of(given), visit.store.settings.max_json_depth)
