"""From what was sent to a request that can be calculated: tables become `firms`, and `skip_invalid` takes effect."""

from app.errors import InvalidInput
from app.execution.intake.from_table import with_rows_of
from app.execution.intake.sifting import may_sift_many_rows, read_request, without_unknown_firms
from app.panel import Panel
from app.schemas.common import CalculationRequest
from app.schemas.histories import HistoryRequest
from app.settings import Settings
from app.table import Table

__all__ = ["may_sift_many_rows", "read_request", "suit_to_data"]


def suit_to_data(request: CalculationRequest, data: Panel | Table, settings: Settings) -> CalculationRequest:
    """For a calculation that does not take a table as it is."""
    if isinstance(data, Panel):
        return without_unknown_firms(request, data.firms) if isinstance(request, HistoryRequest) else request
    if isinstance(request, HistoryRequest) and "firms" in request.other_inputs:
        return with_rows_of(data, request, settings)
    message = "This dataset is a table, and the calculation needs histories: each firm's market caps, day by day."
    raise InvalidInput.at("dataset_id", message, "needs_histories")
