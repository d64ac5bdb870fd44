"""How often 95% intervals hold the truth, on synthetic firms: `python -m benchmarks.coverage`."""

from typing import Any

import numpy as np
from scipy import stats

from app.arrays import Floats
from app.services.cdd import CDD
from benchmarks.harness import answer
from benchmarks.synthetic import RATE, firms_from_returns

VOLATILITY, DRIFT, LEVERAGE = 0.2, 0.04, 0.6


def shocks(kind: str, shape: tuple[int, int], generator: np.random.Generator) -> Floats:
    """Each kind has a variance of 1."""
    if kind == "fat tails":
        return generator.standard_t(5, shape) * np.sqrt(3 / 5)
    drawn = generator.standard_normal(shape)
    if kind == "clustered":  # GARCH(1, 1), with 0.08 and 0.9
        variance = np.ones(shape[0])
        for day in drawn.T:
            day *= np.sqrt(variance)
            variance = 0.02 + 0.08 * day**2 + 0.9 * variance
    return drawn


def coverage(firms: int, days: int, replications: int, kind: str = "normal", **options: Any) -> dict[str, float]:
    """The truth is the DD and CDD of the true last asset value, at the true long-run volatility and tail."""
    generator = np.random.default_rng(0)
    population = np.sort(shocks(kind, (2000, 1000), generator), axis=None)
    tail = VOLATILITY * np.sqrt(np.mean(population[: len(population) // 20] ** 2))
    returns = DRIFT / 252 + VOLATILITY * shocks(kind, (firms, days - 1), generator) / np.sqrt(252)
    panel, last_assets = firms_from_returns(returns, np.full(firms, VOLATILITY), np.full(firms, LEVERAGE))
    drift = RATE if options.get("drift") == "risk_free" else DRIFT
    cushion = np.log(last_assets / LEVERAGE) + drift - VOLATILITY**2 / 2
    truths = {"asset_volatility": np.full(firms, VOLATILITY), "dd": cushion / VOLATILITY, "cdd": cushion / tail}

    result = answer(CDD, {"replications": replications, **options}, panel)
    covered = {}
    for measure, truth in truths.items():
        rows = [row for row in result["intervals"] if row["level"] == "firm" and row["measure"] == measure]
        covered[measure] = float(np.mean([r["lower"] <= t <= r["upper"] for r, t in zip(rows, truth, strict=True)]))
    if options.get("method") == "mle":
        errors = [
            (r["asset_volatility"] - VOLATILITY) / r["asset_volatility_standard_error"] for r in result["results"]
        ]
        covered["likelihood"] = float(np.mean(np.abs(errors) < stats.norm.ppf(0.975)))
    return covered


def main() -> None:
    print(
        "| Returns | Years | Options | Asset volatility | DD and PD | CDD and CPD | Likelihood's error |\n"
        + "|---" * 7
        + "|"
    )
    cases: list[tuple[str, int, dict[str, Any]]] = [
        ("normal", 1, {}),
        ("normal", 1, {"drift": "risk_free"}),
        ("normal", 1, {"method": "mle"}),
        ("normal", 3, {}),
        ("fat tails", 1, {}),
        ("fat tails", 1, {"method": "mle"}),
        ("clustered", 1, {}),
        ("clustered", 3, {}),
        ("clustered", 3, {"block_length": 60}),
    ]
    for kind, years, options in cases:
        shares = [f"{share:.0%}" for share in coverage(1000, 252 * years + 1, 200, kind, **options).values()]
        named = ", ".join(f"`{name}: {value}`" for name, value in options.items())
        print(f"| {kind} | {years} | {named} | {' | '.join([*shares, ''][:4])} |", flush=True)


if __name__ == "__main__":
    main()
