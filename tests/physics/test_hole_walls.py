"""Holes whose walls pass heat, against the solutions for concentric cylinders and spheres."""

import numpy as np
import pytest
from devices import device, hot_device, in_time, with_via
from helpers import FEW_ANGLES, UNLIKE_BANDS, case, convection, final, kn, slow, solid, solve, wall
from scipy import special

import pardist

INNER, OUTER = 0.15, 0.45
SHELL = np.log(OUTER / INNER) / (2 * np.pi)  # its resistance, times the conductivity
GIRTH = 2 * np.pi * INNER


def heater(flux):
    return {"type": "heat_flux", "flux": flux}


def ring(cells, material, inner, outer=None, centre=(0.513, 0.478), **more):
    x, y = centre
    holes = [
        {"cylinder": {"centre": [x, y], "radius": INNER}, "wall": inner | {"name": "inner"}},
        {"where": f"hypot(x - {x}, y - {y}) > {OUTER}", "wall": outer or wall(0)},
    ]
    return solve([cells] * 2, material, "adiabatic", holes=holes, **more)


def flow(result, name="inner"):
    return float(result.walls.heat_flow.sel(wall=name)[-1])


def test_fouriers_logarithm_is_met_at_second_order():
    coarse, fine = (flow(ring(n, solid(2, 1), wall(1))) * SHELL / 2 - 1 for n in (20, 80))
    assert abs(coarse) < 0.01 and abs(fine) < abs(coarse) / 8


def test_phonons_meet_it_where_their_free_path_is_short():
    result = ring(80, kn(3e-4), wall(1), angles=FEW_ANGLES)
    assert flow(result) == pytest.approx(1e-4 / SHELL, rel=5e-3)


def test_a_ballistic_cylinder_radiates_as_a_black_body():
    result = ring(40, kn(1e4), wall(1), angles={"polar": 8, "azimuthal": 32})
    assert flow(result) == pytest.approx(GIRTH / 4, rel=0.01)
    assert flow(result, "holes.1") == pytest.approx(-flow(result), rel=1e-4)


@pytest.mark.parametrize(
    ("material", "conductivity", "coefficient"), [(solid(1, 1), 1, 5), (kn(3e-4), 1e-4, 5e-4)]
)
def test_a_cooling_channel_is_in_series(material, conductivity, coefficient):
    result = ring(60, material, convection(coefficient, 1), angles=FEW_ANGLES)
    assert 1 / flow(result) == pytest.approx(SHELL / conductivity + 1 / coefficient / GIRTH, 5e-3)


@pytest.mark.parametrize(("material", "conductivity"), [(solid(1, 1), 1), (kn(3e-4), 1e-4)])
def test_a_round_heater_delivers_its_flux(material, conductivity):
    result = ring(
        40, material, heater(f"{conductivity} * (1 + 5 * (x - 0.513))"), angles=FEW_ANGLES
    )
    assert flow(result) == pytest.approx(GIRTH * conductivity, rel=3e-3)
    assert flow(result, "holes.1") == pytest.approx(-flow(result), rel=1e-4)


@pytest.mark.parametrize(("material", "error"), [(solid(1, 1), 2e-3), (kn(1e-4), 0.01)])
def test_a_wall_that_varies_along_the_surface_gives_a_linear_field(material, error):
    """Phonons in a sliver take only part of their slope up to the wall."""
    result = ring(24, material, wall("x + 2 * y"), wall("x + 2 * y"), angles=FEW_ANGLES)
    exact = result.fields.x.values + 2 * result.fields.y.values[:, None]
    is_whole = result.grid.open_share.values.squeeze() > 0.6
    assert np.abs(final(result)[0] - exact)[is_whole].max() < error


def test_no_cell_shows_a_temperature_from_within_the_hole():
    result = ring(20, solid(1, 1), wall(1))
    assert np.nanmin(final(result)[0]) > -0.01 and np.nanmax(final(result)[0]) < 1.01
    assert not len(result.attrs["warnings"])


def test_a_sphere_in_a_sphere():
    holes = [
        {"sphere": {"centre": [0.5] * 3, "radius": 0.2}, "wall": wall(1, name="inner")},
        {"where": "hypot(x - 0.5, y - 0.5, z - 0.5) > 0.45", "wall": wall(0)},
    ]
    result = solve([22] * 3, solid(1, 1), "adiabatic", holes=holes)
    assert flow(result) == pytest.approx(4 * np.pi / (1 / 0.2 - 1 / 0.45), rel=0.01)


@pytest.mark.parametrize("material", [solid(1, 1), kn(0.1)], ids=["fourier", "phonons"])
@pytest.mark.parametrize("inner", [wall(1), convection(0.4, 1), heater(1)], ids=lambda w: w["type"])
@pytest.mark.parametrize("edge", [0.2, 0.2 + 1e-6, 0.21, 0.2249, 0.2 - 1e-6])
def test_a_flat_wall_acts_as_a_side_does(material, inner, edge):
    sides, unit = {"x_min": inner, "x_max": wall(0)}, {"reference_length": 1}
    side = solve([32], material, sides, size=[1 - edge], grid=unit)
    hole = {"where": f"x < {edge}", "wall": inner}
    holed = solve([40], material, {"x_min": "adiabatic", "x_max": wall(0)}, holes=[hole])
    assert flow(holed, "holes.0") == pytest.approx(flow(side, "x_min"), rel=3e-3)
    middle = np.interp(0.6 - edge, side.fields.x, final(side)[0])
    assert np.interp(0.6, holed.fields.x, final(holed)[0]) == pytest.approx(middle, rel=3e-3)


def test_a_wave_from_a_cylinder():
    inner = wall(0, amplitude=1)
    result = ring(60, solid(1, 1), inner, run={"mode": "harmonic", "frequency": 10})
    k = np.sqrt(2j * np.pi * 10)
    i0, k0 = special.iv(0, k * OUTER), special.kv(0, k * OUTER)
    slope = special.kv(1, k * INNER) * i0 + special.iv(1, k * INNER) * k0
    exact = GIRTH * k * slope / (special.kv(0, k * INNER) * i0 - special.iv(0, k * INNER) * k0)
    found = result.walls.sel(wall="inner").isel(frequency=0)
    assert found.heat_flow_amplitude == pytest.approx(abs(exact), rel=5e-3)
    assert found.heat_flow_phase == pytest.approx(np.angle(exact, deg=True), abs=0.3)


def test_kirchhoffs_transform_holds_around_a_via():
    material = {"conductivity": "(T / 300)^2", "heat_capacity": 1}
    result = ring(40, material, wall(600), wall(300), run={"properties": "local"})
    assert flow(result) == pytest.approx(700 / SHELL, rel=5e-3)


WALLS = [wall(0.7), convection(0.3, 0.7), heater(0.05)]


@pytest.mark.parametrize("seed", [0, 1, 2, *slow(*range(3, 9))])
def test_any_device_balances_its_energy_and_keeps_an_equilibrium(seed):
    data = with_via(device(seed), WALLS[seed // 2 % 3], seed)
    flows = pardist.run(data).walls.heat_flow.values[:, -1]
    assert abs(flows.sum()) < 1e-7 * np.abs(flows).max()

    moving = pardist.run(in_time(data))
    assert abs(moving.attrs["energy_imbalance"]) < 1e-6 and moving.energy.holes[-1] != 0

    data = with_via(device(seed), WALLS[seed % 2], seed)
    data["boundaries"] |= {"x_min": wall(0.7), "x_max": "adiabatic"}
    assert (
        np.nanmax(np.abs(final(pardist.run(data | {"initial": {"temperature": 0}}))[0] - 0.7))
        < 1e-7
    )


@pytest.mark.parametrize("seed", [1, *slow(0, 2, 5, 7)])
def test_with_local_properties_too(seed):
    condition = [wall(450), convection(0.3, 450), heater(5)][seed % 3]
    result = pardist.run(with_via(hot_device(seed), condition, seed))
    flows = result.walls.heat_flow.values[:, -1]
    assert result.status == "converged" and abs(flows.sum()) < 1e-6 * np.abs(flows).max()


@pytest.mark.parametrize("inner", [wall("1 + t"), convection(0.3, 1), heater("t < 0.2")])
def test_explicit_steps_count_what_holes_pass_and_agree_with_implicit_ones(inner):
    explicit, implicit = (
        ring(24, UNLIKE_BANDS, inner, end_time=0.5, initial=0, angles=FEW_ANGLES, run={"method": m})
        for m in ("explicit", "implicit")
    )
    energy = explicit.energy.isel(time=-1)
    assert float(energy.stored) == pytest.approx(float(energy.holes), rel=1e-10)
    assert float(energy.stored) == pytest.approx(float(implicit.energy.stored[-1]), rel=0.02)


def test_a_checkpoint_keeps_the_account_of_holes():
    data = with_via(
        case([12, 12], kn(0.2), "adiabatic", 0.4, initial=0, angles=FEW_ANGLES), wall(1), 0
    )
    whole = pardist.run(data, output="whole.h5")
    pardist.run(data | {"run": data["run"] | {"max_steps": 3}}, output="parts.h5")
    parts = pardist.run(data, output="parts.h5", resume=True)
    np.testing.assert_allclose(parts.energy.holes, whole.energy.holes, rtol=1e-12)


@pytest.mark.parametrize(
    ("hole", "words"),
    [
        ({"wall": "periodic"}, "cannot be periodic"),
        ({"wall": wall(1, where="x < 0.5")}, "no patch on a hole"),
        ({"wall": wall(1, name="x_min")}, "that of another condition"),
        ({"wall": wall(1), "specularity": 1}, "belongs within `wall`"),
        ({"wall": heater(1), "surface": "staircase"}, "too large an area"),
        ({"wall": heater(1)}, "no steady state"),
    ],
)
def test_what_cannot_be_is_refused(hole, words):
    with pytest.raises(pardist.InputError, match=words):
        solve([8, 8], solid(1, 1), "adiabatic", holes=[{"where": "hypot(x, y) < 0.5"} | hole])
