"""The columns of a table that Brink knows, and the headers that stand for them."""

import re
from functools import lru_cache
from typing import NamedTuple

from app.ingest.cells.units import Unit, split_unit, words
from app.ingest.cells.vocabulary import meaning

DEBTS = frozenset({"default_point", "short_term_debt", "long_term_debt", "total_liabilities"})
MONEY = DEBTS | {"equity_value", "asset_value", "net_income", "exposure", "undrawn"}
VOLATILITIES = frozenset({"equity_volatility", "asset_volatility"})
FRACTIONS = {
    **dict.fromkeys(VOLATILITIES, 3.0),
    **dict.fromkeys(("risk_free_rate", "interest_rate"), 0.3),
    **dict.fromkeys(("drift", "pd", "pd_at_origination", "lgd", "downturn_lgd", "ccf"), 1.0),
}
"""Each with the size above which a figure is more likely a percentage without its sign."""
FLAGS = frozenset({"defaulted", "watch_list"})
TEXTS = frozenset({"name", "sector", "firm", "currency", "grade", "seniority", "repayment", "borrower_type"})
OF_LOANS = frozenset({"loan", "maturity", "lgd", "seniority", "undrawn", "days_past_due", "repayment"})
OF_TABLES = VOLATILITIES | FLAGS | OF_LOANS | {"exposure", "pd"}
"""A sheet with one of these is more than a part of some histories."""

LOOSE = 2
"""The rank of a header that is near to the field, and may be something else."""

# Beside the names of `cells.vocabulary`. Where two columns claim a field, a name in an earlier group wins.
_NAMES = {
    "loan": (
        "loan loanid loanno loannumber loanref loanreference",
        "facility facilityid facilityno facilitynumber contract contractid contractno contractnumber account "
        "accountid accountno accountnumber deal dealid exposureid darlehen kredit kreditnummer",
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
    "risk_free_rate": ("", "", "r"),
    "horizon": ("horizon", "timehorizon"),
    "drift": ("drift", "assetdrift mu"),
    "net_income": (
        "netincome",
        "netprofit netearnings netincomeloss profitaftertax profitfortheyear ni jahresuberschuss resultatnet",
    ),
    "defaulted": (
        "defaulted",
        "default defaults defaultflag isdefault isdefaulted indefault defaultindicator defaultevent defaultstatus "
        "default1y default12m defaultedwithin1y bankrupt bankruptcy failed ausfall ausgefallen defaut",
        "status statuslabel outcome",
    ),
    "exposure": (
        "exposure",
        "ead exposureatdefault exposureamount drawn drawnamount drawnbalance amountdrawn outstanding "
        "outstandingamount outstandingbalance outstandingprincipal amountoutstanding loanbalance currentbalance "
        "principalbalance grosscarryingamount inanspruchnahme encours",
        "balance amount loanamount principal saldo",
    ),
    "undrawn": ("undrawn", "undrawnamount undrawncommitment undrawnbalance amountundrawn unused unusedcommitment"),
    "ccf": ("ccf", "creditconversionfactor conversionfactor"),
    "maturity": (
        "maturity",
        "remainingmaturity residualmaturity effectivematurity remainingterm timetomaturity yearstomaturity "
        "monthstomaturity maturitydate restlaufzeit",
        "term tenor laufzeit",
    ),
    "pd": (
        "pd",
        "probabilityofdefault defaultprobability pd1y pd1yr pd12m 1ypd 12mpd 1yearpd oneyearpd 12monthpd currentpd",
    ),
    "pd_at_origination": ("pdatorigination", "originationpd pdorigination originalpd origpd pdorig initialpd"),
    "lgd": ("lgd", "lossgivendefault"),
    "downturn_lgd": ("downturnlgd", "lgddownturn dlgd dtlgd"),
    "seniority": ("seniority", "ranking"),
    "interest_rate": ("interestrate", "effectiveinterestrate effectiverate eir loanrate coupon couponrate"),
    "repayment": ("repayment", "repaymenttype repaymentprofile amortisation amortization amortisationtype tilgung"),
    "days_past_due": ("dayspastdue", "dpd daysoverdue daysinarrears arrearsdays pastduedays dayslate"),
    "watch_list": ("watchlist", "onwatchlist watchlistflag watch"),
    "borrower_type": ("borrowertype", "counterpartytype obligortype"),
    "turnover": ("turnover", "annualturnover groupturnover groupsales"),
    "grade": ("grade", "rating ratinggrade internalrating"),
    "currency": ("currency", "ccy crncy wahrung curcd"),
}
_FIELDS = {
    name: (field, rank)
    for field, groups in _NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split()
}
KNOWN = frozenset(_NAMES) - {"loan"} | MONEY | TEXTS | {"id"}
_OF_ROLE = {"market_cap": "equity_value"}
_SHARED_ROLES = DEBTS | {"date", "firm", "sector", "market_cap", "price", "shares", "risk_free_rate"}
_TIME_SCALES = {"years": 1, "year": 1, "yrs": 1, "y": 1, "jahre": 1, "months": 1 / 12, "monate": 1 / 12}
_TIME_SCALES |= {"days": 1 / 365.25}
_OF_A_VOLATILITY = re.compile(r"annual(i[sz]ed)?|yearly|historical|hist|reali[sz]ed|implied|\d+[dmy]|\d+|year|yr|day")
_OF_A_FLAG = re.compile(r"[01yn]|yes|no|true|false")

YES = frozenset({"1", "1.0", "y", "yes", "true", "t", "x", "ja", "j", "wahr", "oui", "si", "vrai"})
NO = frozenset({"0", "0.0", "n", "no", "false", "f", "nein", "falsch", "non", "faux"})
OUTCOMES = dict.fromkeys(("default", "defaulted", "in default", "failed", "bankrupt"), 1.0)
OUTCOMES |= dict.fromkeys(("performing", "alive", "active", "survived", "non-default", "no default"), 0.0)
CHOICES = {
    "seniority": {"senior_unsecured": "senior", "sub": "subordinated", "junior": "subordinated"},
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
    if found := _look_up(name, unit):
        return found._replace(unit=Unit(1 / 12)) if found.name == "monthstomaturity" else found
    if name and name[-1] in _TIME_SCALES:
        found = _look_up([word for word in name[:-1] if word != "in"], Unit(_TIME_SCALES[name[-1]]))
        if found and found.field in ("maturity", "horizon"):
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
