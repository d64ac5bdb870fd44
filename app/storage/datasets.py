"""The datasets table. A dataset's panel, summary and original files are blobs."""

import datetime
import json
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.storage.chain import Chain, link_of, reading
from app.storage.tables import datasets


class StoredFile(NamedTuple):
    name: str
    size: int
    sha256: str


class Dataset(NamedTuple):
    id: str
    caller: str | None
    """None for a dataset that everyone may read."""
    key_id: str | None
    created_at: datetime.datetime
    digest: str
    """SHA-256 of the panel's stored form."""
    size: int
    """Bytes in the panel's stored form."""
    firms: int
    observations: int
    summary_digest: str
    options: str
    """JSON, as hashed. `upload_options` reads it."""
    files: str
    """JSON, as hashed. `originals` reads it."""

    @property
    def upload_options(self) -> Any:
        return json.loads(self.options)

    @property
    def is_table(self) -> bool:
        """A table is stored with the option `kind`, whether or not its sender gave it."""
        return bool(self.upload_options.get("kind") == "table")

    @property
    def originals(self) -> list[StoredFile]:
        return [StoredFile(**file) for file in json.loads(self.files)]


def add(chain: Chain, dataset: Dataset) -> Dataset:
    """Store and link the dataset, unless its id is taken. Returns the one that has the id."""
    with chain.locked() as connection:
        if existing := vouched(chain, connection, dataset.id):
            return existing
        chain.append(connection, [("dataset", dataset)], {datasets: [dataset._asdict()]})
    return dataset


def vouched(chain: Chain, connection: sa.Connection, dataset_id: str) -> Dataset | None:
    """The dataset, as the chain signed it. One that has been changed or removed raises `RecordAltered`."""
    # The link first: a dataset that is being added has both or neither by the time its row is read.
    is_linked = link_of(connection, dataset_id) is not None
    with reading("dataset", dataset_id):
        dataset = find(connection, dataset_id)
    if dataset:
        chain.require(connection, "dataset", dataset)
    elif is_linked:
        chain.require_absence(connection, "dataset", dataset_id)
    return dataset


def find(connection: sa.Connection, dataset_id: str) -> Dataset | None:
    row = connection.execute(sa.select(datasets).filter_by(id=dataset_id)).first()
    return Dataset(*row) if row else None


def newest(connection: sa.Connection, owner: str | None, before: str | None, limit: int) -> list[Dataset]:
    """Datasets that `owner` may read (all, for None), in falling order of id. Of the examples, the first."""
    query = sa.select(datasets).where(datasets.c.caller.is_not(None) | (datasets.c.id == "example"))
    query = query.order_by(datasets.c.id.desc()).limit(limit)
    if owner is not None:
        query = query.where((datasets.c.caller == owner) | datasets.c.caller.is_(None))
    if before is not None:
        query = query.where(datasets.c.id < before)
    return [Dataset(*row) for row in connection.execute(query)]
