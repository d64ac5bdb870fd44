"""Showing a calculation's form, and starting what it asks for."""

from typing import Any

import orjson
from fastapi import APIRouter, Response

from app.errors import CalculationError, InvalidInput, NotFound
from app.records import runs
from app.records.callers import Caller
from app.records.store import Store
from app.schemas.runs import RunQuery
from app.ui import books, datasets, work
from app.ui.forms.catalogue import FORMS
from app.ui.forms.fields import Problems, Select, read_fields
from app.ui.forms.form import Form, Offer
from app.ui.rendering import moment
from app.ui.visits import CurrentVisit, Entries, Visit

router = APIRouter(prefix="/ui/new")

_REFERENCE_MODELS = {
    "reference-dd-1": "Reference model, on distance to default",
    "reference-hybrid-1": "Reference model, with leverage and profitability",
}
_MOST_OFFERED = 30
_MOST_TRIED = 10


@router.get("")
async def list_forms(visit: CurrentVisit) -> Response:
    return visit.page("forms.html", forms=FORMS)


@router.get("/{slug}")
async def show_form(visit: CurrentVisit, slug: str) -> Response:
    """The query may give any field's text. With `like`, the others are as in that run."""
    form, given = _form(slug), Entries(visit.request.query_params.multi_items())
    earlier = await visit.ask(_request_of, given["like"]) if given.get("like") else {}
    dataset_id = given.get("dataset_id") or earlier.get("dataset_id") or await visit.offload(_first_suited, slug)
    offer = await _offer(visit, dataset_id)
    entries = []
    for field in form.fields(offer):
        typed = [(field.name, text) for text in given.getlist(field.name)]
        entries += typed or field.entries_of(earlier.get(field.name) or field.default)
    return await _page(visit, slug, offer, Entries([*entries, ("like", given.get("like", ""))]), Problems())


@router.post("/{slug}")
async def send_form(visit: CurrentVisit, slug: str) -> Response:
    return await submit(visit, slug, await visit.form())


async def submit(visit: Visit, slug: str, entries: Entries) -> Response:
    """Start the work, or show the form again with what was typed and what is wrong."""
    form, offer = _form(slug), await _offer(visit, entries.get("dataset_id", ""))
    fields = form.fields(offer)
    try:
        if reason := form.unsuited(offer.data):
            raise InvalidInput(reason)
        values = read_fields(fields, entries) | {"dataset_id": offer.data.id}
        unasked = await _unasked(visit, form, entries)
        tasks = [task._replace(request=task.request | unasked) for task in form.tasks(values, offer.data)]
        return await work.start(visit, tasks)
    except (InvalidInput, CalculationError) as error:
        return await _page(visit, slug, offer, entries, Problems.of(error, fields))


def _form(slug: str) -> Form:
    if slug not in FORMS:
        raise NotFound("There is no such form.")
    return FORMS[slug]


async def _page(visit: Visit, slug: str, offer: Offer, entries: Entries, problems: Problems) -> Response:
    form, dataset_id = FORMS[slug], str(offer.data.id)
    listed = [*(await visit.ask(datasets.listed)).datasets, await visit.ask(datasets.entry, dataset_id)]
    choices = {d.id: d.full_title + (f" · {moment(d.created_at)}" if d.created_at else "") for d in listed}
    return visit.page(
        "form.html",
        422 if problems else 200,
        slug=slug,
        form=form,
        data=offer.data,
        data_field=Select("dataset_id", "Data", choices=choices, default=dataset_id),
        unsuited=form.unsuited(offer.data),
        fields=form.fields(offer),
        entries=entries,
        problems=problems,
    )


async def _offer(visit: Visit, dataset_id: str) -> Offer:
    facts = await visit.offload(datasets.facts_of, dataset_id)
    rated = await visit.ask(books.latest, _MOST_OFFERED, each_once=False)
    labels = {book.run.run_id: f"{book.label} · {moment(book.run.created_at)}" for book in rated}
    return Offer(facts, _REFERENCE_MODELS | await visit.ask(_calibrations), labels)


async def _unasked(visit: Visit, form: Form, entries: Entries) -> dict[str, Any]:
    """What the run that a form was opened from had, and the form does not ask: a bank's own scale, say."""
    earlier = await visit.ask(_request_of, entries["like"]) if entries.get("like") else {}
    return {name: earlier[name] for name in form.carried_over if name in earlier and name not in entries}


def _calibrations(store: Store, caller: Caller) -> dict[str, str]:
    found = runs.page(store, caller, RunQuery(kind="calibrations", status="succeeded", limit=_MOST_OFFERED)).runs
    titles = datasets.titles(store, caller, {run.dataset_id for run in found if not run.reference})
    names = {run.run_id: run.reference or f"Calibrated on {titles[run.dataset_id]}" for run in found}
    return {run.run_id: f"{names[run.run_id]} · {moment(run.created_at)}" for run in found}


def _request_of(store: Store, caller: Caller, run_id: str) -> dict[str, Any]:
    """As the forms' fields name its values. A run that brought its own data has a request too large to be worth it."""
    run = runs.find(store, caller, run_id)
    if run.dataset_id is None:
        return {}
    request: dict[str, Any] = orjson.loads(runs.request_of(store, run)) | {"dataset_id": run.dataset_id}
    if len(str(request.get("compare_to"))) == len(run.id):
        request["compare_run"] = request.pop("compare_to")
    if run.kind == "stress" and request.get("periods"):
        request["as_of"] = max(period["end"] for period in request["periods"])
    return request


def _first_suited(store: Store, caller: Caller, slug: str) -> str:
    """Of the caller's newest datasets and the examples. A fit wants one that knows its defaults."""
    listed = datasets.listed(store, caller).datasets
    tried = [each.id for number, each in enumerate(listed) if number < _MOST_TRIED or each.created_at is None]
    form = FORMS[slug]
    for dataset_id in tried:
        facts = datasets.facts_of(store, caller, dataset_id)
        if form.unsuited(facts) is None and all(f.name != "defaults" for f in form.fields(Offer(facts, {}, {}))):
            return dataset_id
    return tried[0]
