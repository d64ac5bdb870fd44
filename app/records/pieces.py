"""Storing a version as its difference from the one before, and putting it together again.

Differences are kept as a counter keeps digits: eight of one span become one of eight times the span. So a version
after n appends is read from some log n pieces, and each figure is stored log n times at most.
"""

from app.differences import Difference, applied, combined
from app.panel import Panel
from app.storage import blobs
from app.storage.database import Database
from app.storage.datasets import Piece, Stored
from app.table import Table

Data = Panel | Table

_BASE = 8
_DAMAGE = (ValueError, LookupError, TypeError, AssertionError, OverflowError, MemoryError)
"""What putting altered pieces together may raise, before there is a digest to compare."""


def put_whole(database: Database, data: Data) -> Stored:
    return Stored.whole(data.digest, blobs.put_pieces(database, data.digest, data.to_parts()))


def put_after(database: Database, data: Data, parent: Stored, difference: Difference) -> Stored:
    """`data` is the parent with the difference applied. Once the differences come to half of it, it is stored whole."""
    if difference.is_empty:
        return parent
    size, content = sum(map(len, data.to_parts())), difference.to_bytes()
    if 2 * (len(content) + sum(piece.size for piece in parent.pieces[1:])) > size:
        return put_whole(database, data)
    kept, versions = list(parent.pieces), 1
    while [piece.versions for piece in kept[1 - _BASE :]] == [versions] * (_BASE - 1):
        kept, versions = kept[: 1 - _BASE], versions * _BASE
    if merged := parent.pieces[len(kept) :]:
        earlier = [Difference.from_bytes(blobs.get(database, piece.digest)) for piece in merged]
        content = combined([*earlier, difference]).to_bytes()
    return Stored(data.digest, size, [*kept, Piece(blobs.put(database, content), len(content), versions)])


def load(database: Database, stored: Stored, kind: type[Data]) -> Data:
    """The data, checked against its digest."""
    if len(stored.pieces) == 1:
        data = kind.from_bytes(blobs.get_sized(database, stored.digest, stored.size))
        vars(data)["digest"] = stored.digest
        return data
    whole, *differences = blobs.get_unchecked(database, [piece.digest for piece in stored.pieces])
    try:
        data = applied(kind.from_bytes(whole), combined([Difference.from_bytes(each) for each in differences]))
    except _DAMAGE:
        raise blobs.altered(stored.digest) from None
    if data.digest != stored.digest:
        raise blobs.altered(stored.digest)
    return data
