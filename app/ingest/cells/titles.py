"""What a title, a sheet's name or a file's says that a table holds."""

import re
from collections.abc import Iterator

from app.ingest.cells.units import Unit, is_unit, scales_in_title, words
from app.ingest.cells.vocabulary import GENERIC, HARMLESS, QUANTITIES, Meaning, look_up

_OTHER_THINGS = frozenset(
    "log change changes growth ratio ratios returns net fx cds spread spreads volume volumes weights assets".split()  # noqa: SIM905
)
_OTHER_PHRASES = re.compile(
    r"book value|exchange rate|per share|(debt|price|liabilities) (to|equity|earnings)|price targets?|target prices?"
    r"|liabilities (and )?(total |share\w* |stock\w* |owner\w* |s )*(equity|capital)"
    r"|(equity|capital) (and )?liabilities"
    r"|(other|tax|lease|pension|contingent|accrued|derivative|trading|subordinated) (debt|liabilities)|bond prices?"
)
_NEIGHBOURS = frozenset(
    "by of on at as per from the all our list bank banks firm firms company companies borrower borrowers ticker "  # noqa: SIM905
    "tickers stock stocks share closing end wide long raw clean new".split()
)
"""Like `HARMLESS`, in running text."""
_FILING_TITLE = re.compile(r" - ([A-Z]{3} \(\S{1,4}\)|shares\b|\S{1,3} / shares)|\(USD \$\)")
_SHARES_IN = re.compile(r"\b(?:shares?(?: data| amounts)?|number of shares,? which are \w+) in (\w+)", re.IGNORECASE)
_EXCEPT_SHARES = re.compile(r"except (for )?(number of )?shares?\b|except .* and shares?\b", re.IGNORECASE)
_CLAUSE = re.compile(r"[,;:|()\[\]]| [-\u2013\u2014] ")


def is_filing_title(title: str) -> bool:
    """As the SEC heads a statement: `Balance Sheets - USD ($) $ in Millions`."""
    return _FILING_TITLE.search(title) is not None


def scales_for(role: str, title: str) -> set[float]:
    """The scales that a title gives for a quantity. Statements often give one for shares and another for money."""
    for_shares, rest = _SHARES_IN.search(title), _SHARES_IN.sub("", title)
    if role == "shares" and for_shares and (scales := scales_in_title(f"in {for_shares[1]}")):
        return scales
    if role == "shares" and (_EXCEPT_SHARES.search(title) or is_filing_title(title.replace("(USD $)", ""))):
        return {1.0}
    return {scale for scale in scales_in_title(rest) if scale >= 1} or ({1.0} if is_filing_title(title) else set())


def names_something_else(title: str) -> bool:
    """Whether a title shows that a table is not the quantity that it may mention, as `Market cap growth` does."""
    found = words(title)
    return bool(_OTHER_PHRASES.search(" ".join(found)) or _OTHER_THINGS & set(found))


def quantity_in_title(title: str) -> Meaning | None:
    """The one quantity that a title mentions, such as `Daily market value, USD m`."""
    if names_something_else(title):
        return None
    found = [
        known._replace(title="" if is_plain else title)
        for clause in _CLAUSE.split(title)
        for known, is_plain in _mentions(words(clause), len(words(title)))
    ]
    roles = {known.role for known in found}
    if roles == {"adjusted_price", "price"}:
        return Meaning("adjusted_price")
    return found[0] if len(roles) == 1 else None


def _mentions(clause: list[str], title_length: int) -> Iterator[tuple[Meaning, bool]]:
    """Each quantity named, and whether the words on either side of it are known to change nothing."""
    start = 0
    while start < len(clause):
        stops = range(min(len(clause), start + 5), start, -1)
        phrases = ((stop, look_up("".join(clause[start:stop]), Unit())) for stop in stops)
        stop, known = next(((stop, known) for stop, known in phrases if known), (start + 1, None))
        # Short codes turn up in titles by chance, and there are other rates than the risk-free one.
        vague = known is not None and (len(known.name) < 4 or known.name in ("last", "rate", "rates"))
        if known and known.role in QUANTITIES and (not vague or title_length == stop - start):
            beside = [*clause[:start][-1:], *clause[stop:][:1]]
            yield known, known.role == "risk_free_rate" or all(map(_changes_nothing, beside))
        start = stop


def _changes_nothing(word: str) -> bool:
    return word in GENERIC | HARMLESS | _NEIGHBOURS or is_unit(word) or any(map(str.isdigit, word))
