"""A choice of a book's borrowers."""

from typing import Literal, NamedTuple

Sort = Literal["pd", "firm", "sector", "dd", "cdd", "move", "exposure"]
Move = Literal["", "down", "up", "new"]


class View(NamedTuple):
    """Which borrowers, in what order. An empty filter lets all through."""

    search: str = ""
    sector: str = ""
    grade: str = ""
    move: Move = ""
    sort: Sort = "pd"
    descending: bool = True
