"""Headers that are read only in a table that has been found without them, so that NI can still be NiSource."""

import re
from functools import lru_cache

from app.ingest.cells.units import split_unit, words
from app.ingest.cells.vocabulary import Known, Meaning

KEPT: tuple[Known, ...] = ("net_income", "factor")
"""The further figures that a dataset keeps. The others only help to read it."""
BOOK_VALUES: tuple[Known, ...] = ("total_assets", "book_equity", "share_capital", "reserves")

# As in the vocabulary, a name in an earlier group wins.
_NAMES: dict[Known, tuple[str, ...]] = {
    "name": (
        "name firmname companyname borrowername legalname fullname longname issuername entityname conm comnam",
        "company shortname securityname issuer borrower obligor counterparty bank unternehmen firma empresa entreprise",
        "security",
    ),
    "net_income": (
        "netincomettm netincomeltm ttmnetincome annualnetincome netincomeannual trail12mnetinc",
        "netincome netincomeloss netlossincome netearnings netearningsloss netprofit netprofitloss profitaftertax "
        "profitfortheyear ni niq wc01751 wc01651 jahresuberschuss",
        "netincomecommonstockholders netincomecommon netincometocommon netincomeavailabletocommonshareholders",
    ),
    "split": ("stocksplits stocksplit splits split splitcoefficient splitfactor splitratio",),
    "quote_unit": ("qunit",),
    "total_assets": ("totalassets assetstotal at atq bstotasset wc02999", "assets"),
    "book_equity": (
        "totalequity totalequitygrossminorityinterest teq teqq",
        "totalshareholdersequity totalstockholdersequity totalshareholderequity shareholdersequity stockholdersequity "
        "shareholdersfunds totalshareholdersfunds bookequity networth seq seqq eigenkapital",
        "equity",
    ),
    "share_capital": ("equitycapital equitysharecapital sharecapital",),
    "reserves": ("reserves reservesandsurplus reservessurplus",),
}
_ROLES = {
    name: (role, rank) for role, groups in _NAMES.items() for rank, group in enumerate(groups) for name in group.split()
}

OF_A_COMPANY = ("permco", "gvkey", "cik", "lei", "permid")
OF_A_SECURITY = ("permno", "dscd")
PERMANENT = (*OF_A_SECURITY, *OF_A_COMPANY)
"""Identifiers that are never changed or given to another firm."""
CHANGEABLE = ("isin", "cusip", "sedol")
"""These change when a firm's shares are reissued, so they join tables but never part a firm."""
ISSUE = "iid"
"""Compustat's number for each of a company's securities."""
_IDENTIFIER = re.compile(r"(?!9{5,}$)(?=.*\d)[0-9a-z*@#]+")
"""Not a word, a row of nines, or what a spreadsheet has rounded to 1.23E+08."""
_LINKED = {"lpermno": "permno", "lpermco": "permco"}


@lru_cache(4096)
def further_meaning(header: str) -> Meaning | None:
    if len(header) > 150:
        return None
    parts, unit = split_unit(header)
    role, rank = _ROLES.get(name := "".join(parts), (None, 0))
    return None if role is None or unit.fraction else Meaning(role, rank, unit, name)


def identifier_kind(header: str) -> str | None:
    name = "".join(words(header))
    name = _LINKED.get(name, name)
    return name if name in (*PERMANENT, *CHANGEABLE, ISSUE) else None


def plain_identifier(kind: str, text: str) -> str:
    """As it is compared, or empty for none. Spreadsheets drop leading zeros, and CRSP a CUSIP's check digit."""
    text = text.removesuffix(".0").casefold()
    if not _IDENTIFIER.fullmatch(text):
        return ""
    return (text[:8] if kind == "cusip" else text).lstrip("0")


def is_market_factor(header: str) -> bool:
    """Fama and French's, beside which a rate is for one row's period."""
    return re.fullmatch("mktrf|rmrf|mktminusrf|exmkt", "".join(words(header))) is not None
