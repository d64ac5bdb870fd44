import tempfile

import pytest

from app.ui import work


@pytest.fixture(autouse=True)
def own_folder(monkeypatch, tmp_path):
    """For the files that wait to be kept."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.fixture
def as_jobs(monkeypatch):
    """Any work counts as long."""
    monkeypatch.setattr(work, "_PATIENCE_SECONDS", -1)
