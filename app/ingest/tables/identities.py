"""Which columns say whom a row is about: its `id`, a loan's `firm`, and the firm's `name`."""

from collections.abc import Sequence, Set

from app.ingest.cells.dates import is_date
from app.ingest.cells.numbers import is_number
from app.ingest.formats.sheet import Transposed
from app.ingest.tables import fields
from app.ingest.tables.column import Column
from app.ingest.tables.fields import Claim
from app.ingest.tables.headers import GIVEN, Header

_RANKS_OF_NAMES = (4, 5)
"""Those of `Company` and `Name` in the vocabulary of firms."""


def identities(loan: Column | None, candidates: Sequence[Column], claimed: Set[str]) -> list[Column]:
    """`candidates` are the columns that could be the firm, and `claimed` the sheet's other fields."""
    firms = sorted(candidates, key=lambda column: (not column.sample, column.claim.rank))
    if loan is None and (loan := _loan_under_a_bare_id(firms, claimed)):
        firms.remove(loan)
    firm = _code_or_else_name(firms)
    found = {"id": loan, "firm": firm} if loan else {"id": firm}
    if "name" not in claimed:
        others = (column for column in firms if column is not firm and not _is_numbers(column))
        found["name"] = next((c for c in others if _is_a_name(c) or c.claim.name == "borrower"), None)
    return [Column(c.header, c.number, c.claim._replace(field=field), "text") for field, c in found.items() if c]


def assumed_firm(header: Header, number: int) -> Column | None:
    """Where no header names the rows, a first column of words does."""
    if not header.mostly(number, lambda cell: not (is_number(cell) or is_date(cell) or fields.is_flag(cell))):
        return None
    column = Column(header, number, Claim("firm"), "text")
    if column.title or not isinstance(header.sheet, Transposed):
        message = f"{column.locate()} was read as the rows' ids. The option `columns` can name another `firm`."
        header.findings.warn("column_assumed", message)
    return column


def _loan_under_a_bare_id(firms: Sequence[Column], claimed: Set[str]) -> Column | None:
    """On a tape, `ID` beside `Borrower` is the loan's. Beside `Name` it is the firm's."""
    bare = [column for column in firms if _is_a_bare_id(column)]
    is_tape = claimed & (fields.OF_LOANS | {"exposure"}) and not claimed & fields.VOLATILITIES
    has_borrower = any(column not in bare and column.claim.name != "name" for column in firms)
    return bare[0] if bare and is_tape and has_borrower else None


def _code_or_else_name(firms: Sequence[Column]) -> Column | None:
    if not firms or not _is_a_name(best := firms[0]) or best.claim.rank == GIVEN:
        return firms[0] if firms else None
    return next((column for column in firms if _is_a_bare_id(column) and not _counts_rows(column, best)), best)


def _is_a_bare_id(column: Column) -> bool:
    return column.claim.name in ("id", "code") and column.claim.rank != GIVEN


def _is_a_name(column: Column) -> bool:
    return column.claim.rank in _RANKS_OF_NAMES and column.claim.name != "code"


def _is_numbers(column: Column) -> bool:
    return column.header.mostly(column.number, is_number)


def _counts_rows(column: Column, names: Column) -> bool:
    """Whether a column headed `id` only numbers the rows, so that a firm on several rows has several of them."""
    ids = column.sample
    return len(set(names.sample)) < len(set(ids)) == len(ids) and all(map(str.isdecimal, ids))
