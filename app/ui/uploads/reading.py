"""What was read, sheet by sheet and column by column, beside the cells that it was read from."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from app.errors import InvalidInput
from app.ingest.questions import merged
from app.records import uploads
from app.records.callers import Caller
from app.records.json_input import parse_json
from app.records.names import Destination
from app.records.readings import NamedPath
from app.records.store import Store
from app.records.uploads import Answer
from app.reports.back_matter import Cause, notices
from app.schemas.datasets import Ignored, TableReading, UploadOptions
from app.schemas.tables import TableAnswer
from app.ui.uploads import choices
from app.ui.uploads.choices import Menu, Options, Scope

if TYPE_CHECKING:
    from app.ingest.preview import SheetPreview

_MOST_SHEETS = 20
_MOST_COLUMNS = 80
_MOST_APART = 10
"""More sheets than this that were read alike, as with a file for each firm, are shown and changed as one."""

Place = tuple[str, str | None]
"""A file, and a sheet in it."""


class Column(NamedTuple):
    header: str
    role: str | None
    """None where the files were refused, so that nothing is settled."""
    unit: str | None = None
    multiplier: float | None = None
    values: int | None = None
    missing: int | None = None
    abreast: int = 1
    """The number of columns, where there is one a firm."""
    samples: Sequence[str] = ()
    meanings: Menu | None = None
    units: Menu | None = None

    @property
    def meaning(self) -> str:
        return choices.label_of(self.role or "")


class Sheet(NamedTuple):
    place: Place
    table: TableReading | None
    columns: list[Column]
    others: int = 0
    """The number of further sheets that it stands for."""


class Reading(NamedTuple):
    answer: Answer | None
    error: InvalidInput | None
    sheets: list[Sheet]
    ignored: list[Ignored]
    """What was not used, other than the columns that `sheets` shows."""

    @property
    def warnings(self) -> list[Cause]:
        return notices([each.model_dump() for each in self.answer.warnings]) if self.answer else []


def of_files(store: Store, caller: Caller, files: Sequence[NamedPath], options: Options, to: Destination) -> Reading:
    """A dry run, with the drop-downs that would change it. Heavy work."""
    previews: dict[Place, SheetPreview] = {}
    try:
        parsed = parse(store, options)
        previews = {(each.file, each.sheet): each for each in _preview(store, files, parsed)}
        answer = uploads.create_from_files(store, caller, files, parsed, dry_run=True, to=to)
    except InvalidInput as error:
        unread = [Sheet(place, None, _chosen(place, each, options)) for place, each in previews.items()]
        return Reading(None, error, [_with_cells(sheet, previews) for sheet in _folded(unread)], [])
    read = list(_sheets_of(answer))
    places = {sheet.place for sheet in read}
    unused = [Sheet(place, None, []) for place in previews if place not in places]
    sheets = [_with_cells(sheet, previews, unread_as="ignore") for sheet in _folded(read + unused)]
    shown = tuple(f"({column.header[:60]})" for sheet in sheets for column in sheet.columns)
    ignored = [each for each in answer.ignored if ", row " in each.location or not each.location.endswith(shown)]
    return Reading(answer.model_copy(update={"coverage": []}), None, sheets, ignored)


def keep(store: Store, caller: Caller, files: Sequence[NamedPath], options: Options, to: Destination) -> str:
    """The new dataset's id. Heavy work."""
    return str(uploads.create_from_files(store, caller, files, parse(store, options), to=to).id)


def of_dataset(store: Store, caller: Caller, dataset_id: str) -> Reading:
    answer = uploads.describe(store, caller, dataset_id).model_copy(update={"coverage": []})
    return Reading(answer, None, _folded(list(_sheets_of(answer))), answer.ignored)


def parse(store: Store, options: Options) -> UploadOptions:
    return parse_json(UploadOptions, json.dumps(options).encode(), store.settings.max_json_depth)


def _preview(store: Store, files: Sequence[NamedPath], options: UploadOptions) -> list["SheetPreview"]:
    from app.ingest.preview import preview  # pyarrow and pandas are slow to import

    most_workbook, most_unpacked = store.settings.max_workbook_bytes, store.settings.max_upload_bytes
    return preview(files, options, max_workbook_bytes=most_workbook, max_unpacked_bytes=most_unpacked)


def _sheets_of(answer: Answer) -> Iterator[Sheet]:
    for name, tables in [(f.name, f.tables) for f in answer.files] + [(f.name, f.tables) for f in answer.further_files]:
        for table in tables:
            yield Sheet((name, table.sheet), table, _columns_of(answer, name, table))


def _columns_of(answer: Answer, file: str, table: TableReading) -> list[Column]:
    if isinstance(answer, TableAnswer):
        start = f"{file}, " + (f"sheet {table.sheet!r}, " if table.sheet is not None else "")
        own = [column for column in answer.columns if (column.location or "").startswith(start)]
        id_is = "id" if "firm" in answer.fields or "maturity" in answer.fields else "firm"
        roles = [(id_is if c.name == "id" else c.name) if c.known else "factor" for c in own]
        return [Column(c.header, r, c.unit, c.multiplier, c.values, c.missing) for c, r in zip(own, roles, strict=True)]
    read = [Column(c.header, c.read_as, c.unit, c.multiplier, c.values, c.missing, c.columns) for c in table.columns]
    return read + [Column(column.header, column.read_as) for column in table.further_columns]


def _chosen(place: Place, sheet: "SheetPreview", options: Options) -> list[Column]:
    """The columns of a refused sheet whose meanings the user has given."""
    of_file = options.get("files", {}).get(place[0], {})
    given = merged(
        *(each.get("columns", {}) for each in (options, of_file, of_file.get("sheets", {}).get(place[1], {})))
    )
    return [Column(header, given[header]) for header in sheet.headers if header in given]


def _folded(sheets: list[Sheet]) -> list[Sheet]:
    alike: dict[object, list[Sheet]] = {}
    for sheet in sheets:
        alike.setdefault(tuple((column.header, column.role, column.unit) for column in sheet.columns), []).append(sheet)
    groups = ([same[0]._replace(others=len(same) - 1)] if same[_MOST_APART:] else same for same in alike.values())
    return [sheet for group in groups for sheet in group][:_MOST_SHEETS]


def _with_cells(sheet: Sheet, previews: dict[Place, "SheetPreview"], unread_as: str | None = None) -> Sheet:
    """With each column's samples and drop-downs, and with the columns that were not read."""
    scope: Scope = dict if sheet.others else partial(_confined, sheet.place)
    seen = previews.get(sheet.place)
    headers, keys, samples = (seen.headers, seen.keys, seen.samples) if seen else ([], [], [])
    cells = dict(zip(reversed(headers), reversed(samples), strict=True))
    is_wide = sheet.table is not None and sheet.table.layout == "wide"
    if is_wide or not all(column.header in cells for column in sheet.columns):
        with_samples = (column._replace(samples=cells.get(column.header, ())) for column in sheet.columns)
        return sheet._replace(columns=[_with_menus(c, c.header, scope, is_wide) for c in with_samples])

    read, columns = {column.header: column for column in sheet.columns}, list[Column]()
    for header, key, first_cells in zip(headers, keys, samples, strict=True):
        if header in read or ((header or first_cells) and len(columns) < _MOST_COLUMNS):
            column = read.pop(header, None) or Column(header, unread_as)
            column = column._replace(header=header or key, samples=first_cells)
            columns.append(_with_menus(column, key, scope, is_wide=False))
    return sheet._replace(columns=columns)


def _with_menus(column: Column, key: str, scope: Scope, is_wide: bool) -> Column:
    header, role = column.header, column.role or ""
    if is_wide and role != "date":
        meanings, key = choices.quantity_menu(header, role, scope), role
    elif not key:
        return column
    else:
        meanings = choices.meaning_menu(header, key, role, scope)
    return column._replace(
        meanings=meanings, units=choices.unit_menu(header, key, role, column.unit, column.multiplier, scope)
    )


def _confined(place: Place, options: Options) -> Options:
    file, sheet = place
    return {"files": {file: options if sheet is None else {"sheets": {sheet: options}}}}
