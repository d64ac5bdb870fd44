"""Tables with one column of values, and another that names each row's quantity."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from app.errors import Fault
from app.ingest.cells.further import KEPT
from app.ingest.cells.numbers import Numbers
from app.ingest.cells.vocabulary import QUANTITIES
from app.ingest.findings import Findings, listed
from app.ingest.layouts.doubts import warn_of_loose_columns, warn_of_other_debts
from app.ingest.layouts.layout import Column, warn_of_choice
from app.ingest.layouts.scan import Cells


def by_variable(cells: Cells, numbers: Numbers, findings: Findings) -> Iterator[tuple[list[Column], Numbers]]:
    """Each quantity as a column of its own, headed by its name and empty on the rows of the others."""
    layout, names = cells.layout, cells.keys["variable"]
    chosen = _choose(cells, findings)
    _refuse_unnamed(cells, numbers, findings)
    unread = sorted(set(names.texts) - {column.header for column in chosen} - {""})
    if unread:
        reason = f"Rows of {listed(unread, 30)}, which Brink does not use. The option `columns` can say what they are."
        findings.ignore(layout.sheet.locate(), reason)
    warn_of_loose_columns(layout, chosen, findings)
    warn_of_other_debts(layout, chosen, unread, findings)
    for column in chosen:
        rows = names.each([name == column.header for name in names.texts], bool)
        masks = (None if mask is None else mask & rows for mask in numbers[1:])
        yield [column], Numbers(np.where(rows, numbers.values, np.nan), *masks)


def _refuse_unnamed(cells: Cells, numbers: Numbers, findings: Findings) -> None:
    layout, names = cells.layout, cells.keys["variable"]
    assert layout.variable is not None
    rows = np.flatnonzero(names.each([not name for name in names.texts], bool) & ~np.isnan(numbers.values[0]))
    message = "The row has a figure, and does not say what it is. Write that on every row."
    findings.refuse_all(
        "missing_header", len(rows), (Fault(layout.locate(layout.variable, int(r)), message) for r in rows)
    )


def _choose(cells: Cells, findings: Findings) -> list[Column]:
    """The names with the best claim to each quantity."""
    layout, chosen = cells.layout, []
    [values] = layout.quantities
    rivals = defaultdict(list)
    for name in sorted(set(cells.keys["variable"].texts)):
        found = layout.glossary.meaning(name)
        found = found if found and found.role in QUANTITIES else layout.glossary.further(name)
        if found and found.role in (*QUANTITIES, *KEPT):
            rivals[found.role + (found.name if found.role == "factor" else "")].append(
                Column(values.number, name, found._replace(unit=found.unit | values.meaning.unit))
            )
    for columns in rivals.values():
        best = min(columns, key=lambda column: column.meaning.rank)
        chosen += [column for column in columns if column.meaning.rank == best.meaning.rank]
        warn_of_choice(layout, best, [column for column in columns if column not in chosen], findings)
    return chosen
