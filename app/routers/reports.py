"""A run as a printable page, or as a spreadsheet."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.openapi.models import Example
from fastapi.responses import HTMLResponse

from app.records import reports
from app.reports.page import security_policy
from app.routers.dependencies import CurrentCaller, CurrentDispatcher, RunIdInPath
from app.routers.downloads import XLSX, download, media_type_for
from app.routers.problems import problems

router = APIRouter(tags=["Runs"])

_MEDIA_TYPES = {"csv": "text/csv", "xlsx": XLSX}
_FORMATS = {
    "csv": Example(summary="One table, as CSV", value="csv"),
    "xlsx": Example(summary="Every table, as an Excel workbook", value="xlsx"),
}


@router.get(
    "/runs/{run_id}/report",
    operation_id="get_report",
    summary="Read a run's report",
    response_class=HTMLResponse,
    response_description="The page.",
    responses=problems(404, 409),
)
async def get_report(dispatcher: CurrentDispatcher, caller: CurrentCaller, run_id: RunIdInPath) -> Response:
    """One self-contained page to print or pass on: the finding, charts, tables, warnings, parameters and digests.

    To see it, open an answer's `report_url` in a browser. If the service has keys, it asks you to sign in.
    """
    file = await dispatcher.offload(caller, reports.report, caller, run_id)
    policy = {"Content-Security-Policy": f"{security_policy()}; frame-ancestors 'none'"}
    return HTMLResponse(file.content, headers=_headers("inline", file.name) | policy)


@router.get(
    "/runs/{run_id}/export",
    operation_id="export_run",
    summary="Download a run's tables",
    response_class=Response,
    responses=download("The table or the workbook, to download.", *_MEDIA_TYPES.values()) | problems(404, 409, 422),
)
async def export_run(
    request: Request,
    dispatcher: CurrentDispatcher,
    caller: CurrentCaller,
    run_id: RunIdInPath,
    format: Annotated[
        reports.Format, Query(description="`csv` for one table, `xlsx` for a sheet a table.", openapi_examples=_FORMATS)
    ] = "csv",
    table: Annotated[
        str | None,
        Query(
            description="A table's name in the answer, such as `sectors` or `regressions.coefficients`; or "
            "`parameters`, `warnings`, `failures` or `run`. Default: the main table for `csv`, all for `xlsx`."
        ),
    ] = None,
) -> Response:
    """The result in full precision. In CSV, text that a spreadsheet would run as a formula starts with `'`."""
    file = await dispatcher.offload(caller, reports.export, caller, run_id, format, table)
    media_type = media_type_for(request, _MEDIA_TYPES[format])
    return Response(file.content, headers=_headers("attachment", file.name), media_type=media_type)


def _headers(disposition: str, name: str) -> dict[str, str]:
    return {"Content-Disposition": f'{disposition}; filename="{name}"', "Cache-Control": "no-store"}
