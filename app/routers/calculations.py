"""The route that every calculation has."""

import re
from collections.abc import Callable, Coroutine, Iterable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Body, Request, Response
from fastapi.openapi.models import Example
from fastapi.routing import APIRoute
from pydantic import create_model
from starlette.types import ASGIApp, Receive, Scope, Send

from app.errors import InvalidInput, UnsupportedMediaType
from app.execution.runner import Order, Outcome, answer_of
from app.records.runs import accepted
from app.routers.problems import problems
from app.schemas.runs import Accepted, Receipt
from app.services.calculation import Calculation

_IDEMPOTENCY_KEY = r"^[ -~]{1,255}$"
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"?')
_JSON = re.compile(r"application/([\w.-]+\+)?json\s*(;.*)?", re.IGNORECASE)

_HEADERS = [
    {
        "name": "Prefer",
        "in": "header",
        "description": "`respond-async` queues the calculation as a job: the answer is 202, with a `status_url`.",
        "schema": {"type": "string"},
    },
    {
        "name": "Idempotency-Key",
        "in": "header",
        "description": "Your own unique label for this request. A retry with it gets the first run, not a second.",
        "schema": {"type": "string", "pattern": _IDEMPOTENCY_KEY},
    },
]
_QUEUED = {
    "model": Accepted,
    "description": "Queued as a job.",
    "headers": {
        "Location": {"description": "The same as `status_url`.", "schema": {"type": "string"}},
        "Retry-After": {"description": "Seconds to wait before asking there.", "schema": {"type": "integer"}},
    },
}


class _CalculationRoute(APIRoute):
    answer: Callable[[Request], Coroutine[Any, Any, Response]]

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.answer


class Shortcut:
    """Takes a calculation straight to its route. The router tries each route in turn, which a small request feels."""

    def __init__(self, app: ASGIApp, routers: Iterable[APIRouter]) -> None:
        self._app = app
        routes = (route for router in routers for route in router.routes)
        self._routes = {route.path: route for route in routes if isinstance(route, _CalculationRoute)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST" and (
            route := self._routes.get(scope["path"].removeprefix(scope["root_path"]))
        ):
            scope["route"] = route
            response = await route.answer(Request(scope, receive))
            await response(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def add_calculation(
    router: APIRouter,
    path: str,
    calculation: Calculation[Any, Any],
    *,
    summary: str,
    description: str,
    examples: dict[str, Example],
) -> None:
    """Declare `POST path`. FastAPI documents the body, but the runner parses it: strictly, and off the event loop."""

    class Route(_CalculationRoute):
        answer = staticmethod(partial(_answer, calculation))

    def signature(body: Any) -> None:
        """What the route takes, for the OpenAPI document."""

    signature.__annotations__["body"] = Annotated[calculation.request_type, Body(openapi_examples=examples)]
    result = calculation.result_type
    name = f"{result.__name__.removesuffix('Result')}Answer"
    router.add_api_route(
        path,
        signature,
        methods=["POST"],
        route_class_override=Route,
        operation_id=calculation.kind,
        name=calculation.kind,
        summary=summary,
        description=description,
        response_model=create_model(name, __base__=(result, Receipt), __doc__=result.__doc__),
        response_description="The results. The run has been stored.",
        responses={202: _QUEUED, **problems(404, 409, 415, 422)},
        openapi_extra={"parameters": _HEADERS},
    )


async def _answer(calculation: Calculation[Any, Any], request: Request) -> Response:
    headers = dict(reversed(request.headers.items()))
    if request.scope["query_string"] and (name := next(iter(request.query_params), None)):
        raise InvalidInput.at(name[:200], "Options go in the JSON body, not in the address.")
    if not _JSON.fullmatch(headers.get("content-type", "application/json")):
        raise UnsupportedMediaType("Send the body as JSON, with the header `Content-Type: application/json`.")
    key = headers.get("idempotency-key")
    if key is not None and not re.fullmatch(_IDEMPOTENCY_KEY, key):
        raise InvalidInput.at("Idempotency-Key", "Use 1 to 255 printable ASCII characters, such as a UUID.")
    as_job = "prefer" in headers and any(map(_asks_for_a_job, request.headers.getlist("prefer")))
    order = Order(calculation.kind, await request.body(), request.scope["caller"], key, as_job)

    done = await request.app.state.dispatcher.run(calculation, order)
    run = done.run if isinstance(done, Outcome) else done
    request.scope["run_id"] = run.id
    marks = {} if run.id == order.run_id else {"Idempotent-Replayed": "true"}
    if isinstance(done, Outcome) and not as_job:
        return Response(answer_of(done), 200, marks, "application/json")
    job = accepted(run, request.scope["root_path"])
    marks |= {"Location": job.status_url, "Retry-After": "1"}
    if as_job:
        marks["Preference-Applied"] = "respond-async"
    return Response(job.model_dump_json(), 202, marks, "application/json")


def _asks_for_a_job(prefer: str) -> bool:
    """By RFC 7240, commas part the preferences. What follows a semicolon is a parameter, and may be quoted."""
    preferences = (preference.partition(";")[0] for preference in _QUOTED.sub("", prefer).split(","))
    return any(preference.strip(" \t=").lower() == "respond-async" for preference in preferences)
