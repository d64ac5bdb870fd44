"""The default-and-recovery study, its structural curve, and the loss simulation."""

from fastapi import APIRouter
from fastapi.openapi.models import Example

from app.routers.calculations import add_calculation
from app.routers.examples import LOANS
from app.services.pd_rr import PD_RR
from app.services.pd_rr.curve import PD_RR_CURVE
from app.services.pd_rr.simulation import PD_RR_SIMULATION

router = APIRouter(tags=["Default and recovery"])

_YEARLY = {
    "pd": [0.012, 0.016, 0.034, 0.029, 0.018, 0.009, 0.007, 0.006, 0.011, 0.027, 0.054, 0.021,
           0.013, 0.015, 0.012, 0.010, 0.019, 0.024, 0.017, 0.011, 0.016, 0.038, 0.008, 0.014],
    "rr": [0.49, 0.41, 0.29, 0.33, 0.44, 0.55, 0.53, 0.58, 0.52, 0.35, 0.27, 0.43,
           0.47, 0.42, 0.50, 0.48, 0.39, 0.37, 0.46, 0.54, 0.45, 0.32, 0.51, 0.48],
}  # fmt: skip

add_calculation(
    router,
    "/pd-rr",
    PD_RR,
    summary="Study whether recoveries fall as defaults rise",
    description="Builds daily default probability and recovery from histories, or takes your own table. Returns the "
    "verdict on their dependence, exact quantile regressions with bootstrapped errors, tests across quantiles, and "
    "diagnostics of each series. Read `dependence` first. On your own yearly default and recovery rates, it "
    "also fits the probit curve, whose `recovery_sensitivity` the simulation and `/credit-losses` take.",
    examples={
        "crisis": Example(
            summary="The whole study on the synthetic example, with a dated event",
            value={
                "dataset_id": "example",
                "periods": [{"name": "crisis", "start": "2006-01-01", "end": "2009-12-31"}],
                "events": [{"name": "after_september_2008", "date": "2008-09-15"}],
                "block_length": 100,
            },
        ),
        "own_table": Example(
            summary="Your own table: synthetic yearly default and recovery rates",
            value={"observations": _YEARLY, "quantiles": [0.5], "replications": 1000, "bankruptcy_cost": 0.4},
        ),
    },
)

add_calculation(
    router,
    "/pd-rr/curve",
    PD_RR_CURVE,
    summary="Recovery at each default probability",
    description="The recovery rate and expected loss that Merton's model implies at each default probability. Without "
    "a `bankruptcy_cost`, the recovery is far above what lenders get back in practice.",
    examples={
        "from_b": Example(summary="From the curve's one parameter", value={"pd": [0.001, 0.01, 0.05, 0.2], "b": 0.3}),
        "from_volatility": Example(
            summary="From asset volatility and correlation, with bankruptcy costs",
            value={
                "pd": [0.001, 0.01, 0.05, 0.2],
                "asset_volatility": 0.25,
                "correlation": 0.2,
                "horizon": 1,
                "bankruptcy_cost": 0.4,
            },
        ),
    },
)

add_calculation(
    router,
    "/pd-rr/simulation",
    PD_RR_SIMULATION,
    summary="Simulate a portfolio's losses",
    description="Expected loss, value at risk, expected shortfall and economic capital under a one-factor model in "
    "which recoveries fall as defaults rise, with each sector's and firm's share. Beside them stand the same figures "
    "under a constant recovery: `capital_gap` is the capital missed by treating recovery as independent. For a "
    "lender's book, give `model` and `lgd`, or `loans` with their own PDs or a `ratings_id`.",
    examples={
        "calibrated": Example(
            summary="The synthetic example, on calibrated PDs and a mean LGD of 45%",
            value={"dataset_id": "example", "model": "reference-dd-1", "lgd": 0.45},
        ),
        "loans": Example(
            summary="Synthetic loans with their own PDs and LGDs, two of them to one firm",
            value={"loans": LOANS[:4], "recovery_sensitivity": 0.25},
        ),
        "homogeneous": Example(
            summary="500 equal loans to like firms",
            value={"portfolio": {"size": 500, "pd": 0.02, "asset_volatility": 0.25}, "correlation": 0.3},
        ),
        "book": Example(
            summary="A small book, given as snapshots",
            value={
                "firms": [
                    {"id": name, "sector": sector, "equity_value": equity, "equity_volatility": volatility}
                    | {"default_point": debt, "exposure": exposure}
                    for name, sector, equity, volatility, debt, exposure in [
                        ("ACME", "Industrials", 3, 0.8, 10, 400),
                        ("BOLT", "Industrials", 12, 0.65, 20, 250),
                        ("CRUDE", "Energy", 8, 0.7, 9, 300),
                        ("DERRICK", "Energy", 5, 0.75, 14, 150),
                    ]
                ],
                "risk_free_rate": 0.05,
                "bankruptcy_cost": 0.3,
            },
        ),
        "dataset": Example(
            summary="Every firm of the synthetic example, as it stood at the end of 2008",
            value={"dataset_id": "example", "periods": [{"name": "2008", "start": "2008-01-01", "end": "2008-12-31"}]},
        ),
    },
)
