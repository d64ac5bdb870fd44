"""The columns of a table that Brink knows, and the headers that stand for them."""

import re
from functools import lru_cache
from typing import NamedTuple

from app.ingest.cells.units import Unit, split_unit, words
from app.ingest.cells.vocabulary import meaning
from app.ingest.tables import terms

DEBTS = frozenset({"default_point", "short_term_debt", "long_term_debt", "total_liabilities"})
MONEY = DEBTS | {"equity_value", "asset_value", "net_income", "exposure", "undrawn"}
VOLATILITIES = frozenset({"equity_volatility", "asset_volatility"})
PDS = frozenset({"pd", "pd_at_origination"})
FRACTIONS = {
    **dict.fromkeys(VOLATILITIES, 3.0),
    **dict.fromkeys(("risk_free_rate", "interest_rate"), 0.3),
    **dict.fromkeys(("drift", *PDS, "lgd", "downturn_lgd", "ccf"), 1.0),
}
"""Each with the size above which a figure is more likely a percentage without its sign."""
TERMS = frozenset({"maturity", "horizon"})
DATES = frozenset({"date", "default_date"})
FLAGS = frozenset({"defaulted", "watch_list"})
TEXTS = frozenset({"name", "sector", "firm", "currency", "grade", "seniority", "repayment", "borrower_type"})
REPORTING_CURRENCY = "reporting_currency"
"""That of the accounts. It is held against the equity's, and is not stored."""
OF_LOANS = frozenset({"loan", "maturity", "lgd", "seniority", "undrawn", "days_past_due", "repayment"})
OF_TABLES = VOLATILITIES | FLAGS | OF_LOANS | {"exposure", "pd", "default_date"}
"""A sheet with one of these is more than a part of some histories."""

LOOSE = 2
"""The rank of a header that is near to the field, and may be something else."""

# Beside the names of `cells.vocabulary`. Where two columns claim a field, a name in an earlier group wins.
_NAMES = {
    "loan": (
        "loan loanid loanno loannumber loanref loanreference",
        "facility facilityid facilityno facilitynumber contract contractid contractno contractnumber account "
        "accountid accountno accountnumber deal dealid exposureid darlehen kredit kreditnummer ref reference",
    ),
    "firm": (
        "",
        "",
        "customerid customerno customernumber clientid obligorid counterpartyid entityid issuerid companycode "
        "borrowerno borrowernumber firmno cik lei kundennummer",
        "",
        "customer client debtor borrowername customername clientname obligorname counterpartyname issuername "
        "entityname legalname kunde kreditnehmer schuldner emprunteur societe",
    ),
    "date": ("", "", "snapshotdate ratingdate"),
    "equity_value": ("equityvalue", "equitymv mvequity", "equity e"),
    "equity_volatility": (
        "equityvolatility",
        "equityvol eqvol volequity volatilityequity volatilityofequity equitysigma sigmae sigmaequity vole stockvol "
        "stockvolatility sharevolatility sharepricevolatility pricevolatility aktienvolatilitat",
        "volatility vol vola sigma volatilitat volatilite volatilidad",
    ),
    "asset_value": (
        "assetvalue",
        "marketvalueofassets valueofassets assetmarketvalue firmvalue",
        "assets totalassets v",
    ),
    "asset_volatility": (
        "assetvolatility",
        "assetvol volassets volatilityofassets assetsigma sigmaa sigmav sigmaassets firmvolatility",
    ),
    "total_liabilities": ("", "", "totalborrowings borrowings schulden dette dettes deuda"),
    "default_point": ("", "", "d"),
    "risk_free_rate": ("", "tauxsansrisque risikoloserzinssatz risikofreierzinssatz", "r"),
    "horizon": ("horizon", "timehorizon", "t"),
    "drift": ("drift", "assetdrift mu"),
    "net_income": (
        "netincome netincomettm netincomeltm ttmnetincome",
        "netprofit netearnings netincomeloss profitaftertax profitfortheyear ni jahresuberschuss resultatnet",
    ),
    "defaulted": (
        "defaulted",
        "default defaultflag isdefault isdefaulted indefault defaultindicator defaultevent defaultstatus "
        "bankrupt bankruptcy failed ausfall ausgefallen defaut",
        "status statuslabel outcome loanstatus accountstatus performingstatus",
    ),
    "default_date": ("defaultdate", "dateofdefault bankruptcydate ausfalldatum"),
    "exposure": (
        "exposure",
        "ead exposureatdefault exposureamount drawn drawnamount drawnbalance amountdrawn outstanding "
        "outstandingamount outstandingbalance outstandingprincipal amountoutstanding loanbalance currentbalance "
        "principalbalance principaloutstanding balanceoutstanding grosscarryingamount inanspruchnahme encours",
        "balance amount loanamount principal saldo",
    ),
    "undrawn": ("undrawn", "undrawnamount undrawncommitment undrawnbalance amountundrawn unused unusedcommitment"),
    "ccf": ("ccf", "creditconversionfactor conversionfactor"),
    "maturity": (
        "maturity remainingmaturity residualmaturity effectivematurity remainingterm residualterm remainingtenor "
        "timetomaturity yearstomaturity monthstomaturity daystomaturity restlaufzeit",
        "maturitydate finalmaturity finalmaturitydate falligkeit endfalligkeit",
        "term tenor laufzeit",
    ),
    "pd": (
        "pd",
        "probabilityofdefault defaultprobability pd1y pd1yr pd12m 1ypd 12mpd 1yearpd oneyearpd 12monthpd currentpd "
        "pd12months pd1year ausfallwahrscheinlichkeit",
        "internalpd modelpd borrowerpd obligorpd pitpd pdpit ttcpd pdttc",
    ),
    "pd_at_origination": ("pdatorigination", "originationpd pdorigination originalpd origpd pdorig initialpd"),
    "lgd": ("lgd", "lossgivendefault"),
    "downturn_lgd": ("downturnlgd", "lgddownturn dlgd dtlgd"),
    "seniority": ("seniority", "ranking"),
    "interest_rate": ("interestrate", "effectiveinterestrate effectiverate eir loanrate coupon couponrate"),
    "repayment": ("repayment", "repaymenttype repaymentprofile amortisation amortization amortisationtype tilgung"),
    "days_past_due": (
        "dayspastdue",
        "dpd daysoverdue daysinarrears arrearsdays pastduedays dayslate overduedays verzugstage",
    ),
    "watch_list": ("watchlist", "onwatchlist watchlistflag watch"),
    "borrower_type": ("borrowertype", "counterpartytype obligortype"),
    "turnover": ("turnover", "annualturnover groupturnover groupsales"),
    "grade": ("grade", "rating ratinggrade internalrating"),
    "currency": ("currency", "ccy crncy wahrung curcd"),
}
_A_CURRENCY = "currency", "ccy", "crncy"
OF_A_QUOTE = frozenset(
    whose + word for whose in ("price", "quote", "quoted", "trading", "listing", "marketcap") for word in _A_CURRENCY
)
_CURRENCIES_OF = {
    "currency": "loan facility contract account deal exposure balance",
    REPORTING_CURRENCY: "reporting reported financial financials statement filing balancesheet debt eqyfund",
}
_CURRENCY_FIELDS = dict.fromkeys(OF_A_QUOTE, "currency") | {
    whose + word: field for field, owners in _CURRENCIES_OF.items() for whose in owners.split() for word in _A_CURRENCY
}
"""Looked up first, since `Loan currency` would otherwise be a loan with its unit."""
_FIELDS = {
    name: (field, rank)
    for field, groups in _NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split()
}
KNOWN = frozenset(_NAMES) - {"loan", "default_date"} | MONEY | TEXTS | {"id"}
_OF_ROLE = {"market_cap": "equity_value"}
_SHARED_ROLES = DEBTS | {"date", "firm", "sector", "market_cap", "price", "shares", "risk_free_rate"}
_PERIODS_A_YEAR = {"daily": 252, "1d": 252, "1day": 252, "weekly": 52, "monthly": 12}
_ANNUAL = re.compile(r"annual(i[sz]ed)?|ann|yearly|pa")
_OF_A_VOLATILITY = re.compile(
    rf"{_ANNUAL.pattern}|daily|weekly|monthly|historical|hist|reali[sz]ed|implied|\d+[dmy]?|year|yr|days?|months?"
)
_A_MONTH = re.compile(r"\b(1 ?m|30 ?d(ays?)?|(?<!\d\d )month)\b")
_A_FOOTNOTE_OR_YEAR = re.compile(r"\s*[(\[]\d[)\]]|[ _]\(?(FY ?\d\d(\d\d)?|20[0-4]\d)A?\b\)?")
_A_WHOLE_YEAR = re.compile(r"\s*[(\[](LTM|TTM|LFY|FY0|latest annual)[)\]]", re.IGNORECASE)
_RUPEES = re.compile(r"\bRs\b\.?")
_A_DEFAULT_IN_A_YEAR = re.compile(
    r"default(ed)?(flag)?(in|within|over)?(the)?(next|following)?(12m(onths)?|(1|one|a)?y(ea)?r|1y)(flag)?"
)
_OF_A_FLAG = re.compile(r"[01yn]|yes|no|true|false")

TIMES = r"(\d) ?[xX]$"
"""As in a cover of 4.5x."""
YES = frozenset({"1", "1.0", "y", "yes", "true", "t", "x", "ja", "j", "wahr", "oui", "si", "vrai", "watch"})
NO = frozenset({"0", "0.0", "n", "no", "false", "f", "nein", "falsch", "non", "faux"})
OUTCOMES = dict.fromkeys(("default", "defaulted", "in default", "failed", "bankrupt", "d", "non-performing"), 1.0)
OUTCOMES |= dict.fromkeys(("non performing", "nonperforming", "npl", "charged off", "written off"), 1.0)
OUTCOMES |= dict.fromkeys(("performing", "alive", "active", "survived", "non-default", "no default", "current"), 0.0)
CHOICES = {
    "seniority": dict.fromkeys(("senior_unsecured", "senior_secured"), "senior")
    | dict.fromkeys(("sub", "junior", "nachrangig"), "subordinated"),
    "repayment": dict.fromkeys(("amortising", "amortizing", "straight_line"), "linear") | {"interest_only": "bullet"},
    "borrower_type": {"corp": "corporate"},
}
"""The columns that hold one of a few words, with other ways to write those."""


class Claim(NamedTuple):
    """What a header says that its column holds."""

    field: str
    rank: float = 0
    unit: Unit = Unit()
    name: str = ""
    """The header, as it was looked up."""
    customary_scale: float | None = None
    """The unit in which a vendor delivers the field."""


@lru_cache(4096)
def claim_of(header: str) -> Claim | None:
    if len(header) > 150:
        return None
    plain = _RUPEES.sub("INR", _A_WHOLE_YEAR.sub("", _A_FOOTNOTE_OR_YEAR.sub("", header)))
    return _whole_claim(header) or (_whole_claim(plain) if len(plain) > 2 and plain != header else None)


def is_flag(cell: str) -> bool:
    return cell.casefold() in YES or cell.casefold() in NO


def periods_a_year(header: str) -> int | None:
    """252 for a volatility that is called daily, and is not said to be annual."""
    found = words(re.sub(r"(?i)\b1[- ]day", "1day", header))
    if any(map(_ANNUAL.fullmatch, found)):
        return None
    return next((_PERIODS_A_YEAR[word] for word in found if word in _PERIODS_A_YEAR), None)


def may_be_of_a_month(header: str) -> bool:
    """Whether a volatility is called a month's, and is not said to be annual."""
    found = words(header)
    return bool(_A_MONTH.search(" ".join(found))) and not any(map(_ANNUAL.fullmatch, found))


def _whole_claim(header: str) -> Claim | None:
    whole = "".join(words(header))
    if whole in _CURRENCY_FIELDS:
        return Claim(_CURRENCY_FIELDS[whole], LOOSE, name=whole)
    if _A_DEFAULT_IN_A_YEAR.fullmatch(whole):
        return Claim("defaulted", 1, name=whole)
    name, unit = split_unit(header.replace("\N{GREEK SMALL LETTER SIGMA}", "sigma"))
    if own := _own_claim(name, unit) or _own_claim(words(header), Unit()):
        return own
    if (found := meaning(header)) and found.role in _SHARED_ROLES:
        return Claim(field_of(found.role), found.rank, found.unit, found.name, found.customary_scale)
    return None


def field_of(role: str) -> str:
    """The field that a role of histories, or a choice of the option `columns`, stands for."""
    return _OF_ROLE.get(role, role)


def _own_claim(name: list[str], unit: Unit) -> Claim | None:
    if name == ["vol"] and unit.scale and not unit.fraction:
        return None  # a volume, as in `Vol (m)`
    if found := _look_up(name, unit):
        return found
    if name and name[-1] in terms.UNITS:
        found = _look_up([word for word in name[:-1] if word != "in"], Unit())
        if found and found.field in TERMS:
            return found
    for fields, harmless in (VOLATILITIES, _OF_A_VOLATILITY), (FLAGS, _OF_A_FLAG):
        if (found := _look_up([word for word in name if not harmless.fullmatch(word)], unit)) and found.field in fields:
            return found
    return None


def _look_up(name: list[str], unit: Unit) -> Claim | None:
    field, rank = _FIELDS.get("".join(name), (None, 0))
    if field is None or (unit.fraction and field not in FRACTIONS):
        return None
    return Claim(field, rank, unit, "".join(name))
