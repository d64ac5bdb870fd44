"""Tables with no firm column. Their header rows name each column's firm, its quantity, or both."""

import re
from typing import Literal

from app.ingest.cells.dates import is_date
from app.ingest.cells.further import KEPT
from app.ingest.cells.units import Unit, is_unit, split_unit
from app.ingest.cells.vocabulary import GIVEN, QUANTITIES, Meaning, could_be_a_ticker, meaning, split_header
from app.ingest.findings import Findings
from app.ingest.layouts.extras import find_extras
from app.ingest.layouts.headers import KEY_COLUMNS, Row
from app.ingest.layouts.layout import Column, Layout, choose_quantities, read_long, texts_of

_Kind = Literal["firms", "fields", "both", "sectors", "units", "title"]
_UNIT_IN_BRACKETS = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]{2,})[)\]]")


def read_wide(layout: Layout, findings: Findings) -> None:
    rows = [row for row in (*layout.above, layout.main, *layout.below) if any(row)]
    layout.titles = texts_of([row for row in layout.above if _is_title(layout, row)], layout.span)
    header = [(_kind(layout, row), row) for row in rows if not _is_title(layout, row)]
    kinds = [kind for kind, _ in header]
    if "both" not in kinds and "fields" in kinds and not _names_firms(layout, header):
        read_long(layout, findings)
        find_extras(layout)
        return
    if "fields" in kinds:  # the upper of the two rows may be written once for each group of columns
        upper = min(kinds.index("fields"), kinds.index("firms") if "firms" in kinds else len(kinds))
        header[upper] = kinds[upper], _spread(layout, header[upper][1], [row for _, row in header[upper + 1 :]])
    columns = [column for number in _value_columns(layout) if (column := _column(layout, header, number))]
    layout.further = [column for column in columns if column.firm and column.meaning.role == "split"]
    columns = [column for column in columns if column.meaning.role != "split"]
    rates = [column for column in columns if column.meaning.role == "risk_free_rate"]
    columns = [column for column in columns if column.firm and column.meaning.role != "risk_free_rate"]
    if "fields" in kinds or "both" in kinds:
        columns = choose_quantities(layout, columns, findings)
    layout.quantities = columns + choose_quantities(layout, [rate._replace(firm=None) for rate in rates], findings)
    for row in (row for kind, row in header if kind == "sectors"):
        layout.sectors |= {column.firm: row[column.number] for column in columns if column.firm and row[column.number]}


def _value_columns(layout: Layout) -> list[int]:
    dates = {column.number for column in (layout.date, *layout.date_parts) if column}
    return [number for number in layout.span if number not in dates]


def _label(layout: Layout, row: Row) -> Meaning | None:
    """What the cell above the dates says of its row."""
    return layout.glossary.meaning(row[layout.date.number]) if layout.date else None


def _is_title(layout: Layout, row: Row) -> bool:
    if row is layout.main or any(row is other for other in layout.below):
        return False
    cells = [row[number] for number in _value_columns(layout) if row[number]]
    if not cells or any(map(is_date, row[:KEY_COLUMNS])):
        return True
    label = _label(layout, row)
    if label and label.role in ("firm", "sector"):
        return False
    # `Date` may be merged over all the header's rows.
    is_labelled = bool(layout.date and row[layout.date.number]) and not (label and label.is_plain_date)
    headed = sum(bool(layout.main[number]) for number in _value_columns(layout))
    if len(cells) == 1 and headed:
        return is_labelled or not is_unit(cells[0])
    known = sum(is_unit(cell) or layout.glossary.meaning(cell) is not None for cell in cells)
    return is_labelled and 2 * known <= len(cells) and headed > 0


def _kind(layout: Layout, row: Row) -> _Kind:
    cells = {number: row[number] for number in _value_columns(layout) if row[number]}
    label = _label(layout, row)
    of_firms = label is not None and label.role == "firm"
    if not cells:
        return "title"
    if label and label.role == "sector":
        return "sectors"
    if (label and label.name in ("currency", "unit", "units")) or (
        row is not layout.main and not of_firms and all(map(is_unit, cells.values()))
    ):
        return "units"
    known = {n: found for n, cell in cells.items() if (found := layout.glossary.meaning(cell, n))}
    known = {number: found for number, found in known.items() if (found.role, found.rank) != ("other", GIVEN)}
    known = {n: found for n, found in known.items() if found.rank != GIVEN or not _with_its_firm(layout, cells[n], n)}
    plain = {found.role for number, found in known.items() if not could_be_a_ticker(cells[number], found)}
    if 2 * len(known) > len(cells) and (plain or not of_firms):
        return "fields"
    if not of_firms and any(_is_kept(layout, cell, number) for number, cell in cells.items()):
        return "fields"
    of_a_firm = plain & (set(QUANTITIES) - {"risk_free_rate"})
    named = layout.named_quantity
    if of_a_firm and (named is None or named.role in of_a_firm or 4 * len(known) >= len(cells)):
        return "fields"
    # `T. Rowe Price` splits too, but alone among its neighbours.
    parts = {cell: _with_its_firm(layout, cell, number) for number, cell in cells.items()}
    split = {cell: found[1].role for cell, found in parts.items() if found and found[1].role in QUANTITIES}
    if 2 * sum(map(bool, parts.values())) <= len(parts):  # `Offer price` among other labels is no firm's price
        split = {cell: role for cell, role in split.items() if _is_set_apart(cell, parts[cell])}
    expected = named is None or named.role in split.values()
    if split and (expected or 2 * len(split) > len(parts) or any(" - " in cell for cell in split)):
        return "both"
    return "firms"


def _is_kept(layout: Layout, header: str, number: int) -> bool:
    found = layout.glossary.further(header, number)
    return found is not None and found.role in KEPT and not could_be_a_ticker(header, found)


def _is_set_apart(header: str, parts: tuple[str, Meaning] | None) -> bool:
    """Whether the firm in a header is a ticker, or is parted from the field by more than a space."""
    return parts is not None and (re.search(r" [-\u2013|:] |[(\[]", header) is not None or parts[0] == parts[0].upper())


def _with_its_firm(layout: Layout, header: str, number: int) -> tuple[str, Meaning] | None:
    """The firm and the field of a header, whether the options name the field or the whole header."""
    found = layout.glossary.meaning(header, number)
    if found is None or found.rank != GIVEN:
        return split_header(header, layout.glossary.meaning)
    if parts := None if meaning(header) else split_header(header):
        return (parts[0], parts[1]._replace(role=found.role, rank=GIVEN)) if _is_set_apart(header, parts) else None
    firm, dash, _ = header.rpartition(" - ")
    return (
        (firm, found)
        if dash and any(cell.startswith(f"{firm} - ") and split_header(cell) for cell in layout.main)
        else None
    )


def _names_firms(layout: Layout, header: list[tuple[_Kind, Row]]) -> bool:
    """Whether a row beside the fields names firms, and is not a row of group headings or descriptions."""
    fields = [row for kind, row in header if kind == "fields"][-1]
    names = [fields[number] for number in _value_columns(layout) if fields[number]]
    for row in (row for kind, row in header if kind == "firms"):
        label = _label(layout, row)
        firms = [row[number] for number in _value_columns(layout) if row[number]]
        if (label and label.role == "firm") or len(set(names)) < len(names) or len(set(firms)) < len(firms):
            return True
    return False


def _spread(layout: Layout, row: Row, lower: list[Row]) -> Row:
    spread, last = list(row), ""
    for number in _value_columns(layout):
        last = row[number] or last
        spread[number] = last if any(other[number] for other in lower) else row[number]
    return spread


def _column(layout: Layout, header: list[tuple[_Kind, Row]], number: int) -> Column | None:
    """What the header's rows say of one column, taken together."""
    if layout.holds_text(number):
        return None
    firms: list[str] = []
    meanings: list[Meaning] = []
    unit = Unit()
    cells = [(kind, row[number]) for kind, row in header if row[number] and kind not in ("sectors", "title")]
    for kind, cell in cells:
        found = layout.glossary.meaning(cell, number)
        if found and (found.role, found.rank) == ("other", GIVEN):
            return None
        if kind == "units":
            unit |= split_unit(cell)[1]
        elif kind == "both" and found and found.rank == GIVEN and (parts := _with_its_firm(layout, cell, number)):
            firms.append(parts[0])
            meanings.append(parts[1])
        elif found and (kind == "fields" or not could_be_a_ticker(cell, found)) and found.name != "total":
            meanings.append(found)
        elif kind == "both" and (parts := split_header(cell, layout.glossary.meaning)):
            firms.append(parts[0])
            meanings.append(parts[1])
        elif kind == "firms" and (match := _UNIT_IN_BRACKETS.fullmatch(cell)) and is_unit(match[2]):
            firms.append(match[1])
            unit |= split_unit(match[2])[1]
        elif kind != "fields":
            firms.append(cell)
    says_what = any(kind in ("fields", "both") for kind, _ in header)
    if layout.named_quantity and (firms or meanings) and (not says_what or [m.role for m in meanings] == ["value"]):
        meanings.append(layout.named_quantity)
    # A vendor's code says more than its description, since it implies a unit.
    best = max((m for m in meanings if m.role in QUANTITIES), key=lambda m: m.customary_scale is not None, default=None)
    best = best or next((Meaning("split") for m in meanings if m.name == "stocksplits"), None)
    if best is None:
        return None
    text = " ".join(dict.fromkeys(cell for kind, cell in cells if kind != "units"))
    return Column(number, text, best._replace(unit=best.unit | unit), firms[0] if firms else None)
