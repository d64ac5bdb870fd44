"""What the API answers, with its fields as attributes and its tables as DataFrames."""

import datetime
import html
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from brink import shapes, tables
from brink.errors import BrinkError
from brink.shapes import Shape

if TYPE_CHECKING:
    from pandas import DataFrame

    from brink.client import Client
    from brink.generated.answers import Replay

_LINK = re.compile(r'<a href="([^"]*)"')
_FRAME_STYLE = "width: 100%; height: 720px; box-sizing: border-box; border: 1px solid #d0d4da; background: white"
_LONGEST_SHOWN = 70


class Tables(Mapping[str, "DataFrame"]):
    """Each is made when it is asked for."""

    def __init__(self, makers: Mapping[str, Callable[[], "DataFrame"]]) -> None:
        self._makers = makers

    def __getitem__(self, name: str) -> "DataFrame":
        if name not in self._makers:
            raise KeyError(f"There is no table {name!r}. The tables are: {', '.join(self)}.")
        return self._makers[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __repr__(self) -> str:
        return f"<tables: {', '.join(self)}>"


class Record:
    """An object of the API. A list of objects in it is a DataFrame, and a date is a `datetime.date`."""

    _classes: ClassVar[dict[str, type["Record"]]] = {}

    def __init_subclass__(cls) -> None:
        Record._classes.setdefault(cls.__name__, cls)

    def __init__(self, document: dict[str, Any], shape: Shape = shapes.ANY) -> None:
        self.json = document
        """The object as the API gave it."""
        self._shape = shape

    @classmethod
    def of(cls, document: dict[str, Any], shape: Shape) -> Any:
        """An instance of the generated class that has the shape's name, or else of this one."""
        shape = shapes.chosen(shape, document)
        return cls._classes.get(str(shape), cls)(document, shape)

    @property
    def tables(self) -> Tables:
        """Every table by its path, such as `sectors` or `regressions.coefficients`."""
        return Tables(dict(tables.tables_in(self.json, self._shape)))

    def _field(self, name: str) -> Any:
        document = vars(self).get("json", {})
        if name not in document:
            raise AttributeError(f"{type(self).__name__} has no field {name!r}. It has: {', '.join(document)}.")
        value = vars(self)[name] = _decode(document[name], shapes.of_member(self._shape, name))
        return value

    if not TYPE_CHECKING:  # A type checker is to know the generated fields only, and so catch a misspelt one.
        __getattr__ = _field

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.json})

    def __repr__(self) -> str:
        lines = [f"  {name}: {_in_brief(value)}" for name, value in self.json.items() if value is not None]
        return "\n".join([type(self).__name__, *lines])


class Answer(Record):
    """A calculation's answer. It is a stored run, and a notebook shows it as its report."""

    run_id: str
    """The id under which the run is stored."""
    created_at: datetime.datetime
    engine_version: str
    reference: str | None
    report_url: str
    """The report's path on the server."""
    parameters: dict[str, Any]
    """Every option as it was used, defaults and the seed filled in."""
    warnings: "DataFrame"
    """Reasons to look twice at the data or the numbers."""
    failures: "DataFrame"
    """What could not be computed."""

    _client: "Client | None" = None

    def report(self, path: str | PathLike[str] | None = None) -> str:
        """The printable report, as HTML. With a `path`, it is also saved there."""
        return self._connected().report(self.run_id, path)

    def export(
        self,
        path: str | PathLike[str] | None = None,
        *,
        format: Literal["csv", "xlsx"] | None = None,
        table: str | None = None,
    ) -> bytes:
        """One table as CSV, or all as a workbook. With a `path`, it is also saved there, in its suffix's format."""
        return self._connected().export(self.run_id, path, format=format, table=table)

    def replay(self) -> "Replay":
        """Compute the run again from what was stored, and list what differs."""
        return self._connected().replay(self.run_id)

    def _repr_html_(self) -> str:
        try:
            return self._inline_report
        except BrinkError as error:
            return f"<pre>{html.escape(repr(self))}</pre><p>The report cannot be shown. {html.escape(str(error))}</p>"

    @cached_property
    def _inline_report(self) -> str:
        """In a sandboxed frame, so that the report's styles and the notebook's leave each other alone."""
        page = html.escape(_LINK.sub(_link_within_frame, self.report()))
        return f'<iframe title="Brink report" sandbox style="{_FRAME_STYLE}" srcdoc="{page}"></iframe>'

    def _connected(self) -> "Client":
        if self._client is None:
            raise BrinkError(f"A pickled answer has no client. Fetch it again, with client.wait({self.run_id!r}).")
        return self._client

    def __getstate__(self) -> dict[str, Any]:
        """Without the client, which holds a key."""
        return {name: value for name, value in vars(self).items() if name != "_client"}


def _decode(value: Any, shape: Shape) -> Any:
    if tables.holds_rows(value, shape):
        return tables.to_frame(value, shapes.of_items(shape))
    if isinstance(value, dict) and shapes.fields(shape):
        return Record.of(value, shape)
    if isinstance(value, str) and shape == "date":
        return datetime.date.fromisoformat(value)
    if isinstance(value, str) and shape == "date-time":
        return datetime.datetime.fromisoformat(value)
    return value


def _in_brief(value: Any) -> str:
    if isinstance(value, list) and (not value or isinstance(value[0], dict)):
        return f"{len(value):,} row{'' if len(value) == 1 else 's'}"
    text = str(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[: _LONGEST_SHOWN - 1]}…"


def _link_within_frame(link: re.Match[str]) -> str:
    """A frame's relative links start from the notebook's address: followed, one would load the notebook into it."""
    return f'<a href="about:srcdoc{link[1]}"' if link[1].startswith("#") else "<a"
