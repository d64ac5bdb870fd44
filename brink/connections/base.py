"""What every connection does."""

import datetime
import email.utils
import time
from abc import ABC, abstractmethod
from typing import Any
from urllib.parse import quote

import httpx
import orjson

from brink import errors
from brink.errors import BrinkError, StillRunning, Unreachable
from brink.progress import ProgressBar

Json = dict[str, Any]

_POLL_SECONDS = 1.0
_PAUSE_TO_POLL = 4
"""Each poll brings the whole request back with it. A slow one is followed by a pause this many times as long."""


class Connection(ABC):
    def __init__(self, *, progress: bool) -> None:
        self.progress = progress

    @abstractmethod
    def send(self, method: str, path: str, **request: Any) -> httpx.Response:
        """A successful response, or else a `BrinkError`. `request` is as for httpx."""

    @abstractmethod
    def calculate(self, kind: str, request: Json, *, as_job: bool) -> Json:
        """The answer, however long it takes."""

    @abstractmethod
    def submit(self, kind: str, request: Json) -> str:
        """The id of the run, which may not have ended."""

    @abstractmethod
    def close(self) -> None: ...

    def wait(self, run_id: str, timeout: float | None = None) -> Json:
        """The run, once it has succeeded. One that has not raises its error."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        run, pause = self._poll(run_id)
        with ProgressBar(run["kind"], shown=self.progress) as bar:
            while run["finished_at"] is None:
                progress = run["progress"] or {"stage": run["status"], "done": 0, "total": 1}
                bar(progress["stage"], progress["done"], progress["total"])
                if (left := deadline - time.monotonic()) <= 0:
                    raise _about(run["run_id"], StillRunning(f"The job is still {run['status']} after {timeout:g} s."))
                time.sleep(min(pause, left))
                try:
                    run, pause = self._poll(run["run_id"])
                except BrinkError as error:
                    raise _about(run["run_id"], error) from error.__cause__
            if run["status"] != "succeeded":
                raise errors.from_run(run)
        return run

    def _poll(self, run_id: str) -> tuple[Json, float]:
        """The run, and the seconds to wait before asking again."""
        response = self.send("GET", f"/runs/{in_path(run_id)}")
        asked = retry_after(response)
        pause = _POLL_SECONDS if asked is None else asked
        return json_of(response, "run_id"), max(pause, _PAUSE_TO_POLL * response.elapsed.total_seconds())


def _about(run_id: str, error: BrinkError) -> BrinkError:
    error.run_id = run_id
    error.add_note(f"To go on waiting: client.wait({run_id!r})")
    return error


def in_path(name: str) -> str:
    """One segment of a path, whatever is in it."""
    return quote(name, safe="").replace(".", "%2E")


def json_of(response: httpx.Response, *expected: str) -> Json:
    """The object that Brink answered with, which has the `expected` fields."""
    try:
        document = orjson.loads(response.content)
    except orjson.JSONDecodeError:
        raise _not_from_brink(response) from None
    if not isinstance(document, dict) or any(field not in document for field in expected):
        raise _not_from_brink(response)
    return document


def error_of(response: httpx.Response) -> BrinkError:
    try:
        return errors.from_problem(orjson.loads(response.content))
    except (orjson.JSONDecodeError, KeyError, TypeError):
        return _not_from_brink(response)


def _not_from_brink(response: httpx.Response) -> BrinkError:
    """A proxy's error page, a redirect to its sign-in form, or another service altogether."""
    address = response.url.copy_with(userinfo=b"", query=None)
    message = f"{address} answered {response.status_code} {response.reason_phrase}"
    if response.has_redirect_location:
        message += f", to {response.headers['location']}"
    error = Unreachable(f"{message}, and that is not Brink's answer. Check the address, and any proxy on the way.")
    error.status = response.status_code
    return error


def retry_after(response: httpx.Response) -> float | None:
    """In seconds. The header gives those, or a date."""
    header = response.headers.get("retry-after", "").strip()
    if header.isdecimal():
        return float(header)
    try:
        moment = email.utils.parsedate_to_datetime(header)
    except ValueError:
        return None
    return max(moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp() - time.time(), 0)
