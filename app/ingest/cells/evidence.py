"""How sure a sign a cell is that its line was cut in the right places."""

from app.ingest.cells.dates import is_date
from app.ingest.cells.numbers import is_number
from app.ingest.cells.vocabulary import meaning


def weigh_cell(cell: str) -> int:
    """Dates and known headers count for much. A number counts for little: half of `1,5` is one too."""
    return 1 if is_number(cell) else 20 * bool(is_date(cell) or meaning(cell))
