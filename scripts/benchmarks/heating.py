"""Heat maps of a million points, beside the solve that they feed."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import pardist
from benchmarks.common import COLD, show
from pardist._parallel.team import Team
from pardist._plan.plan import make_plan
from pardist._solvers.state import State

_SIZE = 200  # nm


def measure() -> None:
    along = np.linspace(0, _SIZE, 100)
    clouds = {
        "on a grid": np.reshape(np.meshgrid(along, along, along), (3, -1)),
        "scattered": np.random.default_rng(0).uniform(0, _SIZE, (3, 10**6)),
    }
    with tempfile.TemporaryDirectory() as name:
        path, seconds = Path(name, "map.csv"), {}
        even = min(_set_up(_device({})) for _ in range(2))
        for kind, places in clouds.items():
            heat = np.exp(-((places - _SIZE / 2) ** 2).sum(axis=0) / 40**2)
            np.savetxt(path, np.c_[places.T, heat], "%.6g", header="x (nm) y (nm) z (nm) heat")
            seconds[kind] = _set_up(_device({"file": str(path)})) - even
        with pardist.run(_device({"file": str(path)}), output=Path(name, "result.h5")) as result:
            solving = result.attrs["solve_seconds"]
    for kind, added in seconds.items():
        show(f"a million points, {kind}", f"{added:.1f} s, {added / solving:.3f} of the solve")


def _device(keys: dict[str, Any]) -> dict[str, Any]:
    core = {"centre": [f"{_SIZE / 2} nm"] * 2, "radius": "50 nm"}
    return {
        "domain": {"size": [f"{_SIZE} nm"] * 3, "cells": [48] * 3},
        "material": {"name": "silicon", "max_bands": 6},  # more would only slow the solve
        "regions": [{"name": "core", "cylinder": core}],
        "source": {"within": "core", "power": "10 uW", **keys},
        "boundaries": dict.fromkeys("xyz", COLD),
        "run": {"mode": "steady"},
    }


def _set_up(case: dict[str, Any]) -> float:
    start = time.perf_counter()
    State(make_plan(pardist.load_case(case), 1), Team())
    return time.perf_counter() - start
