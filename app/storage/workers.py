"""Which workers are alive. Times are the database's, so the machines' clocks need not agree."""

import sqlalchemy as sa

from app.storage.database import Database
from app.storage.tables import workers


def beat(database: Database, worker: str, seconds: float) -> None:
    """Count as alive for so many seconds more."""
    with database.write() as connection:
        until = _now(connection) + seconds
        if connection.execute(workers.update().filter_by(id=worker).values(alive_until=until)).rowcount == 0:
            connection.execute(workers.insert().values(id=worker, alive_until=until))


def leave(database: Database, worker: str) -> None:
    with database.write() as connection:
        connection.execute(workers.delete().filter_by(id=worker))


def strike_off_silent(database: Database) -> None:
    with database.write() as connection:
        connection.execute(workers.delete().where(workers.c.alive_until < _now(connection)))


def listed(database: Database) -> set[str]:
    with database.read() as connection:
        return set(connection.scalars(sa.select(workers.c.id)))


def count_alive(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count()).where(workers.c.alive_until >= _now(connection))).scalar_one()


def _now(connection: sa.Connection) -> sa.ColumnElement[float]:
    """Seconds since 1970."""
    if connection.dialect.name == "sqlite":
        return sa.literal_column("((julianday('now') - 2440587.5) * 86400)", sa.Double)
    return sa.literal_column("date_part('epoch', clock_timestamp())", sa.Double)
