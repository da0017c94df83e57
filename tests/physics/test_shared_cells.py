"""Regions that cut the cells of phonons."""

import numpy as np
import pytest
from curved import rods
from helpers import FEW_ANGLES, UNLIKE_BANDS, case, gradient, hot_wall, slow, solve, wall

import pardist

CELL = {"x": gradient(-1), "y": "periodic"}
SLOW = {"heat_capacity": 2, "group_velocity": 0.3, "mfp_resistive": 0.05}


def gray(path):
    return {"mfp_resistive": path}


def region(where, material, **more):
    return [{"name": "other", "where": where, "material": material, **more}]


def test_slanted_layers_conduct_as_those_that_the_grid_follows():
    period, sides = 0.5**0.5, {"x": "periodic", "y": gradient(-1)}
    flat = {"regions": region(f"x < {period / 2}", SLOW), "size": [period, 1]}
    across, along = (
        solve([100, 1], gray(1), own, **flat).effective_conductivity for own in (CELL, sides)
    )
    slanted = solve([24, 24], gray(1), CELL, regions=region("mod(x + y + 0.013, 1) < 0.5", SLOW))
    assert slanted.effective_conductivity == pytest.approx((across + along) / 2, rel=0.01)
    assert not slanted.attrs["warnings"]


@pytest.mark.parametrize("edge", [0.7001, 0.71, 0.726, 0.7499])
@pytest.mark.parametrize(
    ("base", "other", "conductance"),
    [
        (gray(1), SLOW, None),
        (gray(1e-5), gray(1e-3), None),
        (gray(0.03), UNLIKE_BANDS, 0.03),
        (gray(0.1), {"conductivity": 1e-3}, None),
        ({"conductivity": 0.02}, UNLIKE_BANDS, 0.05),
    ],
)
def test_an_edge_within_a_cell_is_as_one_on_a_face(base, other, conductance, edge):
    laws = [{"between": ["base", "other"], "conductance": conductance}] * bool(conductance)
    layers = {"regions": region(f"x > {edge}", other), "interfaces": laws}
    on_face = solve([100], base, hot_wall(1), grid={"refine": [{"x": edge}]}, **layers)
    expected = on_face.effective_conductivity
    within = solve([20], base, hot_wall(1), **layers)
    assert within.effective_conductivity == pytest.approx(expected, rel=0.007)
    assert within.interfaces.heat_flow.item() == pytest.approx(within.effective_conductivity, 1e-5)
    np.testing.assert_allclose(within.fields.heat_flux[..., 0], expected, rtol=0.007)


@pytest.mark.parametrize("grid", [None, *slow({"refine": [{"y": 0.3, "width": 0.02}]})])
@pytest.mark.parametrize("contrast", [100, 0.02])
@pytest.mark.parametrize("flies", [(True, True), (True, False), (False, True)])
def test_round_rods_with_short_free_paths_follow_rayleigh(flies, contrast, grid):
    base, rod = (
        gray(3 * k) if own else {"conductivity": k}
        for own, k in zip(flies, (1e-7, 1e-7 * contrast), strict=True)
    )
    regions = region("hypot(x - 0.5, y - 0.5) < sqrt(0.3 / pi)", rod)
    result = solve([40, 40], base, CELL, regions=regions, grid=grid)
    assert result.effective_conductivity == pytest.approx(1e-7 * rods(contrast, 0.3), rel=0.015)


@pytest.mark.parametrize("inside", [gray(0.3), {"conductivity": 0.1}])
@pytest.mark.parametrize(
    ("where", "area", "volume"),
    [
        ("abs(x - 0.5) < 0.3 and abs(y - 0.5) < 0.23", 2.12, 0.276),
        ("abs(z - 0.5) < 0.3 and hypot(x - 0.5, y - 0.5) < 0.33", 1.928, 0.2053),
    ],
)
def test_a_region_with_some_edges_on_faces_has_its_whole_area(where, area, volume, inside):
    """It is heated behind an interface that resists far more than all else."""
    laws = [{"between": ["base", "other"], "conductance": 1e-5}]
    more = {"regions": region(where, inside), "interfaces": laws, "angles": FEW_ANGLES}
    result = solve([10] * (2 + ("z" in where)), gray(0.3), wall(0), source=where, **more)
    assert result.fields.temperature.max() == pytest.approx(volume / area / 1e-5, rel=0.01)
    assert result.interfaces.temperature_jump.item() == pytest.approx(
        -volume / area / 1e-5, rel=0.01
    )


@pytest.mark.parametrize("edge", [0.405, 0.46, 0.499])
def test_a_source_heats_the_phonons_that_it_lies_in(edge):
    air = region(f"x > {edge}", {"conductivity": 1e-9})
    result = solve([20], gray(3e-4), wall(0), regions=air, source=f"1e-4 * (x < {edge})")
    assert result.fields.temperature.max() == pytest.approx(edge**2 / 2, rel=0.02)


def random_pair(seed):
    """Two gray materials in a closed box, which meet on a plane or a ball, and may meet a hole."""
    random, axes = np.random.default_rng(seed), "xyz"[: (2, 1, 2, 3)[seed % 4]]
    first, second = (
        gray(10 ** random.uniform(-5, 2)) | {"group_velocity": random.uniform(0.3, 3)} for _ in "ab"
    )
    offsets = [f"({axis} - {random.uniform(0.4, 0.6)})" for axis in axes]
    where = " + ".join(f"{random.uniform(0.3, 1)} * {offset}" for offset in offsets) + " > 0"
    if seed % 3 == 0 and axes[1:]:
        where = f"hypot({', '.join(offsets)}) < {random.uniform(0.25, 0.4)}"
    cells, regions = [(12, 10, 6)[len(axes) - 1]] * len(axes), region(where, second)
    holes = [{"where": f"hypot(x - {random.uniform(0.3, 0.7)}, y - 0.5) < 0.23"}] * (seed % 4 == 2)
    more = {"regions": regions, "holes": holes, "angles": FEW_ANGLES, "initial": "x"}
    return case(cells, first, "adiabatic", 3, **more)


@pytest.mark.parametrize("seed", [0, 1, 2, *slow(*range(3, 24))])
def test_explicit_steps_keep_the_energy_and_let_no_noise_grow(seed):
    assert abs(pardist.run(random_pair(seed)).attrs["energy_imbalance"]) < 1e-10
    simulation = pardist.Simulation(random_pair(seed))
    state, sizes = simulation._state, []
    state.drive = state.body.undriven
    state.f[:] = np.random.default_rng(seed).normal(size=state.f.shape)
    for _ in range(2):
        simulation.step(2000)
        sizes.append(np.abs(state.unknowns).max())
    assert sizes[1] < 1.01 * sizes[0] < 4


def test_a_transient_is_as_with_a_face_on_the_edge():
    found = []
    for cells, grid in (([60], None), ([100], {"refine": [{"x": 0.437}]})):
        more = {"regions": region("x > 0.437", SLOW), "output": {"probes": {"a": 0.3, "b": 0.5}}}
        probes = solve(cells, gray(0.1), hot_wall(1), 4, grid=grid, initial=0, **more).probes
        found.append([probes.a[-1], probes.b[-1]])
    np.testing.assert_allclose(*found, rtol=0.02)
