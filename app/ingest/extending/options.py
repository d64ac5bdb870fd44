"""The options that an addition inherits."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from app.ingest.meaning.series import SCALED
from app.schemas.datasets import FileReading, UploadOptions

_BY_HEADER = ("columns", "further_columns", "units", "multipliers")
_ROLES = ("columns", "further_columns")
_DATE_IN_A_NAME = re.compile(r"[\d_. -]+")


def inherited_options(
    parents: UploadOptions, parents_files: Sequence[FileReading], sent: UploadOptions, names: Sequence[str]
) -> UploadOptions:
    """The parent's options, under those that were `sent` with the files of these `names`.

    Tomorrow's file seldom has today's name. So what was said of a file's columns holds for those headers in any file,
    and a file takes the options of one whose name differs only in its digits.
    """
    own = sent.model_dump(mode="json", exclude_unset=True, exclude={"inherit"})
    if sent.inherit is False:
        return UploadOptions.model_validate(own)
    options = parents.model_dump(mode="json", exclude_unset=True, exclude={"inherit"})
    for option, header, value in _said_of_headers(parents, parents_files):
        options.setdefault(option, {}).setdefault(header, value)
    by_name = options.get("files", {})
    for name in names:
        alike = [other for other in by_name if _DATE_IN_A_NAME.sub("", other) == _DATE_IN_A_NAME.sub("", name)]
        if len(alike) == 1 and alike[0] not in names and "firm" not in by_name[alike[0]]:
            by_name[name] = by_name.pop(alike[0])
    return UploadOptions.model_validate(_overlaid(options, own))


def with_options(options: UploadOptions, more: dict[str, Any]) -> UploadOptions:
    return UploadOptions.model_validate(_overlaid(options.model_dump(mode="json", exclude_unset=True), more))


def _said_of_headers(options: UploadOptions, files: Sequence[FileReading]) -> Iterator[tuple[str, str, Any]]:
    """What the options of single files and sheets say of a header, unless it was read in two ways."""
    scopes = [*options.sheets.values(), *options.files.values()]
    scopes += [sheet for file in options.files.values() for sheet in file.sheets.values()]
    said: dict[tuple[str, str], set[Any]] = {}
    for scope in scopes:
        for option in _BY_HEADER:
            for header, value in getattr(scope, option).items():
                said.setdefault((option, header), set()).add(value)
    factors = {scope.multiplier for scope in scopes} - {None}
    columns = [column for file in files for table in file.tables for column in table.columns]
    for column in columns:
        if column.read_as in SCALED and column.multiplier in factors:
            said.setdefault(("multipliers", column.read_as), set()).add(column.multiplier)
    for (option, header), (value, *others) in said.items():
        alike = [column for column in columns if header in (column.header, column.read_as)]
        ways = {column.read_as if option in _ROLES else column.multiplier for column in alike}
        is_ignored_only_there = value == "ignore" and alike
        if not (others or len(ways) > 1 or is_ignored_only_there or header.lower().startswith("column ")):
            yield option, header, value


def _overlaid(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """What is sent for a whole scope also displaces what was inherited for a part of it."""
    merged = _without(under, over)
    for option, value in over.items():
        if option in ("files", "sheets"):
            inner = merged.get(option, {})
            merged[option] = inner | {name: _overlaid(inner.get(name, {}), own) for name, own in value.items()}
        else:
            merged[option] = merged.get(option, {}) | value if isinstance(value, dict) else value
    return {option: value for option, value in merged.items() if value != {}}


def _without(scope: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    kept = {}
    for option, value in scope.items():
        if option in ("files", "sheets"):
            kept[option] = {name: _without(inner, over) for name, inner in value.items()}
        elif isinstance(value, dict):
            displaced = {header for rival in _rivals(option) for header in over.get(rival, ())}
            if option == "multipliers" and "multiplier" in over:
                displaced |= set(SCALED)
            kept[option] = {header: said for header, said in value.items() if header not in displaced}
        elif option not in over and option != "as_of":  # a date is true of one upload only
            kept[option] = value
    return kept


def _rivals(option: str) -> Sequence[str]:
    """The options that answer the same question about a header."""
    return _ROLES if option in _ROLES else ("units", "multipliers")
