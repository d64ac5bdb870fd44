"""PostgreSQL, reached directly or through a pooler that lends each transaction another session."""

import time
from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from app.errors import InvalidInput

_DEFAULTS = {
    "application_name": "brink",
    "connect_timeout": 5,
    # A server that vanishes without a word is given up after 20 s, whether we are sending or waiting.
    "keepalives_idle": 10,
    "keepalives_interval": 2,
    "keepalives_count": 5,
    "tcp_user_timeout": 20_000,
}
_READ_ONLY, _UNTRANSLATABLE, _DISK_FULL, _OVER_TEMP_FILE_LIMIT = "25006", "22P05", "53100", "53400"
_CLASSES_OF_OUTAGE = ("08", "25", "28", "3D", "40", "53", "55", "57", "58")
"""SQLSTATE's classes for connections, transactions, logins, resources, locks, shutdowns and the system."""
_FRESH_SECONDS = 1


def engine(url: sa.URL, *, for_queue: bool = False) -> sa.Engine:
    options = {name: value for name, value in _DEFAULTS.items() if name not in url.query}
    made = sa.create_engine(
        url,
        connect_args={**options, "client_encoding": "utf8"},
        isolation_level="READ COMMITTED",
        pool_size=5,
        max_overflow=0 if for_queue else 10,
        pool_timeout=30 if for_queue else 10,
        hide_parameters=True,
        use_native_hstore=False,
    )
    sa.event.listen(made, "connect", _configure, insert=True)
    sa.event.listen(made, "checkout", _check)
    sa.event.listen(made, "handle_error", _drop_if_read_only)
    return made


def begin(connection: sa.Connection, durable: bool, lock: int | None) -> None:
    statements = _settings("LOCAL") if is_pooled(connection) else []
    if not durable:
        statements.append("SET LOCAL synchronous_commit = off")
    if lock is not None:
        statements.append(f"SELECT pg_advisory_xact_lock({lock})")
    if statements:
        connection.exec_driver_sql("; ".join(statements))


def is_pooled(connection: sa.Connection) -> bool:
    return bool(connection.info["pooled"])


def is_read_only(connection: sa.Connection) -> bool:
    return bool(connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on")


def check_room(connection: sa.Connection) -> None:
    """SQL cannot ask how much room the disk has. This has PostgreSQL spill 400 kB to a temporary file on it."""
    try:
        connection.exec_driver_sql(
            "SET LOCAL work_mem = '64kB'; SET LOCAL temp_tablespaces = '';"
            "SELECT count(*) FROM unnest(array_fill(repeat('x', 1000), ARRAY[400]))"
        )
    except sa.exc.DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) != _OVER_TEMP_FILE_LIMIT:
            raise
    connection.rollback()


def is_out_of_room(error: BaseException) -> bool:
    return getattr(error, "sqlstate", None) == _DISK_FULL


def narrow_encoding(connection: sa.Connection) -> str | None:
    """The database's encoding, if it cannot hold every character. SQL_ASCII keeps whatever bytes it is given."""
    encoding = str(connection.exec_driver_sql("SHOW server_encoding").scalar())
    return None if encoding in ("UTF8", "SQL_ASCII") else encoding


def reconnect(engine: sa.Engine) -> None:
    """Leave a session that is read-only. It may stay so when the database is not, or be on a host that was demoted."""
    with suppress(sa.exc.DBAPIError, sa.exc.TimeoutError), engine.connect() as connection:
        if is_read_only(connection):
            if is_pooled(connection):
                # The pooler would keep the session, and lend it to us again.
                connection.exec_driver_sql("SELECT pg_terminate_backend(pg_backend_pid())")
            connection.invalidate()


def act_on(error: BaseException, engine: sa.Engine) -> None:
    """Two errors need more than a retry."""
    state = getattr(error, "sqlstate", None)
    if state == _READ_ONLY:
        reconnect(engine)
    elif state == _UNTRANSLATABLE:
        message = "The database is not in UTF-8, and cannot hold a character of a name or label in this request."
        raise InvalidInput.at("body", message, "unstorable_text") from error


def blames_the_rows(error: BaseException) -> bool:
    state = getattr(error, "sqlstate", None)
    return not state.startswith(_CLASSES_OF_OUTAGE) if state else type(error).__name__ == "DataError"


def _settings(scope: str) -> list[str]:
    """For the `SESSION`, or `LOCAL` to a transaction."""
    return [
        # A machine that vanishes while it holds the chain's lock must not stop the others for long.
        f"SET {scope} idle_in_transaction_session_timeout = '20s'",
        f"SET {scope} lock_timeout = '30s'",
        f"SELECT set_config('synchronous_commit', 'on', {scope == 'LOCAL'})"
        " WHERE current_setting('synchronous_commit') = 'off'",
    ]


def _configure(connection: Any, record: Any) -> None:
    # The driver reads times in one style only. A pooler carries these two from one session to the next.
    connection.execute("SET DateStyle = 'ISO, YMD'; SET TIME ZONE 'UTC'")
    session, read_only = connection.execute(
        "SELECT pg_backend_pid(), current_setting('transaction_read_only')"
    ).fetchone()
    # A pooler announces a process id of its own making.
    pooled = session != connection.info.backend_pid
    if pooled:
        connection.prepare_threshold = None
    else:
        connection.execute("; ".join(_settings("SESSION")))
    connection.commit()
    now = time.monotonic()
    record.info.update(pooled=pooled, used_at=now, read_only_since=now if read_only == "on" else None)


def _check(connection: Any, record: Any, _: Any) -> None:
    """Replace a connection that is dead, or that was read-only a while ago. One in steady use costs no round trip."""
    now, info = time.monotonic(), record.info
    if info["read_only_since"] and now - info["read_only_since"] > _FRESH_SECONDS:
        raise sa.exc.DisconnectionError
    try:
        # A server that has hung up has left its last words and the end of the stream.
        connection.pgconn.consume_input()
        connection.pgconn.consume_input()
        if now - info["used_at"] > _FRESH_SECONDS:
            connection.execute("")
            connection.rollback()
    except connection.Error as error:
        # If one has gone, so have the rest.
        raise sa.exc.InvalidatePoolError from error
    info["used_at"] = now


def _drop_if_read_only(context: sa.engine.ExceptionContext) -> None:
    """Taking it for a lost connection empties the pool, and makes DBOS try again."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
        context.is_disconnect = True
