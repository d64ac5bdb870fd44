"""From files to a rated book: receiving them, showing how they are read, and keeping them."""

import asyncio
import json
import re
from collections.abc import Sequence

from fastapi import APIRouter, Response

from app.errors import InvalidInput
from app.records import books, runs
from app.records.callers import Caller
from app.records.names import Destination
from app.records.readings import NamedPath
from app.records.store import Store
from app.routers.uploads import received_form
from app.schemas.datasets import NAME_PATTERN
from app.schemas.runs import RunQuery
from app.ui import datasets
from app.ui.books import OpenBook, open_book
from app.ui.forms.fields import Date, Problems, Text
from app.ui.forms.form import rate
from app.ui.pages.forms import submit
from app.ui.uploads import choices, reading
from app.ui.uploads.drafts import Draft
from app.ui.visits import CurrentVisit, Entries, Visit

router = APIRouter(prefix="/ui/uploads")

_LONGEST_FIELD = 1000
_FORM_AFTER = {"losses": "/new/credit-losses", "calibrate": "/new/calibration"}
_NAME = Text("name", "Name", required=True, hint="A name in use gets its next version.")
_AS_OF = Date("as_of", "Date of rows that have none")


@router.post("")
async def receive(visit: CurrentVisit) -> Response:
    """Into a new draft, or into the one that the form names."""
    if not visit.request.headers.get("content-type", "").lower().startswith("multipart/"):
        await visit.form()
        raise InvalidInput("Choose one or more files first.")
    async with received_form(visit.request) as parts:
        small = (part for part in parts if part.file_name is None and part.path.stat().st_size <= _LONGEST_FIELD)
        fields = {part.field: part.path.read_text("utf-8", "replace") for part in small}
        visit.check_proof(fields.get("proof", "").encode())
        files = [(part.file_name, part.path) for part in parts if part.file_name]
        if not files:
            raise InvalidInput("Choose one or more files first.")
        if book := fields.get("book"):
            book = (await visit.ask(books.find, book)).id
        draft = await visit.ask(_into_a_draft, files, fields.get("draft"), book)
    return visit.go(f"/uploads/{draft.id}", choices=fields.get("choices"))


@router.get("/{draft_id}")
async def show(visit: CurrentVisit, draft_id: str) -> Response:
    draft = Draft.open(visit.caller, draft_id)
    if draft.contents.kept_as:
        return visit.go(f"/data/{draft.contents.kept_as}")
    return await _reading_page(visit, draft, Entries(visit.request.query_params.multi_items()))


@router.post("/{draft_id}")
async def decide(visit: CurrentVisit, draft_id: str) -> Response:
    """Whatever button was pressed, a reading that has changed is shown again before anything is kept."""
    entries, draft = await visit.form(), Draft.open(visit.caller, draft_id)
    shown, action = draft.recall(entries.get("choices", "")), entries.get("action")
    try:
        options = choices.with_answers(shown, entries.getlist("answer"), _AS_OF.read(entries))
        reading.parse(visit.store, options)
    except InvalidInput as error:
        return await _reading_page(visit, draft, entries, Problems.of(error, [_AS_OF]))
    if name := entries.get("remove"):
        draft.remove(name)
        options = choices.without_file(options, name)
    if action == "discard" or not (draft.files or draft.contents.kept_as):
        draft.discard()
        return visit.go(f"/books/{draft.contents.book}" if draft.contents.book else "")
    if options != shown or action not in ("rate", "keep", *_FORM_AFTER):
        typed = {name: entries.get(name, "") for name in ("name", "risk_free_rate")}
        return visit.go(f"/uploads/{draft.id}", choices=draft.remember(options), **typed)

    book = await _book_of(visit, draft)
    if not draft.contents.kept_as:
        try:
            to = await _addition_to(visit, book) if book else Destination(name=_NAME.read(entries))
            draft.mark_kept(await visit.offload(reading.keep, draft.files, options, to))
        except InvalidInput as error:
            return await _reading_page(visit, draft, entries, Problems.of(error, [_NAME]))
    dataset_id = str(draft.contents.kept_as)
    if action == "rate":
        return await _rate(visit, dataset_id, book, entries)
    if action in _FORM_AFTER:
        return visit.go(_FORM_AFTER[action], dataset_id=dataset_id)
    return visit.go(f"/data/{dataset_id}")


async def _reading_page(visit: Visit, draft: Draft, typed: Entries, problems: Problems | None = None) -> Response:
    options, book = draft.recall(typed.get("choices", "")), await _book_of(visit, draft)
    to = await _addition_to(visit, book) if book else Destination()
    read = await visit.offload(reading.of_files, draft.files, options, to)
    facts = datasets.Facts.of(read.answer) if read.answer else None
    rates = rate(facts) if facts else []
    usual = {"name": await visit.ask(datasets.unused_name, [name for name, _ in draft.files])}
    usual |= _AS_OF.entries_of(options.get("as_of"))
    if book and rates:
        usual |= rates[0].entries_of(book.rated.head["parameters"]["risk_free_rate"])
    return visit.page(
        "reading.html",
        422 if problems else 200,
        draft=draft,
        book=book,
        reading=read,
        facts=facts,
        questions=[(each, choices.question_menu(each)) for each in (read.error.questions if read.error else ())],
        as_of=_AS_OF,
        options=json.dumps(options, ensure_ascii=False) if options else "",
        typed_options=typed.get("answer", "") if problems else "",
        settings=choices.setting_menus(options),
        fields=rates if book else [_NAME, *rates],
        entries=usual | dict(typed),
        problems=problems or Problems(),
    )


async def _book_of(visit: Visit, draft: Draft) -> OpenBook | None:
    return await open_book(visit, draft.contents.book) if draft.contents.book else None


async def _addition_to(visit: Visit, book: OpenBook) -> Destination:
    """To the latest version of the book's data, even from the page of an earlier rating."""
    if book.run.dataset_id is None:
        raise InvalidInput("This book's figures came with its request, so there is no dataset to add to.")
    dataset = await asyncio.to_thread(visit.store.datasets.get, visit.caller, book.run.dataset_id)
    return Destination(extends=dataset.name if dataset.name and dataset.caller == visit.caller.name else dataset.id)


async def _rate(visit: Visit, dataset_id: str, book: OpenBook | None, entries: Entries) -> Response:
    """As the form for ratings would. If that fails, the data is kept, and the form shows why."""
    name = (book.run.reference or "") if book else entries.get("name", "").strip()
    given = {"dataset_id": dataset_id, "reference": name}
    if "risk_free_rate" in entries:
        given["risk_free_rate"] = entries["risk_free_rate"]
    if book := book or await _rated_under(visit, name):
        given |= {"like": book.run.run_id, "compare_run": book.run.run_id, "model": book.rated.head["model"]["name"]}
    elif last_time := await visit.offload(datasets.last_time, dataset_id):
        given["compare_to"] = last_time.isoformat()
    return await submit(visit, "ratings", Entries(given))


async def _rated_under(visit: Visit, name: str) -> OpenBook | None:
    if not re.fullmatch(NAME_PATTERN, name):
        return None
    query = RunQuery(kind="ratings", status="succeeded", caller=visit.caller.name, reference=name, limit=1)
    found = (await visit.ask(runs.page, query)).runs
    return await open_book(visit, found[0].run_id) if found else None


def _into_a_draft(
    store: Store, caller: Caller, files: Sequence[NamedPath], draft_id: str | None, book: str | None
) -> Draft:
    draft = Draft.open(caller, draft_id) if draft_id else None
    if draft is None or draft.contents.kept_as:
        draft = Draft.create(caller, book)
    draft.add(files, store.settings.max_upload_bytes)
    return draft
