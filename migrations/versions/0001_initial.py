"""Runs, datasets, the chain over both, keys and jobs."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
Moment = sa.DateTime(timezone=True)

# For each append-only table, what makes a new row collide with an old one, and what SQLite then does.
APPEND_ONLY = {
    "chain": ("position = NEW.position OR record_id = NEW.record_id", "refuse"),
    "runs": ("id = NEW.id OR (idempotency_key = NEW.idempotency_key AND caller = NEW.caller)", "refuse"),
    "datasets": ("id = NEW.id", "refuse"),
    "firm_sets": ("digest = NEW.digest AND firm = NEW.firm", "ignore"),
    "blobs": ("digest = NEW.digest AND part = NEW.part", "ignore"),
}


def upgrade() -> None:
    create_records()
    create_working_tables()
    if op.get_bind().dialect.name == "sqlite":
        protect_on_sqlite()
    else:
        protect_on_postgresql()
        # Blobs are compressed already, and a chunk that is lost in a crash is computed again.
        op.execute("ALTER TABLE blobs ALTER data SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE job_chunks SET UNLOGGED, ALTER data SET STORAGE EXTERNAL")


def create_records() -> None:
    op.create_table(
        "chain",
        sa.Column("position", sa.BigInteger, primary_key=True, autoincrement=False),
        required("recipe", sa.Integer),
        required("record_type", Key),
        required("record_id", Key),
        required("record_digest", Key),
        required("previous", Key),
        required("hash", Key),
        sa.Column("secret_id", Key),
        sa.Column("signature", Key),
    )
    op.create_index("chain_by_record", "chain", ["record_id"], unique=True)

    op.create_table(
        "runs",
        *submission(),
        required("status", Key),
        required("finished_at", Moment),
        required("duration_us", sa.BigInteger),
        required("versions", sa.Text),
        required("result_digest", Key),
        sa.Column("result", sa.LargeBinary),
    )
    op.create_index("runs_by_caller", "runs", ["caller", "id"])
    op.create_index("runs_by_caller_and_kind", "runs", ["caller", "kind", "id"])
    op.create_index("runs_by_kind", "runs", ["kind", "id"])
    op.create_index("runs_by_status", "runs", ["status", "id"])
    index_where_set("runs_by_reference", "runs", ["reference", "id"])
    index_where_set("runs_by_dataset", "runs", ["dataset_id", "id"])
    index_where_set("runs_by_firm_set", "runs", ["firm_set", "id"])
    index_where_set("runs_by_idempotency_key", "runs", ["idempotency_key", "caller"], unique=True)

    op.create_table("firm_sets", sa.Column("digest", Key, primary_key=True), sa.Column("firm", Key, primary_key=True))
    op.create_index("firm_sets_by_firm", "firm_sets", ["firm", "digest"])

    op.create_table(
        "datasets",
        sa.Column("id", Key, primary_key=True),
        sa.Column("caller", Key),
        sa.Column("key_id", Key),
        required("created_at", Moment),
        required("digest", Key),
        required("size", sa.BigInteger),
        required("firms", sa.BigInteger),
        required("observations", sa.BigInteger),
        required("summary_digest", Key),
        required("options", sa.Text),
        required("files", sa.Text),
    )
    op.create_index("datasets_by_caller", "datasets", ["caller", "id"])

    op.create_table(
        "blobs",
        sa.Column("digest", Key, primary_key=True),
        sa.Column("part", sa.Integer, primary_key=True, autoincrement=False),
        required("size", sa.Integer),
        required("codec", Key),
        required("data", sa.LargeBinary),
    )


def create_working_tables() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", Key, primary_key=True),
        required("caller", Key),
        required("role", Key),
        required("digest", Key),
        required("created_at", Moment),
        sa.Column("revoked_at", Moment),
    )
    op.create_table(
        "jobs",
        *submission(),
        required("status", Key),
        required("release", Key),
        required("attempts", sa.Integer),
        sa.Column("worker", Key),
        sa.Column("versions", sa.Text),
        sa.Column("stage", sa.Text),
        required("done", sa.Integer),
        required("total", sa.Integer),
        required("free_from", sa.Integer),
        required("free_to", sa.Integer),
    )
    index_where_set("jobs_by_idempotency_key", "jobs", ["idempotency_key", "caller"], unique=True)
    op.create_table(
        "job_chunks",
        sa.Column("run_id", Key, primary_key=True),
        sa.Column("chunk", sa.Integer, primary_key=True, autoincrement=False),
        required("versions", sa.Text),
        required("data", sa.LargeBinary),
    )
    op.create_table("workers", sa.Column("id", Key, primary_key=True), required("alive_until", sa.Double))


def protect_on_postgresql() -> None:
    op.execute(
        "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS"
        " $$ BEGIN RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$"
    )
    for table in APPEND_ONLY:
        op.execute(
            f"CREATE TRIGGER {table}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}"
            " FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )


def protect_on_sqlite() -> None:
    for table, (collision, action) in APPEND_ONLY.items():
        refuse = f"RAISE(ABORT, '{table} is append-only')"
        op.execute(f"CREATE TRIGGER {table}_no_update BEFORE UPDATE ON {table} BEGIN SELECT {refuse}; END")
        op.execute(f"CREATE TRIGGER {table}_no_delete BEFORE DELETE ON {table} BEGIN SELECT {refuse}; END")
        # INSERT OR REPLACE deletes the old row without firing the trigger above.
        op.execute(
            f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table}"
            f" WHEN EXISTS (SELECT 1 FROM {table} WHERE {collision})"
            f" BEGIN SELECT {refuse if action == 'refuse' else 'RAISE(IGNORE)'}; END"
        )


def submission() -> list[sa.Column[Any]]:
    return [
        sa.Column("id", Key, primary_key=True),
        required("kind", Key),
        required("caller", Key),
        sa.Column("key_id", Key),
        required("created_at", Moment),
        sa.Column("reference", Key),
        sa.Column("idempotency_key", Key),
        sa.Column("dataset_id", Key),
        sa.Column("dataset_digest", Key),
        sa.Column("firm_set", Key),
        required("request_digest", Key),
        sa.Column("request", sa.LargeBinary),
    ]


def required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def index_where_set(name: str, table: str, columns: list[str], unique: bool = False) -> None:
    condition = sa.text(f"{columns[0]} IS NOT NULL")
    op.create_index(name, table, columns, unique=unique, sqlite_where=condition, postgresql_where=condition)
