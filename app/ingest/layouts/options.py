"""The options in force for one file or sheet, and what its headers mean under them."""

from collections.abc import Iterator
from typing import TypeVar, cast, get_args

from app.ingest.cells.further import further_meaning
from app.ingest.cells.units import split_unit, unit_in_title, words
from app.ingest.cells.vocabulary import GIVEN, Known, Meaning, meaning
from app.ingest.findings import Findings, quote
from app.ingest.formats.sheet import Sheet, column_letters
from app.schemas.datasets import FileOptions, Role, TableOptions, UploadOptions

Options = TypeVar("Options", bound=TableOptions)
V = TypeVar("V")

_ROLES = get_args(Role)
_NAMING = {
    **dict.fromkeys(("columns", "further_columns", "factors"), ("column", "columns")),
    "units": ("column", "units"),
    "multipliers": ("column", "multipliers"),
    "sheets": ("sheet", "sheets"),
    "files": ("file", "files"),
}
"""The options that name things: what they name, and under what `Findings.seen` has them."""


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
    """Brink's vocabulary, under the user's `columns`, `units` and `multipliers`."""

    def __init__(self, options: TableOptions, findings: Findings, sheet: Sheet | None = None) -> None:
        self.options, self._findings, self._sheet = options, findings, sheet
        roles = options.columns | options.further_columns | dict.fromkeys(options.factors or (), "factor")
        self._columns: dict[str, str] = {_key(header): role for header, role in roles.items()}
        self._factors = {_key(header): header for header in options.factors or ()}
        self._multipliers = {_key(header): factor for header, factor in options.multipliers.items()}
        self._units = {_key(header): unit for header, unit in options.units.items()}

    def meaning(self, header: str, column: int | None = None) -> Meaning | None:
        known = meaning(header)
        given = self.given(header, column)
        if given is None:
            return known
        if given not in _ROLES:
            return Meaning("other", GIVEN)
        role = cast(Role, given)
        return known._replace(role=role, rank=GIVEN) if known else Meaning(role, GIVEN, unit_in_title(header))

    def further(self, header: str, column: int | None = None) -> Meaning | None:
        """What a column holds besides the main quantities."""
        match self.given(header, column):
            case None:
                return further_meaning(header)
            case "factor":
                return Meaning("factor", GIVEN, name=self._look_up("columns", self._factors, header, column) or header)
            case "name" | "net_income" as role:
                known = further_meaning(header)
                customary = known.name if known and known.customary_scale else ""
                return Meaning(cast(Known, role), GIVEN, unit_in_title(header), customary)
        return None

    def given(self, header: str, column: int | None = None) -> str | None:
        """What the options say that a column holds."""
        return self._look_up("columns", self._columns, header, column)

    def scale(self, header: str, column: int, role: str) -> float | None:
        """The unit that the options state for a column."""
        for_role = self._look_up("units", self._units, role, None)
        unit = self._look_up("units", self._units, header, column) or for_role
        return split_unit(unit)[1].scale if unit else None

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
        if self._sheet and column is not None:
            places.insert(0, _key(self._sheet.name_of(column)))
        keys = [key for key in (*places, _key(header)) if key in entries]
        self._findings.seen.update((option, key) for key in keys)
        return entries[keys[0]] if keys else None


def refuse_unmatched(options: UploadOptions, findings: Findings) -> None:
    """An option that names nothing in the files is a slip, and would leave a column in the wrong unit."""
    for path, scope in _scopes(options, "options"):
        for option, (what, seen_as) in _NAMING.items():
            for name in getattr(scope, option, None) or ():
                if (seen_as, _key(name) if what == "column" else name) not in findings.seen:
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
