"""The OpenAPI document: FastAPI's, with what the middleware adds to every route."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode

from app.routers.access import PUBLIC
from app.routers.problems import problems
from app.schemas.additions import HistoryAddition, TableData
from app.schemas.problems import Problem
from app.schemas.runs import RunDetail, StoredAnswer

DESCRIPTION = """\
How close borrowers and sectors are to default, in ordinary times and in the tail.

**Working with spreadsheets? Open the [workbench](ui):** it takes your files to a rated book, with no JSON.

Open a route, choose an example and press **Execute**. The dataset `example` is synthetic and always there;
upload your own with `POST /datasets`. Every calculation is stored as a run, and its answer links to a printable report.

Rates, volatilities and probabilities are decimals: 0.05 is 5%. If the service has keys, press **Authorize** first.
"""

_REFERENCE = "#/components/schemas/{model}"
_KEY = {"type": "http", "scheme": "bearer", "description": "A key from `brink keys create`, if the service has any."}


def complete_openapi(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        return app.openapi_schema or _complete(generate())

    app.openapi = openapi  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> dict[str, Any]:
    components = document["components"]
    components["securitySchemes"] = {"key": _KEY}
    uploaded = _schemas_of(HistoryAddition, "validation") | _schemas_of(TableData, "validation")
    schemas = uploaded | _schemas_of(Problem) | _schemas_of(StoredAnswer) | components["schemas"]
    _type_stored_results(schemas)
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


def _schemas_of(model: type[BaseModel], mode: JsonSchemaMode = "serialization") -> dict[str, Any]:
    """For a model that no route names."""
    schema = model.model_json_schema(ref_template=_REFERENCE, mode=mode)
    return {**schema.pop("$defs"), model.__name__: schema}


def _type_stored_results(schemas: dict[str, Any]) -> None:
    """A run's `result` is one of the calculations' answers.

    A generated client takes the first that fits, so those that require the most come first, and `StoredAnswer` last.
    """
    shared = set(schemas[StoredAnswer.__name__]["required"])
    required = {name: set(schema.get("required", ())) for name, schema in schemas.items()}
    answers = sorted((name for name in schemas if required[name] >= shared), key=lambda name: -len(required[name]))
    choices = [{"$ref": _REFERENCE.format(model=name)} for name in answers]
    schemas[RunDetail.__name__]["properties"]["result"]["anyOf"] = [*choices, {"type": "null"}]
