"""The typed methods are those of the API as it stands, and a type checker can use them."""

import inspect

import pytest

from app.services.catalogue import CALCULATIONS
from brink import Client
from tests.contract import documents, signatures


def test_the_generated_code_is_current(tmp_path):
    signatures.write(documents.served(), tmp_path)
    is_current = signatures.files_in(tmp_path) == signatures.files_in(signatures.GENERATED)
    assert is_current, "brink/generated is out of date: run `python -m tests.contract client`"


@pytest.mark.parametrize("kind", CALCULATIONS)
def test_every_calculation_has_a_method_with_the_names_of_its_request(kind):
    method = getattr(Client, kind)
    assert method.__module__ == f"brink.generated.calculations.{kind}", "a method of `Client` hides it"
    parameters = inspect.signature(method).parameters
    fields = CALCULATIONS[kind].request_type.model_fields
    assert list(parameters) == ["self", *fields, "as_job"]
    for name, field in fields.items():
        assert (parameters[name].default is inspect.Parameter.empty) == field.is_required(), name


def test_a_misspelt_argument_is_refused_with_a_suggestion(embedded):
    with pytest.raises(TypeError, match=r"dd\(\) got .* 'horizn' \(did you mean 'horizon'\?\)"):
        embedded.dd(dataset_id="example", horizn=2)
