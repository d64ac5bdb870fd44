"""`brink`, without the checks that guard keys against an edit of the database. It is there to show what they cost.

Runs are still linked and signed. But no commit reads or seals the roll of keys, and the keys' table is taken on trust.
"""

import sys
from collections.abc import Sequence
from unittest.mock import patch

import sqlalchemy as sa

from app.cli import main
from app.storage import keys, tables
from app.storage.chain import Chain, Entry, Rows
from app.storage.database import insert_rows


def append(chain: Chain, connection: sa.Connection, entries: Sequence[Entry], rows: Rows) -> None:
    links = chain.links_after(chain.extendable_head(connection), "run", [run for _, run in entries])
    insert_rows(connection, {**rows, tables.chain: [link._asdict() for link in links]})


def standing(chain: Chain) -> keys.Standing:
    stored = keys.every(chain.database)
    return keys.Standing([key for key in stored if not key.revoked_at], [], set(), bool(stored))


if __name__ == "__main__":
    with patch.object(Chain, "append", append), patch.object(keys, "standing", standing):
        sys.exit(main())
