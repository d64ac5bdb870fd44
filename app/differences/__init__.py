"""What sets one version of a dataset apart from an earlier one.

Stored versions are put together by this code, and held against their digests. So it judges no figure, and what it
gives may never change.
"""

from app.differences import panels, tables
from app.differences.difference import Difference, combined
from app.panel import Panel
from app.table import Table

__all__ = ["Difference", "applied", "combined"]


def applied(data: Panel | Table, difference: Difference) -> Panel | Table:
    """The later version."""
    return panels.applied(data, difference) if isinstance(data, Panel) else tables.applied(data, difference)
