"""How much a packed file may unpack to. It is refused before the memory, the disk or the time is taken."""

from app.errors import InvalidInput, LimitExceeded

_HIGHEST_RATIO = 100
"""Tables of figures pack to a fifth or a twentieth of their size."""


class Allowance:
    """Bytes that may be spent: up to a setting's limit, and in proportion to the bytes that were sent."""

    def __init__(
        self, file: str, size: int, limit: int, setting: str, advice: str, *, least: int, taken: int = 0
    ) -> None:
        """Even the smallest file may spend `least`. Other files have already `taken` that much of the limit."""
        self.spent, self._work, self._taken = 0, 0, taken
        self._in_proportion, self._least = _HIGHEST_RATIO * size, least
        self._file, self._limit, self._setting, self._advice = file, limit, setting, advice

    @property
    def left(self) -> int:
        return min(self._limit - self._taken, max(self._least, self._in_proportion) - self._work) - self.spent

    @property
    def excess(self) -> int:
        """What has been spent out of proportion to the file's size."""
        return max(self.spent + self._work - self._in_proportion, 0)

    def charge(self, work: int) -> None:
        """For work that unpacks nothing, in bytes that take as long. The setting's limit does not count it."""
        self._work += work
        self.check(0)

    def spend(self, count: int) -> None:
        self.check(count)
        self.spent += count

    def check(self, count: int) -> None:
        """Refuse if `count` more bytes would be too many."""
        if self._taken + self.spent + count > self._limit:
            raise self._refusal(f"the limit of {self._limit:,} bytes ({self._setting})")
        if count > self.left:
            raise self._refusal(f"{_HIGHEST_RATIO} times its size, which is the limit")

    def _refusal(self, limit: str) -> InvalidInput:
        return LimitExceeded.at(self._file, f"The file unpacks to more than {limit}. {self._advice}")
