"""Distance to default over time."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.routers.examples import BANKS, YEAR_2008
from app.services.dd_history import DD_HISTORY

router = APIRouter(tags=["Distance to default"])

add_calculation(
    router,
    "/dd/history",
    DD_HISTORY,
    summary="Is it getting worse? Trends and a watch list",
    description="DD, PD, CDD and CPD on a rolling window. No point uses anything dated after it. The watch list "
    "says who crossed a PD threshold or fell fast, and when. With a `model`, adds calibrated PDs and grades, and "
    "the list follows those.",
    examples={
        "monthly": Example(
            summary="Five synthetic banks, month by month", value={"dataset_id": "example", "firm_ids": BANKS}
        ),
        "daily": Example(
            summary="One of them, day by day through 2008", value={**YEAR_2008, "firm_ids": BANKS[:1], "step": "daily"}
        ),
        "grades": Example(
            summary="Their calibrated PDs and grades, and a watch list based on those",
            value={"dataset_id": "example", "firm_ids": BANKS, "model": "reference-dd-1"},
        ),
    },
)
