"""What a calculation's form consists of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from app.ui.datasets import Facts
from app.ui.forms.fields import Field, Percent, Text
from app.ui.work import Task

Values = dict[str, Any]
"""What was filled in, by the fields' names. An empty field is None."""


class Offer(NamedTuple):
    """What there is to choose from."""

    data: Facts
    models: dict[str, str]
    """Labels by name or id, as `books` has them."""
    books: dict[str, str]


@dataclass(frozen=True)
class Form:
    kind: str
    """Of the run that it makes, or of the first."""
    title: str
    purpose: str
    button: str
    fields: Callable[[Offer], Sequence[Field]]
    unsuited: Callable[[Facts], str | None]
    """Why this data will not do, or None if it will."""
    tasks: Callable[[Values, Facts], Sequence[Task]]
    """The values include `dataset_id`."""
    carried_over: Sequence[str] = ()
    """Options that have no field, and are taken from the run that the form was opened from."""


NAME = Text("reference", "Name", hint="Optional. You can find the run by it.")


def rate(data: Facts) -> list[Field]:
    """The field for a risk-free rate, if the data needs one."""
    hint = "A year, continuously compounded. The data has none" + (" for some rows." if data.is_table else ".")
    return [Percent("risk_free_rate", "Risk-free rate", hint=hint, required=True)] if data.lacks_rate else []


def not_borrowers(data: Facts) -> str | None:
    return "This is a loan tape. Choose data with the borrowers' own figures." if data.is_loan_tape else None
