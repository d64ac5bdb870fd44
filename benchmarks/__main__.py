"""Run the benchmarks and print them as a Markdown table."""

import importlib
import os
import sys

from benchmarks.harness import Row

TOPICS = [
    "merton_fits",
    "first_start",
    "quantile_regression",
    "qmc",
    "throughput",
    "service",
    "upload",
    "versions",
    "lending",
    "credit_losses",
    "workbench",
]


def show(value: float, unit: str) -> str:
    if unit == "s" and value < 1:
        value, unit = (value * 1e3, "ms") if value >= 1e-3 else (value * 1e6, "µs")
    return f"{figure(value)} {unit}"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def line(row: Row) -> str:
    target = f"{row.target:,g} times faster" if row.goal == "faster" else f"{row.goal} {row.target:g}"
    medians = show(row.ours, row.unit), show(row.theirs, row.unit)
    cells = row.work, row.beside, *medians, figure(row.ratio), target, "met" if row.met else "**missed**", row.agreement
    return f"| {' | '.join(cells)} |"


def main() -> None:
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[variable] = "1"
    print("| Work | Beside | Brink | Peer | Ratio | Target | Result | Answers |\n" + "|---" * 8 + "|")
    for topic in sys.argv[1:] or TOPICS:
        for row in importlib.import_module(f"benchmarks.{topic}").rows():
            print(line(row), flush=True)


if __name__ == "__main__":
    main()
