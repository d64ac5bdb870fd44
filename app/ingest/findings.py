"""What a reading turns up: faults to correct, warnings, and parts of files that were not used."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from app.errors import Fault, InvalidInput
from app.ingest.questions import Doubt, Options, Place, as_questions
from app.schemas.common import Notice
from app.schemas.datasets import Ignored, UploadOptions

SHOWN = 10
"""How many faults of one kind, or warnings of one code, are listed."""
_MOST_FAULTS = 50
_MOST_IGNORED = 200


class Spare(NamedTuple):
    """A table's columns of figures that were not read."""

    place: Place
    headers: list[str]
    may_be_firms: bool


class Findings:
    def __init__(self, options: UploadOptions | None = None) -> None:
        self.sheets = 0
        """How many sheets and text files have been opened."""
        self.unpacked_bytes = self.excess_bytes = 0
        self.empty_files: list[str] = []
        self.spare: list[Spare] = []
        self.warnings: list[Notice] = []
        self.ignored: list[Ignored] = []
        self.seen: set[tuple[str, str]] = set()
        """The names in the options that were met in the files, each with its option."""
        self._faults: list[Fault] = []
        self._counts: Counter[str] = Counter()
        self._doubts: list[Doubt] = []
        self._sent = options.model_dump(mode="json", exclude_defaults=True) if options else {}

    def refuse(self, code: str, location: str, message: str) -> None:
        self.refuse_all(code, 1, [Fault(location, message)])

    def refuse_all(self, code: str, count: int, faults: Iterable[Fault]) -> None:
        """Record `count` faults of one kind. Only as many as are shown are drawn from `faults`."""
        room = max(min(SHOWN, _MOST_FAULTS - len(self._faults), 2 * SHOWN - self._counts[code]), 0)
        self._faults += [fault for _, fault in zip(range(room), faults, strict=False)]
        if count:
            self._counts[code] += count

    def ask(self, code: str, place: Place, message: str, choices: Mapping[str, Options], advice: str = "") -> None:
        """Refuse, with a question. `choices` has the options of the place's sheet that each answer means."""
        self.refuse(code, place.location, f"{message} {advice}".strip())
        self.offer(code, place, message, choices)

    def offer(self, code: str, place: Place, message: str, choices: Mapping[str, Options]) -> None:
        """A question that is put only if the upload is refused."""
        self._doubts.append(Doubt(code, place, message, choices))

    def warn(self, code: str, message: str, firms: Sequence[str] = ()) -> None:
        same = [warning.message for warning in self.warnings if warning.code == code]
        if len(same) < SHOWN and message not in same:
            firm, others = (firms[0], list(firms[1:]) or None) if firms else (None, None)
            self.warnings.append(Notice(code=code, message=message, firm=firm, firms=others))

    def ignore(self, location: str, reason: str) -> None:
        if len(self.ignored) < _MOST_IGNORED:
            self.ignored.append(Ignored(location=location, reason=reason))
        elif len(self.ignored) == _MOST_IGNORED:
            self.ignored.append(Ignored(location="files", reason="More was ignored than is listed here."))

    def note_empty(self, file: str) -> None:
        self.empty_files.append(file)
        self.ignore(file, "The file is empty.")
        self.warn("empty_file", f"{file} is empty. If it should not be, export it again.")

    def has(self, *codes: str) -> bool:
        return any(self._counts[code] for code in codes)

    def stop_at_faults(self) -> None:
        if not self._faults:
            return
        first, total = self._faults[0], self._counts.total()
        more = f" {total - 1:,} more to correct; `errors` lists {len(self._faults)} in all." if total > 1 else ""
        code = next(iter(self._counts)) if len(self._counts) == 1 else None
        raise self.with_questions(InvalidInput(f"{first.location}: {first.message}{more}", self._faults, code))

    def with_questions(self, error: InvalidInput) -> InvalidInput:
        error.questions = as_questions(self._doubts, self._sent, one_sheet=self.sheets == 1)
        return error


def quote(text: str) -> str:
    """A user's text, short enough for a message."""
    return repr(text if len(text) <= 60 else text[:59] + "…")


def listed(names: Sequence[str], most: int = 5) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quote, names[:most])) + rest
