"""The client's typed methods, inputs and answers, as source."""

import keyword
import textwrap

from tests.contract.signatures import schemas
from tests.contract.signatures.schemas import forms, name_of
from tests.contract.signatures.shapes import UNTYPED

_WARNING = "# Written by `python -m tests.contract client`. Do not edit.\n"
_HEADER = '''\
"""{}"""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Required, TypedDict

from brink.answers import Answer, Record
{}

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame, Index, Series
'''
_IMPORTS_OF_A_METHOD = """\
from brink.generated import answers, inputs
from brink.signatures import DEFAULT, Calculator, calculation"""
_WIDTH = 120
_SCALARS = {"string": "str", "number": "float", "integer": "int", "boolean": "bool", "null": "None"}
_DATES = {"date": "datetime.date", "date-time": "datetime.datetime"}
_OF_EVERY_ANSWER = {"run_id", "created_at", "engine_version", "reference", "report_url"}
_OF_EVERY_ANSWER |= {"parameters", "warnings", "failures"}
_METHODS_OF_ANSWERS = {"json", "tables", "of", "report", "export", "replay"}
_RECORDS = ("get_dataset", "get_run", "cancel_run", "replay_run", "verify")
"""The operations, beside calculations, whose answers the client returns as they are."""
_STANDS_FOR_AN_ID = {
    "dataset_id": "answers.Dataset",
    "extends": "answers.Dataset",
    "model": "Answer",
    "models": "Sequence[Answer | str]",
    "ratings_id": "Answer",
    "compare_to": "Answer",
}
_AS_JOB = "Have a server queue it, and wait with a progress bar. Work too long for a direct answer always is."


class Modules:
    """Writing an annotation notes the objects that it names, and so each of those gets a class in its turn."""

    def __init__(self, document):
        self._operations = schemas.operations(document)
        self._objects = schemas.objects(document)
        self._calculations = {name: each for name, each in self._operations.items() if schemas.is_calculation(each)}
        self._inputs, self._answers = [], []

    def sources(self):
        methods = {f"calculations/{kind}.py": self._method(kind, each) for kind, each in self._calculations.items()}
        sources = methods | {
            "calculations/__init__.py": '"""A module for each calculation\'s method."""\n',
            "__init__.py": self._package(),
            "inputs.py": self._inputs_module(),
            "answers.py": self._answers_module(),
        }
        return {name: _WARNING + source for name, source in sources.items()}

    def _package(self):
        imports = [f"from brink.generated.calculations.{kind} import {_mixin(kind)}" for kind in self._calculations]
        header = "\n".join(['"""The part of the client that follows from the OpenAPI document."""', "", *imports])
        bases = ", ".join(map(_mixin, self._calculations))
        return f'{header}\nclass Calculations({bases}):\n    """A typed method for each calculation."""\n'

    def _method(self, kind, operation):
        request = self._objects[name_of(schemas.request_of(operation))]
        fields = request["properties"]
        assert not any(keyword.iskeyword(name) or name == "as_job" for name in fields), f"{kind}: a reserved name"
        parameters = [self._parameter(name, each, name in request.get("required", ())) for name, each in fields.items()]
        described = {name: each.get("description", "") for name, each in fields.items()} | {"as_job": _AS_JOB}
        paragraphs = [f"{operation['summary']}.", operation.get("description"), request.get("description")]
        docstring = "\n\n".join(_wrap(text, 8) for text in paragraphs if text).lstrip()
        arguments = "\n".join(_wrap(f"{name}: {text}", 12, hanging=4) for name, text in described.items())
        return f'''{_HEADER.format(f"`POST {operation['path']}`.", _IMPORTS_OF_A_METHOD)}
class {_mixin(kind)}(Calculator):
    @calculation
    def {kind}(
        self, *, {", ".join(parameters)}, as_job: bool = False,
    ) -> answers.{self._answered(schemas.answer_of(operation))}:
        """{docstring}

        Args:
{arguments}
        """
'''

    def _parameter(self, name, schema, is_required):
        annotation = self._argument(name, schema, "inputs.")
        if name == "data":
            annotation = f"DataFrame | {annotation}"
        if is_required:
            return f"{name}: {annotation}"
        default = schema.get("default")
        holds_objects = isinstance(default, dict) or any(isinstance(each, dict) for each in _items(default))
        is_unstated = default is None and not annotation.endswith("None")
        return f"{name}: {annotation} = {'DEFAULT' if holds_objects or is_unstated else repr(_frozen(default))}"

    def _inputs_module(self):
        upload = schemas.query_of(self._operations["create_dataset"]) | self._objects["UploadOptions"]["properties"]
        filters = schemas.query_of(self._operations["list_runs"])
        del filters["limit"], filters["cursor"]
        of_ratings = schemas.query_of(self._operations["list_ratings"])
        del of_ratings["limit"], of_ratings["cursor"], of_ratings["firm"]
        classes = [
            self._typed_dict(
                "RatingFilters", {"properties": of_ratings, "description": "What `Client.rating_history` takes."}
            ),
            self._typed_dict("UploadArguments", {"properties": upload, "description": "What `Client.upload` takes."}),
            self._typed_dict("RunFilters", {"properties": filters, "description": "What `Client.runs` takes."}),
        ]
        self._sent(self._operations["create_dataset"]["requestBody"]["content"]["application/json"]["schema"], "")
        classes += [self._typed_dict(name, self._objects[name]) for name in self._inputs]
        header = _HEADER.format("The objects inside requests.", "from brink.generated import answers")
        return "\n".join([header, *sorted(classes)])

    def _typed_dict(self, name, schema):
        lines = []
        for field, each in schema["properties"].items():
            annotation = self._argument(field, each, "")
            is_required = field in schema.get("required", ())
            lines += [f"    {field}: {f'Required[{annotation}]' if is_required else annotation}", _docstring(each)]
        return "\n".join([f"class {name}(TypedDict, total=False):", _docstring(schema), *lines])

    def _answers_module(self):
        dataset = self._answered(schemas.answer_of(self._operations["get_dataset"]))
        for operation in _RECORDS:
            self._answered(schemas.answer_of(self._operations[operation]))
        classes = [self._record(name, self._objects[name]) for name in self._answers]
        header = _HEADER.format("The answers, and the objects inside them.", "")
        return "\n".join([header, *sorted(classes), f"Dataset = {dataset}"])

    def _record(self, name, schema):
        fields = schema["properties"]
        is_answer = fields.keys() >= _OF_EVERY_ANSWER
        assert not fields.keys() & _METHODS_OF_ANSWERS, f"{name}: a field would be hidden by a method of `Answer`"
        lines = []
        for field, each in fields.items():
            if not (is_answer and field in _OF_EVERY_ANSWER):
                annotation = "dict[str, Any] | None" if (name, field) in UNTYPED else self._answered(each)
                lines += [f"    {field}: {annotation}", _docstring(each)]
        return "\n".join([f"class {name}({'Answer' if is_answer else 'Record'}):", _docstring(schema), *lines])

    def _argument(self, name, schema, module):
        annotation = self._sent(schema, module)
        return f"{_STANDS_FOR_AN_ID[name]} | {annotation}" if name in _STANDS_FOR_AN_ID else annotation

    def _sent(self, schema, module):
        return _union(each for form in forms(schema) for each in self._sent_forms(form, module))

    def _sent_forms(self, form, module):
        if name := name_of(form):
            return [module + _noted(name, self._inputs)]
        if form.get("type") == "array":
            items = form.get("items", {})
            alternatives = ["DataFrame"] if _is_object(items) else ["Series", "Index", "NDArray[Any]"]
            return [f"Sequence[{self._sent(items, module)}]", *([] if items.get("type") == "array" else alternatives)]
        if form.get("type") == "object":
            values = schemas.values_of(form)
            alternatives = {"array": ["DataFrame"], "number": ["Series"]}.get(values.get("type"), [])
            return [f"Mapping[str, {self._sent(values, module)}]", *alternatives]
        return ["datetime.date", "str"] if form.get("format") in _DATES else [_plain(form)]

    def _answered(self, schema):
        return _union(map(self._answered_form, forms(schema)))

    def _answered_form(self, form):
        if name := name_of(form):
            return _noted(name, self._answers)
        if form.get("type") == "array":
            items = form.get("items", {})
            return "DataFrame" if _is_object(items) else f"list[{_as_json(items)}]"
        if form.get("type") == "object":
            return f"dict[str, {_as_json(schemas.values_of(form))}]"
        return _DATES.get(form.get("format")) or _plain(form)


def _mixin(kind):
    return f"{kind.title().replace('_', '')}Method"


def _noted(name, names):
    if name not in names:
        names.append(name)
    return name


def _is_object(schema):
    return all(name_of(form) or form.get("type") == "object" for form in forms(schema))


def _union(annotations):
    return " | ".join(sorted(dict.fromkeys(annotations), key=lambda annotation: annotation == "None"))


def _plain(form):
    if choices := ([form["const"]] if "const" in form else form.get("enum")):
        return f"Literal[{', '.join(map(repr, choices))}]"
    return _SCALARS.get(form.get("type"), "Any")


def _as_json(schema):
    return _union(map(_plain, forms(schema)))


def _items(default):
    return default if isinstance(default, list) else ()


def _frozen(default):
    return tuple(map(_frozen, default)) if isinstance(default, list) else default


def _docstring(schema):
    text = schema.get("description")
    return _wrap(f'"""{text} """' if text.endswith('"') else f'"""{text}"""', 4) if text else ""


def _wrap(text, indent, hanging=0):
    margins = {"initial_indent": " " * indent, "subsequent_indent": " " * (indent + hanging)}
    return textwrap.fill(" ".join(text.split()), _WIDTH - 3, break_on_hyphens=False, **margins)
