"""The tables of all the files, as one panel."""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Bools
from app.ingest.cells.vocabulary import DEBTS, QUANTITIES, is_summary
from app.ingest.findings import Findings, listed, quote
from app.ingest.meaning.accounts import further_figures, on_balance_sheets
from app.ingest.meaning.classes import as_companies
from app.ingest.meaning.currencies import check_currencies
from app.ingest.meaning.debts import balance_sheets
from app.ingest.meaning.firms import Firms
from app.ingest.meaning.habits import Habits
from app.ingest.meaning.identity import identify
from app.ingest.meaning.labels import full_names_of, sectors_of
from app.ingest.meaning.lacking import Stock
from app.ingest.meaning.merge import Dated, Merger, days_of, firms_of, named, offsets_of
from app.ingest.meaning.shares import with_price_times_shares
from app.ingest.meaning.table import Table
from app.panel import Panel

QUOTES = ("price", "shares", "split", "adjusted_price")
"""What market caps and their returns are worked out from."""
_BY_CLASS = ("shrout", "dlycap", "mthcap")
"""CRSP's fields, which are always for one class of shares."""


class Gathered(NamedTuple):
    """All that the tables say, by firm, whether or not a firm has enough to be kept."""

    names: list[str]
    sectors: list[str]
    full_names: list[str | None]
    found: dict[str, Dated]
    """By quantity. The market caps include those worked out from prices, and those of classes are added up."""
    factors: dict[str, Dated]
    currency: str | None
    quotes: dict[str, Dated]
    """The `QUOTES` of the firms that were given no market caps, and have one class of shares; `PART_INCOMES`."""


def gather(tables: Sequence[Table], findings: Findings, *, extends: Habits | None = None) -> Gathered:
    """The tables' figures are used up.

    For an addition, `extends` has the dataset's habits. Its `quotes` are left out of `found`: they need the dataset's.
    """
    firms = Firms(tables, identify(tables, findings), findings)
    sectors, full_names = sectors_of(tables, firms, findings), full_names_of(tables, firms)
    currency = check_currencies(tables, firms, findings)
    is_by_class = any(series.columns[0].meaning.name in _BY_CLASS for table in tables for series in table.series)
    merger = Merger(firms, findings)
    factors, part_incomes = further_figures(tables, merger, findings, extends.income_periods if extends else None)
    found = _merge_all(tables, firms, merger, findings)
    del merger
    findings.stop_at_faults()
    is_quoted = ~found["market_cap"].has(len(firms.names)) & firms.is_firm
    is_quoted[firms.owner[~firms.is_firm]] = False
    quotes = {role: found[role].of_firms(is_quoted) for role in QUOTES}
    if extends is not None:
        found |= {role: found[role].of_firms(~is_quoted) for role in QUOTES}
    equity = with_price_times_shares(found, firms.names, findings)
    found["market_cap"], found["adjusted_price"] = as_companies(equity, firms, is_by_class, findings)
    if not firms.is_firm.all():
        found["price"] = found["price"].where(firms.is_firm[firms_of(found["price"].keys)])
    return Gathered(firms.names, sectors, full_names, found, factors, currency, quotes | part_incomes)


def assemble(gathered: Gathered, stock: Stock, findings: Findings) -> Panel:
    """The firms that have both market caps and debts."""
    names, sectors, full_names, found, factors, *_ = gathered
    caps = found.pop("market_cap")
    sheets = balance_sheets({role: found.pop(role) for role in DEBTS}, caps, names, findings)
    cap_counts, sheet_counts = (np.diff(offsets_of(keys, len(names))) for keys in (caps.keys, sheets.keys))
    kept = (cap_counts > 0) & (sheet_counts > 0) & ~_totals(caps, names, findings)
    _account_for_the_rest(names, cap_counts > 0, sheet_counts > 0, found, findings)
    if not kept.any():
        raise stock.refusal(has_caps=len(caps.keys) > 0)

    caps, sheets = caps.where(np.repeat(kept, cap_counts)), sheets.where(np.repeat(kept, sheet_counts))
    adjusted = found["adjusted_price"].at(caps.keys) if len(found["adjusted_price"].keys) else np.empty(0)
    if unused := len(found["adjusted_price"].keys) - np.count_nonzero(~np.isnan(adjusted)):
        findings.ignore("files", f"Adjusted prices for which there is no market cap on the same day: {unused:,}.")
    full_names = [name for name, keep in zip(full_names, kept, strict=True) if keep]
    further = {name: on_balance_sheets(figures, sheets.keys) for name, figures in factors.items()}
    absent = np.full(len(sheets.keys) if len(sheets.figures) < len(DEBTS) else 0, np.nan)
    return Panel(
        firms=tuple(name for name, keep in zip(names, kept, strict=True) if keep),
        sectors=tuple(sector for sector, keep in zip(sectors, kept, strict=True) if keep),
        price_offsets=np.cumsum([0, *cap_counts[kept]], dtype=np.int64),
        days=days_of(caps.keys),
        market_cap=caps.values,
        adjusted_price=np.empty(0) if np.isnan(adjusted).all() else adjusted,
        sheet_offsets=np.cumsum([0, *sheet_counts[kept]], dtype=np.int64),
        sheet_days=days_of(sheets.keys),
        default_point=sheets.figures.get("default_point", absent),
        short_term_debt=sheets.figures.get("short_term_debt", absent),
        long_term_debt=sheets.figures.get("long_term_debt", absent),
        total_liabilities=sheets.figures.get("total_liabilities", absent),
        rate_days=days_of(found["risk_free_rate"].keys),
        rates=found["risk_free_rate"].values,
        names=tuple(full_names) if any(full_names) else (),
        factors={name: values for name, values in further.items() if not np.isnan(values).all()},
    )


def _merge_all(tables: Sequence[Table], firms: Firms, merger: Merger, findings: Findings) -> dict[str, Dated]:
    splits = merger.merge_leniently([(t, series) for t in tables for series in t.further if series.role == "split"])
    found = {"split": splits.where((splits.values > 1e-4) & (splits.values < 1e4) & (splits.values != 1))}
    for role in reversed(QUANTITIES):
        if role not in (*DEBTS, "risk_free_rate"):
            _blank_zeros(role, tables, firms, findings)
        found[str(role)] = merger.merge([(t, series) for t in tables for series in t.series if series.role == role])
        for table in tables:
            table.series = [series for series in table.series if series.role != role]
    return found


def _blank_zeros(role: str, tables: Sequence[Table], firms: Firms, findings: Findings) -> None:
    """Vendors write 0 for a firm that is not listed yet, or any more."""
    for table in tables:
        for series in table.series:
            if series.role == role and (zeros := series.values == 0).any():
                numbers = np.unique(np.broadcast_to(firms.of_cells(table, series), zeros.shape)[zeros])
                message = f"{series.locate(int(zeros.argmax()))}: a {role} of 0 was read as missing, as for a firm "
                message += f"that is not listed. Cells like it: {int(zeros.sum()):,}."
                findings.warn("zeros_read_as_missing", message, [firms.names[n] for n in numbers if n >= 0])
                series.values[zeros] = np.nan


def _totals(caps: Dated, names: Sequence[str], findings: Findings) -> Bools:
    """`Total` is also an oil company. It is a total if, on its last day, it is the sum of the others."""
    totals, offsets = np.zeros(len(names), bool), offsets_of(caps.keys, len(names))
    for firm, name in enumerate(names):
        if is_summary(name) and offsets[firm + 1] > offsets[firm]:
            days, last = days_of(caps.keys), offsets[firm + 1] - 1
            totals[firm] = np.isclose(caps.values[days == days[last]].sum(), 2 * caps.values[last], rtol=1e-3)
            if totals[firm]:
                findings.ignore("files", f"{quote(name)} is the sum of the firms, not a firm.")
            else:
                message = f"{quote(name)} is not the sum of the other firms, so it was read as a firm."
                findings.warn("total_read_as_firm", message, [name])
    return totals


def _account_for_the_rest(
    names: Sequence[str], priced: Bools, indebted: Bools, found: dict[str, Dated], findings: Findings
) -> None:
    has_prices = found["price"].has(len(names)) | found["adjusted_price"].has(len(names))
    if lacking := [name for name in named(names, priced & ~indebted) if not is_summary(name)]:
        message = f"Left out for want of debt figures: {listed(lacking)}."
        if close := difflib.get_close_matches(lacking[0], named(names, indebted & ~priced), 1, 0.3):
            message += f" If {quote(lacking[0])} is {quote(close[0])}, write the name alike in every table."
        findings.warn("firm_left_out", message, lacking)
    if lacking := named(names, ~priced & (indebted | has_prices)):
        findings.warn("firm_left_out", f"Left out for want of market caps: {listed(lacking)}.", lacking)
    if unknown := named(names, ~priced & ~indebted & ~has_prices):
        findings.ignore("files", f"Names that have no figures of their own: {listed(unknown)}.")
