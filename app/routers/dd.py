"""Merton's distance to default."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.routers.examples import BANKS, BEFORE_AND_DURING, BORROWERS, HULL, YEAR_2008
from app.services.dd import DD

router = APIRouter(tags=["Distance to default"])

add_calculation(
    router,
    "/dd",
    DD,
    summary="Distance to default (Merton/KMV)",
    description="How many standard deviations a firm's assets stand above its default point, from snapshots or from "
    "histories of market caps. Histories also give each sector and the portfolio. The PD ranks "
    "borrowers; it is not a default frequency.",
    examples={
        "one_firm": Example(summary="One firm: Hull's textbook example", value={"firms": [HULL]}),
        "several_firms": Example(
            summary="Several firms, each with the figures at hand",
            value={"firms": BORROWERS, "risk_free_rate": 0.03, "reference": "loan-1042"},
        ),
        "sectors": Example(summary="Synthetic firms and sectors, before and during a crisis", value=BEFORE_AND_DURING),
        "own_history": Example(
            summary="A short history written out, month by month",
            value={
                "data": {
                    "firms": [
                        {
                            "id": "MILL",
                            "dates": [
                                "2024-01-31",
                                "2024-02-29",
                                "2024-03-28",
                                "2024-04-30",
                                "2024-05-31",
                                "2024-06-28",
                            ],
                            "market_cap": [420, 445, 401, 388, 430, 412],
                            "balance_sheets": [{"date": "2023-12-31", "short_term_debt": 150, "long_term_debt": 300}],
                        }
                    ]
                },
                "risk_free_rate": 0.03,
                "min_observations": 6,
            },
        ),
        "term_structure": Example(
            summary="PDs, debt value and spread at several horizons",
            value={"firms": [HULL], "horizons": [0.5, 1, 2, 5]},
        ),
        "intervals": Example(
            summary="Bootstrap intervals for five synthetic banks",
            value={**YEAR_2008, "firm_ids": BANKS, "replications": 200},
        ),
    },
)
