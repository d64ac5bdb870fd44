"""Synthetic loans, and their losses worked out one at a time, with no code of the engines."""

import math
from statistics import NormalDist

import numpy as np

from app.services.credit_losses import CREDIT_LOSSES
from tests.support.lending import run

N = NormalDist()


def loan(id="L1", **figures):
    usual = {"exposure": 1000.0, "maturity": 3.0, "pd": 0.02, "lgd": 0.45, "interest_rate": 0.05}
    return {name: value for name, value in {"id": id, **usual, **figures}.items() if value is not None}


def losses(*loans, **options):
    return run(CREDIT_LOSSES, {"loans": list(loans), **options})


def row_of(options=None, **figures):
    return losses(loan(**figures), **(options or {}))["results"][0]


def warned(answer):
    return {warning["code"]: warning["message"] for warning in answer["warnings"]}


def random_loans(count, seed=0):
    random = np.random.default_rng(seed)
    return [
        loan(
            f"L{number}",
            sector=f"S{random.integers(4)}",
            exposure=random.lognormal(10, 2),
            undrawn=random.uniform(0, 1e4),
            ccf=random.uniform(),
            maturity=random.choice([random.uniform(0.01, 15), float(random.integers(1, 6))]),
            pd=10 ** random.uniform(-5, -0.3),
            lgd=random.uniform(0.01, 0.99),
            interest_rate=random.uniform(-0.01, 0.2),
            repayment=str(random.choice(["bullet", "linear"])),
            days_past_due=int(random.choice([0, 0, 45, 120])),
        )
        for number in range(count)
    ]


def by_hand(loan, hazards=None, market=0.0, years=1, c=0.2, k=0.19):
    """The 12-month and the lifetime loss of a loan that is not in default."""
    owed, maturity = loan["exposure"] + loan.get("undrawn", 0) * loan.get("ccf", 0), loan["maturity"]
    hazards, alive, terms = hazards or [loan["pd"]], 1.0, []
    for start in range(math.ceil(maturity)):
        hazard, recovery = hazards[min(start, len(hazards) - 1)], 1 - loan["lgd"]
        if start < years:
            hazard = N.cdf(N.inv_cdf(hazard) - market * math.sqrt(c / (1 - c)))
            recovery = N.cdf(N.inv_cdf(recovery) + k * market)
        end = min(start + 1, maturity)
        survives = (1 - hazard) ** (end - start)
        balance = owed * (1 - start / maturity) if loan.get("repayment") == "linear" else owed
        terms.append(alive * (1 - survives) * (1 - recovery) * balance / (1 + loan["interest_rate"]) ** end)
        alive *= survives
    return terms[0], sum(terms)
