"""One process's hold on the database, and the settings that it works by."""

import logging
from typing import Self

from app.records.datasets import DatasetStore
from app.settings import Settings
from app.storage import inheritance, keys
from app.storage.chain import Chain, Link
from app.storage.database import Database
from app.storage.migrate import migrate, require_tables
from app.storage.readiness import Readiness

log = logging.getLogger(__name__)


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings.database_url.get_secret_value())
        self.chain = Chain(
            self.database,
            settings.audit_secret.get_secret_value() if settings.audit_secret else None,
            [secret.get_secret_value() for secret in settings.audit_old_secrets],
            settings.audit_keyed_from,
        )
        self.datasets = DatasetStore(self.chain, settings.panel_cache_bytes)
        self._readiness = Readiness(self.chain)
        self.has_taken_over = False

    @classmethod
    def migrated(cls, settings: Settings) -> Self:
        """A store whose tables are up to date."""
        store = cls(settings)
        migrate(store.database)
        return store

    @classmethod
    def existing(cls, settings: Settings) -> Self:
        """A store that is only to be read."""
        store = cls(settings)
        require_tables(store.database)
        return store

    def check_writable(self) -> Link | None:
        """Raise unless a run could be recorded now. Returns the chain's last link."""
        return self._readiness.check()

    def take_over(self) -> None:
        """Link the keys and jobs that an earlier release left outside the chain. It takes the audit secret."""
        inheritance.adopt(self.chain)
        self.has_taken_over = True

    def check_at_start(self) -> None:
        last = self.check_writable()
        self.take_over()
        for key in keys.standing(self.chain).unvouched:
            log.error("Key %s is refused: the audit chain does not vouch for it. Run `brink verify`.", key.id)
        if last and self.chain.secret_id and last.secret_id is None and last.position >= self.chain.keyed_from:
            log.warning(
                "The audit chain has no signatures so far, and will not verify under a secret. "
                "If the secret is new, set BRINK_AUDIT_KEYED_FROM=%d.",
                last.position + 1,
            )

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
