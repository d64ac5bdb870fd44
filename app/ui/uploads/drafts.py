"""Files that wait in the server's temporary folder while their sender looks at how they are read.

A draft's folder has no lock, so it is cleared like any abandoned upload: an hour after its last use.
"""

import hashlib
import json
import re
import secrets
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from app.errors import BodyTooLarge, NotFound
from app.records.callers import Caller
from app.records.readings import NamedPath
from app.routers.upload_folders import PREFIX

_ID = re.compile("[0-9a-f]{32}")
_MOST_A_CALLER = 10
_CONTENTS = "contents.json"


@dataclass
class Contents:
    files: dict[str, str] = field(default_factory=dict)
    """The name that each has on disk, by the name that it was sent under."""
    book: str | None = None
    """The ratings run to whose data the files are to be added."""
    kept_as: str | None = None
    """The dataset that the files became. They are then gone from here."""


@dataclass
class Draft:
    id: str
    folder: Path
    contents: Contents

    @classmethod
    def create(cls, caller: Caller, book: str | None) -> Self:
        """The caller's oldest drafts make room."""
        earlier = sorted(Path(tempfile.gettempdir()).glob(_folder(caller, "*").name), key=_last_used)
        for folder in earlier[: -_MOST_A_CALLER + 1]:
            shutil.rmtree(folder, ignore_errors=True)
        draft_id = secrets.token_hex(16)
        draft = cls(draft_id, _folder(caller, draft_id), Contents(book=book))
        draft.folder.mkdir(0o700)
        draft._save()
        return draft

    @classmethod
    def open(cls, caller: Caller, draft_id: str) -> Self:
        folder = _folder(caller, draft_id if _ID.fullmatch(draft_id) else "none")
        try:
            contents = Contents(**json.loads((folder / _CONTENTS).read_bytes()))
        except OSError:
            raise _gone() from None
        (folder / _CONTENTS).touch()
        return cls(draft_id, folder, contents)

    @property
    def files(self) -> list[NamedPath]:
        return [(name, self.folder / on_disk) for name, on_disk in self.contents.files.items()]

    def add(self, files: Sequence[NamedPath], most_bytes: int) -> None:
        """A file takes the place of an earlier one of its name: that is how a corrected one comes."""
        names = {name for name, _ in files}
        together = [*files, *(file for file in self.files if file[0] not in names)]
        if sum(path.stat().st_size for _, path in together) > most_bytes:
            raise BodyTooLarge(
                f"Together, these files are over the limit of {most_bytes:,} bytes (BRINK_MAX_UPLOAD_BYTES)."
            )
        for name in names:
            self.remove(name)
        for name, path in files:
            on_disk = secrets.token_hex(8)
            path.rename(self.folder / on_disk)
            self.contents.files[self._unused(name)] = on_disk
        self._save()

    def remove(self, name: str) -> None:
        if on_disk := self.contents.files.pop(name, None):
            self._save()
            (self.folder / on_disk).unlink(missing_ok=True)

    def mark_kept(self, dataset_id: str) -> None:
        files, self.contents = self.files, Contents(book=self.contents.book, kept_as=dataset_id)
        self._save()
        for _, path in files:
            path.unlink(missing_ok=True)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def remember(self, options: dict[str, Any]) -> str:
        """A short name for a set of options, to stand in an address. So Back undoes a choice."""
        content = json.dumps(options).encode()
        name = hashlib.sha256(content).hexdigest()[:32]
        (self.folder / f"{name}.json").write_bytes(content)
        return name if options else ""

    def recall(self, name: str) -> dict[str, Any]:
        if not name:
            return {}
        if not (_ID.fullmatch(name) and (path := self.folder / f"{name}.json").exists()):
            raise _gone()
        options: dict[str, Any] = json.loads(path.read_bytes())
        return options

    def _unused(self, name: str) -> str:
        """Two files that are sent together under one name are both wanted."""
        while name in self.contents.files:
            name = f"_{name}"
        return name

    def _save(self) -> None:
        written = self.folder / secrets.token_hex(8)
        written.write_text(json.dumps(asdict(self.contents)))
        written.replace(self.folder / _CONTENTS)


def _folder(caller: Caller, draft_id: str) -> Path:
    """Its name holds its owner's, so nobody else finds it."""
    owner = hashlib.sha256(caller.name.encode()).hexdigest()[:16]
    return Path(tempfile.gettempdir()) / f"{PREFIX}{owner}-{draft_id}"


def _last_used(folder: Path) -> float:
    try:
        return (folder / _CONTENTS).stat().st_mtime
    except OSError:
        return 0


def _gone() -> NotFound:
    return NotFound("Files that are not kept wait for an hour, on the server that received them.", code="upload_gone")
