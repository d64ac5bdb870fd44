"""What can go wrong, in the domain's terms. One handler turns these into HTTP answers."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class Fault(NamedTuple):
    """One thing to correct: a field such as `firms[0].equity_value`, or a file, row and column."""

    location: str
    message: str


class Choice(NamedTuple):
    """An answer to a question, and the upload's options that give it."""

    label: str
    options: dict[str, Any]


class Question(NamedTuple):
    """Something that a file leaves in doubt, and that options can settle."""

    code: str
    message: str
    file: str
    sheet: str | None
    column: str | None
    samples: list[str]
    choices: list[Choice]


class BrinkError(Exception):
    """An error whose message is fit to show to the caller. `code` is stable; the message is not."""

    code = "error"
    run_id: str | None = None
    """The run that records this error, if one does."""
    questions: Sequence[Question] = ()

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


class BodyTooLarge(BrinkError):
    """The request has more bytes than a setting allows."""

    code = "body_too_large"


class UnsupportedMediaType(BrinkError):
    """The body is of a type that the route does not read."""

    code = "unsupported_media_type"


class Unauthenticated(BrinkError):
    """The service needs a key, and was given none that is in force."""

    code = "unauthenticated"


class Forbidden(BrinkError):
    """This caller may not do this."""

    code = "forbidden"


class Conflict(BrinkError):
    """The record is not in a state that allows this."""

    code = "conflict"


class RecordAltered(Conflict):
    """Stored bytes no longer match their digest."""

    code = "record_altered"


class Busy(BrinkError):
    """The caller already has as much work under way as a setting allows."""

    code = "too_much_work"


class Unavailable(BrinkError):
    """The database cannot be used just now."""

    code = "storage_unavailable"


class CalculationError(BrinkError):
    """A calculation broke down through no fault of the caller's."""

    code = "calculation_error"


class InternalError(BrinkError):
    """A fault in the service. The caller is told nothing of it; the log is."""

    code = "internal_error"

    def __init__(self, message: str = "The service broke down. Its log has the cause, under `request_id`.") -> None:
        super().__init__(message)


class Misconfigured(BrinkError):
    """The service cannot work with the settings that it was given."""

    code = "misconfigured"
