"""Holes that cut through cells."""

import numpy as np
import pytest
from curved import (
    film_conductivity,
    pores,
    tilted_film,
    wire,
)
from helpers import (
    FEW_ANGLES,
    MIRROR,
    UNLIKE_BANDS,
    case,
    final,
    gradient,
    hot_wall,
    kn,
    slow,
    solve,
    wall,
)

import pardist
from pardist._studies import exact

ANGLES = {"polar": 16, "azimuthal": 24}
# Free path, porosity and specularity; the conductivity over the bulk's, by Monte Carlo; its error.
WALKED = [(0.428, 0.25, 0, 0.41553, 0.00092), (3, 0.4, 0, 0.07622, 0.00018)]
WALKED_MIRRORS = (3, 0.4, 1, 0.11197, 0.00027)
CENTRES = [(0.5, 0.5), *slow((0.513, 0.491), (0.03, 0.8))]


def pore_error(cells, path, porosity, specularity, expected, centre=(0.5, 0.5), angles=ANGLES):
    result = pardist.run(pores(cells, kn(path), porosity, specularity, centre, angles=angles))
    assert not result.attrs["warnings"] or "directions" in result.attrs["warnings"][0]
    assert result.attrs["steps"] <= (120 if specularity else 80)
    return result.effective_conductivity / (path / 3) / expected - 1


@pytest.mark.parametrize("centre", CENTRES)
@pytest.mark.parametrize("row", [*WALKED, WALKED_MIRRORS], ids=str)
def test_round_pores_match_monte_carlo_in_few_calls(row, centre):
    assert abs(pore_error(40, *row[:4], centre)) < (0.03 if row[2] else 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("row", WALKED, ids=str)
def test_their_error_falls_to_the_noise_of_the_walks(row):
    coarse, fine = (abs(pore_error(n, *row[:4], angles={})) for n in (10, 80))
    assert fine < min(coarse, 3 * row[4] / row[3])


@pytest.mark.parametrize("specularity", [0, 1])
@pytest.mark.parametrize("run", [{}, {"model": "fourier"}], ids=str)
def test_diffusion_among_round_pores_is_rayleighs(run, specularity):
    data = pores(40, kn(1e-5), 0.3, specularity, (0.51, 0.497), angles=FEW_ANGLES, run=run)
    found = pardist.run(data).effective_conductivity
    assert found == pytest.approx(1e-5 / 3 * exact.rayleigh(0.3), rel=3e-3)


def test_round_pores_on_a_graded_grid():
    grid = {"refine": {"x": 0.22, "y": 0.7, "width": 0.015}}
    data = pores(24, kn(0.428), 0.25, angles=ANGLES, grid=grid)
    assert pardist.run(data).effective_conductivity == pytest.approx(0.41553 * 0.428 / 3, rel=0.01)


@pytest.mark.parametrize("knudsen", [0.1, *slow(1, 5)])
def test_flow_along_a_round_wire(knudsen):
    data = wire(24, knudsen, angles=ANGLES if knudsen < 5 else {})
    section = np.pi / 4 / np.prod(data["domain"]["size"][:2])
    found = pardist.run(data).effective_conductivity / section
    assert found == pytest.approx(knudsen / 3 * exact.wire(knudsen), rel=0.015)


@pytest.mark.parametrize(("resistive", "normal"), [(0.03, np.inf), (1, np.inf), (1, 0.1)])
def test_a_tilted_film_conducts_as_an_upright_one(resistive, normal):
    result = pardist.run(
        tilted_film(20, kn(resistive, normal), angles={"polar": 12, "azimuthal": 16})
    )
    expected = film_conductivity(resistive, normal)
    assert 1.25 * result.effective_conductivity == pytest.approx(expected, rel=0.01)


def test_a_tilted_film_between_mirrors_conducts_as_the_bulk():
    result = pardist.run(tilted_film(10, kn(0.5), specularity=1, angles=FEW_ANGLES))
    assert 1.25 * result.effective_conductivity == pytest.approx(0.5 / 3, rel=0.01)


def test_the_drag_of_slanted_walls_on_a_viscous_flow_is_told():
    result = pardist.run(tilted_film(12, kn(1e5, 0.01), angles=FEW_ANGLES))
    lost = 1 - 1.25 * result.effective_conductivity / film_conductivity(1e5, 0.01)
    (warning,) = result.attrs["warnings"]
    assert float(warning.split("roughly ")[1].split("%")[0]) / 100 == pytest.approx(lost, rel=0.3)


@pytest.mark.parametrize("end_time", [None, 0.5])
@pytest.mark.parametrize("specularity", [0, 0.4, 1])
def test_a_hole_whose_edges_lie_on_faces_is_its_staircase(specularity, end_time):
    def fields(surface):
        hole = {
            "where": "0.2 < x < 0.7 and y > 0.4",
            "specularity": specularity,
            "surface": surface,
        }
        return final(
            solve([10, 10], kn(1, 0.2), hot_wall(2), end_time, holes=[hole], angles=FEW_ANGLES)
        )

    for smooth, stairs in zip(fields("smooth"), fields("staircase"), strict=True):
        np.testing.assert_allclose(smooth, stairs, rtol=0, atol=1e-12)


@pytest.mark.parametrize("half_width", [0.01, 1e-5])
@pytest.mark.parametrize("slope", [0, 0.3, 0.8])
def test_a_crack_that_is_thinner_than_the_cells_blocks_the_heat(slope, half_width):
    holes = [{"where": f"abs(x - 0.518 - {slope} * (y - 0.5)) < {half_width}"}]
    result = solve([20, 20], kn(0.1), hot_wall(2, "adiabatic"), holes=holes, angles=FEW_ANGLES)
    assert abs(result.effective_conductivity) < 1e-9
    assert "is thinner than the cells near x = " in " ".join(result.attrs["warnings"])


def test_a_wall_between_two_faces_is_where_it_is_written():
    holes = [{"where": "y < 0.13 or y > 1.13"}]
    sides, material = {"x": gradient(-1), "y": "adiabatic"}, {"mfp_resistive": 0.3}
    result = solve([2, 30], material, sides, size=[0.1, 1.25], holes=holes)
    assert 1.25 * result.effective_conductivity == pytest.approx(film_conductivity(0.3), rel=3e-3)


def blobs(seed, cells, specularity):
    """Random balls, and a plane that leaves slivers of cells."""
    random, axes = np.random.default_rng(seed), "xyz"[: len(cells)]
    balls = [
        f"hypot({', '.join(f'{a} - {random.random():.4f}' for a in axes)}) < {radius:.4f}"
        for radius in random.uniform(0.2, 0.3, 2)
    ]
    sliver = f"y > {1 - 2 / cells[1] + 2e-3 / cells[1]} + {random.uniform(0, 0.03):.4f} * x"
    return [{"where": " or ".join([*balls, sliver]), "specularity": specularity}]


def random_case(seed, material, sides, end_time, **more):
    cells = [[12, 11], [9, 14], [7, 8, 6]][seed % 3]
    grid = {"refine": {"x": 0.4, "width": 0.05}} if seed % 4 == 1 else {}
    holes = blobs(seed, cells, [0, 1, 0.5, 0, 1][seed % 5])
    return case(cells, material, sides, end_time, holes=holes, grid=grid, angles=FEW_ANGLES, **more)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, *slow(2, 5)])
def test_energy_is_conserved_and_a_uniform_state_stays(seed):
    material, sides = [kn(0.2, 0.1), UNLIKE_BANDS][seed // 3], ["adiabatic", MIRROR][seed % 2]
    heated = random_case(seed, material, sides, 1, initial="sin(5 * x) + y", source="y")
    energy = pardist.run(heated).energy
    np.testing.assert_allclose(energy.stored, energy.sources, rtol=0, atol=1e-13)
    simulation = pardist.Simulation(random_case(seed, material, sides, 1, initial=0))
    state = simulation._state
    state.body.add(state.f, np.ones(state.body.cells.size))
    simulation.step(50)
    np.testing.assert_allclose(state.unknowns, 1, rtol=0, atol=1e-13)


@pytest.mark.parametrize("seed", [0, 1, *slow(*range(2, 9))])
@pytest.mark.parametrize(
    "material", [kn(1e9, 2e9), kn(0.05, 1e9), kn(1e-5, 1), kn(1e9, 0.05), kn(1e9, 1e-5)], ids=str
)
def test_marching_is_stable_at_the_step_of_a_box_without_holes(material, seed):
    data = random_case(seed, material, ["adiabatic", wall(0)][seed % 2], 1, initial=0)
    simulation = pardist.Simulation(data)
    plain = data | {"domain": data["domain"] | {"holes": []}}
    assert simulation.time_step == pardist.Simulation(plain).time_step
    state, sizes = simulation._state, []
    noise = np.random.default_rng(seed).normal(
        size=state.body.blocks[0].gas.ordinates.from_rows(state.unknowns).shape
    )
    state.unknowns[:] = state.body.blocks[0].gas.ordinates.to_rows(noise)
    for _ in range(3):
        sizes.append(np.linalg.norm(state.unknowns))
        simulation.step(1500)
    assert np.linalg.norm(state.unknowns) < min(1.02 * sizes[-1], 1.5 * sizes[0])


def test_a_porous_sheet_has_its_true_heat_capacity():
    data = pores(20, kn(0.1), 0.3, centre=(0.51, 0.48), end_time=1, source=1, initial=0)
    result = pardist.run(
        data | {"boundaries": {"x": "periodic", "y": "periodic"}, "angles": FEW_ANGLES}
    )
    assert float(result.grid.open_share.mean()) == pytest.approx(0.7, rel=1e-4)
    assert float(result.energy.sources[-1]) == pytest.approx(0.7, rel=1e-4)
    assert np.nanmean(final(result)[0]) == pytest.approx(1, rel=0.01)
