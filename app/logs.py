"""Logs as one JSON object a line, each with the id of the request or job that caused it."""

import datetime
import logging
import re
import sys
from contextvars import ContextVar

import orjson

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_KEY = re.compile(r"(brink_[0-9a-f]{12}_)[0-9a-f]+")
"""An API key, which a caller may have put in a path or a request id by mistake."""


class JsonFormatter(logging.Formatter):
    """Give further fields as `log.info("...", extra={"fields": {...}})`."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.datetime.fromtimestamp(record.created, datetime.UTC),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _printable(record.getMessage()),
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = _printable(self.formatException(record.exc_info))
        return _KEY.sub(r"\1[hidden]", orjson.dumps(line, default=str, option=orjson.OPT_UTC_Z).decode())


def configure_logs(level: str) -> None:
    """Brink's own messages from `level` up, and the libraries' warnings, to standard error."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter())
    handler.addFilter(lambda record: record.name.startswith("app.") or record.levelno >= logging.WARNING)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    # No line shows these, and finding them out takes time on every request.
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    logging._srcfile = None
    logging.getLogger("app").setLevel(level.upper())
    # DBOS adds a plain-text handler unless it finds one.
    logging.getLogger("dbos").handlers = [handler]
    logging.getLogger("dbos").propagate = False


def _printable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
