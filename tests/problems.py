"""Small transients that between them use every kind of side, hole, grid and material."""

import numpy as np
from helpers import MIRROR, UNLIKE_BANDS, case, convection, gradient, kn, wall

from pardist._grid.maps.heat_map import HeatMap

ANGLES = {"polar": 6, "azimuthal": 12}
UNLIKE_ANGLES = {"bands": [{"directions": 4}, {"directions": 12, "rings": 3}, {"directions": 8}]}
PATCHED = [wall("sin(3*y)"), {"type": "heat_flux", "flux": "0.3 + y", "where": "y > 0.6"}]
RAGGED = [
    {"where": "sin(997*x*y + 31*x) > 0.8", "specularity": 0.4, "surface": "staircase"},
    {"where": "hypot(min(x, 1 - x), y - 0.5) < 0.2", "specularity": 1},
]
TRIANGLE = [[0.45, 0.7], [0.8, 0.75], [0.6, 0.98]]

SLOPE = HeatMap([0], [np.linspace(0.1, 0.9, 12)], np.arange(11.0)).text
ELLIPSOID = {"group_velocity": [1, 0.6, 0.3], "drift_drag": [0.1, 0.5, 0]}

PROBLEMS = {
    "film": case([13], kn(0.3, 0.5), {"x_min": wall(1), "x_max": "adiabatic"}, source="x"),
    "ring": case([7], UNLIKE_BANDS, gradient(1), initial="cos(2*pi*x)"),
    "walls": case(
        [9, 7],
        kn(0.3, 0.5),
        {
            "x_min": PATCHED,
            "x_max": MIRROR,
            "y_min": "adiabatic",
            "y_max": MIRROR | {"specularity": 0.5},
        },
        angles=ANGLES,
        initial="x * y",
    ),
    "in-plane": case(
        [2, 100], kn(0.1, 1), {"x": gradient(-1), "y": "adiabatic"}, angles=ANGLES, initial=0
    ),
    "porous": case(
        [11, 10],
        {"bands": [UNLIKE_BANDS["bands"][0] | ELLIPSOID, *UNLIKE_BANDS["bands"][1:]]},
        {"x": gradient(-1), "y": "periodic"},
        holes=RAGGED,
        angles=UNLIKE_ANGLES,
        initial="y",
    ),
    "pores": case(
        [12, 9],
        kn(2, 0.5),
        {"x": gradient(-1), "y": MIRROR},
        holes=[
            {"where": "hypot(x - 0.47, y - 0.52) < 0.23", "specularity": 0.7},
            {"where": "y < 0.2 * sin(pi * x)^2"},
        ],
        regions=[{"where": "y > 0.6 + 0.2 * sin(2 * pi * x)", "material": kn(0.1)}],
        angles=ANGLES,
    ),
    "half empty": case([9, 4], kn(0.2), wall("y"), holes=[{"where": "x < 0.55"}], angles=ANGLES),
    "box": case(
        [5, 4, 6],
        kn(0.3),
        {"x": PATCHED, "y": MIRROR, "z": "periodic"},
        holes=[{"where": "hypot(x - 0.5, y - 0.4, z - 0.1) < 0.25"}],
        angles=ANGLES,
        source="z",
    ),
    # Interfaces on the seams of two and four blocks, and across the periodic sides.
    "layers": case(
        [12],
        kn(0.3, 0.5),
        gradient(1),
        regions=[{"name": "b", "where": "x > 0.5", "material": kn(0.02) | {"heat_capacity": 3}}],
        interfaces=[{"between": ["b", "base"], "conductance": 0.1}],
    ),
    "vias": case(
        [9, 7],
        UNLIKE_BANDS,
        {"x": "adiabatic", "y": "periodic"},
        holes=[
            {"cylinder": {"centre": [0.3, 0.45], "radius": 0.2}, "wall": wall("1 + y")},
            {"box": {"x": [0.85, 2], "y": [0.3, 0.6]}, "wall": convection(0.2)},
            {"polygon": {"points": TRIANGLE}, "wall": {"type": "heat_flux", "flux": 0.3}},
        ],
        angles=UNLIKE_ANGLES,
    ),
    "heaters": case(
        [8, 7],
        kn(0.3),
        {
            "x": "periodic",
            "y_min": wall(0),
            "y_max": {"type": "heat_flux", "flux": {"power": 0.2, "within": "spot"}},
        },
        regions=[
            {"name": "fin", "where": "y < 0.3 + 0.3 * x * (1 - x)", "material": kn(0.1)},
            {"name": "spot", "cylinder": {"centre": [0.45, 0.7], "radius": 0.36}},
        ],
        source=[{"file": SLOPE, "within": "fin", "power": 1}, {"within": "spot", "value": "y"}],
        angles=ANGLES,
    ),
    "device": case(
        [4, 4],
        UNLIKE_BANDS,
        {"x_min": MIRROR, "x_max": PATCHED, "y": "periodic"},
        grid={
            "refine": [{"x": 0.5, "width": 0.1}, {"y": [0.25, 0.5], "width": 0.1}],
            "growth": 1.5,
        },
        regions=[{"where": "x < 0.5 and 0.25 < y < 0.5", "material": kn(0.05)}],
        holes=[{"where": "hypot(x - 0.6, y - 0.55) < 0.15"}],
        angles={"bands": [*UNLIKE_ANGLES["bands"], {"directions": 4}]},
        source="x * y",
    ),
}


def implicit(name, end_time=0.3):
    return transient(name, end_time) | {
        "run": {"mode": "transient", "end_time": end_time, "method": "implicit", "tolerance": 0.01}
    }


def harmonic(name):
    data = transient(name)
    sides = {k: "periodic" if "gradient" in str(c) else c for k, c in data["boundaries"].items()}
    run = {"mode": "harmonic", "frequency": [0.05, 0.3], "tolerance": 1e-9}
    return data | {"source": "1 + x", "boundaries": sides, "run": run}


def transient(name, end_time=0.3):
    data = PROBLEMS[name]
    point = [0.9] * len(data["domain"]["cells"])
    on_side = [1.0, *point[1:]]
    means = {"volume": {"weight": "x^2"}}
    if "x_max" in data["boundaries"]:
        means["side"] = {"weight": "y" if len(point) > 1 else 1, "side": "x_max"}
    source = data.get("source", 0)
    return data | {
        "source": [*source, "sin(9*t) * x"]
        if isinstance(source, list)
        else f"{source} + sin(9*t) * x",
        "run": {"mode": "transient", "end_time": end_time},
        "output": {"interval": 0.13, "probes": {"a": point, "b": on_side} | means},
    }
