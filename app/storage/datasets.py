"""The datasets table. A dataset's data, summary and original files are blobs."""

import datetime
import json
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.storage import ids, tables
from app.storage.chain import Chain, link_of, reading
from app.storage.database import readable_rows
from app.storage.tables import datasets


class StoredFile(NamedTuple):
    name: str
    size: int
    sha256: str


class Piece(NamedTuple):
    """A blob that holds data whole, or a difference to it."""

    digest: str
    size: int
    versions: int
    """How many versions the difference spans. 0 for whole data."""


class Stored(NamedTuple):
    """A panel or a table, and the pieces that give it: first whole data, then differences in order."""

    digest: str
    size: int
    pieces: list[Piece]

    @classmethod
    def whole(cls, digest: str, size: int) -> "Stored":
        return cls(digest, size, [Piece(digest, size, 0)])


class Overtaken(Exception):
    """Another dataset was stored first, as that version of the name or with that idempotency key."""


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
    name: str | None = None
    version: int | None = None
    """Its place among the caller's datasets of that name, from 1."""
    parent_id: str | None = None
    """The dataset that it extends."""
    idempotency_key: str | None = None
    request_digest: str | None = None
    """Of the upload that came with that key."""
    pieces: str | None = None
    """JSON, as hashed, unless the data is stored whole. `stored` reads it."""
    reserve: str | None = None
    """JSON, as hashed. `stored_reserve` reads it."""

    @property
    def stored(self) -> Stored:
        if self.pieces is None:
            return Stored.whole(self.digest, self.size)
        return Stored(self.digest, self.size, [Piece(*piece) for piece in json.loads(self.pieces)])

    @property
    def stored_reserve(self) -> Stored | None:
        """The table of figures that are not in the panel, and that a later version may need, such as share counts."""
        if self.reserve is None:
            return None
        digest, size, pieces = json.loads(self.reserve)
        return Stored(digest, size, [Piece(*piece) for piece in pieces])

    @property
    def data_blobs(self) -> list[str]:
        return [piece.digest for stored in (self.stored, self.stored_reserve) if stored for piece in stored.pieces]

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


class Listing(NamedTuple):
    sound: list[Dataset]
    altered: list[str]
    """The ids of those on the page that the chain does not vouch for."""
    next_cursor: str | None


def add(chain: Chain, dataset: Dataset) -> Dataset:
    """Store and link the dataset, unless its id is taken. Returns the one that has the id."""
    with chain.locked() as connection:
        caller, key = str(dataset.caller), dataset.idempotency_key
        if key and by_key(chain, connection, caller, key):
            raise Overtaken
        if dataset.name and dataset.version != version_after(latest(chain, connection, caller, dataset.name)):
            raise Overtaken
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


def latest(chain: Chain, connection: sa.Connection, caller: str, name: str) -> Dataset | None:
    """The last version of a name. If the chain has a later one, whose row is gone or renamed, that is refused."""
    query = sa.select(datasets.c.id).filter_by(name=name, caller=caller).order_by(datasets.c.version.desc()).limit(1)
    last_id = connection.scalar(query)
    last = vouched(chain, connection, last_id) if last_id else None
    while later_id := _linked_version(connection, caller, name, last):
        last = vouched(chain, connection, later_id)  # if it is sound, it was added just now
    return last


def version_after(last: Dataset | None) -> int:
    return (last.version or 0) + 1 if last else 1


def _linked_version(connection: sa.Connection, caller: str, name: str, last: Dataset | None) -> str | None:
    """The id of the version that follows `last`, going by the chain alone."""
    ending = ids.ending(ids.id_of_version(ids.now(), caller, name, version_after(last)))
    link = tables.chain.c
    later = link.record_id > (last.id if last else ""), link.record_id.endswith(ending), link.record_type == "dataset"
    later_id: str | None = connection.scalar(sa.select(link.record_id).where(tables.OF_RECIPE_2, *later).limit(1))
    return later_id


def by_key(chain: Chain, connection: sa.Connection, caller: str, idempotency_key: str) -> Dataset | None:
    dataset_id = connection.scalar(sa.select(datasets.c.id).filter_by(idempotency_key=idempotency_key, caller=caller))
    return vouched(chain, connection, dataset_id) if dataset_id else None


def find(connection: sa.Connection, dataset_id: str) -> Dataset | None:
    row = connection.execute(sa.select(datasets).filter_by(id=dataset_id)).first()
    return Dataset(*row) if row else None


def listing(
    chain: Chain, connection: sa.Connection, owner: str | None, name: str | None, before: str | None, limit: int
) -> Listing:
    """Datasets that `owner` may read (all, for None), in falling order of id. Of the examples, the first."""
    query = sa.select(datasets.c.id).where(datasets.c.caller.is_not(None) | (datasets.c.id == "example"))
    if owner is not None:
        query = query.where((datasets.c.caller == owner) | datasets.c.caller.is_(None))
    if name is not None:
        query = query.where(datasets.c.name == name)
    if before is not None:
        query = query.where(datasets.c.id < before)
    found = list(connection.scalars(query.order_by(datasets.c.id.desc()).limit(limit + 1)))
    page = found[:limit]
    rows = readable_rows(connection, sa.select(datasets).where(datasets.c.id.in_(page)), datasets.c.id)
    readable = {row.id: Dataset(*row) for row in rows}
    sound = readable.keys() - chain.doubted(connection, [("dataset", dataset) for dataset in readable.values()])
    return Listing(
        sound=[readable[dataset_id] for dataset_id in page if dataset_id in sound],
        altered=[str(dataset_id) for dataset_id in page if dataset_id not in sound],
        next_cursor=page[-1] if len(found) > limit else None,
    )
