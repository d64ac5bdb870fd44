"""The one place where errors become HTTP answers."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.types import Scope

from app import errors
from app.errors import BrinkError
from app.logs import request_id
from app.records.json_input import invalid
from app.schemas.problems import Problem

MEDIA_TYPE = "application/problem+json"

_STATUSES: dict[type[BrinkError], int] = {
    errors.Unauthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.BodyTooLarge: 413,
    errors.UnsupportedMediaType: 415,
    errors.InvalidInput: 422,
    errors.Busy: 429,
    errors.Unavailable: 503,
    errors.Misconfigured: 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "2"}, 503: {"Retry-After": "2"}}
_MEANINGS = {
    400: "The body cannot be read.",
    401: "The service needs a key, and none that is in force was given.",
    403: "This caller may not do this.",
    404: "No such run or dataset, or none that this caller may see.",
    409: "The record is not in a state that allows this.",
    413: "The body is over the size limit.",
    415: "The body is of a type that this route does not read.",
    422: "The input is invalid or over a limit, or nothing in it could be computed.",
    429: "This caller has too much work under way. Wait for `Retry-After` seconds.",
    500: "A fault in the service.",
    503: "The database cannot be used just now. Wait for `Retry-After` seconds.",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`. Those that any route may give are added to all of them."""
    content = {MEDIA_TYPE: {"schema": {"$ref": f"#/components/schemas/{Problem.__name__}"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def status_of(error: BrinkError) -> int:
    return next((_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES), 500)


def refusal(
    scope: Scope, error: BrinkError, status: int | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    """A problem in JSON, unless the access check found a browser, and left a way to answer with a page."""
    response: Response = scope.get("refusal", problem_response)(error, status, headers)
    return response


def problem_response(
    error: BrinkError, status: int | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    status = status or status_of(error)
    problem = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": error.code,
        "detail": error.message,
        "errors": [fault._asdict() for fault in error.faults],
        "questions": [
            question._asdict() | {"choices": [choice._asdict() for choice in question.choices]}
            for question in error.questions
        ],
        "run_id": error.run_id,
        "request_id": request_id.get(),
    }
    return Response(json.dumps(problem), status, {**_HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(BrinkError)
    async def ours(request: Request, error: BrinkError) -> Response:
        return refusal(request.scope, error)

    @app.exception_handler(RequestValidationError)
    async def of_parameters(request: Request, error: RequestValidationError) -> Response:
        # FastAPI starts each location with where it looked: "query", "path", "body".
        return refusal(request.scope, invalid([{**fault, "loc": fault["loc"][1:]} for fault in error.errors()]))

    @app.exception_handler(HTTPException)
    async def of_the_framework(request: Request, error: HTTPException) -> Response:
        if isinstance(error.__cause__, BrinkError):
            return refusal(request.scope, error.__cause__)
        code = HTTPStatus(error.status_code).name.lower()
        return refusal(request.scope, BrinkError(str(error.detail), code=code), error.status_code, error.headers)
