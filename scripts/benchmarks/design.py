"""The runs that `pardist optimise` takes, and what each costs."""

import math
import tempfile
import time
from typing import Any

import pardist
from benchmarks.common import show, solve
from pardist._memo import forget_all

_CORNERS = 12
_PITCH = 400e-9


def measure() -> None:
    case = _polygon()
    solve(case)  # which loads the kernels
    bounds = dict.fromkeys(case["parameters"], (0.1 * _PITCH, 0.45 * _PITCH))
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        best = pardist.optimise(
            case,
            bounds,
            minimise="effective_conductivity",
            subject_to="porosity <= 0.25",
            folder=folder,
        )
        per_run = (time.process_time() - start) / best.runs
    verdict = "converged" if best.converged else "NOT converged"
    show(f"a pore of {_CORNERS} corners in silicon", f"{verdict} after {best.runs} runs")
    show("  conductivity", f"{best.goal['first']:.4g} to {best.goal['best']:.4g} W/m/K")
    show("  the gain that survives on a finer grid", f"{best.surviving_gain:.1%}")
    fresh = (_fresh_seconds(case) + _fresh_seconds(best.case)) / 2
    show("  a run, over a fresh one of the first or the best", f"{per_run / fresh:.2f}")


def _fresh_seconds(case: Any) -> float:
    """Return the time of a run in a warm process, which has chosen no bands yet."""
    forget_all()
    start = time.process_time()
    solve(case)
    return time.process_time() - start


def _polygon() -> dict[str, Any]:
    """A periodic cell with one pore, each of whose corners has its own radius."""
    points = []
    for n in range(_CORNERS):
        angle = 2 * math.pi * n / _CORNERS
        ways = math.cos(angle), math.sin(angle)
        points.append([f"{_PITCH / 2} + r{n} * {way:.12f}" for way in ways])
    return {
        "parameters": {f"r{n}": 0.28 * _PITCH for n in range(_CORNERS)},
        "domain": {
            "size": [_PITCH, _PITCH],
            "cells": [32, 32],
            "holes": [{"polygon": {"points": points}}],
        },
        "material": {"name": "silicon"},
        "boundaries": {"x": {"type": "periodic", "temperature_gradient": -1e6}, "y": "periodic"},
        "run": {"mode": "steady"},
    }
