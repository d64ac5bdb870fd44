"""Templates into HTML. The reports lend their macros, filters and style sheet."""

import datetime
import hashlib
import re
from collections.abc import Callable
from functools import cache
from importlib import resources
from typing import Any
from urllib.parse import urlencode

import jinja2
from fastapi.responses import HTMLResponse
from markupsafe import Markup
from starlette.requests import HTTPConnection

from app.reports import formats as f
from app.reports import page as report
from app.reports.chapters import title_of
from app.ui import cookies

_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z])")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def render(request: HTTPConnection, template: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    known = cookies.token_of(request)
    token, root = known or cookies.new_token(), request.scope["root_path"]

    def link(path: str = "", /, **query: Any) -> str:
        return address(root, path, **query)

    common = {"root": root, "link": link, "proof": cookies.proof_of(token), "caller": request.scope.get("caller")}
    response = HTMLResponse(_templates().get_template(template).render(common | context), status, _HEADERS)
    # A form from another site comes without the cookie. A new one in answer would end the sign-in.
    if known is None and request.scope["method"] == "GET":
        cookies.give(token, request, response)
    return response


def fragment(macro: str, *arguments: Any) -> Markup:
    """A macro of `results.html`, for a helper process to render: charts are slow to draw."""
    return Markup(getattr(_templates().get_template("results.html").module, macro)(*arguments))


def address(root: str, path: str = "", /, **query: Any) -> str:
    """Of a page. Empty values are left out of the query."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{root}/ui{path}" + (f"?{urlencode(given, doseq=True)}" if given else "")


@cache
def static_files() -> dict[str, bytes]:
    own = {file.name: file.read_bytes() for file in (resources.files(__package__) / "static").iterdir()}
    return own | {"report.css": report.style().encode()}


@cache
def _templates() -> jinja2.Environment:
    lent = report.templates()
    assert lent.loader
    templates = lent.overlay(loader=jinja2.ChoiceLoader([jinja2.PackageLoader(__package__), lent.loader]))
    writers: list[Callable[..., str]] = [f.day, f.exact, f.fixed, f.money, f.percent, f.probability, f.signed, f.whole]
    templates.filters = lent.filters | {write.__name__: _or_a_dash(write) for write in writers}
    templates.filters |= {
        "moment": moment,
        "plain": lambda message: lent.filters["code"](_without_json(message)),
        "kind": title_of,
        "brief": _brief,
        "moneys": f.moneys,
        "listed": f.listed,
    }
    edition = hashlib.sha256(b"".join(content for _, content in sorted(static_files().items()))).hexdigest()[:12]
    templates.globals = {**lent.globals, "edition": edition, "zip": zip}
    return templates


def _or_a_dash(write: Callable[..., str]) -> Callable[..., str]:
    def written(value: Any, *options: Any) -> str:
        if isinstance(value, datetime.date):
            value = value.isoformat()
        return f.DASH if value is None else write(value, *options)

    return written


def _without_json(message: str) -> str:
    """Without the sentences that tell a program what options to send: here, drop-downs do that."""
    cause, *advice = _SENTENCE_END.split(message)
    return " ".join([cause, *(sentence for sentence in advice if '{"' not in sentence)])


def _brief(count: int) -> str:
    return f"{count / 1000:.{int(count < 9950)}f}k" if count >= 1000 else str(count)


def moment(time: datetime.datetime) -> str:
    return f"{f.day(time.isoformat())}, {time:%H:%M}\xa0UTC"
