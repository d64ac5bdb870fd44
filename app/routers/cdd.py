"""Distance to default on the worst days."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.routers.examples import BEFORE_AND_DURING, HULL
from app.services.cdd import CDD

router = APIRouter(tags=["Distance to default"])

add_calculation(
    router,
    "/cdd",
    CDD,
    summary="Distance to default on the worst 5% of days",
    description="Everything that `/dd` gives, with the distance measured again at the volatility of the tail (CDD "
    "and CPD), and the value at risk of equity.",
    examples={
        "sectors": Example(summary="Synthetic firms and sectors, before and during a crisis", value=BEFORE_AND_DURING),
        "one_firm": Example(summary="One firm, with a normal tail", value={"firms": [HULL]}),
        "deeper_tail": Example(
            summary="The mean loss of the worst 1%, with no credit for diversification",
            value={**BEFORE_AND_DURING, "confidence": 0.99, "tail": "mean", "aggregation": "undiversified"},
        ),
    },
)
