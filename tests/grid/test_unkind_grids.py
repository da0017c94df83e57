"""Slivers, films and gaps: what holds wherever an edge falls on the grid."""

import numpy as np
import pytest
from helpers import (
    FEW_ANGLES,
    UNLIKE_BANDS,
    case,
    convection,
    final,
    gradient,
    hot_wall,
    kn,
    slow,
    solid,
    solve,
    wall,
)

import pardist

CELLS, FINE = 14, 43
GRID_ERROR = 0.05  # a film, a rod and a via of two or three cells each err by 1 to 2 %


def device(seed, slide, laws):
    """A film, a rod and a via, whose edges all lie on faces or touch them before they are slid."""
    random = np.random.default_rng(seed)
    width = 1 / CELLS
    x, y = np.array(slide) * width

    def material():
        if random.choice(laws) == "fourier":
            return solid(10 ** random.uniform(-1.5, -0.5), random.uniform(0.5, 2))
        return UNLIKE_BANDS if random.random() < 0.3 else kn(10 ** random.uniform(-1.3, 0))

    def disc(column, row, radius):
        return f"hypot(x - {column * width + x}, y - {row * width + y}) < {radius * width}"

    film = f"{2 * width + x} < x < {random.integers(4, 6) * width + x}"
    regions = [
        {"where": film, "material": material()},
        {"where": disc(9, 10, 3), "material": material()},
    ]
    via = {"where": disc(9, 3.5, 2), "wall": ["adiabatic", wall(0), convection(0.2)][seed % 3]}
    sides = {"x": wall(0), "y": "adiabatic"}
    return case(
        [CELLS] * 2,
        material(),
        sides,
        holes=[via],
        regions=regions,
        source=1,
        initial=0,
        angles=FEW_ANGLES,
    )


RUNS = {
    "steady": {"mode": "steady"},
    "implicit": {"mode": "transient", "method": "implicit", "end_time": 1},
    "harmonic": {"mode": "harmonic", "frequency": 0.3},
    "explicit": {"mode": "transient", "end_time": 1},
}


def answer(data, mode, cells=CELLS):
    """Return the mean temperature, and the steps or calls that it took."""
    domain, probes = data["domain"] | {"cells": [cells] * 2}, {"mean": {"weight": 1}}
    result = pardist.run(data | {"domain": domain, "run": RUNS[mode], "output": {"probes": probes}})
    assert result.status in ("converged", "finished")
    mean = result.probes["mean_amplitude" if mode == "harmonic" else "mean"]
    return float(mean[-1]), result.attrs["steps"]


@pytest.mark.parametrize("mode", RUNS)
@pytest.mark.parametrize("seed", [1, *slow(0, 2, 3, 4, 6)])
def test_a_device_slides_across_the_grid(seed, mode):
    laws = ["phonons"] if mode == "explicit" else ["phonons", "phonons", "fourier"]
    random = np.random.default_rng(seed)

    def check(size, expected=None):
        slid = device(seed, size * random.choice([-1, 1], 2) * random.uniform(0.5, 1, 2), laws)
        value, steps = answer(slid, mode)
        assert value == pytest.approx(expected or answer(slid, mode, FINE)[0], rel=GRID_ERROR), size
        assert aligned_steps / 2 <= steps <= 2 * aligned_steps, size

    aligned, aligned_steps = answer(device(seed, (0, 0), laws), mode)
    for size in (1e-6, 1e-3, 0.03):
        check(size, aligned)
    check(random.uniform(0.1, 0.9))


@pytest.mark.parametrize("step", [None, 0.002, 0.025])
def test_a_sliver_has_no_growing_mode_in_implicit_steps(step):
    def run(edge):
        regions = [{"where": f"x > {edge}", "material": kn(0.075) | {"group_velocity": 2}}]
        more = {"run": {"method": "implicit"}, "scheme": {"time_step": step}, "initial": 0}
        return solve([10], kn(0.05), wall(0), 0.5, regions=regions, source=1, **more)

    sliver, aligned = run(0.70025), run(0.7)
    assert final(sliver)[0].max() == pytest.approx(final(aligned)[0].max(), rel=0.02)
    assert sliver.attrs["steps"] <= 2 * aligned.attrs["steps"]


@pytest.mark.parametrize("edge", [0.2 - 1e-6, 0.2 + 1e-6])
def test_a_hole_may_leave_a_trace_of_a_cell(edge):
    result = solve([40], kn(0.1), wall(0), holes=[{"where": f"x < {edge}"}], source=1)
    assert float(result.walls.heat_flow.sum()) == pytest.approx(-0.8, rel=1e-5)


@pytest.mark.parametrize("base", [kn(0.03), solid(0.01, 1)], ids=["phonons", "fourier"])
@pytest.mark.parametrize("start", [0.5, 0.51, 0.498, 0.546, 0])
@pytest.mark.parametrize("thickness", [0.004, 0.02])
def test_a_film_thinner_than_a_cell_has_its_resistance(base, start, thickness):
    def conductivity(cells):
        regions = [{"where": f"{start} < x < {start + thickness}", "material": solid(1e-4, 1)}]
        return solve([cells], base, hot_wall(1), regions=regions).effective_conductivity

    assert conductivity(20) == pytest.approx(conductivity(1000), rel=0.01)


@pytest.mark.parametrize(
    ("centre", "cells", "warns"), [(0.525, 20, True), (0.5, 20, True), (0.5, 40, False)]
)
def test_a_narrow_gap_is_right_or_is_warned_of(centre, cells, warns):
    """Rayleigh's series, or a far finer grid, gives 13.49."""
    rod = {"where": f"hypot(x - {centre}, y - 0.5) < 0.49", "material": solid(1000, 1)}
    sides = {"x": gradient(-1), "y": "periodic"}
    result = solve([cells] * 2, solid(1, 1), sides, regions=[rod | {"repeat": True}])
    assert any("gap or a shell" in text for text in result.attrs["warnings"]) == warns
    assert warns or result.effective_conductivity == pytest.approx(13.49, rel=0.02)


@pytest.mark.parametrize(
    "metal", [solid(20, 1), kn(10) | {"heat_capacity": 30}], ids=["fourier", "phonons"]
)
def test_a_patch_touches_only_what_it_covers(metal):
    def flow(end, cells):
        contact = wall(1, name="contact", where=f"x < {end}")
        sides = {"x": "adiabatic", "y_min": wall(0), "y_max": ["adiabatic", contact]}
        regions = [{"where": "x > 1.58", "material": metal}]
        probes = {"probes": {"top": [1.59, 1]}}
        result = solve(
            [cells] * 2,
            solid(0.01, 1),
            sides,
            size=[2, 1],
            regions=regions,
            angles=FEW_ANGLES,
            output=probes,
        )
        assert 0 < float(result.probes.top[-1]) < 1
        return float(result.walls.heat_flow.sel(wall="contact")[-1])

    assert flow(1.56, 20) == pytest.approx(flow(1.56, 100), rel=0.05)
    assert flow(1.59, 20) > 1.3 * flow(1.56, 20)


def test_anisotropic_bands_beside_a_cut_region_take_the_usual_calls():
    def calls(velocity):
        slow_band = {"heat_capacity": 1, "group_velocity": 1, "tau_resistive": 0.05}
        fast_band = {"heat_capacity": 0.2, "group_velocity": velocity, "tau_resistive": 0.125}
        rod = {"where": "hypot(x - 0.3, y - 0.325) < 0.15", "material": solid(0.005, 1)}
        sides = {"x": wall(0), "y": "adiabatic"}
        result = solve([40, 40], {"bands": [slow_band, fast_band]}, sides, regions=[rod], source=1)
        return result.attrs["steps"]

    assert calls([5, 2, 2]) < 1.5 * calls(5)


def test_a_slanted_anisotropic_edge_is_warned_of_and_converge_allows_for_it():
    """The laminate's formula gives 40.796."""
    layers = {"where": "mod(x + 2 * y + 0.013, 1) < 0.5", "material": solid([1, 100, 1], 1)}
    sides = {"x": gradient(-1), "y": "periodic"}
    data = case([8, 8], solid([100, 1, 1], 1), sides, regions=[layers])
    assert any("conducts unevenly" in text for text in pardist.run(data).attrs["warnings"])
    found = pardist.converge(data, tolerance=0.12).quantities["effective_conductivity"]
    assert abs(found.value - 40.796) < found.error
