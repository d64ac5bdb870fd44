"""How the cost of `/dd` grows with firms and days: `python -m benchmarks.growth`. It needs about 2 GB."""

import json

from app.services.calculation import Context, calculate
from app.services.dd import DD
from benchmarks.harness import require, timed
from benchmarks.merton_fits import fitter
from benchmarks.synthetic import market

SIZES = [(1_000, 253), (10_000, 253), (100_000, 253), (1_000, 2_520), (10_000, 2_520)]


def line(firms: int, days: int) -> str:
    panel, request = market(firms, days), DD.request_type(dataset_id="benchmark")
    (fitting, _), (whole, body) = timed(fitter(panel), lambda: calculate(DD, request, Context(panel)), repeats=3)
    require(len(json.loads(body)["results"]) == firms, "some firms were not fitted")
    panel_bytes = sum(part.nbytes for part in panel.to_parts())
    times = f"{fitting:.2f} s | {fitting / (firms * days) * 1e6:.2f} µs | {whole:.2f} s"
    return f"| {firms:,} | {days:,} | {times} | {panel_bytes / 1e6:,.0f} MB | {len(body) / 1e6:.1f} MB |"


if __name__ == "__main__":
    print("| Firms | Days | Fitting | A firm-day | With the answer | Dataset | Answer |\n" + "|---" * 7 + "|")
    for size in SIZES:
        print(line(*size), flush=True)
