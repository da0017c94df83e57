"""Sources, patches, holes, 2D crystals and 3D."""

import numpy as np
import pytest
from helpers import (
    FEW_ANGLES,
    MIRROR,
    UNLIKE_BANDS,
    amplitude,
    case,
    final,
    gradient,
    hot_wall,
    kn,
    solve,
    wall,
)
from scipy.special import j0
from walks import walk

import pardist
from pardist._case.examples import example_path
from pardist._studies import exact

CIRCLE = {"space": "circle", "azimuthal": 48}


@pytest.mark.parametrize("material", [kn(0.2, 0.1), UNLIKE_BANDS])
@pytest.mark.parametrize(
    "holes",
    [[], [{"where": "hypot(x - 0.6, y) < 0.3", "specularity": 0.3, "surface": "staircase"}]],
)
def test_what_goes_in_is_stored(material, holes):
    """Sources and fluxes that are linear in t, so that their integrals are known exactly."""
    patch = {"type": "heat_flux", "flux": "4 * t", "where": "y > 0.5"}
    sides = {
        "x_min": ["adiabatic", patch],
        "x_max": {"type": "heat_flux", "flux": -0.3},
        "y": "periodic",
    }
    result = solve(
        [12, 10],
        material,
        sides,
        0.77,
        holes=holes,
        initial=0,
        source="x * (1 + t)",
        angles=FEW_ANGLES,
    )
    temperature = result.fields.temperature[-1]
    area = temperature.notnull() / 120
    put_in = float((area * temperature.x).sum()) * (0.77 + 0.77**2 / 2) + 0.77**2 - 0.3 * 0.77
    stored = float((area * temperature).sum() * result.bands.heat_capacity.sum())
    assert stored == pytest.approx(put_in, abs=1e-13)
    assert float(result.energy.x_min[-1]) == pytest.approx(0.77**2, abs=1e-13)


def test_the_energy_accounts_close_with_isothermal_walls_in_3d():
    sides = {"x": wall("sin(5*t) + y"), "y": MIRROR, "z": wall(0)}
    holes = [{"where": "hypot(x - 0.5, y - 0.4, z - 0.5) < 0.25"}]
    energy = solve(
        [7, 6, 5], kn(0.3), sides, 1, holes=holes, source="t < 0.4", angles=FEW_ANGLES
    ).energy
    came_in = energy.drop_vars("stored").to_dataarray().sum("variable")
    assert abs(float(energy.z_min[-1])) > 0.01
    np.testing.assert_allclose(came_in, energy.stored, rtol=0, atol=1e-14)


def test_a_heated_film_reaches_fouriers_parabola():
    result = solve([20], kn(1e-3), wall(0), source=1)
    x = result.fields.x.values
    parabola = x * (1 - x) / 2 / (1e-3 / 3)
    np.testing.assert_allclose(final(result)[0], parabola, atol=0.01 * parabola.max())


@pytest.mark.parametrize("normal", [None, 0.5])
def test_a_heated_film_reaches_the_kinetic_solution(normal):
    result = solve([20], kn(1, normal), wall(0), source=1)
    expected, _ = exact.film(
        result.fields.x.values, 1, 1 / normal if normal else 0, source=1, left=0
    )
    np.testing.assert_allclose(final(result)[0], expected, atol=0.01 * expected.max())


@pytest.mark.slow
def test_a_wall_that_varies_in_time_drives_a_thermal_wave():
    sides = {"x_min": wall("sin(0.1 * t)"), "x_max": wall(0)}
    result = solve([100], kn(1e-3), sides, 300, initial=0, scheme={"cfl": 1}, angles={"polar": 8})
    depth = result.fields.x.values * np.sqrt(0.1 / (2 * 1e-3 / 3))
    np.testing.assert_allclose(final(result)[0], np.exp(-depth) * np.sin(30 - depth), atol=0.015)


def test_later_patches_win():
    patches = [wall(0), wall(5, where="y > 0.25"), {"type": "adiabatic", "where": "y > 0.5"}]
    same = [wall("5 * (y > 0.25)"), {"type": "adiabatic", "where": "y > 0.5"}]
    first, second = (
        final(solve([6, 8], kn(1), {"x": side, "y": wall(1)}, 1, initial=0, angles=FEW_ANGLES))[0]
        for side in (patches, same)
    )
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize("cells", [[64], [64, 2]])
def test_a_ballistic_grating_on_a_circle_follows_bessel(cells):
    result = solve(
        cells, kn(), "periodic", 2, initial="cos(2*pi*x)", angles=CIRCLE, output={"interval": 0.1}
    )
    computed = amplitude(result, lambda x, y, z: np.cos(2 * np.pi * x))
    np.testing.assert_allclose(computed, j0(2 * np.pi * result.fields.time), atol=1e-3)


@pytest.mark.parametrize(("angles", "speed"), [(CIRCLE, 2**-0.5), ({}, 3**-0.5)])
def test_the_speed_of_second_sound(angles, speed):
    output = {"probes": {"crest": 0}}
    crest = solve(
        [100], kn(None, 1e-4), "periodic", 2.5, initial="cos(2*pi*x)", angles=angles, output=output
    ).probes.crest
    np.testing.assert_allclose(crest, np.cos(2 * np.pi * speed * crest.time), atol=5e-3)


@pytest.mark.parametrize(
    ("cells", "tolerance"),
    [([48, 48], 1e-3), pytest.param([24, 24, 24], 3e-3, marks=pytest.mark.slow)],
)
def test_an_oblique_grating_depends_on_the_length_of_k_alone(cells, tolerance):
    axes = len(cells)
    initial = f"cos(2*pi*({' + '.join('xyz'[:axes])}))"
    angles = {"polar": 12, "azimuthal": 24}
    result = solve(
        cells, kn(1, 0.2), "periodic", 0.5, initial=initial, angles=angles, output={"interval": 0.1}
    )
    computed = amplitude(result, lambda *xyz: np.cos(2 * np.pi * sum(xyz[:axes])))
    expected = exact.grating(result.fields.time.values, 1, 5, 2 * np.pi * axes**0.5)
    np.testing.assert_allclose(computed, expected, atol=tolerance)


@pytest.mark.parametrize("z", ["periodic", MIRROR])
def test_3d_that_is_uniform_in_z_is_2d(z):
    sides = hot_wall(2, "adiabatic")
    more = dict(
        holes=[{"where": "x > 0.6 and y > 0.6", "surface": "staircase"}],
        source="y",
        angles=FEW_ANGLES,
        scheme={"time_step": 0.02},
    )
    flat = final(solve([8, 7], kn(1, 0.2), sides, 1, **more))
    deep = final(solve([8, 7, 3], kn(1, 0.2), sides | {"z": z}, 1, **more))
    for plane, box in zip(flat, deep, strict=True):
        np.testing.assert_allclose(box, [plane] * 3, rtol=0, atol=1e-13)


@pytest.mark.parametrize("knudsen", [1, 0.01])
def test_the_centre_of_a_cube_with_one_hot_face_is_a_sixth(knudsen):
    temperature, _ = final(
        solve([15] * 3, kn(knudsen), hot_wall(3), angles={"polar": 16, "azimuthal": 24})
    )
    assert temperature[7, 7, 7] == pytest.approx(1 / 6, abs=2e-3)


@pytest.mark.parametrize("specularity", [0, 0.5, 1])
@pytest.mark.parametrize("beyond", ["periodic", wall(7)])
def test_a_channel_of_holes_is_a_channel_of_sides(specularity, beyond):
    more = dict(angles=FEW_ANGLES, initial="sin(2*pi*x)")
    side = {"type": "adiabatic", "specularity": specularity}
    sides = solve([6, 8], kn(1, 0.1), {"x": gradient(-1), "y": side}, 1, **more)
    holes = [{"where": "y < 0.25 or y > 1.25", "specularity": specularity}]
    carved = solve(
        [6, 12], kn(1, 0.1), {"x": gradient(-1), "y": beyond}, 1, [1, 1.5], holes, **more
    )
    assert np.isnan(final(carved)[0][:2]).all()
    for expected, field in zip(final(sides), final(carved), strict=True):
        np.testing.assert_allclose(field[2:10], expected, rtol=0, atol=1e-13)


def test_a_hole_across_periodic_sides_is_the_same_hole_shifted():
    def conductivity(where):
        sides = {"x": gradient(-1), "y": "periodic"}
        return solve(
            [12, 12], kn(0.3), sides, holes=[{"where": where}], angles=FEW_ANGLES
        ).effective_conductivity

    in_corners = conductivity("hypot(min(x, 1 - x), min(y, 1 - y)) < 0.3")
    assert in_corners == pytest.approx(conductivity("hypot(x - 0.5, y - 0.5) < 0.3"), rel=1e-7)
    assert 0 < in_corners < 0.1


def test_a_square_with_a_pore_matches_monte_carlo():
    holes = [{"where": "abs(x - 0.5) < 0.2 and abs(y - 0.5) < 0.2"}]
    temperature = solve([50, 50], kn(0.3), hot_wall(2), holes=holes).fields.temperature.squeeze()
    for x, y in [(0.15, 0.51), (0.27, 0.41), (0.51, 0.81), (0.85, 0.51)]:
        computed = float(temperature.sel(x=x, y=y, method="nearest"))
        assert computed == pytest.approx(walk((x, y), 0.3, 300_000, pore=(0.3, 0.7)), abs=5e-3)


@pytest.mark.parametrize("specularity", [0, 1])
@pytest.mark.parametrize(
    "material", [kn(), kn(0.05), kn(1e-5), kn(None, 0.05), kn(None, 1e-5)], ids=str
)
def test_no_mode_grows_among_ragged_holes(material, specularity):
    """Single cells, one-cell gaps and corners that touch: the step's spectral radius is one."""
    holes = [
        {"where": "sin(997*x*y + 31*x) > 0.6", "specularity": specularity, "surface": "staircase"}
    ]
    data = case(
        [7, 6],
        material,
        {"x": "periodic", "y": wall(0)},
        1,
        holes=holes,
        angles={"polar": 2, "azimuthal": 8},
    )
    state = pardist.Simulation(data)._state
    columns, change = [], state.body.distribution()
    for unit in np.eye(state.unknowns.size):
        state.unknowns[:] = unit.reshape(state.unknowns.shape)
        state.operator.residual(state.f, state.body.undriven, change)
        columns.append(unit + change[: len(state.unknowns)].ravel())
    assert np.abs(np.linalg.eigvals(columns)).max() < 1 + 1e-10


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (
            {"holes": [{"where": "abs(x - 0.5) < 0.01", "surface": "staircase"}]},
            "holes.0.where: holds at no cell centre",
        ),
        ({"holes": [{"where": "x > 2"}]}, "holes.0.where: holds nowhere on the grid"),
        (
            {"holes": [{"where": "hypot(x - 0.33, y - 0.55) < 0.02"}]},
            "is finer than the cells near x = 0.35 m, y = 0.55 m",
        ),
        ({"holes": [{"where": "x > -1"}]}, "leave no material"),
        (
            {"holes": [{"where": "x < 0.5"}], "output": {"probes": {"p": [0.2, 0.5]}}},
            "inside a hole",
        ),
        ({"initial": "log(x - 0.5)"}, "initial.temperature: is not finite at x = 0.05"),
    ],
)
def test_what_the_grid_cannot_show_is_refused(more, message):
    with pytest.raises(pardist.InputError, match=message):
        solve([10, 10], kn(1), hot_wall(2), **more)


@pytest.mark.parametrize(("model", "backflow"), [("callaway", True), ("fourier", False)])
def test_the_vortex_needs_normal_scattering(model, backflow):
    data = pardist.load_case(example_path("vortex"), {"run.model": model})
    along_the_channel = final(pardist.run(data))[1][:, 50, 0]
    assert (along_the_channel.min() < -1e-3 * along_the_channel.max()) == backflow
    assert backflow or along_the_channel.min() > 0
