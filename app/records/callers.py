"""Who is asking."""

from typing import Literal, NamedTuple

Role = Literal["client", "auditor"]


class Caller(NamedTuple):
    name: str
    role: Role | Literal["operator"]
    """An operator needs no key: it is the command line, or the local user of a service that has no keys."""
    key_id: str | None = None

    @property
    def confined_to(self) -> str | None:
        """The one name whose records this caller may read, or None if it may read all."""
        return self.name if self.role == "client" else None

    def may_read(self, owner: str | None) -> bool:
        return owner is None or self.confined_to in (None, owner)


LOCAL = Caller("local", "operator")
