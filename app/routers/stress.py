"""Stress tests."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.routers.examples import BORROWERS, YEAR_2008
from app.services.stress import STRESS

router = APIRouter(tags=["Distance to default"])

add_calculation(
    router,
    "/stress",
    STRESS,
    summary="What if? Stress tests, and the reverse",
    description="Shocks equity, volatility, debt and rates, or applies a past period's volatility or tail, and sets "
    "the result beside the base case. With `target_pd`, also gives the fall in equity at which each "
    "firm reaches that PD. With a `model`, adds calibrated PDs and grades, and the target is such a PD.",
    examples={
        "shocks": Example(
            summary="A recession that hits one sector harder",
            value={
                "firms": BORROWERS,
                "risk_free_rate": 0.03,
                "scenarios": [
                    {
                        "name": "recession",
                        "equity_change": -0.3,
                        "volatility_change": 0.5,
                        "sectors": {"Retail": {"equity_change": -0.5}},
                    }
                ],
            },
        ),
        "past_crisis": Example(
            summary="The synthetic firms of 2006 under the volatility of 2008",
            value={
                "dataset_id": "example",
                "periods": [{"name": "2006", "start": "2006-01-01", "end": "2006-12-31"}, *YEAR_2008["periods"]],
                "base_period": "2006",
                "scenarios": [{"name": "like_2008", "volatility_from": "2008", "tail_from": "2008"}],
            },
        ),
        "reverse": Example(
            summary="The fall in equity that takes each firm to a PD of 5%",
            value={"firms": BORROWERS, "risk_free_rate": 0.03, "target_pd": 0.05},
        ),
        "grades": Example(
            summary="Calibrated PDs and grades in a recession, and the fall that takes each firm to 3%",
            value={
                "firms": BORROWERS,
                "risk_free_rate": 0.03,
                "model": "reference-dd-1",
                "scenarios": [{"name": "recession", "equity_change": -0.3, "volatility_change": 0.5}],
                "target_pd": 0.03,
            },
        ),
    },
)
