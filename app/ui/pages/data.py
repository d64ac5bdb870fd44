"""The datasets that were kept, and how each was read."""

from fastapi import APIRouter, Response

from app.ui import datasets
from app.ui.forms.catalogue import FORMS
from app.ui.uploads import reading
from app.ui.visits import CurrentVisit

router = APIRouter(prefix="/ui/data")


@router.get("")
async def list_data(visit: CurrentVisit, cursor: str | None = None) -> Response:
    return visit.page("datasets.html", **(await visit.ask(datasets.listed, cursor))._asdict())


@router.get("/{dataset_id}")
async def show_data(visit: CurrentVisit, dataset_id: str) -> Response:
    read = await visit.offload(reading.of_dataset, dataset_id)
    assert read.answer
    facts, entry = datasets.Facts.of(read.answer), await visit.ask(datasets.entry, dataset_id)
    forms = {slug: form for slug, form in FORMS.items() if form.unsuited(facts) is None}
    return visit.page("dataset.html", title=entry.full_title, reading=read, forms=forms)
