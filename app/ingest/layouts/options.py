"""The options in force for one file or sheet, and what its headers mean under them."""

from collections.abc import Iterator
from typing import TypeVar

from app.ingest.cells.units import unit_in_title, words
from app.ingest.cells.vocabulary import GIVEN, Meaning, meaning
from app.ingest.findings import Findings, quote
from app.ingest.formats.sheet import column_letters
from app.schemas.datasets import FileOptions, TableOptions, UploadOptions

Options = TypeVar("Options", bound=TableOptions)
V = TypeVar("V")


def for_file(options: UploadOptions, name: str, findings: Findings) -> FileOptions:
    """A file in an archive also takes the options of the archive, and those under its own name alone."""
    parts = name.split("/")
    found: FileOptions = options
    for key in dict.fromkeys([parts[0], parts[-1], "/".join(parts[1:]) or name, name]):
        findings.seen.add(("files", key))
        found = _overlay(found, options.files.get(key))
    return found


def for_sheet(options: FileOptions, name: str, findings: Findings) -> TableOptions:
    findings.seen.add(("sheets", name))
    return _overlay(options, options.sheets.get(name))


def chosen_sheets(options: FileOptions) -> list[str]:
    return [options.sheet] if isinstance(options.sheet, str) else options.sheet or []


def _overlay(base: Options, over: TableOptions | None) -> Options:
    given = {name: value for name, value in over or () if value is not None}
    merged = {name: getattr(base, name) | value if isinstance(value, dict) else value for name, value in given.items()}
    return base.model_copy(update=merged)


class Glossary:
    """Brink's vocabulary, under the user's `columns` and `multipliers`."""

    def __init__(self, options: TableOptions, findings: Findings) -> None:
        self.options, self._findings = options, findings
        self._columns = {_key(header): role for header, role in options.columns.items()}
        self._multipliers = {_key(header): factor for header, factor in options.multipliers.items()}

    def meaning(self, header: str, column: int | None = None) -> Meaning | None:
        known = meaning(header)
        role = self._look_up("columns", self._columns, header, column)
        if role is None:
            return known
        if role == "ignore":
            return Meaning("other", GIVEN)
        return known._replace(role=role, rank=GIVEN) if known else Meaning(role, GIVEN, unit_in_title(header))

    def multiplier(self, header: str, column: int, role: str) -> float | None:
        for_role = self._look_up("multipliers", self._multipliers, role, None)
        return self._look_up("multipliers", self._multipliers, header, column) or for_role

    def money_multiplier(self) -> float | None:
        self._findings.seen.add(("multiplier", str(self.options.multiplier)))
        return self.options.multiplier

    def _look_up(self, option: str, entries: dict[str, V], header: str, column: int | None) -> V | None:
        if not entries:
            return None
        places = [] if column is None else [_key(f"column {column_letters(column)}")]
        keys = [key for key in (*places, _key(header)) if key in entries]
        self._findings.seen.update((option, key) for key in keys)
        return entries[keys[0]] if keys else None


def refuse_unmatched(options: UploadOptions, findings: Findings) -> None:
    """An option that names nothing in the files is a slip, and would leave a column in the wrong unit."""
    for path, scope in _scopes(options, "options"):
        for option, what in ("columns", "column"), ("multipliers", "column"), ("sheets", "sheet"), ("files", "file"):
            for name in getattr(scope, option, ()):
                if (option, _key(name) if what == "column" else name) not in findings.seen:
                    findings.refuse("unmatched_option", f"{path}.{option}", f"No {what} is called {quote(name)}.")
        for name in chosen_sheets(scope) if isinstance(scope, FileOptions) else ():
            if ("sheets", name) not in findings.seen:
                findings.refuse("unmatched_option", f"{path}.sheet", f"No sheet is called {quote(name)}.")
        if scope.multiplier and ("multiplier", str(scope.multiplier)) not in findings.seen:
            message = "It applies to market caps, debts and share counts, and there are none. Use `multipliers`."
            findings.refuse("unmatched_option", f"{path}.multiplier", message)


def _scopes(options: TableOptions, path: str) -> Iterator[tuple[str, TableOptions]]:
    yield path, options
    for option in "files", "sheets":
        for name, inner in getattr(options, option, {}).items():
            yield from _scopes(inner, f"{path}.{option}.{name}")


def _key(header: str) -> str:
    return "".join(words(header)) or header
