"""Paths and DataFrames as the files of an upload."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from brink.arguments import is_frame, is_series

if TYPE_CHECKING:
    from pandas import DataFrame, Series

Table: TypeAlias = "str | os.PathLike[str] | DataFrame | Series"
Source: TypeAlias = "Table | Iterable[Table] | Mapping[str, Table | bytes]"


class File(NamedTuple):
    name: str
    content: "bytes | _FileOnDisk"


def files_of(sources: Iterable[Any]) -> list[File]:
    files: list[File] = []
    for name, source in _named(sources):
        if is_frame(source) or is_series(source):
            files.append(File(f"{name or f'frame-{len(files) + 1}'}.csv", _as_csv(source)))
        elif isinstance(source, str | os.PathLike):
            paths = _files_in(Path(source).expanduser())
            files += [File(name or _printable(path.name), _FileOnDisk(path)) for path in paths]
        elif isinstance(source, bytes) and name:
            files.append(File(name, source))
        else:
            advice = "Upload paths, DataFrames, or a mapping from names to those or to bytes"
            raise TypeError(f"{advice}, not a {type(source).__name__}.")
    return files


def shape_of(data: Mapping[str, Any]) -> str:
    """`firms` may hold histories or the rows of a table. What the first one has decides."""
    firms = data.get("firms")
    first = firms if is_frame(firms) else firms[0] if isinstance(firms, Sequence) and firms else None
    has_rows = first is not None and not any(field in first for field in ("dates", "balance_sheets"))
    return "TableData" if has_rows or "loans" in data else "HistoryAddition"


def _named(sources: Iterable[Any]) -> Iterator[tuple[str | None, Any]]:
    for source in sources:
        if isinstance(source, Mapping):
            yield from ((str(name), each) for name, each in source.items())
        elif isinstance(source, list | tuple | set | Iterator) and not isinstance(source, io.IOBase):
            yield from _named(source)
        else:
            yield None, source


def _files_in(path: Path) -> list[Path]:
    """A folder stands for its files, but for hidden ones and Excel's locks."""
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))


def _printable(name: str) -> str:
    return os.fsencode(name).decode(errors="replace")


def _as_csv(table: Any) -> bytes:
    frame = table.to_frame() if is_series(table) else table
    index = frame.index
    only_counts_rows = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    if index.names == [None] and not only_counts_rows:
        frame = frame.rename_axis("date" if index.inferred_type.startswith(("date", "period")) else "firm")
    text: str = frame.to_csv(index=not only_counts_rows)
    return text.encode()


class _FileOnDisk:
    """As much of a file as httpx uses. It is open only while it is read: an upload may have thousands."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._position = 0
        with path.open("rb") as file:
            self._size = file.seek(0, os.SEEK_END)

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (self._size if whence == os.SEEK_END else 0)
        return self._position

    def read(self, size: int) -> bytes:
        with self._path.open("rb") as file:
            file.seek(self._position)
            piece = file.read(size)
        self._position += len(piece)
        return piece
