"""What can go wrong, in the domain's terms. One handler turns these into HTTP answers."""

from collections.abc import Iterable
from typing import NamedTuple


class Fault(NamedTuple):
    """One thing to correct: a field such as `firms[0].equity_value`, or a file, row and column."""

    location: str
    message: str


class BrinkError(Exception):
    """An error whose message is fit to show to the caller. `code` is stable; the message is not."""

    code = "error"

    def __init__(self, message: str, faults: Iterable[Fault] = (), code: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.faults = list(faults)
        self.code = code or self.code


class InvalidInput(BrinkError):
    """The request or a file cannot be used as it stands."""

    code = "invalid_input"

    @classmethod
    def at(cls, location: str, message: str, code: str | None = None) -> "InvalidInput":
        return cls(f"{location}: {message}", [Fault(location, message)], code)


class LimitExceeded(InvalidInput):
    """The input is valid, and larger than a setting allows."""

    code = "limit_exceeded"


class NotFound(BrinkError):
    """No such run or dataset, or none that this caller may see."""

    code = "not_found"
