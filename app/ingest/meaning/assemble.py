"""The tables of all the files, as one panel."""

import difflib
from collections.abc import Sequence

import numpy as np

from app.arrays import Bools, Ints
from app.errors import Fault, InvalidInput
from app.ingest.cells.vocabulary import DEBTS, QUANTITIES, is_summary
from app.ingest.findings import Findings, listed, quote
from app.ingest.meaning.currencies import check_currencies
from app.ingest.meaning.debts import Sheets, balance_sheets
from app.ingest.meaning.firms import Firms
from app.ingest.meaning.merge import Dated, Merger, days_of, firms_of, offsets_of
from app.ingest.meaning.table import Table
from app.panel import Panel


def assemble(tables: Sequence[Table], findings: Findings) -> Panel:
    """The tables' figures are used up."""
    firms = Firms(tables, findings)
    names, sectors = firms.names, firms.sectors(tables, findings)
    check_currencies(tables, firms, findings)
    found = _merge_all(tables, firms, findings)
    findings.stop_at_faults()

    caps = _with_price_times_shares(found.pop("market_cap"), found["price"], found["shares"], names, findings)
    sheets = balance_sheets({role: found.pop(role) for role in DEBTS}, caps, names, findings)
    cap_counts, sheet_counts = (np.diff(offsets_of(keys, len(names))) for keys in (caps.keys, sheets.keys))
    kept = (cap_counts > 0) & (sheet_counts > 0) & ~_totals(caps, names, findings)
    _account_for_the_rest(names, cap_counts > 0, sheet_counts > 0, found, findings)
    if not kept.any():
        raise findings.with_questions(_nothing_to_keep(caps, sheets, found, names, findings))

    caps, sheets = caps.where(np.repeat(kept, cap_counts)), sheets.where(np.repeat(kept, sheet_counts))
    adjusted = found["adjusted_price"].at(caps.keys) if len(found["adjusted_price"].keys) else np.empty(0)
    if unused := len(found["adjusted_price"].keys) - np.count_nonzero(~np.isnan(adjusted)):
        findings.ignore("files", f"Adjusted prices for which there is no market cap on the same day: {unused:,}.")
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
    )


def _merge_all(tables: Sequence[Table], firms: Firms, findings: Findings) -> dict[str, Dated]:
    merger, found = Merger(firms, findings), {}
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


def _has(keys: Ints, names: Sequence[str]) -> Bools:
    return np.diff(offsets_of(keys, len(names))) > 0


def _named(names: Sequence[str], chosen: Bools) -> list[str]:
    return [names[firm] for firm in np.flatnonzero(chosen).tolist()]


def _with_price_times_shares(
    caps: Dated, prices: Dated, shares: Dated, names: Sequence[str], findings: Findings
) -> Dated:
    """For a firm with no market cap: each price times the latest count of shares, or the first before there is one."""
    derived = _has(prices.keys, names) & _has(shares.keys, names) & ~_has(caps.keys, names)
    if (spare := _has(prices.keys, names) & _has(caps.keys, names)).any():
        reason = f"Prices of {listed(_named(names, spare))}, which have market caps. If the prices are adjusted for "
        findings.ignore("files", reason + 'splits, say so, such as {"columns": {"Close": "adjusted_price"}}.')
    price_counts, cap_counts = (np.diff(offsets_of(dated.keys, len(names))) for dated in (prices, caps))
    if sparse := _named(names, spare & _has(shares.keys, names) & (price_counts > 2 * cap_counts)):
        message = f"There are far more prices than market caps for {listed(sparse)}, and only the market caps were "
        findings.warn(
            "few_market_caps", message + "used. To use price times shares, have `columns` ignore them.", sparse
        )
    if (spare := _has(shares.keys, names) & ~derived).any():
        findings.ignore("files", f"Share counts of {listed(_named(names, spare))}, which have market caps or no price.")
    if not derived.any():
        return caps
    prices = prices.where(derived[firms_of(prices.keys)])
    first = offsets_of(shares.keys, len(names))[firms_of(prices.keys)]
    latest = np.searchsorted(shares.keys, prices.keys, "right") - 1
    if (early := latest < first).any():
        message = "Prices from before a firm's first count of shares were multiplied by that count."
        findings.warn("shares_backfilled", message, [names[f] for f in np.unique(firms_of(prices.keys[early]))])
    keys = np.concatenate([caps.keys, prices.keys])
    values = np.concatenate([caps.values, prices.values * shares.values[np.maximum(latest, first)]])
    order = np.argsort(keys, kind="stable")
    return Dated(keys[order], values[order]).where(values[order] > 0)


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
    has_prices = _has(found["price"].keys, names) | _has(found["adjusted_price"].keys, names)
    if lacking := [name for name in _named(names, priced & ~indebted) if not is_summary(name)]:
        message = f"Left out for want of debt figures: {listed(lacking)}."
        if close := difflib.get_close_matches(lacking[0], _named(names, indebted & ~priced), 1, 0.3):
            message += f" If {quote(lacking[0])} is {quote(close[0])}, write the name alike in every table."
        findings.warn("firm_left_out", message, lacking)
    if lacking := _named(names, ~priced & (indebted | has_prices)):
        findings.warn("firm_left_out", f"Left out for want of market caps: {listed(lacking)}.", lacking)
    if unknown := _named(names, ~priced & ~indebted & ~has_prices):
        findings.ignore("files", f"Names that have no figures: {listed(unknown)}.")


def _nothing_to_keep(
    caps: Dated, sheets: Sheets, found: dict[str, Dated], names: Sequence[str], findings: Findings
) -> InvalidInput:
    if not len(caps.keys):
        message = "No market caps were found. A table needs a date and `market_cap`, or `price` and `shares`."
        if len(found["adjusted_price"].keys) and len(found["shares"].keys):
            message += " An adjusted price times shares is not a market cap: if it will do, map it to `price`."
    elif not len(sheets.keys):
        message = "No debts were found. A table needs `total_liabilities`, or both `short_term_debt` and "
        message += "`long_term_debt`, or `default_point`."
    else:
        priced, indebted = (listed(_named(names, _has(keys, names))) for keys in (caps.keys, sheets.keys))
        message = f"No firm has both market caps and debts. Market caps are for {priced}; debts for {indebted}. "
        message += "Write the names alike in every table, or give `firm` in the options."
    if findings.empty_files:
        message = f"{listed(findings.empty_files)} {'are' if findings.empty_files[1:] else 'is'} empty. {message}"
    clues = [Fault(ignored.location, f"Not used. {ignored.reason}") for ignored in findings.ignored[:20]]
    advice = " `errors` lists what was not used." if clues else ""
    return InvalidInput(message + advice, [Fault("files", message), *clues], "missing_data")
