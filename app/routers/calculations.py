"""The route that every calculation has."""

from collections.abc import Callable, Coroutine
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Body, Request, Response
from fastapi.openapi.models import Example
from fastapi.routing import APIRoute
from pydantic import create_model

from app.routers.problems import problems
from app.schemas.runs import Accepted, Receipt
from app.services.calculation import Calculation
from app.services.callers import LOCAL
from app.services.runner import Order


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

    class Route(APIRoute):
        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            return partial(_answer, calculation)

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
        responses={202: {"model": Accepted, "description": "Queued as a job."}, **problems(404, 409, 415, 422)},
    )


async def _answer(calculation: Calculation[Any, Any], request: Request) -> Response:
    order = Order(calculation.kind, await request.body(), LOCAL)
    return Response(await request.app.state.dispatcher.run(calculation, order), media_type="application/json")
