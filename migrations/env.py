"""Alembic's entry point. `brink migrate` hands it a connection; the `alembic` command opens BRINK_DATABASE_URL."""

import sqlalchemy as sa
from alembic import context

from app.settings import load_settings
from app.storage.database import Database
from app.storage.migrate import is_ours
from app.storage.tables import metadata


def run(connection: sa.Connection) -> None:
    context.configure(connection, target_metadata=metadata, include_name=is_ours, transactional_ddl=True)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with Database(load_settings().database_url.get_secret_value()).write() as opened:
        run(opened)
