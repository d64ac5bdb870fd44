"""A browser's random token, standing for a key. The key itself stays out of the cookie."""

import datetime
import hashlib

from app.records.store import Store
from app.storage import ids, sign_ins

LIFETIME = datetime.timedelta(hours=12)


def begin(store: Store, token: str, key_id: str) -> None:
    now = ids.now()
    sign_ins.add(store.chain, _digest(token), key_id, now, now + LIFETIME)


def key_id_of(store: Store, token: str) -> str | None:
    """Whether that key is still in force is for the keyring to say."""
    return sign_ins.key_id_of(store.chain, _digest(token), ids.now())


def end(store: Store, token: str) -> None:
    sign_ins.remove(store.database, _digest(token))


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
