"""A temporary folder for each upload. Its owner holds a lock, so the folders of a killed process can be told."""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

PREFIX = "brink-upload-"
_LOCK = "lock"
_IDLE_SECONDS = 3600
"""After this long without a write, a folder that never had a lock is taken to be abandoned."""


@contextmanager
def upload_folder() -> Iterator[Path]:
    remove_abandoned_uploads()
    folder = Path(tempfile.mkdtemp(prefix=PREFIX))
    try:
        # The lock gets its name only once it is held. Windows has none, but will not remove an open file.
        with (folder / (_LOCK if sys.platform == "win32" else "unlocked")).open("wb") as lock:
            if sys.platform != "win32":
                fcntl.flock(lock, fcntl.LOCK_EX)
                Path(lock.name).rename(folder / _LOCK)
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def remove_abandoned_uploads() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{PREFIX}*"):
        with suppress(OSError):  # it is in use, has just gone, or is another user's
            if _is_abandoned(folder):
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    if not (folder / _LOCK).exists():
        return time.time() - max(path.stat().st_mtime for path in (folder, *folder.iterdir())) > _IDLE_SECONDS
    if sys.platform == "win32":
        (folder / _LOCK).unlink()
    else:
        with (folder / _LOCK).open("r+b") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    return True
