"""Rough walls that mirror more of what grazes them."""

import numpy as np
import pytest
from helpers import MIRROR, case, gradient, reference, shared, slow, solve, wall
from scipy.integrate import dblquad, quad

import pardist
from pardist._plan.plan import make_plan

WAVE_NUMBER = 2
OPEN_SHARE = 0.6
# Each is a film along a periodic box: its walls, cells, thickness, and the flux over a bulk's.
FILMS = {
    "on faces": (None, [1, 20], 1, 1),
    "through cells": ("abs(y - 0.51) > 0.3", [2, 32], OPEN_SHARE, OPEN_SHARE),
    "slanted": (
        "cos(2 * pi * (y - x - 0.013)) < cos(0.6 * pi)",
        [32, 32],
        OPEN_SHARE / np.sqrt(2),
        OPEN_SHARE / 2,
    ),
}


def one_band(free_path):
    band = dict(heat_capacity=1, group_velocity=1, tau_resistive=free_path)
    return {"bands": [band | {"frequency": WAVE_NUMBER / (2 * np.pi)}]}


def silicon_film(thickness, **finish):
    material = {
        "file": shared("data/kappa-m111111_si_pbesol_NU.hdf5"),
        "temperature": 300,
        "lattice": (5.43356e-10 / 2 * (1 - np.eye(3))).tolist(),
    }
    sides = {"x": gradient(-1e6), "y": {"type": "adiabatic", **finish}}
    return case([1, 40], material, sides, size=[thickness] * 2, run={"model": "rta"})


def oblique(roughness):
    return {"roughness": roughness, "incidence": "oblique"}


def chance(finish, cosine):
    """The chance of being mirrored."""
    if "specularity" in finish:
        return finish["specularity"]
    return np.exp(-4 * (WAVE_NUMBER * finish["roughness"] * cosine) ** 2)


def exact_film(knudsen, finish):
    """The conductivity along a film over the bulk's."""

    def loss(cosine):
        mirrored = chance(finish, cosine)
        crossing = np.exp(-1 / (knudsen * cosine))
        return (cosine - cosine**3) * (1 - mirrored) * (1 - crossing) / (1 - mirrored * crossing)

    return 1 - 1.5 * knudsen * quad(loss, 0, 1, points=[0.01, 0.1])[0]


def exact_wire(knudsen, finish):
    """The same for a wire, in which a flight meets the wall at one angle again and again."""

    def loss(to_normal, to_axis):
        mirrored = chance(finish, np.sin(to_axis) * np.cos(to_normal))
        chord = np.cos(to_normal) / (knudsen * np.sin(to_axis))  # in free paths
        along_chord = (1 - mirrored) * -np.expm1(-chord) / chord / (1 - mirrored * np.exp(-chord))
        return np.cos(to_axis) ** 2 * np.sin(to_axis) * np.cos(to_normal) ** 2 * along_chord

    return 1 - 12 / np.pi * dblquad(loss, 0, np.pi / 2, 0, np.pi / 2, epsabs=1e-6)[0]


@pytest.mark.parametrize("row", [1, 5, *slow(0, 2, 3, 4)])
def test_silicon_films_match_the_sum_over_all_modes(row):
    thickness, roughness, expected = reference("rough_films_oblique")[row]
    result = pardist.run(silicon_film(thickness, roughness=roughness, incidence="oblique"))
    assert result.effective_conductivity == pytest.approx(expected, rel=0.02)
    again = pardist.run(result.case, output="again.h5")
    assert again.effective_conductivity == pytest.approx(result.effective_conductivity, rel=1e-6)


def solved_film(film, knudsen, finish, **more):
    where, cells, thickness, flux_share = FILMS[film]
    sides = {"x": gradient(-1), "y": "periodic" if where else {"type": "adiabatic", **finish}}
    holes = [{"where": where, **finish}] if where else []
    result = solve(cells, one_band(knudsen * thickness), sides, holes=holes, **more)
    return result.effective_conductivity / (flux_share * knudsen * thickness / 3)


@pytest.mark.parametrize("knudsen", [10, *slow(1)])
@pytest.mark.parametrize("roughness", [1, *slow(0.25)])
@pytest.mark.parametrize("film", FILMS)
def test_a_film_matches_soffers_wherever_its_walls_lie(film, knudsen, roughness):
    found = solved_film(film, knudsen, oblique(roughness))
    assert found == pytest.approx(exact_film(knudsen, oblique(roughness)), rel=0.005)


@pytest.mark.parametrize("knudsen", [100, 1000])
def test_a_mirror_through_cells_keeps_the_flights_that_graze_it(knudsen):
    half = {"specularity": 0.5}
    found = solved_film("through cells", knudsen, half)
    assert found == pytest.approx(exact_film(knudsen, half), rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("finish", [{"specularity": 0}, {"specularity": 0.5}, oblique(1)])
@pytest.mark.parametrize(
    ("knudsen", "resolution", "error"),
    [(30, 1, 0.025), (100, 1, 0.05), (1000, 1, 0.21), (100, 2, 0.015), (1000, 2, 0.06)],
)
def test_a_slanted_film_loses_no_more_than_the_manual_says(knudsen, resolution, error, finish):
    found = solved_film("slanted", knudsen, finish, angles={"resolution": resolution})
    assert found == pytest.approx(exact_film(knudsen, finish), rel=error)


@pytest.mark.parametrize(
    ("knudsen", "finish", "error"),
    [
        (10, oblique(1), 0.01),
        (3, oblique(2), 0.01),
        (100, {"specularity": 0.5}, 0.015),
        (100, oblique(1), 0.06),
    ],
)
def test_a_round_wire_matches_the_integral_over_its_chords(knudsen, finish, error):
    outside = {"where": "hypot(y, z) > 0.5", **finish}
    quarter = {"y_min": MIRROR, "z_min": MIRROR, "y_max": "adiabatic", "z_max": "adiabatic"}
    sides = {"x": gradient(-1), **quarter}
    wire = solve([1, 16, 16], one_band(knudsen), sides, holes=[outside], size=[1, 0.52, 0.52])
    in_bulk = knudsen / 3 * np.pi / 16 / 0.52**2
    found = wire.effective_conductivity / in_bulk
    assert found == pytest.approx(exact_wire(knudsen, finish), rel=error)


def test_a_probe_on_such_a_wall_reads_an_equilibrium():
    rough = {"type": "adiabatic", "roughness": 0.5, "incidence": "oblique"}
    probes = {"probes": {"wall": [0.3, 0]}}
    result = solve([6, 6], one_band(1), {"x": wall(3), "y": rough}, output=probes)
    assert result.probes.wall.item() == pytest.approx(3, abs=1e-6)


@pytest.mark.parametrize(
    ("thickness", "finish", "is_told"),
    [
        (2e-8, {"roughness": 2e-10}, True),
        (2e-8, {"roughness": 2e-10, "incidence": "normal"}, False),
        (1e-6, {"roughness": 1e-9}, False),
    ],
)
def test_a_case_that_leaves_the_choice_out_is_told_if_it_matters(thickness, finish, is_told):
    said = " ".join(make_plan(pardist.load_case(silicon_film(thickness, **finish)), 1).warnings)
    assert ("incidence: oblique" in said) == is_told
    if is_told:
        normal, oblique = reference("rough_films"), reference("rough_films_oblique")
        (*_, low), (*_, high) = (
            next(row for row in table if (row[0], row[1]) == (2e-8, 2e-10))
            for table in (normal, oblique)
        )
        assert f"{100 * (high / low - 1):.0f} % more" in said


@pytest.mark.parametrize(
    ("side", "hole", "message"),
    [
        ({"incidence": "oblique"}, {}, "y.*incidence: applies only with a roughness"),
        ({}, {"incidence": "oblique"}, "holes.0.incidence: applies only with a roughness"),
        ({}, {"incidence": "oblique", "wall": "adiabatic"}, "belongs within `wall`"),
        ({"roughness": 1, "incidence": "obliqe"}, {}, "did you mean 'oblique'"),
    ],
)
def test_an_incidence_out_of_place_is_refused(side, hole, message):
    sides = {"x": gradient(-1), "y": {"type": "adiabatic", **side}}
    with pytest.raises(pardist.InputError, match=message):
        solve([4, 4], one_band(1), sides, holes=[{"where": "hypot(x, y) < 0.3", **hole}])
