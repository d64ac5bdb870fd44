"""What each column under a header holds. A header's meaning may depend on those beside it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from app.ingest.cells.dates import date_form, is_date
from app.ingest.cells.numbers import is_number
from app.ingest.cells.units import Unit, split_unit
from app.ingest.findings import listed, quote
from app.ingest.formats.sheet import column_letters
from app.ingest.questions import Place
from app.ingest.tables import fields
from app.ingest.tables.fields import Claim
from app.ingest.tables.headers import GIVEN, IGNORE, Header

Holds = Literal["numbers", "flags", "text", "dates"]

_NAME_RANKS = (4, 5)
"""Those of `Company` and `Name` in the vocabulary of firms."""
_LONGEST_NAME = 200
_PLAIN_WORDS = frozenset({"volatility", "vol", "vola", "sigma", "volatilitat", "volatilite", "volatilidad"})


@dataclass(eq=False)
class Column:
    header: Header
    number: int
    claim: Claim
    """For a column that Brink does not know, the field is its header."""
    holds: Holds
    is_known: bool = True

    @property
    def field(self) -> str:
        return self.claim.field

    @property
    def title(self) -> str:
        return self.header.names[self.number]

    def locate(self, row: int | None = None) -> str:
        """The column, or its cell in a row counted from the table's first."""
        number = None if row is None else self.header.first_row + int(row)
        return self.header.sheet.locate(number, self.number, self.title)

    def place(self) -> Place:
        return self.header.sheet.place(None, self.number, self.title, self.header.cells(self.number))

    def cell(self, row: int) -> str:
        return self.header.sheet.cell(self.header.first_row + int(row), self.number)


def choose_columns(header: Header) -> list[Column]:
    """Every column that is kept, under a field of its own. What is not kept is reported."""
    numbers = [number for number, name in enumerate(header.names) if name or header.cells(number)]
    claims = {number: claim for number in numbers if (claim := header.claim(number))}
    ignored = {number for number, claim in claims.items() if claim.field == IGNORE}
    claims = _in_context({n: c for n, c in claims.items() if n not in ignored and _suits(header, n, c)})
    rivals: dict[str, list[Column]] = defaultdict(list)
    for number, claim in claims.items():
        rivals[claim.field].append(Column(header, number, claim, _holds(header, number, claim.field)))
    identities = _identities(header, rivals, [number for number in numbers if number not in claims.keys() | ignored])
    chosen = [*identities, *(_best(group) for group in rivals.values())]

    taken = {column.field for column in chosen}
    for number in sorted(set(numbers) - {column.number for column in chosen}):
        if number not in ignored and (further := _further(header, number, taken)):
            chosen.append(further)
            taken.add(further.field)
        else:
            reason = "The option `columns` leaves it out." if number in ignored else _why_not(header, number)
            header.findings.ignore(header.sheet.locate(None, number, header.names[number]), reason)
    return sorted(chosen, key=lambda column: column.number)


def _suits(header: Header, number: int, claim: Claim) -> bool:
    """Whether the cells bear out a header that often means something else."""
    cells = header.cells(number)
    if claim.rank == GIVEN or not cells:
        return True
    if claim.field == "date":
        return claim.rank <= 2 or _most(cells, lambda cell: date_form(cell) is not None)
    if claim.name in ("status", "statuslabel", "outcome"):
        return _most(cells, lambda cell: cell.casefold() in fields.OUTCOMES)
    if claim.field in fields.FLAGS and claim.rank:
        return _most(cells, lambda cell: cell.casefold() in fields.YES | fields.NO | fields.OUTCOMES.keys())
    if claim.field in ("grade", "seniority", "repayment"):
        return not _most(cells, is_number) or (claim.field != "grade" and not claim.rank)
    return claim.rank < fields.LOOSE or claim.field in (*fields.TEXTS, "loan") or _most(cells, is_number)


def _most(cells: list[str], holds: Callable[[str], bool]) -> bool:
    return 2 * sum(map(holds, cells)) > len(cells)


def _in_context(claims: dict[int, Claim]) -> dict[int, Claim]:
    """`Equity` is the market's only beside its volatility, and `Rate` is a loan's only on a loan tape."""
    claimed = {claim.field for claim in claims.values()}
    surely = {claim.field for claim in claims.values() if claim.rank < fields.LOOSE}
    of_assets = "asset_value" in surely and not claimed & {"equity_value", "price", "asset_volatility"}
    is_tape = bool(claimed & (fields.OF_LOANS | {"pd"})) and not claimed & fields.VOLATILITIES
    kept = {}
    for number, claim in claims.items():
        field, is_loose = claim.field, claim.rank >= fields.LOOSE
        if claim.rank == GIVEN:
            kept[number] = claim
        elif claim.name in _PLAIN_WORDS and of_assets:
            kept[number] = claim._replace(field="asset_volatility")
        elif field == "risk_free_rate" and is_loose and is_tape:
            kept[number] = claim._replace(field="interest_rate", rank=1.5)
        elif claim.name == "interestrate" and not is_tape and not claimed & {"risk_free_rate", *fields.OF_LOANS}:
            kept[number] = claim._replace(field="risk_free_rate", rank=fields.LOOSE)
        else:
            is_something_else = {
                "equity_value": is_loose and claim.name in ("equity", "e") and "equity_volatility" not in claimed,
                "asset_value": is_loose and ("asset_volatility" not in claimed or "equity_volatility" in claimed),
                "exposure": is_loose and not is_tape,
                "maturity": is_loose and not claimed & {"loan", "lgd", "pd", "seniority"},
                "price": "equity_value" in surely or "shares" not in claimed,
                "shares": "equity_value" in surely or "price" not in claimed,
            }
            if not is_something_else.get(field):
                kept[number] = claim
    return kept


def _holds(header: Header, number: int, field: str) -> Holds:
    if field == "date" or (field == "maturity" and _most(header.cells(number), is_date)):
        return "dates"
    return "flags" if field in fields.FLAGS else "text" if field in (*fields.TEXTS, "loan", "id") else "numbers"


def _identities(header: Header, rivals: dict[str, list[Column]], unclaimed: list[int]) -> list[Column]:
    """The columns `id`, `name` and a loan's `firm`. Their candidates are taken out of `rivals`."""
    firms = sorted(rivals.pop("firm", []), key=lambda column: (not header.cells(column.number), column.claim.rank))
    loans = rivals.pop("id", []) or rivals.pop("loan", [])
    plain = [column for column in firms if column.claim.name in ("id", "code") and column.claim.rank != GIVEN]
    if not loans and plain and len(firms) > 1 and rivals.keys() & (fields.OF_LOANS | {"exposure"}):
        is_of_firms = rivals.keys() & fields.VOLATILITIES or all(
            c.claim.name == "name" for c in firms if c not in plain
        )
        loans = [] if is_of_firms else plain[:1]
    rivals.pop("loan", None)
    firms = [column for column in firms if column not in loans]
    names = [column for column in firms if column.claim.rank in _NAME_RANKS and column.claim.name != "code"]
    if firms and firms[0] in names and (codes := [c for c in plain if c in firms and not _counts_rows(c, firms[0])]):
        firms.insert(0, codes[0])
    if not firms and not loans:
        texts = [n for n in unclaimed if _most(header.cells(n), lambda cell: not (is_number(cell) or is_date(cell)))]
        if texts and texts[0] == unclaimed[0] and not _is_flags(header.cells(texts[0])):
            firms = [Column(header, texts[0], Claim("firm"), "text")]
            message = f"{firms[0].locate()} was read as the rows' ids. The option `columns` can name another `firm`."
            header.findings.warn("column_assumed", message)
    if "date" not in rivals and (
        dated := [n for n in unclaimed if not header.names[n] and _most(header.cells(n), is_date)]
    ):
        rivals["date"] = [Column(header, dated[0], Claim("date"), "dates")]

    found = dict(zip(("id", "firm"), [*([_best(loans)] if loans else ()), *firms[:1]], strict=False))
    others = [
        column for column in firms if column not in found.values() and not _most(header.cells(column.number), is_number)
    ]
    if "name" not in rivals and (named := [c for c in others if c in names or c.claim.name == "borrower"]):
        found["name"] = named[0]
    return [
        Column(header, column.number, column.claim._replace(field=field), "text") for field, column in found.items()
    ]


def _counts_rows(column: Column, names: Column) -> bool:
    """Whether a column headed `id` only numbers the rows, so that a firm on several rows has several of them."""
    ids, firms = column.header.cells(column.number), column.header.cells(names.number)
    return len(set(firms)) < len(set(ids)) == len(ids) and all(map(str.isdecimal, ids))


def _best(rivals: list[Column]) -> Column:
    header = rivals[0].header
    rivals = [column for column in rivals if header.cells(column.number)] or rivals
    best = min(rivals, key=lambda column: column.claim.rank)
    others = [column for column in rivals if header.cells(column.number) != header.cells(best.number)]
    if tied := [column for column in others if column.claim.rank == best.claim.rank]:
        keys = {
            c.number: c.title if tied[0].title != best.title else f"column {column_letters(c.number)}"
            for c in [best, *tied]
        }
        choices = {
            key: {"columns": {other: IGNORE for other in keys.values() if other != key}} for key in keys.values()
        }
        message = (
            f"This column and column {column_letters(best.number)} ({best.title[:60]}) could both be {best.field}."
        )
        advice = f'Say which to leave out, such as {{"columns": {{"{keys[tied[0].number][:60]}": "ignore"}}}}.'
        header.findings.ask("ambiguous_column", tied[0].place(), f"{message} Which is it?", choices, advice)
    elif others and best.claim.rank != GIVEN and best.title != best.field:
        message = f"{header.sheet.locate()}: {quote(best.title)} was read as {best.field}, and not "
        passed_over = listed([column.title for column in others])
        header.findings.warn("column_chosen", f"{message}{passed_over}. The option `columns` can choose otherwise.")
    if best.claim.rank == fields.LOOSE and best.holds == "numbers" and best.claim.name not in _PLAIN_WORDS:
        message = f"{best.locate()} was read as {best.field}, which it may not quite be."
        header.findings.warn("column_assumed", f"{message} The options can confirm it, or say otherwise.")
    return best


def _is_flags(cells: list[str]) -> bool:
    return bool(cells) and all(cell.casefold() in fields.YES | fields.NO for cell in cells)


def _further(header: Header, number: int, taken: set[str]) -> Column | None:
    """A column of numbers, or of yes and no, under its header."""
    name, cells = " ".join(header.names[number].split()), header.cells(number)
    is_numbers = not cells or _most(cells, is_number)
    if not name or name.startswith("Unnamed") or len(name) > _LONGEST_NAME or not (is_numbers or _is_flags(cells)):
        return None
    if name in fields.KNOWN:
        return None
    column = Column(header, number, Claim(name), "numbers" if is_numbers else "flags", is_known=False)
    if name in taken:
        advice = f'Rename one, or leave this out with {{"columns": {{"column {column_letters(number)}": "ignore"}}}}.'
        header.findings.refuse("ambiguous_column", column.locate(), f"Two columns have this header. {advice}")
    unit = split_unit(name)[1] | header.units[number]
    column.claim = Claim(name, unit=unit if unit.fraction else Unit())
    return column


def _why_not(header: Header, number: int) -> str:
    name = header.names[number]
    if not name or name.startswith("Unnamed"):
        return "The column has no header."
    if name in fields.KNOWN:
        return f"Another column was read as {name}."
    return "Neither numbers nor a column that Brink uses. The option `columns` can say what a column holds."
