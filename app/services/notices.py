"""Collecting warnings and failures, so that a large panel does not drown its reader."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from app.errors import Fault, InvalidInput
from app.schemas.common import Notice

SHOWN_PER_CODE = 10


def concerning(firms: list[str] | None, warnings: Iterable[Notice]) -> list[Notice]:
    """The warnings that name one of these firms, or no firm. None stands for all firms."""
    chosen, found = set(firms or ()), []
    for warning in warnings:
        named = list(filter(None, [warning.firm, *(warning.firms or ())]))
        if not chosen or not named or chosen.intersection(named):
            found.append(warning)
    return found


class Notices:
    """Every failure is listed. After the first few warnings of a code, one more names the remaining firms."""

    def __init__(self) -> None:
        self.failures: list[Notice] = []
        self._warnings: dict[str, dict[tuple[str, str | None, str | None, str | None], None]] = defaultdict(dict)
        self._warned: set[tuple[str, str | None, str | None]] | None = None

    def warn(
        self, code: str, message: str, *, firm: str | None = None, sector: str | None = None, period: str | None = None
    ) -> None:
        if self._warned is not None:
            if (code, firm, sector) in self._warned:
                return
            self._warned.add((code, firm, sector))
        self._warnings[code][message, firm, sector, period] = None

    @contextmanager
    def once_each(self) -> Iterator[None]:
        """Meanwhile, a firm or sector draws each kind of warning only once, for the first period that deserves it."""
        self._warned = set()
        yield
        self._warned = None

    def fail(
        self, code: str, message: str, *, firm: str | None = None, sector: str | None = None, period: str | None = None
    ) -> None:
        self.failures.append(Notice(code=code, message=message, firm=firm, sector=sector, period=period))

    @property
    def warnings(self) -> list[Notice]:
        notices = []
        for code, found in self._warnings.items():
            # Sectors and the portfolio come first: unlike firms, the closing warning does not name them.
            ordered = sorted(found, key=lambda warning: warning[1] is not None)
            shown = len(ordered) if len(ordered) == SHOWN_PER_CODE + 1 else SHOWN_PER_CODE
            notices += [Notice(code=code, message=m, firm=f, sector=s, period=p) for m, f, s, p in ordered[:shown]]
            if rest := ordered[shown:]:
                firms = sorted({firm for _, firm, _, _ in rest if firm is not None})
                where = f", on {len(firms):,} firms: see `firms`" if firms else ""
                message = f"{len(rest):,} more warnings of this kind{where}."
                notices.append(Notice(code=code, message=message, firms=firms or None, more=len(rest)))
        return notices

    def nothing_computed(self, location: str) -> NoReturn:
        """Refuse a request of which every part failed, giving the first few causes."""
        faults = [
            Fault(location, ": ".join(filter(None, [failure.firm or failure.sector, failure.period, failure.message])))
            for failure in self.failures[: 2 * SHOWN_PER_CODE]
        ]
        cause = f" {faults[0].message}" if faults else ""
        raise InvalidInput(f"Nothing in the request could be computed.{cause}", faults, "nothing_computed")
