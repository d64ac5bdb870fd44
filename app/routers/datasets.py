"""Uploading data, and reading back what was uploaded."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import FormData

from app.errors import UnsupportedMediaType
from app.routers.dependencies import CurrentCaller, CurrentStore, Cursor, PageSize
from app.routers.problems import problems
from app.schemas.datasets import DatasetAnswer, DatasetPage, UploadOptions
from app.services import datasets
from app.services.json_input import parse_json

router = APIRouter(prefix="/datasets", tags=["Data"])

DatasetId = Annotated[
    str, Path(description="The dataset's `id`.", openapi_examples={"The synthetic example": {"value": "example"}})
]


@router.post(
    "",
    operation_id="create_dataset",
    summary="Upload data",
    status_code=201,
    response_model=DatasetAnswer,
    responses={
        200: {"model": DatasetAnswer, "description": "A dry run: nothing was stored."},
        **problems(400, 415, 422),
    },
)
async def create(
    request: Request,
    store: CurrentStore,
    caller: CurrentCaller,
    dry_run: Annotated[bool, Query(description="Show how the data would be read, and store nothing.")] = False,
) -> Response:
    """Send CSV, TSV, xlsx or xls files as you have them, or the `data` object as JSON."""
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type == "application/json":
        body = await request.body()
        answer = await run_in_threadpool(datasets.create_from_json, store, caller, body, dry_run=dry_run)
    elif media_type == "multipart/form-data":
        async with request.form() as form:
            files, options = _files(form), parse_json(UploadOptions, b"{}", 32)
            answer = await run_in_threadpool(datasets.create_from_files, store, caller, files, options, dry_run=dry_run)
    else:
        raise UnsupportedMediaType("Send files as multipart/form-data, or the data as application/json.")
    headers = {} if dry_run else {"Location": f"/datasets/{answer.id}"}
    return Response(answer.model_dump_json(), 200 if dry_run else 201, headers, "application/json")


@router.get("", operation_id="list_datasets", summary="List datasets", responses=problems(422))
def page(store: CurrentStore, caller: CurrentCaller, cursor: Cursor = None, limit: PageSize = 50) -> DatasetPage:
    return datasets.page(store, caller, cursor, limit)


@router.get(
    "/{dataset_id}", operation_id="get_dataset", summary="Describe a dataset", responses=problems(404, 409, 422)
)
def describe(store: CurrentStore, caller: CurrentCaller, dataset_id: DatasetId) -> DatasetAnswer:
    return datasets.describe(store, caller, dataset_id)


def _files(form: FormData) -> list[datasets.NamedFile]:
    return [(part.filename or "file", part.file) for part in form.getlist("files") if not isinstance(part, str)]
