"""Time the `merton` package. It runs in the peer's own environment: cases come on stdin, and results go to stdout."""

import json
import sys
import time
from typing import Any

import numpy as np
from merton.calibration._solvers import solve_two_equation
from merton.calibration.vassalou_xing import vassalou_xing


def volatility(case: dict[str, Any]) -> float | None:
    """None where the peer gives up."""
    try:
        if "equity" in case:
            return float(vassalou_xing(**case | {"equity": np.array(case["equity"])}).asset_vol)
        _, fitted, _, converged = solve_two_equation(**case)
    except Exception:
        return None
    return fitted if converged else None


def main() -> None:
    cases = json.load(sys.stdin)
    volatility(cases[0])  # It compiles on first use.
    start = time.perf_counter()
    fitted = [volatility(case) for case in cases]
    json.dump({"seconds": (time.perf_counter() - start) / len(cases), "volatilities": fitted}, sys.stdout)


if __name__ == "__main__":
    main()
