"""Rankings."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.routers.examples import BEFORE_AND_DURING
from app.services.rankings import RANKINGS

router = APIRouter(tags=["Sectors"])

add_calculation(
    router,
    "/rankings",
    RANKINGS,
    summary="Rank sectors or firms, and see who moved",
    description="Ranks by one or more measures, fitted from histories or given by you. Rank 1 is the lowest risk. "
    "Returns the movements between periods, and Spearman's test of whether two orders agree.",
    examples={
        "sectors": Example(
            summary="Synthetic sectors by four measures",
            value={**BEFORE_AND_DURING, "metrics": ["dd", "cdd", "qmc_dd", "equity_cvar"]},
        ),
        "intervals": Example(
            summary="With intervals, to tell a real move from noise",
            value={**BEFORE_AND_DURING, "metrics": ["dd"], "replications": 100},
        ),
        "own_figures": Example(
            summary="Figures that you already have",
            value={
                "columns": [
                    {
                        "metric": "dd",
                        "period": "2023",
                        "values": {"Banks": 4.1, "Energy": 5.2, "Retail": 3.3, "Utilities": 7.9},
                    },
                    {
                        "metric": "dd",
                        "period": "2024",
                        "values": {"Banks": 2.2, "Energy": 5.6, "Retail": 3.0, "Utilities": 7.1},
                    },
                ]
            },
        ),
    },
)
