"""The OpenAPI document: FastAPI's, with what the middleware adds to every route."""

from typing import Any

from fastapi import FastAPI

from app.routers.access import PUBLIC
from app.routers.problems import problems
from app.schemas.problems import Problem

DESCRIPTION = """\
How close borrowers and sectors are to default, in ordinary times and in the tail.

Open a route, choose an example and press **Execute**. The dataset `example` is synthetic and always there;
upload your own with `POST /datasets`. Every calculation is stored as a run, and its answer links to a printable report.

Rates, volatilities and probabilities are decimals: 0.05 is 5%. If the service has keys, press **Authorize** first.
"""

_KEY = {"type": "http", "scheme": "bearer", "description": "A key from `brink keys create`, if the service has any."}


def complete_openapi(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        return app.openapi_schema or _complete(generate())

    app.openapi = openapi  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> dict[str, Any]:
    components = document["components"]
    components["securitySchemes"] = {"key": _KEY}
    problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}", mode="serialization")
    schemas = {**problem.pop("$defs"), Problem.__name__: problem, **components["schemas"]}
    components["schemas"] = {name: schemas[name] for name in sorted(schemas) if not name.endswith("ValidationError")}

    for path, operations in document["paths"].items():
        for operation in operations.values():
            statuses = [500, 503]
            if not PUBLIC.fullmatch(path):
                operation["security"] = [{"key": []}, {}]
                statuses += [401, 403, 429]
            if "requestBody" in operation:
                statuses.append(413)
            responses = operation["responses"]
            if "422" in responses:
                del responses["422"]
                statuses.append(422)
            responses = {str(status): problem for status, problem in problems(*statuses).items()} | responses
            operation["responses"] = dict(sorted(responses.items()))
    return document
