"""The audit secret: signing with it, and telling what it signed."""

import hashlib
import hmac
from collections.abc import Iterable
from typing import NamedTuple

from app.storage.links import RECIPES, Link, hash_of


class Flaw(NamedTuple):
    cause: str
    message: str


class Signer:
    def __init__(self, secret: str | None, old_secrets: Iterable[str], keyed_from: int) -> None:
        self.keyed_from = keyed_from
        self.secret_id = _secret_id(secret) if secret else None
        self.secrets = {_secret_id(each): each.encode() for each in (secret, *old_secrets) if each}

    def sign(self, secret_id: str, link_hash: str) -> str:
        return hmac.digest(self.secrets[secret_id], link_hash.encode(), "sha256").hex()

    def can_check(self, link: Link) -> bool:
        return link.secret_id in self.secrets

    def flaw_in(self, link: Link) -> Flaw | None:
        """What is wrong with a link, taken by itself."""
        if not link.is_well_formed:
            return Flaw("altered", "The link has been altered.")
        if link.recipe not in RECIPES:
            return Flaw("unverifiable", "The link names an unknown recipe: it is altered, or from a newer Brink.")
        if link.hash != hash_of(link):
            return Flaw("altered", "The link does not match its hash.")
        if link.secret_id is not None and self.can_check(link):
            forged = not _same(link.signature, self.sign(link.secret_id, link.hash))
            return Flaw("rewritten", "The link's signature is false.") if forged else None
        if 1 <= link.position < self.keyed_from or not self.secrets:
            return None
        if link.secret_id is not None:
            return FOREIGN
        message = (
            "The link has no signature: it was rewritten without the secret, or is older than the secret. "
            "If it is older, set BRINK_AUDIT_KEYED_FROM to the first position written with it."
        )
        return Flaw("unsigned", message)

    def seal(self, label: str, content: bytes) -> str:
        """A signature for what is not a link. `label` says what the content is, so that it can stand for no other.

        Without a secret it is a mere checksum.
        """
        return self._seal(self.secret_id, label, content)

    def has_sealed(self, label: str, content: object, seal: object) -> bool:
        if not isinstance(content, bytes):
            return False
        return any(_same(seal, self._seal(secret_id, label, content)) for secret_id in self.secrets or [None])

    def _seal(self, secret_id: str | None, label: str, content: bytes) -> str:
        secret = self.secrets[secret_id] if secret_id else b""
        return hmac.digest(secret, f"{label} {hashlib.sha256(content).hexdigest()}".encode(), "sha256").hex()


FOREIGN = Flaw(
    "unverifiable", "The link is signed with a secret that is not in BRINK_AUDIT_SECRET or BRINK_AUDIT_OLD_SECRETS."
)


def _same(stored: object, expected: str) -> bool:
    return hmac.compare_digest(str(stored).encode(), expected.encode())


def _secret_id(secret: str) -> str:
    return hmac.digest(secret.encode(), b"brink secret id", "sha256").hex()[:8]
