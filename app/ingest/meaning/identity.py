"""Which rows are one firm, where identifiers such as PERMNO say more than tickers do.

Tickers change, pass to other firms, and differ between a company's classes of shares. Here every table is made to call
a firm by one name, and each further class of its shares by another.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from app.ingest.cells.further import CHANGEABLE, PERMANENT
from app.ingest.findings import Findings, listed, quote
from app.ingest.layouts.scan import Coded
from app.ingest.meaning.mentions import LABEL, Mention, Mentions, Token, mentions_in
from app.ingest.meaning.table import UNDATED, Table

Classes = dict[str, str]
"""The firm of each further class of shares, both by name."""


class _Groups:
    """Tokens that stand for one firm, as a union-find."""

    def __init__(self) -> None:
        self._parents: dict[Token, Token] = {}
        self._kinds: dict[Token, set[str]] = {}

    def root(self, token: Token) -> Token:
        while (parent := self._parents.get(token, token)) != token:
            token = parent
        return token

    def kinds(self, root: Token) -> set[str]:
        """The kinds of permanent identifier that the firm has."""
        return self._kinds.get(root, {root[0]} & set(PERMANENT))

    def join(self, tokens: Iterable[Token]) -> None:
        first, *others = sorted({self.root(token) for token in tokens})
        self._kinds[first] = self.kinds(first).union(*map(self.kinds, others))
        self._parents |= dict.fromkeys(others, first)

    def join_if_free(self, tokens: Iterable[Token]) -> None:
        """Unless two of them have different permanent identifiers of one kind."""
        roots = {self.root(token) for token in tokens}
        kinds = [kind for root in roots for kind in self.kinds(root)]
        if len(kinds) == len(set(kinds)):
            self.join(roots)


def identify(tables: Sequence[Table], findings: Findings) -> Classes:
    """Renames the firms of the tables."""
    if not any(table.identifiers for table in tables):
        return {}
    found = [(table, mentions_in(table)) for table in tables if table.layout.kind != "rates"]
    mentions = [m for _, of_table in found for m in of_table.mentions if m.anchor[1]]
    firms = _firms(mentions)
    bearers = _bearers(firms)
    # Those that have no more than a ticker, which several firms bear, are placed by their dates.
    firms = [firm for firm in firms if not all(m.anchor in bearers for m in firm)]
    names: dict[Mention, str] = {}
    classes: Classes = {}
    for firm, name in zip(firms, _names(firms), strict=True):
        further = {m: f"{name} ({m.security[1]})" for m in _of_further_classes(firm)}
        names |= dict.fromkeys(firm, name) | further
        classes |= dict.fromkeys(further.values(), name)
        _warn_of_tickers(name, [m for m in firm if m not in further], findings)
    for sharing in bearers.values():
        whose = sorted({classes.get(names[m], names[m]) for m in sharing})
        message = f"By their permanent identifiers, {quote(sharing[0].label)} is several firms: {listed(whose)}. Rows "
        findings.warn("ticker_reused", message + "that have no identifier went to the one that bore it then.", whose)
    for table, of_table in found:
        _rename(table, of_table, names, bearers)
    return classes


def _firms(mentions: list[Mention]) -> list[list[Mention]]:
    """Permanent identifiers decide. Other identifiers, and then labels, join only what those leave open."""
    groups = _Groups()
    for mention in mentions:
        if permanent := mention.tokens(PERMANENT):
            groups.join(permanent)
    for kinds in (CHANGEABLE, [LABEL]):
        anchors = defaultdict(list)
        for mention in mentions:
            for token in mention.tokens(kinds):
                anchors[token].append(mention.anchor)
        for token in sorted(anchors):
            groups.join_if_free(anchors[token])
    # A column headed `firm`, or a file's name, may hold what another table gives as an identifier.
    known = {value: m.anchor for m in mentions for _, value in m.tokens([*PERMANENT, *CHANGEABLE])}
    for mention in (m for m in mentions if not m.identifiers):
        if (anchor := known.get(mention.anchor[1].lstrip("0"))) and not groups.kinds(groups.root(mention.anchor)):
            groups.join([anchor, mention.anchor])
    firms = defaultdict(list)
    for mention in mentions:
        firms[groups.root(mention.anchor)].append(mention)
    return list(firms.values())


def _bearers(firms: list[list[Mention]]) -> dict[Token, list[Mention]]:
    """The labels that several identified firms bear, with their mentions."""
    by_label: dict[Token, dict[int, list[Mention]]] = defaultdict(lambda: defaultdict(list))
    for number, firm in enumerate(firms):
        for mention in (m for m in firm if m.tokens(PERMANENT)):
            for label in mention.tokens([LABEL]):
                by_label[label][number].append(mention)
    return {label: [m for firm in of.values() for m in firm] for label, of in by_label.items() if len(of) > 1}


def _names(firms: list[list[Mention]]) -> list[str]:
    """A firm's latest ticker; or, if that is another's too, its identifier."""
    best = [min(_of_main_class(firm), key=_claim) for firm in firms]
    uses = Counter(token for mention in best for token in mention.tokens([LABEL]))
    names = [
        m.label if m.label and all(uses[token] == 1 for token in m.tokens([LABEL])) else m.written_identifier
        for m in best
    ]
    repeated = {name for name, count in Counter(names).items() if count > 1}
    return [f"{m.anchor[0]} {name}" if name in repeated else name for m, name in zip(best, names, strict=True)]


def _claim(mention: Mention) -> tuple[bool, bool, bool, int, float, str]:
    is_ticker = bool(mention.tokens([LABEL])) and not mention.label.isdecimal()
    return not is_ticker, mention.rank > 2, not mention.is_priced, -mention.last, mention.rank, mention.label


def _of_main_class(firm: list[Mention]) -> list[Mention]:
    further = _of_further_classes(firm)
    return [mention for mention in firm if mention not in further]


def _of_further_classes(firm: list[Mention]) -> list[Mention]:
    """Securities that are priced at the same time are classes. The main one is that which is priced longest."""
    if sum(mention.is_priced for mention in firm) < 2:
        return []
    spans: dict[Token, tuple[int, int]] = {}
    for mention in (m for m in firm if m.is_priced):
        first, last = spans.get(mention.security, (mention.first, mention.last))
        spans[mention.security] = min(first, mention.first), max(last, mention.last)
    ranked = sorted(spans, key=lambda security: (spans[security][0] - spans[security][1], security))
    further = {
        other
        for one, other in combinations(ranked, 2)
        if one[0] == other[0] and max(spans[one][0], spans[other][0]) <= min(spans[one][1], spans[other][1])
    }
    return [mention for mention in firm if mention.security in further]


def _warn_of_tickers(name: str, firm: list[Mention], findings: Findings) -> None:
    tickers = {token: m.label for m in firm if m.is_priced for token in m.tokens([LABEL])}
    if len(tickers) > 1:
        message = f"By its identifier, {listed(sorted(tickers.values()))} are one firm, which is called {quote(name)}."
        findings.warn("names_merged", message, [name])


def _rename(table: Table, found: Mentions, names: dict[Mention, str], bearers: dict[Token, list[Mention]]) -> None:
    renamed = [names.get(mention, mention.label) for mention in found.mentions]
    if found.codes is None:
        by_label = {mention.label: name for mention, name in zip(found.mentions, renamed, strict=True)}
        for series in (*table.series, *table.further):
            series.columns = [c._replace(firm=by_label.get(c.firm or "", c.firm)) for c in series.columns]
        table.layout.sectors = {by_label.get(firm, firm): sector for firm, sector in table.layout.sectors.items()}
        return
    codes = found.codes
    for code, mention in enumerate(found.mentions):
        if mention not in names and (sharing := bearers.get(mention.anchor)):
            sharing = sorted([m for m in sharing if m.is_priced] or sharing, key=lambda m: m.first)
            rows = np.flatnonzero(codes == code)
            days = np.where(table.days[rows] == UNDATED, sharing[-1].first, table.days[rows])
            turns = np.maximum(np.searchsorted([m.first for m in sharing], days, "right") - 1, 0)
            codes = codes.copy()
            codes[rows] = len(renamed) + turns
            renamed += [names[m] for m in sharing]
    table.firms = Coded(renamed, codes)
