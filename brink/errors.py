"""The API's problems as exceptions. Embedded or remote, a problem becomes one here, and so becomes the same one."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

_MOST_SHOWN = 10


class Fault(NamedTuple):
    """One thing to correct: a field such as `firms[0].equity_value`, or a file, row and column."""

    location: str
    message: str


class Choice(NamedTuple):
    """An answer to a question. Upload again with its `options`."""

    label: str
    options: dict[str, Any]


class Question(NamedTuple):
    """Something that a file leaves in doubt."""

    code: str
    message: str
    file: str
    sheet: str | None
    column: str | None
    samples: list[str]
    choices: list[Choice]


class BrinkError(Exception):
    """The base of every error. `code` is stable; the message is not."""

    code = "error"
    status: int | None = None
    """The HTTP status that goes with it, in an embedded client too."""
    errors: Sequence[Fault] = ()
    questions: Sequence[Question] = ()
    run_id: str | None = None
    """The run that records this error, or the job that was being waited for."""
    request_id: str | None = None
    """The request's id in the server's log."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message

    def __str__(self) -> str:
        further = [f"{place}: {message}" for place, message in self.errors if message not in self.message]
        return "\n  ".join([self.message, *further[:_MOST_SHOWN]])


class InvalidInput(BrinkError, ValueError):
    """The request or a file cannot be used as it stands, or nothing in it could be computed."""

    code, status = "invalid_input", 422

    @classmethod
    def at(cls, location: str, message: str) -> Self:
        error = cls(f"{location}: {message}")
        error.errors = [Fault(location, message)]
        return error


class LimitExceeded(InvalidInput):
    """The input is larger than a setting allows."""


class Unauthenticated(BrinkError):
    """The server needs a key, and was given none that is in force."""


class Forbidden(BrinkError):
    """This key may not do this."""


class NotFound(BrinkError):
    """No such run or dataset, or none that this key may see."""


class Conflict(BrinkError):
    """The run or dataset is not in a state that allows this."""


class Cancelled(Conflict):
    """The job was cancelled."""


class Busy(BrinkError):
    """This caller has too much work under way, and still had after the retries."""


class Unavailable(BrinkError):
    """The service cannot work just now."""


class Unreachable(Unavailable):
    """No answer came from Brink: the network failed, or something else answered."""

    code = "unreachable"


class Misconfigured(Unavailable):
    """Brink cannot work with the settings that it was given."""

    code = "misconfigured"


class CalculationError(BrinkError):
    """A fault in Brink, not in the request."""


class StillRunning(BrinkError, TimeoutError):
    """The time allowed for waiting has passed. The job goes on."""

    code = "still_running"


class FailuresWarning(UserWarning):
    """Part of a request could not be computed, so the answer's tables lack some rows."""


_BY_CODE: dict[str, type[BrinkError]] = {
    "limit_exceeded": LimitExceeded,
    "run_cancelled": Cancelled,
    "misconfigured": Misconfigured,
}
_BY_STATUS: dict[int, type[BrinkError]] = {
    400: InvalidInput,
    401: Unauthenticated,
    403: Forbidden,
    404: NotFound,
    409: Conflict,
    413: LimitExceeded,
    415: InvalidInput,
    422: InvalidInput,
    429: Busy,
    500: CalculationError,
    503: Unavailable,
}
_STATUS_OF_RECORDED = {"calculation_error": 500, "run_cancelled": 409}


def from_problem(problem: Mapping[str, Any]) -> BrinkError:
    kind = _BY_CODE.get(problem["code"]) or _BY_STATUS.get(problem["status"], BrinkError)
    error = kind(problem["detail"])
    error.code, error.status = problem["code"], problem["status"]
    error.errors = [Fault(fault["location"], fault["message"]) for fault in problem["errors"]]
    error.questions = [_question(question) for question in problem.get("questions", ())]
    error.run_id, error.request_id = problem["run_id"], problem.get("request_id")
    return error


def from_run(run: Mapping[str, Any]) -> BrinkError:
    """The error that a failed job would have raised as a direct call."""
    recorded = run["error"]
    status = _STATUS_OF_RECORDED.get(recorded["code"], 422)
    return from_problem(recorded | {"detail": recorded["message"], "status": status, "run_id": run["run_id"]})


def _question(question: Mapping[str, Any]) -> Question:
    choices = [Choice(choice["label"], choice["options"]) for choice in question["choices"]]
    return Question(**{field: question[field] for field in Question._fields})._replace(choices=choices)
