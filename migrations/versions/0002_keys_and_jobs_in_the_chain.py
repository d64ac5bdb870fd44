"""Keys and jobs in the chain, and an index of each firm's ratings."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    # A migration has no secret to sign with. It marks the keys and jobs that the first server is to link.
    op.add_column("api_keys", sa.Column("inherited", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("jobs", sa.Column("inherited", sa.Boolean))
    for table in ("api_keys", "jobs"):
        op.execute(f"UPDATE {table} SET inherited = true")
    # With no default, a server of the release before cannot accept a job, which it would leave unsigned.
    with op.batch_alter_table("jobs") as jobs:
        jobs.alter_column("inherited", nullable=False)

    op.add_column("job_chunks", sa.Column("seal", Key))
    op.create_table(
        "key_rolls",
        sa.Column("position", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("in_force", sa.Text, nullable=False),
        sa.Column("seal", Key, nullable=False),
    )
    op.create_table(
        "rating_pages",
        sa.Column("run_id", Key, primary_key=True),
        sa.Column("first_firm", Key, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.Column("seal", Key, nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":
        # Pages are compressed already, and a roll is digests.
        op.execute("ALTER TABLE rating_pages ALTER data SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE key_rolls ALTER in_force SET STORAGE EXTERNAL")
