"""Swagger UI as an analyst meets it: every example works, and every field says what it is."""

import pytest

from app.main import create_app

DOCUMENT = create_app().openapi()
CALCULATIONS = {
    path: operations["post"]["requestBody"]["content"]["application/json"].get("examples", {})
    for path, operations in DOCUMENT["paths"].items()
    if "202" in operations.get("post", {}).get("responses", {})
}
# An example may show a warning at work, but none may suggest that its own data is at fault.
EXPECTED = {"indicative_model", "outside_calibration", "normal_tail", "negative_cushion", "not_finite", "small_sample"}


@pytest.mark.parametrize("path", CALCULATIONS)
def test_every_example_works(sqlite_client, path):
    assert CALCULATIONS[path]
    for name, example in CALCULATIONS[path].items():
        response = sqlite_client.post(path, json=example["value"])
        assert response.status_code == 200, (name, response.text)
        assert response.json()["failures"] == [], name
        if not path.startswith("/pd-rr"):
            assert {warning["code"] for warning in response.json()["warnings"]} <= EXPECTED, name


def test_every_field_is_described():
    undescribed = [
        f"{name}.{field}"
        for name, schema in DOCUMENT["components"]["schemas"].items()
        for field, definition in schema.get("properties", {}).items()
        if not definition.get("description")
    ]
    assert undescribed == []
