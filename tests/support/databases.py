"""Empty databases for tests: the real migrations build one of each engine, and each test gets a copy."""

import os
import shutil
import uuid
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

from app.storage.database import Database
from app.storage.migrate import migrate


def missing(reason):
    """Skip a test that cannot run here, unless this is a run in which every test must."""
    if os.environ.get("BRINK_TEST_REQUIRE_ALL") == "1":
        pytest.fail(f"BRINK_TEST_REQUIRE_ALL is set, but {reason}", pytrace=False)
    pytest.skip(reason)


def migrated(url):
    database = Database(url)
    migrate(database)
    database.close()
    return url


class SqliteDatabases:
    def __init__(self, folder):
        self.folder = folder
        migrated(f"sqlite:///{folder / 'template.db'}")

    @contextmanager
    def new(self, *, empty=False):
        path = self.folder / f"{uuid.uuid4().hex}.db"
        if not empty:
            shutil.copy(self.folder / "template.db", path)
        yield f"sqlite:///{path}"
        for file in self.folder.glob(f"{path.name}*"):
            file.unlink(missing_ok=True)


class PostgresDatabases:
    def __init__(self, admin_url):
        self.url = sa.make_url(admin_url).set(drivername="postgresql+psycopg")
        self.admin = sa.create_engine(self.url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
        self.template = self._create("template0")
        migrated(self._url_of(self.template))

    @contextmanager
    def new(self, *, empty=False):
        name = self._create("template0" if empty else self.template)
        try:
            yield self._url_of(name)
        finally:
            self._drop(name)

    def close(self):
        self._drop(self.template)

    def _url_of(self, name):
        return self.url.set(drivername="postgresql", database=name).render_as_string(hide_password=False)

    def _create(self, template):
        name = f"brink_test_{uuid.uuid4().hex}"
        with self.admin.connect() as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name} TEMPLATE {template}")
        return name

    def _drop(self, name):
        with self.admin.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
