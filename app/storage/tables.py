"""The tables, as queries see them. migrations/ creates them, and makes the first five append-only."""

import datetime
from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData()

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
"""Text that is compared byte by byte."""


class Moment(sa.TypeDecorator[datetime.datetime]):
    """A time in UTC, to the microsecond, on both engines."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime.datetime | None, dialect: sa.Dialect) -> datetime.datetime | None:
        return value and value.astimezone(datetime.UTC)

    def process_result_value(self, value: datetime.datetime | None, dialect: sa.Dialect) -> datetime.datetime | None:
        return value and (value.astimezone(datetime.UTC) if value.tzinfo else value.replace(tzinfo=datetime.UTC))


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _submission() -> list[sa.Column[Any]]:
    """What is known of a run before it is computed. A body that is null is in `blobs`, under its digest."""
    return [
        sa.Column("id", Key, primary_key=True),
        _required("kind", Key),
        _required("caller", Key),
        sa.Column("key_id", Key),
        _required("created_at", Moment),
        sa.Column("reference", Key),
        sa.Column("idempotency_key", Key),
        sa.Column("dataset_id", Key),
        sa.Column("dataset_digest", Key),
        sa.Column("firm_set", Key),
        _required("request_digest", Key),
        sa.Column("request", sa.LargeBinary),
    ]


def _index_where_set(name: str, *columns: str, column: str, unique: bool = False) -> sa.Index:
    condition = sa.text(f"{column} IS NOT NULL")
    return sa.Index(name, *columns, unique=unique, sqlite_where=condition, postgresql_where=condition)


OF_RECIPE_2 = sa.text("recipe = 2")
"""The links of named and extended datasets. Only a query with this very text can use their index."""

chain = sa.Table(
    "chain",
    metadata,
    sa.Column("position", sa.BigInteger, primary_key=True, autoincrement=False),
    _required("recipe", sa.Integer),
    _required("record_type", Key),
    _required("record_id", Key),
    _required("record_digest", Key),
    _required("previous", Key),
    _required("hash", Key),
    sa.Column("secret_id", Key),
    sa.Column("signature", Key),
    sa.Index("chain_by_record", "record_id", unique=True),
    sa.Index("chain_of_recipe_2", "record_id", unique=True, sqlite_where=OF_RECIPE_2, postgresql_where=OF_RECIPE_2),
)

runs = sa.Table(
    "runs",
    metadata,
    *_submission(),
    _required("status", Key),
    _required("finished_at", Moment),
    _required("duration_us", sa.BigInteger),
    _required("versions", sa.Text),
    _required("result_digest", Key),
    sa.Column("result", sa.LargeBinary),
    sa.Index("runs_by_caller", "caller", "id"),
    sa.Index("runs_by_caller_and_kind", "caller", "kind", "id"),
    sa.Index("runs_by_kind", "kind", "id"),
    sa.Index("runs_by_status", "status", "id"),
    _index_where_set("runs_by_reference", "reference", "id", column="reference"),
    _index_where_set("runs_by_dataset", "dataset_id", "id", column="dataset_id"),
    _index_where_set("runs_by_firm_set", "firm_set", "id", column="firm_set"),
    _index_where_set("runs_by_idempotency_key", "idempotency_key", "caller", column="idempotency_key", unique=True),
)

firm_sets = sa.Table(
    "firm_sets",
    metadata,
    sa.Column("digest", Key, primary_key=True),
    sa.Column("firm", Key, primary_key=True),
    sa.Index("firm_sets_by_firm", "firm", "digest"),
    info={"shared": True},
)

datasets = sa.Table(
    "datasets",
    metadata,
    sa.Column("id", Key, primary_key=True),
    sa.Column("caller", Key),
    sa.Column("key_id", Key),
    _required("created_at", Moment),
    _required("digest", Key),
    _required("size", sa.BigInteger),
    _required("firms", sa.BigInteger),
    _required("observations", sa.BigInteger),
    _required("summary_digest", Key),
    _required("options", sa.Text),
    _required("files", sa.Text),
    sa.Column("name", Key),
    sa.Column("version", sa.BigInteger),
    sa.Column("parent_id", Key),
    sa.Column("idempotency_key", Key),
    sa.Column("request_digest", Key),
    sa.Column("pieces", sa.Text),
    sa.Column("reserve", sa.Text),
    sa.Index("datasets_by_caller", "caller", "id"),
    _index_where_set("datasets_by_name", "name", "caller", "version", column="name", unique=True),
    _index_where_set("datasets_by_idempotency_key", "idempotency_key", "caller", column="idempotency_key", unique=True),
)

blobs = sa.Table(
    "blobs",
    metadata,
    sa.Column("digest", Key, primary_key=True),
    sa.Column("part", sa.Integer, primary_key=True, autoincrement=False),
    _required("size", sa.Integer),
    _required("codec", Key),
    _required("data", sa.LargeBinary),
)

api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("id", Key, primary_key=True),
    _required("caller", Key),
    _required("role", Key),
    _required("digest", Key),
    _required("created_at", Moment),
    sa.Column("revoked_at", Moment),
    sa.Column("inherited", sa.Boolean, nullable=False, server_default=sa.false()),
)

key_rolls = sa.Table(
    "key_rolls",
    metadata,
    sa.Column("position", sa.BigInteger, primary_key=True, autoincrement=False),
    _required("in_force", sa.Text),
    _required("seal", Key),
    info={"shared": True},
)

rating_pages = sa.Table(
    "rating_pages",
    metadata,
    sa.Column("run_id", Key, primary_key=True),
    sa.Column("first_firm", Key, primary_key=True),
    _required("data", sa.LargeBinary),
    _required("seal", Key),
    info={"shared": True},
)

jobs = sa.Table(
    "jobs",
    metadata,
    *_submission(),
    _required("status", Key),
    _required("release", Key),
    _required("attempts", sa.Integer),
    sa.Column("worker", Key),
    sa.Column("versions", sa.Text),
    sa.Column("stage", sa.Text),
    _required("done", sa.Integer),
    _required("total", sa.Integer),
    _required("free_from", sa.Integer),
    _required("free_to", sa.Integer),
    _required("inherited", sa.Boolean),
    _index_where_set("jobs_by_idempotency_key", "idempotency_key", "caller", column="idempotency_key", unique=True),
)

job_chunks = sa.Table(
    "job_chunks",
    metadata,
    sa.Column("run_id", Key, primary_key=True),
    sa.Column("chunk", sa.Integer, primary_key=True, autoincrement=False),
    _required("versions", sa.Text),
    _required("data", sa.LargeBinary),
    sa.Column("seal", Key),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", Key, primary_key=True),
    _required("alive_until", sa.Double),
)

sign_ins = sa.Table(
    "sign_ins",
    metadata,
    sa.Column("digest", Key, primary_key=True),
    _required("key_id", Key),
    _required("expires_at", Moment),
    _required("seal", Key),
)
