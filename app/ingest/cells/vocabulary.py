"""What headers mean. Names are compared in lower case, without spaces, punctuation or a closing unit."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

from app.ingest.cells.units import Unit, is_unit, split_unit, words
from app.schemas.datasets import Quantity, Role

QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)
DEBTS: tuple[Quantity, ...] = ("default_point", "short_term_debt", "long_term_debt", "total_liabilities")
Further = Literal[
    "name", "net_income", "factor", "split", "quote_unit", "total_assets", "book_equity", "share_capital", "reserves"
]
Known = Literal[Role, Further, "value", "other"]
LAST_RESORTS = ("lpermno", "permco", "lpermco", "cik", "lei", "permid")
"""Identifiers that name a firm only where nothing else does."""
"""`value` holds whatever the sheet or the row is named for. `other` is a familiar header, so not a firm."""

# Where a table has several columns for one role, a name in an earlier group wins.
_NAMES: dict[Known, tuple[str, ...]] = {
    "date": (
        "date dates datum fecha",
        "datadate tradedate tradingdate pricedate dlycaldt caldt observationdate "
        "asof asofdate timestamp datetime stichtag valuationdate businessdate tradingday",
        "reportdate reportingdate balancesheetdate statementdate periodend periodenddate periodending periodended "
        "fiscaldateending fiscalperiodend quarterend yearend effectivedate",
        "day time period quarter month datacqtr tag monat quartal",
        "year fiscalyear fyear fyearq fy jahr",
    ),
    "firm": (
        "firm firmid",
        "ticker tickers symbol symbols tic tickersymbol stocksymbol ric bloombergticker bbgticker",
        "security securities instrument stock borrower obligor counterparty issuer entity companyid borrowerid",
        "isin permno gvkey cusip sedol dscd mnemonic",
        "company companyname firmname bank conm comnam unternehmen firma empresa entreprise",
        "name code",
        "id variable",
        " ".join(LAST_RESORTS),
    ),
    "sector": (
        "sector sectors sectorname gicssector gicssectorname gsector branche sektor secteur",
        "industry industrysector industryname industrygroup icbindustryname indm",
        "group",
    ),
    "market_cap": (
        "marketcap marketcaps",
        "marketcapitalisation marketcapitalization marketcapitalisations marketcapitalizations mktcap mcap "
        "marketvalue marketvalues marketvalueofequity marketvalueequity equitymarketvalue equitymarketcap "
        "marketequity equityvalue mve capitalisation capitalization marktkapitalisierung marktwert borsenwert "
        "capitalisationboursiere curmktcap currentmarketcap companymarketcap trcompanymarketcap mv dlycap",
        "historicalmarketcap mkvalt mkvaltq wc08001 mthcap",
    ),
    "adjusted_price": (
        "adjustedprice adjustedprices",
        "adjclose adjustedclose adjprice adjprices adjusted closeadj closeadjusted priceadjusted adjustedcloseprice "
        "adjustedclosingprice splitadjustedprice",
        "totalreturnindex totreturnind totreturnindexgrossdvds totreturnindexnetdvds returnindex ri",
    ),
    "price": (
        "price prices",
        "close closeprice closingprice closingprices priceclose lastprice shareprice shareprices stockprice "
        "stockprices unadjustedprice pxlast prccd prc dlyprc up kurs schlusskurs trpriceclose closelast",
        "prccm prccq prccf last p",
    ),
    "shares": (
        "shares",
        "sharesoutstanding outstandingshares sharesout numberofshares noofshares sharecount sharesinissue "
        "commonsharesoutstanding ordinarysharesnumber eqyshout cshoc shrout nosh anzahlaktien",
        "bsshout csho cshoq wc05301",
        "commonstocksharesoutstanding commonstocksharesoutstandinginshares commonstockoutstandinginshares "
        "totalcommonsharesoutstanding",
    ),
    "default_point": ("defaultpoint defaultpoints", "defaultbarrier defaultthreshold distressbarrier facevalueofdebt"),
    "short_term_debt": (
        "shorttermdebt",
        "stdebt shortdebt debtshortterm shorttermborrowings stborrowings currentdebt debtincurrentliabilities "
        "shorttermdebtcurrentport shorttermdebtcurrentportionoflongtermdebt bsstborrow dlc dlcq wc03051",
        "currentliabilities totalcurrentliabilities currentliabilitiestotal shorttermliabilities bscurliab lct lctq "
        "wc03101 kurzfristigeverbindlichkeiten",
    ),
    "long_term_debt": (
        "longtermdebt",
        "ltdebt longdebt debtlongterm longtermborrowings ltborrowings noncurrentdebt longtermdebttotal "
        "totallongtermdebt bsltborrow dltt dlttq wc03251",
        "longtermliabilities noncurrentliabilities totalnoncurrentliabilities noncurliab langfristigeverbindlichkeiten",
    ),
    "total_liabilities": (
        "totalliabilities",
        "liabilities liabilitiestotal totalliability totalliab totliab totalliabilitiesnetminorityinterest "
        "totalliabs totliabilities bookliabilities bookvalueofliabilities "
        "trtotalliabilities bstotliab2 bstotliab lt ltq wc03351 verbindlichkeiten gesamtverbindlichkeiten fremdkapital",
        "totaldebt debt debts shortandlongtermdebt wc03255",
    ),
    "risk_free_rate": (
        "riskfreerate riskfreerates",
        "riskfree rf rfr rfrate riskfreeinterestrate risikoloserzins risikofreierzins tbill tbillrate treasurybillrate "
        "dtb3 dtb6 dtb1yr dgs3mo dgs6mo dgs1 tb3ms gs1 usgg3m usgg3mindex usgg12m usgg12mindex",
        "rate rates interestrate interestrates zins zinssatz",
        "tb1yr gs6m tb6ms gs3m dgs1mo dtb4wk dgs2 gs2",
        "dgs3 dgs5 dgs7 dgs10 gs3 gs5 gs7 gs10 usgg2yr usgg2yrindex usgg5yr usgg5yrindex usgg10yr usgg10yrindex",
        "dgs20 dgs30 gs20 gs30 dff fedfunds",
    ),
    "value": ("value values amount wert",),
    "other": (
        "open high low volume dividends stocksplits capitalgains pxopen pxhigh pxlow pxvolume totalassets assets "
        "equity bookvalue bookequity totalequity netdebt otherliabilities total sum average mean median index unnamed "
        "note notes comment comments source currency ccy curcd curcdq curcdd crncy wahrung unit units weekday error",
    ),
}
GIVEN = -1
"""The rank of a meaning that the options give."""
STAND_IN = 3
"""From this rank on, a rate is of another maturity than the one asked for, and is used for want of a better."""
_LOOSE_RANK = 2
"""The group of names that are near to the quantity, and not the same thing."""

# The unit in which a vendor delivers a field unless told otherwise. Bloomberg's depend on the user's settings.
_CUSTOMARY_SCALES = {
    1.0: "cshoc",
    1e3: "wc01751 wc01651 wc02999 dlycap mthcap shrout nosh wc08001 wc05301 wc03051 wc03101 wc03251 wc03255 wc03351",
    1e6: "mv mvc mkvalt mkvaltq csho cshoq dlc dlcq dltt dlttq lct lctq lt ltq ni niq at atq teq teqq seq seqq",
    0.01: "dtb3 dtb6 dtb1yr dgs3mo dgs6mo dgs1 tb3ms gs1 usgg3m usgg3mindex usgg12m usgg12mindex",
}
_CUSTOMARY = {name: scale for scale, names in _CUSTOMARY_SCALES.items() for name in names.split()}
_ROLES: dict[str, tuple[Known, float]] = {
    name: (role, rank) for role, groups in _NAMES.items() for rank, group in enumerate(groups) for name in group.split()
}
# Datastream's MV is for one class of shares. These are for the company, and so come before it.
COMPANY_VALUES = ("mvc", "marketvaluebycompany", "marketvalueforcompany")
CLASS_VALUES = ("mv", "marketvalue")
_ROLES |= dict.fromkeys(COMPANY_VALUES, ("market_cap", 0.5))
# Stand-ins never tie: several of them in a file are no reason to refuse it.
_STAND_INS = " ".join(_NAMES["risk_free_rate"][STAND_IN:]).split()
_ROLES |= {name: ("risk_free_rate", STAND_IN + place) for place, name in enumerate(_STAND_INS)}
_CUSTOMARY |= dict.fromkeys(_STAND_INS, 0.01)
_SUMMARIES = frozenset(
    "total totals subtotal sum average avg mean median min max minimum maximum count stdev summe gesamt "  # noqa: SIM905
    "gesamtergebnis mittelwert".split()
)
_HAS_A_SUMMARY = re.compile("|".join(sorted(_SUMMARIES)))
GENERIC = frozenset(
    "data dataset daily weekly monthly quarterly annual history historical market balance balancesheet "  # noqa: SIM905
    "balancesheets sheet sheets tabelle feuil hoja book export download file table upload input financials "
    "fundamentals copy final and for blob consolidated".split()
)
_OF_STATEMENTS = re.compile(
    r"(condensed|unaudited|ttm|restated|(as)?(originally)?reported|statements?|(key|financial)?ratios|cashflows?"
    r"|incomestatements?|financial(report|statements?|position)|valuationmeasures|profitandloss)"
)
"""Names that vendors give to the sheets and files of any firm."""
_WHOLE_STATEMENT = re.compile(
    r"((condensed|consolidated|unaudited|annual|quarterly|ttm) )*(income|statements? of( .*)?|balance sheets? pa\w*)"
    r"( (annual|quarterly|ttm|trailing))?"
)
_QUALIFIERS = frozenset(
    "change changes chg growth issued issuance paid repaid repayment repayments proceeds purchase repurchase "  # noqa: SIM905
    "repurchased net other deferred accrued lease leases tax pension derivative contingent treasury preferred diluted "
    "basic weighted average avg ratio to per yield return log lag lagged pct target current noncurrent total "
    "convertible subordinated secured unsecured senior authorized equity assets liabilities yoy qoq".split()
)
"""Words that make a figure another figure. They are no firm, but for those below."""
_ALSO_FIRMS = ("target", "senior")
"""Firms where a dash sets them apart: `Target - Price`, and not `Target price`."""
HARMLESS = frozenset(
    "consolidated reported ifrs gaap daily weekly monthly quarterly annual yearly historical eod".split()  # noqa: SIM905
)
"""Words that leave a quantity what it is."""
_RATE_PHRASE = re.compile(r"riskfree|tbill|treasury(bill|rate|yield)")
_TRIMMINGS = re.compile(r"^\d\d?[a-z]?\. (?=\w)|(?<=Close)\s*(Adjusted close|Close) price adjusted for .*")
"""Alpha Vantage numbers its fields, and Yahoo's pages explain theirs."""
_BRACKETS = re.compile(r"(.*?\S)\s*[(\[]([^()\[\]]*)[)\]]")


class Meaning(NamedTuple):
    role: Known
    rank: float = 0
    unit: Unit = Unit()
    name: str = ""
    title: str = ""
    """The title that it was taken from, if words beside the name there may change what it means."""

    @property
    def customary_scale(self) -> float | None:
        return _CUSTOMARY.get(self.name)

    @property
    def is_plain_date(self) -> bool:
        """`Day`, `Time` and `Year` are dates only if their cells say so."""
        return self.role == "date" and self.rank <= 2

    @property
    def is_loose(self) -> bool:
        is_near = self.rank == _LOOSE_RANK and (self.role in DEBTS or self.name in ("rate", "rates"))
        return is_near or bool(self.title) or self.is_stand_in

    @property
    def is_stand_in(self) -> bool:
        return self.role == "risk_free_rate" and self.rank >= STAND_IN


@lru_cache(4096)
def meaning(header: str) -> Meaning | None:
    if len(header) > 150:
        return None
    name, unit = split_unit(_TRIMMINGS.sub("", header))
    if found := look_up("".join(name), unit) or look_up("".join(words(header)), Unit()):
        return found if header.strip() != "%" else None
    if HARMLESS & set(name):
        plain = meaning(" ".join(word for word in words(header) if word not in HARMLESS))
        if plain and plain.role in QUANTITIES:
            return plain._replace(unit=plain.unit | unit)
    if name[:1] == ["unnamed"]:
        return Meaning("other")
    if _RATE_PHRASE.search("".join(name)) and not {"spread", "change", "excess", "over"} & set(name):
        return Meaning(
            "risk_free_rate", 1, unit if unit.fraction else Unit(0.01, None, True) if "%" in name else Unit()
        )
    # `Date (dd/mm/yyyy)` is a date, and `Market value (MV)` says the same twice; `Market cap (log)` is neither.
    if (match := _BRACKETS.fullmatch(header)) and (outer := meaning(match[1])):
        inner = meaning(match[2])
        if outer.role in ("date", "firm", "sector") and not (inner and inner.role in QUANTITIES):
            return outer
        if inner and inner.role == outer.role:
            return outer._replace(name=inner.name)
    return None


def look_up(name: str, unit: Unit) -> Meaning | None:
    role, rank = _ROLES.get(name, (None, 0))
    if role is None or (unit.fraction and role in QUANTITIES and role != "risk_free_rate"):
        return None
    return Meaning(role, rank, unit, name)


def could_be_a_ticker(header: str, found: Meaning) -> bool:
    """LOW, RF and P are fields, and also Lowe's, Regions and Pandora."""
    return found.rank != GIVEN and re.fullmatch("[A-Z]{1,5}", header) is not None


def qualifies_a_figure(text: str) -> bool:
    """Whether text beside a figure's name is part of its label, as in `Shares change`. NET is still Cloudflare."""
    found = words(text)
    return not re.fullmatch("[A-Z]{1,4}", text) and bool(found) and set(found) <= _QUALIFIERS | {"and", "of", "in"}


def is_summary(label: str, *, surely: bool = False) -> bool:
    """Whether a label is that of a total. With `surely`, one that may be a firm's, as Total may, is not."""
    if label.isascii() and not _HAS_A_SUMMARY.search(label.lower()):  # it is asked of every firm's name
        return False
    found = words(label)
    if not surely or not found:
        return bool({*found[:1], *found[-1:]} & _SUMMARIES)
    if len(found) == 1:
        return found[0] in _SUMMARIES - {"total"} and not (label.isupper() and len(label) <= 5)
    return found[-1] in ("total", "subtotal", "average") or found[:2] in (["total", "of"], ["sum", "of"])


def without_generic_words(name: str) -> str:
    """What is left of a file's or a sheet's name to be a firm's: `GS` of `GS_daily_prices (2)`."""
    if _WHOLE_STATEMENT.fullmatch(" ".join(words(name))):
        return ""
    parts = list(re.finditer(r"[^\s_,;]+", re.sub(r"\s*\(\d+\)$|(?<=[a-z])-|-(?=[a-z])", " ", name)))
    start, stop = 0, len(parts)

    def is_generic(first: int, last: int) -> bool:
        text = " ".join(part[0] for part in parts[first:last])
        if re.fullmatch("[A-Z]{1,4}", text) and (first == 0 or len(text) < 3):
            return False
        joined = "".join(words(text)).rstrip("0123456789")
        return joined in GENERIC or bool(_OF_STATEMENTS.fullmatch(joined) or meaning(text)) or is_unit(text)

    while length := next((n for n in range(min(4, stop - start), 0, -1) if is_generic(stop - n, stop)), 0):
        stop -= length
    while length := next((n for n in range(min(4, stop - start), 0, -1) if is_generic(start, start + n)), 0):
        start += length
    return name[parts[start].start() : parts[stop - 1].end()].strip(" -:") if start < stop else ""


def split_header(header: str, meaning: Callable[[str], Meaning | None] = meaning) -> tuple[str, Meaning] | None:
    """The firm and the field in a header such as `GS - MARKET VALUE`, `U:GS(MV)`, `GS.Close` or `market_cap_GS`."""
    if len(header) > 300:
        return None
    header = re.sub(r"~[A-Z$£]{1,3}$", "", header)
    dashes = list(re.finditer(r" [-\u2013|:] ", header))
    cuts = dashes or list(re.finditer(r"[-_.:|/ (\[]+", header))
    splits = [(header[: cut.start()], header[cut.end() :]) for cut in cuts]
    for firm, field in [*splits, *((after, before) for before, after in reversed(splits))]:
        found = meaning(field)
        if found and found.role in (*QUANTITIES, "other") and found.role != "risk_free_rate" and firm.strip():
            firm = firm.strip(" )]") if "(" not in firm else firm.strip()
            if not qualifies_a_figure(firm) or firm.lower() == "total" or (dashes and firm.lower() in _ALSO_FIRMS):
                return firm, found
    return None
