"""Columns that a calculation will miss, while the file may well have them under another header."""

from collections.abc import Sequence

from app.ingest.cells.units import words
from app.ingest.findings import Findings, listed
from app.ingest.tables.column import Column
from app.ingest.tables.fields import VOLATILITIES
from app.table import Table

_OF_DEBTS = frozenset({"debt", "borrowings", "deposits", "bonds", "leases", "overdraft", "overdrafts"})
_OF_RATIOS = frozenset({"net", "total", "ratio", "to", "ebitda", "ebit", "equity", "assets", "cover", "%"})
_REMEDY = "The option `columns` can say what a column holds."


def warn_of_gaps(table: Table, columns: Sequence[Column], findings: Findings) -> None:
    has, unknown = table.numbers.keys(), list(dict.fromkeys(c.title for c in columns if not c.is_known))
    if "exposure" in has and has & {"lgd", "maturity"} and not has & VOLATILITIES:
        if unknown:
            message = f"Provisions and capital take no account of {listed(unknown, 10)}. {_REMEDY}"
            findings.warn("columns_not_used", message)
        if "undrawn" in has and (whole := next(filter(_is_exposure_at_default, columns), None)):
            message = f"{whole.locate()} was read as the amount drawn, to which a share of `undrawn` is added. "
            findings.warn("column_assumed", message + "If it includes that share already, leave `undrawn` out.")
    elif lacking := _lacking_for_a_distance(table):
        others = f" Not recognised: {listed(unknown, 10)}. {_REMEDY}" if unknown else ""
        findings.warn("incomplete_table", f"A distance to default also needs {' and '.join(lacking)}.{others}")
    elif "long_term_debt" in has and "default_point" not in has and (debts := [*filter(_is_a_debt, unknown)]):
        message = f"The default point leaves out {listed(debts)}. Add what is owed to the short- or long-term debt."
        findings.warn("debt_not_used", message)


def _is_a_debt(header: str) -> bool:
    found = set(words(header))
    return bool(found & _OF_DEBTS) and not found & _OF_RATIOS


def _is_exposure_at_default(column: Column) -> bool:
    return column.field == "exposure" and bool({"ead", "default"} & set(words(column.title)))


def _lacking_for_a_distance(table: Table) -> list[str]:
    """Nothing, for a table with no market figure at all: that is one of private firms, or of PDs."""
    has = table.numbers.keys()
    pairs = [{"equity_value", "equity_volatility"}, {"asset_value", "asset_volatility"}]
    nearest = max(pairs, key=lambda pair: len(pair & has))
    if not nearest & has:
        return []
    lacking = [f"`{name}`" for name in sorted(nearest - has)]
    debts = {"short_term_debt", "long_term_debt"}
    if len(debts & has) == 1 and "default_point" not in has:
        lacking.append(f"`{min(debts - has)}`")
    elif not has & {"default_point", "total_liabilities", *debts}:
        lacking.append("debts, such as `total_liabilities`")
    return lacking
