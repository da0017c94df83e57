"""The cost of a time step on one core, walls included."""

import runpy
from functools import partial

import numpy as np

from benchmarks.common import ROOT, Steps, box, in_turns, show
from pardist._case.examples import example_path
from pardist._kernels.tables import GHOSTS, UPDATES, WALLS, Stencils
from pardist._operators.phonons.equations import PhononEquations
from pardist._operators.records import Stepping


def measure() -> None:
    large = Steps(box([256, 256]))
    step, copy = in_turns(large, large.copier(), rounds=20)
    show("256 x 256 cells, 288 directions", f"{step / large.updates * 1e9:.2f} ns per update")
    show("  over a copy of the array", f"{step / copy:.2f}")

    _show_single_precision([256, 256], large)

    stages = runpy.run_path(str(ROOT / "tests/five_stages.py"))
    directions, f = stages["directions"](24, 24), np.ones((256, 256, 288))
    step, literal = in_turns(
        large, lambda: stages["step"](f, *directions, 1, 1, 0.3, 1, 1), rounds=4
    )
    show("  NumPy's five stages over it", f"{literal / step:.0f}")

    bands = [
        {
            "heat_capacity": 1,
            "group_velocity": 1 - b / 20,
            "tau_resistive": 1 + b,
            "tau_normal": 0.1,
        }
        for b in range(15)
    ]
    hole = {"where": "hypot(x - 0.5, y - 0.5) < 0.01"}
    domain = {"size": [1, 1], "cells": [256, 256], "holes": [hole]}
    for what, case, count in (
        ("64 directions", box([256, 256], angles={"polar": 8, "azimuthal": 16}), 4),
        ("ten times the cells", box([810, 810]), 1),
        ("15 bands, 96 x 96 cells", box([96, 96], {"bands": bands}), 1),
        ("a source and a hole", box([256, 256], source="x", domain=domain), 1),
        ("the paper's grating, 50 cells", example_path("grating"), 5000),
        ("the paper's in-plane grid, 2 x 100", example_path("in-plane"), 200),
    ):
        other = Steps(case, count)
        times = in_turns(other, large) / [other.updates, large.updates]
        show(f"  cost per update with {what}", f"{times[0] / times[1]:.2f} of that")

    del large, other
    cube = Steps(box([48, 48, 48]))
    step, copy = in_turns(cube, cube.copier())
    show("48^3 cells, 576 directions", f"{step / cube.updates * 1e9:.2f} ns per update")
    show("  over a copy of the array", f"{step / copy:.2f}")
    _show_single_precision([48, 48, 48], cube)
    _profile(cube)


def _show_single_precision(cells: list[int], double: Steps) -> None:
    single = Steps(box(cells, scheme={"precision": "single"}))
    step, copy = in_turns(single, double.copier(), rounds=20)
    show("  in single precision, over the same copy", f"{step / copy:.2f}")


def _profile(steps: Steps) -> None:
    """Time the step with parts of its tables emptied. The answers are wrong; the work is not."""
    state = steps.simulation._state
    (equations,) = state.operator.equations
    assert isinstance(equations, PhononEquations)
    whole = equations.tables.stencils
    coefficients = equations.coefficients(Stepping(state.plan.steps.size), state.f.dtype)
    undriven = state.body.members[0].drive_of(state.body.undriven)
    forcing = equations.forcing(undriven, np.empty(0))

    def without(stencils: Stencils, column: int) -> Stencils:
        chunks = stencils.chunks.copy()
        chunks[:, column] = 0
        return stencils._replace(chunks=chunks)

    def step(stencils: Stencils) -> None:
        tables = equations.tables._replace(stencils=stencils)
        equations.passes.run(state.f, state.f, 1.0, coefficients, tables, forcing)

    inner = without(without(whole, WALLS), GHOSTS)
    one_row = {
        name: 0 * getattr(inner, name) + 1
        for name in ("centres", "neighbours", "slots", "update_slots")
    }
    parts = {
        "all of it": whole,
        "without walls and ghosts": inner,
        "faces alone": without(inner, UPDATES),
        "without walls, and all on one row in cache": inner._replace(**one_row),
    }
    times = in_turns(*(partial(step, stencils) for stencils in parts.values()), rounds=5)
    for name, seconds in zip(parts, times, strict=True):
        show(f"  profile: {name}", f"{seconds / steps.updates * 1e9:.2f} ns per update")
