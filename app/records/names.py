"""Where an upload goes: under which name, and after which dataset."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from app.errors import Conflict, Fault, InvalidInput
from app.records.callers import Caller
from app.records.datasets import EXAMPLES
from app.records.store import Store
from app.schemas.datasets import NAME_PATTERN
from app.storage import ids
from app.storage.datasets import Dataset

_RESERVED = (*EXAMPLES, "template", "latest")


class Destination(NamedTuple):
    """What `POST /datasets` takes beside the data."""

    name: str | None = None
    extends: str | None = None
    """The name or id of a dataset to add to."""
    remove: Sequence[str] = ()
    """Ids to take out of that."""
    idempotency_key: str | None = None


NOWHERE = Destination()


class Place(NamedTuple):
    parent: Dataset | None
    name: str | None
    latest: Dataset | None
    """The version of that name which the upload is to follow."""

    @property
    def continues_parent(self) -> bool:
        return self.parent is not None and (self.name is None or self.latest == self.parent)


def check_destination(to: Destination, *, has_data: bool) -> None:
    if to.name is not None and not re.fullmatch(NAME_PATTERN, to.name):
        message = "A name has 1 to 100 letters, digits, spaces and `._-`, and starts and ends with a letter or digit."
        raise InvalidInput.at("name", message, "invalid_name")
    if to.name is not None and (to.name in _RESERVED or ids.is_id(to.name)):
        raise InvalidInput.at(
            "name", f"{to.name!r} would be taken for an id, or a route. Choose another.", "invalid_name"
        )
    if to.remove and to.extends is None:
        raise InvalidInput.at("remove", "Say from which dataset, as in `POST /datasets?extends=book`.")
    if not has_data and (to.extends is None or not (to.remove or to.name)):
        raise InvalidInput.at("files", "Attach one or more files, or send the data as JSON.")


def place_of(store: Store, caller: Caller, to: Destination, *, changes_data: bool) -> Place:
    """An extension keeps its parent's name, if that is the caller's own."""
    parent = None if to.extends is None else store.datasets.get(caller, to.extends, "extends")
    own_name = parent.name if parent and parent.caller == caller.name else None
    name = to.name or own_name
    if name is None:
        return Place(parent, None, None)
    latest = parent if to.extends == name else store.datasets.latest(caller, name)
    if parent and latest and name == own_name and latest != parent and changes_data:
        message = f"This is version {parent.version} of {name!r}, which has gone on to version {latest.version}. "
        message += f"Add to that with `extends={name}`, or give another `name` to branch off."
        raise Conflict(message, [Fault("extends", message)], "not_the_latest_version")
    return Place(parent, name, latest)
