"""PDs against the defaults that followed."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.services.backtests import BACKTESTS

router = APIRouter(tags=["Lending"])

_GRADES = [
    {"grade": "pass", "obligors": 2400, "defaults": 7, "pd": 0.003},
    {"grade": "watch", "obligors": 600, "defaults": 14, "pd": 0.02},
    {"grade": "substandard", "obligors": 150, "defaults": 21, "pd": 0.08},
]

add_calculation(
    router,
    "/backtests",
    BACKTESTS,
    summary="Test PDs against the defaults that followed",
    description="For Brink's models, Merton's formula or your own PDs: the AUC with DeLong's interval and test, "
    "predicted beside observed by grade and year with the binomial, Jeffreys and Hosmer-Lemeshow tests, Pluto and "
    "Tasche's bounds, and the stability index.",
    examples={
        "models": Example(
            summary="Both reference models and Merton's formula, on a synthetic book",
            value={"dataset_id": "example-defaults", "models": ["reference-dd-1", "reference-hybrid-1", "merton"]},
        ),
        "grades": Example(summary="Your own grades, from their counts alone", value={"grades": _GRADES}),
    },
)
