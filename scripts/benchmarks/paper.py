"""The paper's cases on one rank, beside the project's reference timings."""

import csv
import functools
from pathlib import Path

import numpy as np

from benchmarks.common import show
from pardist._output.export import write_csv
from pardist._studies.paper import TESTS, compare

REFERENCE = Path(__file__).with_name("reference-timings.csv")


@functools.cache
def _timings() -> dict[str, tuple[int, float]]:
    timings = {}
    for test in TESTS:
        runs = [compare(test).attrs for _ in range(5)]
        best = min(run["solve_seconds"] for run in runs)
        timings[f"{test.panel} {test.example}, {test.name}"] = runs[0]["steps"], best
    return timings


def measure() -> None:
    with REFERENCE.open() as file:
        reference = {row["case"]: float(row["solve_seconds"]) for row in csv.DictReader(file)}
    ratios = []
    for name, (steps, seconds) in _timings().items():
        ratios.append(seconds / reference.get(name, np.nan))
        show(name, f"{steps:>6} steps, {1e3 * seconds:5.1f} ms, {ratios[-1]:.2f} of the reference")
    show("geometric mean", f"{np.exp(np.log(ratios).mean()):.2f} of the reference")


def record() -> None:
    rows = [(name, steps, f"{seconds:.3g}") for name, (steps, seconds) in _timings().items()]
    write_csv(REFERENCE, [("case", "steps", "solve_seconds"), *rows])
