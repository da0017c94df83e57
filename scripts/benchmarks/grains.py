"""Polycrystals of library silicon, beside the same box without grains."""

import time
from typing import Any

import pardist
from benchmarks.common import COLD, in_turns, show, solve
from pardist._grid.grains import making


def measure() -> None:
    solve(_box([32, 32], 12))  # which compiles
    for cells, count in (([256] * 2, 1000), ([40] * 3, 100)):
        seconds, calls = [], []
        for grains in (0, count):
            start = time.perf_counter()
            calls.append(solve(_box(cells, grains))["steps"])
            seconds.append(time.perf_counter() - start)
        figure = f"{calls[1]} calls for {calls[0]}, {seconds[1] / seconds[0]:.1f} x the time"
        show(f"{count} grains on {' x '.join(map(str, cells))} cells", figure)

    few, many = in_turns(lambda: _set_up(64, 62), lambda: _set_up(256, 1000), rounds=1)
    show("the set-up of 16 times the grains and the cells", f"{many / few:.1f} x the time")


def _set_up(cells: int, count: int) -> None:
    making._around.cache_clear()
    pardist.Simulation(_box([cells] * 2, count) | {"material": {"kn_resistive": 0.01}})


def _box(cells: list[int], count: int) -> dict[str, Any]:
    sides = dict.fromkeys("yz"[: len(cells) - 1], "adiabatic")
    return {
        "domain": {"size": [1e-6] * len(cells), "cells": cells},
        "material": {"name": "silicon"},
        "regions": [{"grains": {"count": count}}] if count else [],
        "boundaries": {"x_min": COLD | {"temperature": 1}, "x_max": COLD, **sides},
        "run": {"mode": "steady", "tolerance": 1e-5},
    }
