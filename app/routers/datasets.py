"""Uploading data, and reading back what was uploaded."""

import difflib
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Header, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from app.errors import InvalidInput, UnsupportedMediaType
from app.records import uploads
from app.records.names import Destination
from app.records.readings import NamedPath
from app.routers.dependencies import CurrentCaller, CurrentDispatcher, CurrentStore, Cursor, PageSize
from app.routers.downloads import BYTES, XLSX, download, media_type_for
from app.routers.problems import problems
from app.routers.uploads import Part, received_form
from app.schemas.common import Name
from app.schemas.datasets import DatasetPage

router = APIRouter(prefix="/datasets", tags=["Data"])

DatasetId = Annotated[
    str,
    Path(
        description="The dataset's `id`, or its `name` for the latest version.",
        openapi_examples={"example": {"summary": "The synthetic example", "value": "example"}},
    ),
]
DryRun = Annotated[bool, Query(description="Show how the data would be read, and store nothing.")]
NewName = Annotated[
    str | None,
    Query(
        description="A name of your own for it, such as `book`: up to 100 letters, digits, spaces and `._-`. "
        "The name then works as a `dataset_id`. If it is in use, this becomes its next version."
    ),
]
Extends = Annotated[
    Name | None, Query(description="The name or id of a dataset to add to. That stays as it is: this is a new version.")
]
Remove = Annotated[
    list[Name] | None, Query(description="With `extends`: an id to take out, with all its figures. It may be repeated.")
]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]{1,255}$",
        description="Your own unique label for this upload. A retry with it gets the first dataset, not a second.",
    ),
]
OfName = Annotated[Name | None, Query(description="Only the versions of this name.")]

_BINARY = {"type": "string", "format": "binary"}
_PARAMETERS = ("name", "extends", "remove")
_MOST_OPTION_BYTES = 1_000_000
_FORM = {
    "type": "object",
    "required": ["files"],
    "additionalProperties": False,
    "properties": {
        "files": {
            "type": "array",
            "minItems": 1,
            "items": _BINARY,
            "description": "CSV, TSV, xlsx or xls files. In Swagger, *Add string item* gives a picker for one more.",
        },
        "options": {
            "$ref": "#/components/schemas/UploadOptions",
            "description": 'JSON, such as `{"date_order": "day_first"}`. Most files need none: an error will ask.',
            "example": {},
        },
    },
}
_ONE_FIRM = {
    "firms": [
        {
            "id": "ACME",
            "sector": "Energy",
            "dates": ["2024-01-02", "2024-01-03", "2024-01-04", "2024-01-05"],
            "market_cap": [120.5, 121.8, 119.9, 120.7],
            "balance_sheets": [{"date": "2023-12-31", "short_term_debt": 40, "long_term_debt": 120}],
        }
    ],
    "rates": {"dates": ["2024-01-02"], "values": [0.048]},
}
_BODY = {
    "description": "Needed, unless `extends` comes with `remove` or a `name`.",
    "required": False,
    "content": {
        "multipart/form-data": {"schema": _FORM},
        "application/json": {
            "schema": {
                "anyOf": [
                    {"$ref": f"#/components/schemas/{name}"} for name in ("HistoryData", "HistoryAddition", "TableData")
                ]
            },
            "examples": {"one_firm": {"summary": "Four days of a made-up firm", "value": _ONE_FIRM}},
        },
    },
}


@router.post(
    "",
    operation_id="create_dataset",
    summary="Upload data",
    status_code=201,
    response_model=uploads.Answer,
    response_description="The dataset has been stored.",
    responses={
        200: {
            "model": uploads.Answer,
            "description": "Nothing was stored: a dry run, or an addition with nothing new.",
        },
        **problems(404, 409, 415, 422),
    },
    openapi_extra={"requestBody": _BODY},
)
async def create(
    request: Request,
    dispatcher: CurrentDispatcher,
    caller: CurrentCaller,
    dry_run: DryRun = False,
    name: NewName = None,
    extends: Extends = None,
    remove: Remove = None,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Send spreadsheets as you have them, or the `data` object as JSON. The answer says how each file was read.

    A dataset needs each firm's **market caps** by date (or prices and share counts) and its **debts**. Sectors,
    adjusted prices and a risk-free rate are optional. They may come in one table or in several, long or with a
    column a firm. `GET /datasets/template` gives a workbook to fill in, which can be uploaded as it is.

    A sheet with **a row a borrower**, a borrower and date, or a loan becomes a dataset of the `kind` `table`, which
    works wherever `firms` or `loans` does.

    With **`extends`**, send only what is new: a day's prices, a balance sheet, new firms, a corrected figure. It is
    read in the dataset's units and with its options, and `changes` tells what it changed.
    """
    _refuse_misspelt_parameters(request)
    to = Destination(name, extends, remove or (), idempotency_key)
    offload = dispatcher.see_through if idempotency_key else dispatcher.offload
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type == "application/json" or (
        extends and media_type != "multipart/form-data" and not await request.body()
    ):
        created = await offload(caller, uploads.answer_json, caller, await request.body(), dry_run, to)
    elif media_type == "multipart/form-data":
        async with received_form(request) as parts:
            created = await offload(caller, uploads.answer_upload, caller, *_upload(parts), dry_run, to)
    else:
        raise UnsupportedMediaType("Send files as multipart/form-data, or the data as application/json.")
    headers = {"Location": f"{dispatcher.store.settings.root_path}/datasets/{created.id}"} if created.id else {}
    if created.is_replayed:
        headers["Idempotent-Replayed"] = "true"
    return Response(created.body, 201 if created.id and not created.is_unchanged else 200, headers, "application/json")


@router.get("", operation_id="list_datasets", summary="List datasets", responses=problems(422))
def page(
    store: CurrentStore, caller: CurrentCaller, cursor: Cursor = None, limit: PageSize = 50, name: OfName = None
) -> DatasetPage:
    """The datasets that you may use."""
    return uploads.page(store, caller, cursor, limit, name)


@router.get(
    "/template",
    operation_id="get_dataset_template",
    summary="Download a workbook to fill in",
    response_class=Response,
    responses=download("The workbook.", XLSX),
)
async def template(request: Request, dispatcher: CurrentDispatcher, caller: CurrentCaller) -> Response:
    """A sheet for each kind of figure, filled with synthetic firms for you to replace."""
    workbook = await dispatcher.offload(caller, uploads.template)
    return Response(workbook, media_type=media_type_for(request, XLSX), headers=_attachment("brink-template.xlsx"))


@router.get(
    "/{dataset_id}", operation_id="get_dataset", summary="Describe a dataset", responses=problems(404, 409, 422)
)
def describe(store: CurrentStore, caller: CurrentCaller, dataset_id: DatasetId) -> uploads.Answer:
    """The answer that its upload gave. A dataset never changes."""
    return uploads.describe(store, caller, dataset_id)


@router.get(
    "/{dataset_id}/originals/{number}",
    operation_id="get_dataset_original",
    summary="Download a file as it was uploaded",
    response_class=Response,
    responses=download("The file, byte for byte.") | problems(404, 409, 422),
)
def original(
    store: CurrentStore,
    caller: CurrentCaller,
    dataset_id: Annotated[str, Path(description="The `id` of a dataset that you uploaded.")],
    number: Annotated[
        int,
        Path(
            description="The file's place in the dataset's `originals`, from 1.",
            openapi_examples={"first": {"summary": "The first file", "value": 1}},
        ),
    ],
) -> Response:
    """The bytes are checked against their SHA-256 as they are sent."""
    file, content = uploads.original(store, caller, dataset_id, number)
    headers = _attachment(file.name) | {"Content-Length": str(file.size)}
    return StreamingResponse(content, media_type=BYTES, headers=headers)


def _refuse_misspelt_parameters(request: Request) -> None:
    """`extend=book` would store a day as if it were the book. Any other is ignored, as it always was."""
    for given in request.query_params.keys() - set(_PARAMETERS):
        if close := difflib.get_close_matches(given.lower(), _PARAMETERS, 1, 0.8):
            raise InvalidInput.at(given[:200], f"Unknown parameter. Is it `{close[0]}`?")


def _upload(parts: list[Part]) -> tuple[list[NamedPath], bytes]:
    """The files, and the options as JSON. A browser sends a picker that was left empty as an empty part."""
    parts = [part for part in parts if part.file_name or part.path.stat().st_size]
    for part in parts:
        if part.field not in ("files", "options"):
            raise InvalidInput.at(part.field or "body", "Unknown field. A form has `files`, and perhaps `options`.")
    files = [(part.file_name, part.path) for part in parts if part.field == "files" and part.file_name]
    options = [part.path for part in parts if part.field == "options"]
    if not files or len(files) + len(options) < len(parts):
        raise InvalidInput.at("files", "Attach one or more files, each with its name, as in `-F files=@prices.csv`.")
    if len(options) > 1 or any(path.stat().st_size > _MOST_OPTION_BYTES for path in options):
        raise InvalidInput.at("options", f"Give one JSON object, of at most {_MOST_OPTION_BYTES:,} bytes.")
    return files, options[0].read_bytes() if options else b"{}"


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
