"""API keys: making and revoking them, and telling whose a key is."""

import asyncio
import hashlib
import math
import re
import secrets
import time
from typing import cast

from app.errors import InvalidInput, NotFound, Unauthenticated
from app.records.callers import Caller, Role
from app.records.store import Store
from app.storage import ids, inheritance, keys
from app.storage.keys import Standing, StoredKey

FRESH_SECONDS = 0.25
"""How long a server trusts its copy of the keys. Changes wait this long, so each is in force when it returns."""


def create(store: Store, name: str, role: Role) -> tuple[StoredKey, str]:
    """The record, and the key itself, which is kept nowhere."""
    if not re.fullmatch(r"\w(?:[\w .@+-]{0,98}\w)?", name):
        raise InvalidInput.at("name", "Use up to 100 letters and digits, with spaces or . @ + - _ between them.")
    key_id = secrets.token_hex(6)
    key = f"brink_{key_id}_{secrets.token_hex(32)}"
    stored = StoredKey(key_id, name, role, _digest(key), ids.now(), None)
    store.take_over()
    keys.add(store.chain, stored)
    time.sleep(FRESH_SECONDS)
    return stored, key


def every(store: Store) -> list[StoredKey]:
    return keys.every(store.database)


def standing(store: Store) -> Standing:
    return keys.standing(store.chain)


def refused(store: Store) -> list[StoredKey]:
    """Those that are not revoked and do not work, as far as a process with this one's secrets can tell."""
    awaited = inheritance.awaited_keys(store.chain)
    return [key for key in standing(store).unvouched if key.id not in awaited]


def revoke(store: Store, id_or_name: str) -> list[StoredKey]:
    """Revoke one key by its id, or all of a caller's by their name."""
    store.take_over()
    stored = every(store)
    found = [key for key in stored if key.id == id_or_name] or [key for key in stored if key.caller == id_or_name]
    if not found:
        raise NotFound("No key has that id or name. `brink keys list` shows them.")
    for key in found:
        keys.revoke(store.chain, key, ids.now())
    time.sleep(FRESH_SECONDS)
    return found


class Keyring:
    """A server's copy of the keys, so that a request costs no query.

    It never forgets that there were keys, or that one was revoked: cutting the end off the chain would hide either.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._callers: dict[str, Caller] = {}
        self._unvouched: set[str] = set()
        self._revoked: set[str] = set()
        self._had_keys = store.settings.require_keys
        self._read_at = -math.inf
        self._reading: asyncio.Task[None] | None = None

    async def refresh(self) -> None:
        asked_at = time.monotonic()
        while asked_at - self._read_at > FRESH_SECONDS:
            if self._reading is None or self._reading.done():
                self._reading = asyncio.create_task(self._read())
            await asyncio.shield(self._reading)

    def identify(self, key: str | None) -> Caller | None:
        """Whose key this is, or None if the service has never had a key. Revoking them all does not reopen it."""
        if not self._had_keys and self._read_at > -math.inf:
            return None
        if not key:
            raise Unauthenticated("Send a key as `Authorization: Bearer KEY`. In Swagger UI, press Authorize.")
        if caller := self._callers.get(_digest(key)):
            return caller
        if _digest(key) in self._unvouched:
            raise Unauthenticated("The audit chain does not vouch for this key. `brink verify` gives the cause.")
        raise Unauthenticated("The key is unknown or has been revoked.")

    def holder_of(self, key_id: str) -> Caller | None:
        """Whose the key with this id is, as long as it is in force and the chain vouches for it."""
        return next((caller for caller in self._callers.values() if caller.key_id == key_id), None)

    async def _read(self) -> None:
        started = time.monotonic()
        found = await asyncio.to_thread(standing, self._store)
        self._revoked |= found.revoked
        in_force = (key for key in found.in_force if key.id not in self._revoked)
        self._callers = {key.digest: Caller(key.caller, cast(Role, key.role), key.id) for key in in_force}
        self._unvouched = {key.digest for key in found.unvouched}
        self._had_keys |= found.ever
        self._read_at = started


def _digest(key: str) -> str:
    """A key is 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(key.encode()).hexdigest()
