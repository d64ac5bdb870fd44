"""A bank's own default model."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.services.calibrations.calibrate import CALIBRATIONS

router = APIRouter(tags=["Lending"])

add_calculation(
    router,
    "/calibrations",
    CALIBRATIONS,
    summary="Fit a model on your own defaults, or set a model's level",
    description="Fits monotone terms in any factors to the defaults of a dated table or of histories, and tests them "
    "out of sample. With `model` and `central_tendency` it needs no defaults, and shifts that model to your long-run "
    "default rate. The answer's `run_id` is the new model's name.",
    examples={
        "fit": Example(summary="Fit on a synthetic book's defaults", value={"dataset_id": "example-defaults"}),
        "factors": Example(
            summary="With a second factor, whose direction is given",
            value={
                "dataset_id": "example-defaults",
                "factors": ["dd", {"name": "profitability", "direction": "higher_is_safer"}],
            },
        ),
        "shift": Example(
            summary="The reference model, at a long-run default rate of 1.5%",
            value={
                "dataset_id": "example",
                "as_of": "2006-12-31",
                "model": "reference-dd-1",
                "central_tendency": 0.015,
            },
        ),
    },
)
