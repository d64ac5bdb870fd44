"""The figures of an addition, as rows for a panel.

A day's figures mean little alone: a price needs its share count, and half a balance sheet its other half. So they are
laid over the stored figures around them, and assembled as a whole upload is.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from app.arrays import Bools, Ints
from app.differences.panels import DEBTS, FIRMS, MARKET, NO_FIRM, RATES, SHEETS, market_of
from app.errors import Fault, InvalidInput
from app.ingest.extending.quotes import PRICES_NOT_USED, from_part_incomes, from_quotes
from app.ingest.extending.stored import all_of, firms_with, first_days, from_reserve, labels_in, overlaid, surroundings
from app.ingest.findings import Findings, listed
from app.ingest.meaning.assemble import Gathered, assemble
from app.ingest.meaning.firms import fold
from app.ingest.meaning.lacking import Stock
from app.ingest.meaning.merge import NOTHING, Dated, days_of, firms_of, keys_of
from app.ingest.meaning.reserve import FACTOR, OF_THE_MARKET, QUOTE, Found, as_table, figures_of, reserve_of, sheets_of
from app.ingest.meaning.table import UNDATED
from app.panel import UNCLASSIFIED, Panel
from app.table import Labels, Table, positions_in

_RATE = "risk_free_rate"
_SHEETS_BEFORE = 70
"""Over a quarter of daily rows, which shows whether a firm's debts are written on reporting days alone."""


def added_histories(
    read: Gathered, panel: Panel, reserve: Table, stock: Stock, findings: Findings
) -> tuple[dict[str, Table], Table]:
    """The rows for each part of the panel, with blanks where nothing is new; and the rows for its reserve."""
    _refuse_nothing(read, findings)
    firms, sent = _in_the_datasets_terms(read, panel, reserve, findings)
    names, positions = firms.names, positions_in(panel.firms, firms.names)
    reserved = from_reserve(reserve, names)
    sent = _with_debts_dated(sent, panel, names, positions)
    derived = from_quotes(sent, reserved, names, panel, positions, findings) | from_part_incomes(sent, reserved)
    sent |= {column: overlaid(dated, sent.get(column, NOTHING)) for column, dated in derived.items()}

    waiting = _completed_by(sent, reserved, positions >= 0)
    stored = _stored_around([waiting, sent], panel, positions)
    columns = {column for column in {*waiting, *stored, *sent} if not column.startswith(QUOTE)}
    together = {name: overlaid(*(layer.get(name, NOTHING) for layer in (waiting, stored, sent))) for name in columns}
    found = {role: together[role] for role in (*OF_THE_MARKET, *DEBTS)}
    found |= {"price": sent.get(QUOTE + "price", NOTHING), _RATE: NOTHING}
    factors = {name.removeprefix(FACTOR): together[name] for name in sorted(columns) if name.startswith(FACTOR)}
    assembled = assemble(firms._replace(found=found, factors=factors), stock, findings)

    numbers = positions_in(names, assembled.firms)
    market, sheets = (_not_in(stored, all_of(part(assembled), numbers)) for part in (market_of, sheets_of))
    parts = {
        FIRMS: _firm_rows(assembled),
        MARKET: as_table(names, market),
        SHEETS: as_table(names, {column.removeprefix(FACTOR): dated for column, dated in sheets.items()}),
        RATES: as_table([NO_FIRM], {_RATE: read.found[_RATE]}),
    }
    unused = [warning.message for warning in findings.warnings if warning.code == PRICES_NOT_USED]
    if unused and not any(len(sent[role].keys) for role in (*OF_THE_MARKET, *DEBTS)):
        raise InvalidInput.at("files", unused[0], "missing_data")
    return parts, reserve_of(sent, firms, assembled, is_whole=False)


def _refuse_nothing(read: Gathered, findings: Findings) -> None:
    has_labels = any(read.full_names) or any(sector != UNCLASSIFIED for sector in read.sectors)
    if not has_labels and not any(len(dated.keys) for dated in [*figures_of(read).values(), read.found[_RATE]]):
        message = "Nothing to add was found: no market caps, prices, debts, rates or sectors. "
        message += 'A table with no column of dates needs its day. Give it in the options, as {"as_of": "YYYY-MM-DD"}.'
        clues = [Fault(each.location, f"Not used. {each.reason}") for each in findings.ignored[:20]]
        advice = " `errors` lists what was not used." if clues else ""
        raise findings.with_questions(InvalidInput(message + advice, [Fault("files", message), *clues], "missing_data"))


def _in_the_datasets_terms(read: Gathered, panel: Panel, reserve: Table, findings: Findings) -> tuple[Gathered, Found]:
    """The firms as the dataset spells them, with the labels that wait in its reserve; and their figures.

    The panel's first firm is among them, so that there is always one to assemble.
    """
    spelt = _spelt_as(read.names, [*reserve.ids.names, *panel.firms])
    if len(set(spelt)) < len(spelt):  # JSON may have made firms whose names differ only in case
        spelt = read.names
    if varied := [(ours, theirs) for ours, theirs in zip(spelt, read.names, strict=True) if ours != theirs]:
        example = f"{varied[0][1]!r} for {varied[0][0]!r}"
        message = f"Names that differ only in case or spaces were taken for the dataset's, such as {example}."
        findings.warn("names_merged", message, sorted(ours for ours, _ in varied))
    names, sent = sorted({*spelt, *panel.firms[:1]}), figures_of(read)
    if names != read.names:
        numbers = positions_in(names, spelt)
        sent = {column: _renumbered(dated, numbers) for column, dated in sent.items()}
    in_panel = set(panel.firms) if reserve.texts else set()

    def labels(field: str, given: Iterable[str | None]) -> list[str | None]:
        known = {firm: text for firm, text in labels_in(reserve, field).items() if firm not in in_panel}
        known |= {firm: text for firm, text in zip(spelt, given, strict=True) if text and text != UNCLASSIFIED}
        return list(map(known.get, names))

    sectors = [sector or UNCLASSIFIED for sector in labels("sector", _spelt_as(read.sectors, panel.sectors))]
    return read._replace(names=names, sectors=sectors, full_names=labels("name", read.full_names)), sent


def _spelt_as(names: Sequence[str], known: Sequence[str]) -> list[str]:
    if not (unknown := set(names).difference(known)):
        return list(names)
    spellings = {fold(name): name for name in dict.fromkeys(known)}
    return [spellings.get(fold(name), name) if name in unknown else name for name in names]


def _renumbered(dated: Dated, numbers: Ints) -> Dated:
    keys = keys_of(numbers[firms_of(dated.keys)], days_of(dated.keys))
    order = np.argsort(keys, kind="stable")
    return Dated(keys[order], dated.values[order])


def _of_sheets(columns: Iterable[str]) -> list[str]:
    return [column for column in columns if column in DEBTS or column.startswith(FACTOR)]


def _with_debts_dated(sent: Found, panel: Panel, names: Sequence[str], positions: Ints) -> Found:
    """A debt with no date can only correct one that had none, and so stands from the firm's first day."""
    starts = first_days(market_of(panel), positions)
    has_one_sheet = np.append(np.diff(panel.sheet_offsets) == 1, False)[positions]
    is_undated = has_one_sheet & (first_days(sheets_of(panel), positions) == starts)
    dated = dict(sent)
    for column in _of_sheets(sent):
        (keys, values), firms = sent[column], firms_of(sent[column].keys)
        undated = (days_of(keys) == UNDATED) & (positions[firms] >= 0)
        if len(lost := firms[undated & ~is_undated[firms]]):
            figures = f"The {column.removeprefix(FACTOR)} of {listed([names[firm] for firm in lost])}"
            message = f"{figures} has no date, and the dataset's balance sheets have. Add a date, or give `as_of`."
            raise InvalidInput.at("files", message, "missing_date")
        corrections = Dated(keys_of(firms[undated], starts[firms[undated]]), values[undated])
        dated[column] = overlaid(corrections, sent[column].where(~undated))
    return dated


def _completed_by(sent: Found, reserved: Found, is_known: Bools) -> Found:
    """The figures of the reserve that may now find a place."""
    has_sheets = firms_with(sent, _of_sheets(sent), len(is_known))
    waiting = {}
    for column, dated in reserved.items():
        if column in OF_THE_MARKET:
            has_a_cap = ~np.isnan(sent["market_cap"].at(dated.keys))
            waiting[column] = dated.where(has_a_cap | ~is_known[firms_of(dated.keys)])
        elif not column.startswith(QUOTE):
            waiting[column] = dated.where((has_sheets | ~is_known)[firms_of(dated.keys)])
    return waiting


def _stored_around(layers: Sequence[Found], panel: Panel, positions: Ints) -> Found:
    market_keys = np.concatenate([layer.get(role, NOTHING).keys for layer in layers for role in OF_THE_MARKET])
    sheet_keys = np.concatenate([layer[column].keys for layer in layers for column in _of_sheets(layer)])
    last_sheets = np.ones_like(positions)
    last_sheets[firms_of(sheet_keys)] = _SHEETS_BEFORE
    market = surroundings(market_of(panel), positions, market_keys, np.ones_like(positions))
    return market | surroundings(sheets_of(panel), positions, sheet_keys, last_sheets)


def _not_in(stored: Found, assembled: Found) -> Found:
    return {
        column: dated.where(stored.get(column, NOTHING).at(dated.keys) != dated.values)
        for column, dated in assembled.items()
    }


def _firm_rows(panel: Panel) -> Table:
    sectors = Labels.of([None if sector == UNCLASSIFIED else sector for sector in panel.sectors])
    names = {"name": Labels.of(panel.names)} if panel.names else {}
    ids = Labels(panel.firms, np.arange(len(panel.firms), dtype=np.int32))
    return Table(ids, None, {}, {"sector": sectors, **names})
