"""When no firm has both market caps and debts: what is lacking, and which answers could supply it."""

from collections.abc import Sequence

import numpy as np

from app.errors import Fault, InvalidInput
from app.ingest.cells.vocabulary import DEBTS
from app.ingest.findings import Findings, listed, quote
from app.ingest.meaning.firms import fold, names_in
from app.ingest.meaning.table import Table
from app.ingest.questions import Options

_CODE = "missing_data"
_HALVES = {"short_term_debt", "long_term_debt"}
_MOST_CHOICES = 20
_LABELS = {
    "market_cap": "market caps",
    "price": "share prices",
    "shares": "counts of shares",
    "total_liabilities": "total liabilities",
    "default_point": "default points",
    "short_term_debt": "short-term debt",
    "long_term_debt": "long-term debt",
}


class Stock:
    """What the tables hold, noted before their figures are used up. Its questions are put only on a refusal."""

    def __init__(self, tables: Sequence[Table], findings: Findings) -> None:
        self._findings = findings
        self._tables = [(t, {s.role for s in t.series if not np.isnan(s.values).all()}) for t in tables]
        self._roles: set[str] = {role for _, roles in self._tables for role in roles}
        self._wide_names = {id(t): names_in(t) for t in tables if not t.firms}
        self._lacks_caps = "market_cap" not in self._roles and not {"price", "shares"} <= self._roles
        self._lacks_debts = not self._roles & {"total_liabilities", "default_point"} and not self._roles >= _HALVES

    def offer_columns(self) -> None:
        """Of the columns that were not read, ask which hold what is lacking."""
        if self._lacks_caps:
            partner = ["shares"] if "price" in self._roles else ["price"] if "shares" in self._roles else []
            self._offer_spare("No market caps were found.", ["market_cap", *partner])
        if self._lacks_debts:
            partner = sorted(_HALVES - self._roles) if self._roles & _HALVES else []
            self._offer_spare("No debts were found.", [*partner, "total_liabilities"])
            self._offer_the_only_debt()

    def _offer_spare(self, lack: str, roles: list[str]) -> None:
        for place, headers, may_be_firms in self._findings.spare:
            choices: dict[str, Options] = {}
            for role in roles if may_be_firms else ():
                choices[f"Each column is a firm, and holds its {_LABELS[role]}"] = {"quantity": role}
            for header, role in [(header, role) for role in roles for header in headers][: 2 * _MOST_CHOICES]:
                choices[f"{quote(header)} holds {_LABELS[role]}"] = {"columns": {header: role}}
            self._findings.offer(_CODE, place, f"{lack} Does this table hold them?", choices | {"No": {}})

    def _offer_the_only_debt(self) -> None:
        for table, _ in self._tables:
            if columns := [column for column in table.layout.quantities if column.meaning.role in _HALVES]:
                message = f"There is {_LABELS[columns[0].meaning.role]}, and no other. What should it stand for?"
                choices = {
                    f"Take it for the {label}": {"columns": {column.header: role for column in columns}}
                    for role, label in (("default_point", "default point"), ("total_liabilities", "total liabilities"))
                }
                self._findings.offer(_CODE, table.layout.place(columns[0]), message, choices)

    def refusal(self, has_caps: bool) -> InvalidInput:
        findings = self._findings
        if self._lacks_caps:
            message = "No market caps were found. A table needs a date and `market_cap`, or `price` and `shares`."
            if {"adjusted_price", "shares"} <= self._roles:
                message += " An adjusted price times shares is not a market cap: if it will do, map it to `price`."
        elif not has_caps:
            message = "No market caps were found, since prices and counts of shares are under different names. "
            message += self._names_differ("Prices", ["price"], "counts of shares", ["shares"])
        elif self._lacks_debts:
            half = "".join(f", but for {_LABELS[role]}" for role in self._roles & _HALVES)
            message = f"No debts were found{half}. A table needs `total_liabilities`, or both `short_term_debt` and "
            message += "`long_term_debt`, or `default_point`."
        else:
            message = "No firm has both market caps and debts. "
            message += self._names_differ("Market caps", ["market_cap", "price"], "debts", DEBTS)
        if findings.empty_files:
            message = f"{listed(findings.empty_files)} {'are' if findings.empty_files[1:] else 'is'} empty. {message}"
        clues = [Fault(ignored.location, f"Not used. {ignored.reason}") for ignored in findings.ignored[:20]]
        advice = " `errors` lists what was not used." if clues else ""
        return findings.with_questions(InvalidInput(message + advice, [Fault("files", message), *clues], _CODE))

    def _names_differ(self, these: str, roles: Sequence[str], those: str, other_roles: Sequence[str]) -> str:
        """A table of one firm, named by its file, can take the name that the other side has."""
        sides = [[table for table, held in self._tables if held & set(side)] for side in (roles, other_roles)]
        names = [sorted({name for table in side for name in self._names(table)}) for side in sides]
        for side, others in zip(sides, reversed(names), strict=True):
            single = [t for t in side if t.firm and fold(t.firm) not in map(fold, others)]
            for table in single:
                message = f"This table was taken to be about {quote(table.firm or '')}. Whose is it?"
                choices = {name: {"firm": name} for name in others[:_MOST_CHOICES]}
                self._findings.offer(_CODE, table.layout.sheet.place(samples=table.layout.main), message, choices)
            if single:
                break
        message = f"{these} are for {listed(names[0])}; {those} for {listed(names[1])}. "
        return message + "Write the names alike in every table, or give `firm` in the options."

    def _names(self, table: Table) -> set[str]:
        return self._wide_names.get(id(table)) or names_in(table)
