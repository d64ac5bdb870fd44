"""Provisions and capital."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.routers.examples import LOANS
from app.services.credit_losses import CREDIT_LOSSES

router = APIRouter(tags=["Lending"])

add_calculation(
    router,
    "/credit-losses",
    CREDIT_LOSSES,
    summary="Each loan's provision and risk weight",
    description="The IFRS 9 stage, the 12-month and lifetime expected credit loss, and Basel IRB capital of each loan, "
    "with totals by stage, grade and sector. Loans come in the request or as an uploaded loan tape. PDs come with "
    "them, or from a `/ratings` run: give its `run_id` as `ratings_id`, and each loan its `firm`. The staging "
    "thresholds and the scenarios are your policy. Regulatory use of IRB needs your supervisor's approval.",
    examples={
        "scenarios": Example(
            summary="A small synthetic book in all three stages, under weighted scenarios",
            value={
                "loans": LOANS,
                "scenarios": [
                    {"name": "upturn", "weight": 0.2, "market_factor": 1},
                    {"name": "base", "weight": 0.5, "market_factor": 0},
                    {"name": "recession", "weight": 0.3, "market_factor": -1.5, "years": 2},
                ],
            },
        ),
        "one_loan": Example(
            summary="One loan, with the workings of its provision and capital",
            value={
                "loans": [
                    {"id": "L-1", "exposure": 1_000_000, "maturity": 2.5, "pd": 0.02, "lgd": 0.45}
                    | {"interest_rate": 0.06, "repayment": "linear", "pd_at_origination": 0.008}
                ],
                "include": ["workings"],
            },
        ),
    },
)
