"""One process's hold on the database, and the settings that it works by."""

from typing import Self

from app.services.dataset_store import DatasetStore
from app.settings import Settings
from app.storage.chain import Chain
from app.storage.database import Database
from app.storage.migrate import migrate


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

    @classmethod
    def migrated(cls, settings: Settings) -> Self:
        """A store whose tables are up to date."""
        store = cls(settings)
        migrate(store.database)
        return store

    def check_writable(self) -> None:
        """Raise unless a run could be recorded now."""
        with self.database.read() as connection:
            self.chain.extendable_head(connection)

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
