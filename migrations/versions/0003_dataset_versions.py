"""Datasets have names and versions, and are stored as differences."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

COLUMNS = {
    "name": Key,
    "version": sa.BigInteger,
    "parent_id": Key,
    "idempotency_key": Key,
    "request_digest": Key,
    "pieces": sa.Text,
    "reserve": sa.Text,
}


def upgrade() -> None:
    for name, kind in COLUMNS.items():
        op.add_column("datasets", sa.Column(name, kind))
    index_where("datasets_by_name", "datasets", ["name", "caller", "version"], "name IS NOT NULL")
    index_where("datasets_by_idempotency_key", "datasets", ["idempotency_key", "caller"], "idempotency_key IS NOT NULL")
    index_where("chain_of_recipe_2", "chain", ["record_id"], "recipe = 2")
    if op.get_bind().dialect.name == "sqlite":
        # INSERT OR REPLACE would delete a row that collides in a new index, and fire no trigger.
        op.execute(
            "CREATE TRIGGER datasets_no_replace_by_name_or_key BEFORE INSERT ON datasets WHEN"
            " EXISTS (SELECT 1 FROM datasets WHERE name = NEW.name AND caller = NEW.caller AND version = NEW.version)"
            " OR EXISTS (SELECT 1 FROM datasets WHERE idempotency_key = NEW.idempotency_key AND caller = NEW.caller)"
            " BEGIN SELECT RAISE(ABORT, 'datasets is append-only'); END"
        )


def index_where(name: str, table: str, columns: list[str], condition: str) -> None:
    where = sa.text(condition)
    op.create_index(name, table, columns, unique=True, sqlite_where=where, postgresql_where=where)
