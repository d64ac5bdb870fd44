"""Brink on a server."""

import itertools
import json
import logging
import random
import ssl
import time
import uuid
from contextlib import suppress
from typing import Any

import httpx

from brink import shapes
from brink.connections.base import Connection, Json, error_of, json_of, retry_after
from brink.errors import BrinkError, LimitExceeded, Unreachable

log = logging.getLogger("brink")

_WORTH_RETRYING = (429, 502, 503, 504)
_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_BACKOFF_SECONDS = 30
_LONGEST_RETRY_AFTER_SECONDS = 600
_CONNECT_SECONDS = 10
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_AS_JOB = {"Prefer": "respond-async"}


class Remote(Connection):
    def __init__(
        self,
        url: str,
        key: str | None,
        *,
        progress: bool,
        retries: int,
        timeout: float,
        verify: bool | ssl.SSLContext,
        transport: httpx.BaseTransport | None,
    ) -> None:
        super().__init__(progress=progress)
        self._retries = retries
        self._http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {key}"} if key else None,
            timeout=httpx.Timeout(timeout, connect=min(timeout, _CONNECT_SECONDS)),
            verify=verify,
            transport=transport,
            # The environment's proxy cannot reach this machine's own ports.
            trust_env=not url.startswith("http://") or httpx.URL(url).host not in _LOOPBACK,
        )

    def send(self, method: str, path: str, **request: Any) -> httpx.Response:
        """Every attempt at a POST has the same idempotency key, so one whose answer was lost is not done twice."""
        headers = ({"Idempotency-Key": str(uuid.uuid4())} if method == "POST" else {}) | request.pop("headers", {})
        for attempt in itertools.count():
            backoff = min(_FIRST_PAUSE_SECONDS * 2**attempt, _LONGEST_BACKOFF_SECONDS) * random.uniform(1, 1.25)
            may_retry = attempt < self._retries
            try:
                response = self._http.request(method, path, headers=headers, **request)
            except httpx.RequestError as cause:
                error, pause = self._unreachable(cause), backoff
                took_too_long = isinstance(cause, httpx.ReadTimeout)
                if not may_retry or _is_about_certificates(cause):
                    raise error from cause
            else:
                if response.is_success:
                    break
                error, pause = error_of(response), max(backoff, retry_after(response) or 0)
                took_too_long = response.status_code == httpx.codes.GATEWAY_TIMEOUT
                if not may_retry or response.status_code not in _WORTH_RETRYING or pause > _LONGEST_RETRY_AFTER_SECONDS:
                    raise error
            if took_too_long:
                # Asked for in the same way, a calculation would take as long again. Other routes ignore the header.
                headers |= _AS_JOB
            log.warning("Trying again in %.1f s. %s", pause, error.message)
            time.sleep(pause)
        return response

    def calculate(self, kind: str, request: Json, *, as_job: bool) -> Json:
        try:
            response = self._post(kind, request, as_job=as_job)
        except LimitExceeded as error:
            if as_job or error.run_id or [fault.location for fault in error.errors] != ["body"]:
                raise
            # A job may take longer than a direct answer. If another limit is the cause, it is refused in its turn.
            response = self._post(kind, request, as_job=True)
        answer = json_of(response, "run_id")
        return self._see_through(answer["run_id"]) if response.status_code == httpx.codes.ACCEPTED else answer

    def submit(self, kind: str, request: Json) -> str:
        run_id: str = json_of(self._post(kind, request, as_job=True), "run_id")["run_id"]
        return run_id

    def close(self) -> None:
        self._http.close()

    def _post(self, kind: str, request: Json, *, as_job: bool) -> httpx.Response:
        headers = {"Content-Type": "application/json"} | (_AS_JOB if as_job else {})
        return self.send("POST", shapes.operations()[kind].path, content=json.dumps(request), headers=headers)

    def _see_through(self, run_id: str) -> Json:
        """An interrupt cancels the job, since nobody else knows of it."""
        try:
            answer: Json = self.wait(run_id)["result"]
        except KeyboardInterrupt:
            with suppress(httpx.HTTPError):
                self._http.post(f"/runs/{run_id}/cancel", timeout=_CONNECT_SECONDS)
            raise
        return answer

    def _unreachable(self, cause: httpx.RequestError) -> BrinkError:
        address = self._http.base_url.copy_with(userinfo=b"")
        return Unreachable(f"No answer came from {address}: {str(cause) or type(cause).__name__}")


def _is_about_certificates(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None
