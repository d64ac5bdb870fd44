"""Quantile Monte Carlo."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.routers.examples import BEFORE_AND_DURING
from app.services.qmc import QMC_BETAS

router = APIRouter(tags=["Sectors"])

add_calculation(
    router,
    "/qmc/betas",
    QMC_BETAS,
    summary="Sector betas by quantile (Quantile Monte Carlo)",
    description="Simulates each sector's asset returns, and compares their size at each quantile with the median of "
    "all firms over all periods. A beta of 3 leaves a third of the benchmark's distance to default.",
    examples={
        "paper": Example(summary="The paper's set-up, on the synthetic example", value=BEFORE_AND_DURING),
        "fat_tails": Example(
            summary="Resampling the observed returns, further into the tail",
            value={**BEFORE_AND_DURING, "sampler": "historical", "quantiles": [0.5, 0.95, 0.99], "seed": 7},
        ),
        "slope": Example(summary="Quantile regression lines", value={**BEFORE_AND_DURING, "estimator": "slope"}),
    },
)
