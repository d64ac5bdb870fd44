"""A PD to lend on."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.routers.examples import BORROWERS
from app.services.ratings.rate import RATINGS

router = APIRouter(tags=["Lending"])

_OWN_SCALE = [
    {"grade": "pass", "upper_pd": 0.005},
    {"grade": "watch", "upper_pd": 0.03},
    {"grade": "substandard", "upper_pd": 1},
]

add_calculation(
    router,
    "/ratings",
    RATINGS,
    summary="A calibrated PD and a grade for each borrower",
    description="The chance of default in one to ten years, from a model that was fitted on real defaults, with a "
    "grade, the place in the sector and what drives the PD. `compare_to` adds who moved, and why.",
    examples={
        "borrowers": Example(summary="Three borrowers", value={"firms": BORROWERS, "risk_free_rate": 0.03}),
        "moves": Example(
            summary="Synthetic firms in a crisis, and what moved in three months",
            value={"dataset_id": "example", "as_of": "2008-12-31", "compare_to": "2008-09-30"},
        ),
        "hybrid": Example(
            summary="With leverage and profitability, on your own scale",
            value={
                "firms": [{**BORROWERS[1], "net_income": -12}],
                "risk_free_rate": 0.03,
                "model": "reference-hybrid-1",
                "scale": _OWN_SCALE,
            },
        ),
    },
)
