"""How much a packed file may unpack to. It is refused before the memory, the disk or the time is taken."""

from app.errors import InvalidInput, LimitExceeded

_ALWAYS_ALLOWED = 10_000_000
_HIGHEST_RATIO = 100
"""Tables of figures pack to a fifth or a twentieth of their size."""


class Allowance:
    """Bytes that may be spent: up to a setting's limit, and in proportion to the bytes that were sent."""

    def __init__(self, file: str, size: int, limit: int, setting: str, advice: str, taken: int = 0) -> None:
        """Other files have already `taken` that much of the limit."""
        self.spent, self._taken = 0, taken
        self._file, self._size, self._limit, self._setting, self._advice = file, size, limit, setting, advice

    @property
    def left(self) -> int:
        return min(self._limit - self._taken, max(_ALWAYS_ALLOWED, _HIGHEST_RATIO * self._size)) - self.spent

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
