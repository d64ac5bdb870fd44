"""What each column under a header holds. A header's meaning may depend on those beside it."""

import re
from collections import defaultdict

from app.ingest.cells.dates import date_form, is_date
from app.ingest.cells.numbers import is_number
from app.ingest.cells.signs import doubt_of_forecasts
from app.ingest.cells.units import Unit, split_unit, words
from app.ingest.findings import listed, quote
from app.ingest.tables import fields
from app.ingest.tables.column import Column, Holds
from app.ingest.tables.fields import LOOSE, REPORTING_CURRENCY, Claim
from app.ingest.tables.headers import FACTOR, GIVEN, IGNORE, Header
from app.ingest.tables.identities import assumed_firm, identities
from app.ingest.tables.terms import is_term, time_unit_of

_LONGEST_NAME = 200
_PLAIN_VOLATILITIES = frozenset({"volatility", "vol", "vola", "sigma", "volatilitat", "volatilite", "volatilidad"})
_OF_TROUBLE = frozenset({"status", "default", "arrears", "overdue", "stage", "watch", "npl", "forbearance", "forborne"})
_MUST_BE = {
    "equity_value": "It must be the market's value, and not the books'.",
    "asset_value": "It must be the market's value, and not the books'.",
    "exposure": "It must be what is owed now, and not what was first lent.",
    "maturity": "It must be the time that is left, and not the term at the start.",
    "pd": "It must be for one year.",
    "risk_free_rate": "It must be a government's rate, and not what the firm pays.",
}
"""What a loose header leaves in doubt."""
_A_VOLUME = re.compile(r"\d{5,}(\.0+)?|\d+([,.' ]\d{3}){2,}|\d{2,3},000|[\d.,]+ ?[kKMB]")


def choose_columns(header: Header) -> list[Column]:
    """Every column that is kept, under a field of its own. What is not kept is reported."""
    numbers = [number for number, name in enumerate(header.names) if name or header.cells(number)]
    claims = {number: claim for number in numbers if (claim := header.claim(number))}
    for number, claim in claims.items():
        if claim.field == "firm" and claim.rank != GIVEN and header.mostly(number, is_date):
            claims[number] = Claim("date", LOOSE)  # Datastream heads its dates `Name`
    set_aside = {number: claim.field for number, claim in claims.items() if claim.field in (IGNORE, FACTOR)}
    claims = _in_context({n: claim for n, claim in claims.items() if n not in set_aside and _suits(header, n, claim)})
    chosen = _known_columns(header, claims, [n for n in numbers if n not in claims and n not in set_aside])

    taken = {column.field for column in chosen}
    for number in sorted(set(numbers) - {column.number for column in chosen}):
        place = header.sheet.locate(None, number, header.names[number])
        if set_aside.get(number) == IGNORE:
            header.findings.ignore(place, "The option `columns` leaves it out.")
        elif further := _further(header, number, taken):
            chosen.append(further)
            taken.add(further.field)
        elif number in set_aside:
            header.findings.refuse("invalid_number", place, "A factor needs a header, and numbers or yes and no.")
        else:
            _leave_out(header, number, is_tape="exposure" in taken)
    return sorted(chosen, key=lambda column: column.number)


def _suits(header: Header, number: int, claim: Claim) -> bool:
    """Whether the cells bear out a header that often means something else."""
    if claim.rank == GIVEN or not header.cells(number):
        return True
    if claim.field in fields.DATES:
        is_sure = claim.field == "date" and claim.rank <= LOOSE
        return is_sure or header.mostly(number, lambda cell: date_form(cell) is not None)
    if claim.field == "defaulted" and claim.rank == LOOSE:
        return header.mostly(number, lambda cell: cell.casefold() in fields.OUTCOMES)
    if claim.field in fields.FLAGS and claim.rank:
        return header.mostly(number, lambda cell: fields.is_flag(cell) or cell.casefold() in fields.OUTCOMES)
    if claim.field in ("grade", "seniority", "repayment"):
        return not header.mostly(number, is_number) or (claim.field != "grade" and not claim.rank)
    if claim.name == "vol":
        return not header.mostly(number, lambda cell: _A_VOLUME.fullmatch(cell) is not None)
    if claim.rank < LOOSE or claim.field in (*fields.TEXTS, "loan", REPORTING_CURRENCY):
        return True
    return header.mostly(number, lambda cell: is_number(cell) or (claim.field in fields.TERMS and is_term(cell)))


def _in_context(claims: dict[int, Claim]) -> dict[int, Claim]:
    """`Equity` is the market's only beside its volatility, and `Rate` is a loan's only on a loan tape."""
    claimed = {claim.field for claim in claims.values()}
    surely = {claim.field for claim in claims.values() if claim.rank < LOOSE}
    has_volatility = bool(claimed & fields.VOLATILITIES)
    of_assets = "asset_value" in surely and not claimed & {"equity_value", "price", "asset_volatility"}
    is_tape = bool(claimed & fields.OF_LOANS or "pd" in surely) and not has_volatility
    has_loans = bool(claimed & {"loan", "id", "lgd", "seniority"}) or surely >= {"exposure", "maturity"}
    loosely_possible = {
        "asset_value": "asset_volatility" in claimed and "equity_volatility" not in claimed,
        "default_point": has_volatility and not surely & fields.DEBTS,
        "horizon": has_volatility,
        "exposure": is_tape,
        "maturity": has_loans or "pd" in claimed,
        "pd": has_loans,
        REPORTING_CURRENCY: bool(claimed & fields.DEBTS),  # on a tape it is the bank's
    }
    has_use_for_prices = claimed >= {"price", "shares"} and "equity_value" not in surely
    has_quotes_currency = any(claim.name in fields.OF_A_QUOTE for claim in claims.values())

    def settled(claim: Claim) -> Claim | None:
        is_loose = claim.rank >= LOOSE
        if claim.rank == GIVEN:
            return claim
        if claim.name in _PLAIN_VOLATILITIES and of_assets:
            return claim._replace(field="asset_volatility")
        if claim.field == "risk_free_rate" and is_loose and is_tape:
            return claim._replace(field="interest_rate", rank=1.5)
        if claim.name == "interestrate" and not is_tape and not claimed & {"risk_free_rate", *fields.OF_LOANS}:
            return claim._replace(field="risk_free_rate", rank=LOOSE)
        if claim.field == "currency" and not is_loose and has_quotes_currency:  # so this one is the accounts'
            return None if REPORTING_CURRENCY in claimed else claim._replace(field=REPORTING_CURRENCY)
        if claim.name in ("equity", "e"):
            return claim if "equity_volatility" in claimed else None
        if claim.field in ("price", "shares"):
            return claim if has_use_for_prices else None
        if claim.field == "loan" and claim.rank:  # in a sheet of borrowers, `Account` is no loan
            return claim if "firm" not in claimed or claimed & (fields.OF_LOANS - {"loan"} | {"exposure"}) else None
        if claim.field == "default_date":
            return claim if "defaulted" not in claimed and not has_loans else None
        if claim.field == "turnover":  # among a private firm's accounts it is a factor, and keeps its unit
            return claim if has_loans or claimed & {"exposure"} else None
        return claim if not is_loose or loosely_possible.get(claim.field, True) else None

    return {number: kept for number, claim in claims.items() if (kept := settled(claim))}


def _known_columns(header: Header, claims: dict[int, Claim], unclaimed: list[int]) -> list[Column]:
    rivals: dict[str, list[Column]] = defaultdict(list)
    for number, claim in claims.items():
        rivals[claim.field].append(Column(header, number, claim, _holds(header, number, claim.field)))
    firms, named_loans = rivals.pop("firm", []), rivals.pop("loan", [])
    loans = rivals.pop("id", named_loans)
    undated = [number for number in unclaimed if not header.mostly(number, is_date)]
    if not firms and not loans and undated and (assumed := assumed_firm(header, undated[0])):
        firms = [assumed]
    if "date" not in rivals and (bare := [n for n in unclaimed if n not in undated and not header.names[n]]):
        rivals["date"] = [Column(header, bare[0], Claim("date"), "dates")]
    return [*identities(_best(loans) if loans else None, firms, rivals.keys()), *map(_best, rivals.values())]


def _holds(header: Header, number: int, field: str) -> Holds:
    if field in fields.DATES or (field == "maturity" and _are_due_dates(header, number)):
        return "dates"
    if field in (*fields.TEXTS, "loan", "id", REPORTING_CURRENCY):
        return "text"
    return "flags" if field in fields.FLAGS else "numbers"


def _are_due_dates(header: Header, number: int) -> bool:
    """2027 and 46000 are dates too, unless the header says that they count days."""
    may_be_bare = time_unit_of(f"{header.names[number]} {header.units[number]}") != "days"
    return header.mostly(number, lambda cell: is_date(cell, may_be_bare))


def _best(rivals: list[Column]) -> Column:
    header = rivals[0].header
    rivals = [column for column in rivals if column.sample] or rivals
    best = min(rivals, key=lambda column: column.claim.rank)
    others = [column for column in rivals if column.sample != best.sample]
    if tied := [column for column in others if column.claim.rank == best.claim.rank]:
        _ask_which(best, tied)
    elif others and best.claim.rank != GIVEN and best.title != best.field:
        message = f"{header.sheet.locate()}: {quote(best.title)} was read as {_role(best)}, and not "
        passed_over = listed([column.title for column in others])
        header.findings.warn("column_chosen", f"{message}{passed_over}. The option `columns` can choose otherwise.")
    if best.claim.rank == LOOSE and best.holds == "numbers" and best.claim.name not in _PLAIN_VOLATILITIES:
        message = f"{best.locate()} was read as {best.field}, which it may not quite be."
        message += f" {_MUST_BE[best.field]}" if best.field in _MUST_BE else ""
        header.findings.warn("column_assumed", f"{message} The options can confirm it, or say otherwise.")
    return best


def _role(column: Column) -> str:
    return "id" if column.field == "loan" else column.field


def _ask_which(first: Column, others: list[Column]) -> None:
    role = _role(first)
    choices = {column.key: {"columns": {column.key: role}} for column in (first, *others)}
    advice = f'Give {{"columns": {{HEADER: "{role}"}}}}, with the header of the right one.'
    if first.claim.rank == GIVEN:
        advice = 'Give {"columns": {HEADER: "ignore"}}, with the header of the wrong one.'
        choices = {key: {"columns": {other: IGNORE for other in choices if other != key}} for key in choices}
    message = f"This column and {first.header.sheet.name_of(first.number)} ({first.title[:60]}) could both be {role}."
    first.header.findings.ask("ambiguous_column", others[0].place(), f"{message} Which is it?", choices, advice)


def _further(header: Header, number: int, taken: set[str]) -> Column | None:
    """A column of numbers, or of yes and no, under its header."""
    name, cells = " ".join(header.names[number].split()), header.cells(number)
    is_numbers = not cells or header.mostly(number, lambda cell: is_number(re.sub(fields.TIMES, r"\1", cell)))
    if not name or name.startswith("Unnamed") or len(name) > _LONGEST_NAME or name in fields.KNOWN:
        return None
    if not is_numbers and not all(map(fields.is_flag, cells)):
        return None
    unit = split_unit(name)[1] | split_unit(header.units[number])[1]
    claim = Claim(name, unit=unit if unit.fraction else Unit())
    column = Column(header, number, claim, "numbers" if is_numbers else "flags", is_known=False)
    if name in taken:
        choices = {"Leave it out": {"columns": {header.sheet.name_of(number): IGNORE}}}
        advice = f'Rename one, or leave this out with {{"columns": {{"{header.sheet.name_of(number)}": "ignore"}}}}.'
        header.findings.ask("ambiguous_column", column.place(), "Two columns have this header.", choices, advice)
    return column


def _leave_out(header: Header, number: int, *, is_tape: bool) -> None:
    """With a warning, if the column looks as if it would change a result."""
    name = header.names[number]
    place = header.sheet.locate(None, number, name)
    header.findings.ignore(place, _why_not(name))
    if header.mostly(number, _is_a_scale):
        message = f"{place} gives units row by row, which are not applied. Each figure was taken as it stands."
        header.findings.warn("unit_not_applied", message)
    elif doubt := doubt_of_forecasts(header.cells(number)):
        header.findings.warn("forecasts_read", f"{place} {doubt}")
    elif is_tape and _OF_TROUBLE.intersection(words(name)):
        message = f"{place} is not used. A loan's stage follows from `days_past_due`, `watch_list` and `defaulted`."
        header.findings.warn("columns_not_used", message)


def _is_a_scale(cell: str) -> bool:
    name, unit = split_unit(cell)
    return len(cell) > 2 and not name and unit.scale is not None and unit.scale > 1


def _why_not(name: str) -> str:
    if not name or name.startswith("Unnamed"):
        return "The column has no header."
    if name in fields.KNOWN:
        return f"Its header is Brink's own name for a field, but it was not read as {name}. Rename it to keep it."
    return "Neither numbers nor a column that Brink uses. The option `columns` can say what a column holds."
