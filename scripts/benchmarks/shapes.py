"""Set-up with many shapes, beside the solve that follows it."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import pardist
from benchmarks.common import COLD, child, show

_SIZE = 2e-6
_BETWEEN_WALLS = {
    "x_min": COLD | {"temperature": 1},
    "x_max": COLD,
    "y": "adiabatic",
    "z": "adiabatic",
}
# The memory is what reading and cutting add to the peak of a process that has its libraries.
_SET_UP = """
import re, time
import gdstk, scipy.sparse.csgraph, shapely, pardist
from pardist._grid.cut_cells import cut_by_holes
from pardist._grid.geometry import Geometry
import numpy as np
case = pardist.load_case("case.yaml")
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before, start = peak(), time.perf_counter()
geometry = Geometry(case)
cut_by_holes(geometry, np.indices(geometry.cells).reshape(2, -1))
print(time.perf_counter() - start, peak() - before)
"""


def measure() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _beside_its_solve("1000 pores on 256 x 256 cells", _porous([256] * 2, _pores()), folder)
        copies = {"count": [32, 32], "pitch": [_SIZE / 32] * 2}
        pore = {"centre": [_SIZE / 64] * 2, "radius": _SIZE / 110}
        lattice = _porous([256] * 2, [{"cylinder": pore, "copies": copies}])
        _beside_its_solve("the same, as 32 x 32 copies", lattice, folder)
        mesh = _porous([64] * 3, [_ring(folder / "ring.stl")]) | {"boundaries": _BETWEEN_WALLS}
        _beside_its_solve("an STL of 100,000 triangles on 64^3 cells", mesh, folder)
        costs = [_cost_of_layout(folder / "dots.gds", count) for count in (30, 95, 300)]
        for count, (before, after) in zip(("9,000", "90,000"), (costs[:2], costs[1:]), strict=True):
            seconds, memory = after / before
            show(
                f"{count} polygons over a tenth as many",
                f"{seconds:.1f} x time, {memory:.1f} x memory",
            )


def _porous(cells: list[int], holes: list[dict[str, Any]]) -> dict[str, Any]:
    sides = dict.fromkeys("yz"[: len(cells) - 1], "periodic")
    return {
        "domain": {"size": [_SIZE] * len(cells), "cells": cells, "holes": holes},
        "material": {"name": "silicon", "max_bands": 6},  # more would only slow the solve
        "boundaries": {"x": {"type": "periodic", "temperature_gradient": -1e6}, **sides},
        "run": {"mode": "steady", "tolerance": 1e-4},
    }


def _pores() -> list[dict[str, Any]]:
    """Each is a hole of its own, displaced at random from its place in a lattice."""
    places = np.indices((32, 32)).reshape(2, -1).T[:1000] + 0.5
    centres = (places + np.random.default_rng(0).uniform(-0.1, 0.1, places.shape)) * _SIZE / 32
    return [{"cylinder": {"centre": centre, "radius": _SIZE / 110}} for centre in centres.tolist()]


def _ring(path: Path) -> dict[str, Any]:
    import trimesh

    trimesh.creation.torus(0.3, 0.15, major_sections=250, minor_sections=200).export(path)
    return {"stl": {"file": str(path), "unit": _SIZE, "shift": [_SIZE / 2] * 3}}


def _beside_its_solve(what: str, case: dict[str, Any], folder: Path) -> None:
    start = time.perf_counter()
    attrs = pardist.run(case, output=folder / "result.h5").attrs
    solving = attrs["solve_seconds"]
    rest = time.perf_counter() - start - solving
    show(what, f"all else {rest:.1f} s, the solve {solving:.0f} s")


def _cost_of_layout(path: Path, count: int) -> np.ndarray:
    """Return the seconds and the memory for a square of hexagons, with four cells across each."""
    import gdstk

    library, pitch = gdstk.Library(), 1e6 * _SIZE / count
    top = library.new_cell("top")
    for place in np.ndindex(count, count):
        top.add(gdstk.regular_polygon(tuple(pitch * np.add(place, 0.5)), pitch / 3, 6, 0.1))
    library.write_gds(path)
    case = _porous([4 * count] * 2, [{"gds": {"file": str(path), "layer": 0}}])
    return np.array(child("-c", _SET_UP, case=case).split(), float)
