"""Names, seamless interfaces, resistances, and transmissions that keep the frequency."""

import numpy as np
import pytest
from devices import hot_polycrystal, in_time, polycrystal
from helpers import (
    FEW_ANGLES,
    UNLIKE_BANDS,
    case,
    final,
    gradient,
    hot_wall,
    kn,
    shared,
    slow,
    solid,
    solve,
    stack,
    wall,
)

import pardist

SILICON = {"name": "silicon", "max_bands": 6}
DISC = "hypot(x - 0.47, y - 0.55) < 0.3"


def two_layers(first, second, law, cells=40, size=1, sides=None, **more):
    regions = [{"name": "b", "where": f"x > {size / 2}", "material": second}]
    interfaces = [] if law is None else [{"between": ["base", "b"], **law}]
    sides = sides or hot_wall(1)
    return solve([cells], first, sides, size=[size], regions=regions, interfaces=interfaces, **more)


def flux(result):
    return float(result.walls.heat_flow[0, -1])


def warns(result, words):
    return any(words in text for text in result.attrs["warnings"])


@pytest.mark.parametrize("material", [UNLIKE_BANDS, {"name": "silicon"}], ids=["bands", "silicon"])
@pytest.mark.parametrize("is_seamless", [False, True])
def test_a_name_or_an_equal_seamless_material_changes_nothing(material, is_seamless):
    size = 1e-7 if "name" in material else 1
    plain = case([9, 8], material, hot_wall(2), size=[size] * 2)
    part = {"name": "part", "cylinder": {"centre": [size / 2] * 2, "radius": 0.3 * size}}
    named = plain | {"regions": [part]}
    if is_seamless:
        law = {"between": ["part", "base"], "seamless": True}
        named = plain | {"regions": [part | {"material": material}], "interfaces": [law]}
    result, expected = pardist.run(named), pardist.run(plain, output="plain.h5")
    np.testing.assert_array_equal(final(result)[0], final(expected)[0])
    assert result.grid.region[0, 4, 4] == 1 and result.grid.region[0, 0, 0] == 0
    assert result.plot().axes and not warns(result, "interfaces")
    again = pardist.run(result.case, output="again.h5")
    np.testing.assert_allclose(final(again)[0], final(result)[0], atol=1e-7)


def test_a_seamless_part_covers_what_lies_beneath_it():
    oxide = {"where": "y > 0.5", "material": solid(0.01, 1)}
    plug = {"name": "plug", "where": DISC, "material": kn(0.2)}
    law = {"between": ["base", "plug"], "seamless": True}
    common = [12, 12], kn(0.2), hot_wall(2)
    drawn = solve(*common, regions=[oxide, plug], interfaces=[law], angles=FEW_ANGLES)
    cut_out = oxide | {"where": f"y > 0.5 and not {DISC}"}
    assert flux(drawn) == pytest.approx(
        flux(solve(*common, regions=[cut_out], angles=FEW_ANGLES)), 1e-6
    )


@pytest.mark.parametrize("surface", ["smooth", "staircase"])
@pytest.mark.parametrize("knudsen", [0.01, 0.3, 10])
def test_a_slight_change_in_the_defects_changes_little(knudsen, surface):
    part = {"name": "b", "where": DISC, "material": kn(knudsen * (1 + 1e-6)), "surface": surface}
    law = {"between": ["base", "b"], "seamless": True}
    common = [24, 24], kn(knudsen), hot_wall(2, "adiabatic")
    parted = solve(*common, regions=[part], interfaces=[law], angles=FEW_ANGLES)
    assert flux(parted) == pytest.approx(flux(solve(*common, angles=FEW_ANGLES)), rel=0.01)


@pytest.mark.parametrize("cells", [40, 41])
def test_like_crystals_against_analytic_discrete_ordinates(cells):
    silicon = {"file": str(shared("data/Si_15.dat"))}
    for row in shared("reference/like_crystals.csv").read_text().splitlines()[1:]:
        right_half, resistance, expected = row.split(",")
        second = silicon | ({} if right_half == "the same" else {"grain_size": "50 nm"})
        result = two_layers(silicon, second, {"resistance": resistance}, cells, 200e-9)
        assert flux(result) == pytest.approx(float(expected), rel=2e-3)


@pytest.mark.parametrize("cells", [20, 21])
def test_between_ballistic_like_crystals_the_resistance_adds_to_that_of_the_walls(cells):
    result = two_layers(kn(1e6), kn(2e6), {"resistance": 3}, cells)
    assert 1 / flux(result) == pytest.approx(4 + 3, rel=1e-4)


@pytest.mark.parametrize("cells", [40, 41])
@pytest.mark.parametrize("second", [kn(2e-3) | {"heat_capacity": 3}, solid(1e-3, 1)])
def test_a_resistance_is_in_series_with_the_contact_of_unlike_materials(second, cells):
    without, none, some = (
        1 / flux(two_layers(kn(1e-3), second, law, cells))
        for law in (None, {"resistance": 0}, {"resistance": 2000})
    )
    assert none == pytest.approx(without, rel=1e-6)
    assert some - without == pytest.approx(2000, rel=1e-3)


def test_between_two_fourier_materials_it_is_one_over_a_conductance():
    result = two_layers(solid(1, 1), solid(2, 1), {"resistance": 0.25}, 7)
    assert flux(result) == pytest.approx(1)
    layers, run = (
        [(1e-7, solid(200, 2e6)), (1e-4, solid(100, 1.6e6))],
        {"mode": "fdtr", "frequency": 1e6},
    )
    by_conductance = stack(layers, [1e8], [5e-6] * 2, run)
    by_resistance = by_conductance | {
        "interfaces": [{"between": ["layer1", "layer2"], "resistance": 1e-8}]
    }
    phases = [float(pardist.run(data).signal.phase[0]) for data in (by_conductance, by_resistance)]
    assert phases[0] == pytest.approx(phases[1], rel=1e-12)


@pytest.mark.parametrize("cells", [20, 21])
@pytest.mark.parametrize("speed", [1, 2], ids=["like", "unlike"])
def test_a_resistance_holds_its_value_where_the_phonons_are_hot(cells, speed):
    """At 600 K eight times as many phonons arrive as at 300 K."""
    first = {"heat_capacity": "(T / 300)^3", "kn_resistive": 10}
    sides = {"x_min": wall(601), "x_max": wall(600)}
    more = {"run": {"properties": "local"}, "initial": 300}
    second = first | {"kn_resistive": 20, "group_velocity": speed}
    assert (
        0.98
        < 100 * flux(two_layers(first, second, {"resistance": 100}, cells, sides=sides, **more))
        < 1
    )


def test_like_crystals_share_their_bands_however_their_defects_differ():
    first = {"name": "GaN"}
    result = two_layers(first, first | {"grain_size": "20 nm"}, {"seamless": True}, 20, 2e-7)
    one, other = (result.bands.isel(band=result.bands.region == n) for n in (0, 1))
    np.testing.assert_array_equal(one.group_velocities, other.group_velocities)
    np.testing.assert_allclose(one.heat_capacity, other.heat_capacity, rtol=1e-12)
    again = pardist.run(result.case, output="again.h5")
    assert flux(again) == pytest.approx(flux(result), rel=1e-6)


def test_a_wall_between_like_crystals_is_warned_of_unless_it_is_listed():
    assert warns(two_layers(SILICON, SILICON, None, 10, 1e-7), "seamless: true")
    assert not warns(two_layers(SILICON, SILICON, {}, 10, 1e-7), "seamless")


def test_a_number_keeps_phonons_in_their_band():
    def conductivity(transmission):
        law, sides = {"transmission": transmission}, {"x": gradient(-1)}
        return two_layers(UNLIKE_BANDS, UNLIKE_BANDS, law, sides=sides).effective_conductivity

    assert conductivity(0.7) == pytest.approx(conductivity([0.7] * 3), rel=1e-9)


def ballistic(*capacities_and_frequencies):
    return {
        "bands": [
            dict(heat_capacity=c, group_velocity=1, frequency=f)
            for c, f in capacities_and_frequencies
        ]
    }


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (ballistic((1, 1), (2, 4)), 1 / 2 + 2 / 5),
        (ballistic((3, 1), (3, 4)), 1 / 2 + 2 / 5),
        (ballistic((0.1, 1), (3, 4)), 0.1 + 2 / 5),  # the slow one finds too few states
        (ballistic((3, 1), (3, 2)), 1 / 2),  # and the fast one none
        (solid(1e9, 1), 1 / 2 + 2 / 5),
    ],
)
def test_a_formula_of_omega_gives_landauers_conductance(second, expected):
    law = {"transmission": "1 / (1 + omega / (2 * pi))"}
    assert flux(two_layers(ballistic((1, 1), (2, 4)), second, law, 8)) == pytest.approx(
        expected / 4, 1e-5
    )


def test_a_conductance_beside_a_thin_layer_is_warned_of():
    layer = {
        "name": "alloy",
        "where": "20 nm < x < 32 nm",
        "material": {"name": "silicon", "mass_variance": 0.22},
    }

    def run(**law):
        interfaces = [{"between": ["alloy", "base"], **law}]
        return solve(
            [52],
            {"name": "tungsten"},
            hot_wall(1),
            size=[52e-9],
            regions=[layer],
            interfaces=interfaces,
            initial=300,
        )

    assert warns(run(conductance=5e7), "resistance: 2e-08")
    assert flux(run(resistance=2e-8)) < 2.5e7


@pytest.mark.parametrize(
    ("second", "law", "words"),
    [
        ({"name": "GaN"}, {"seamless": True}, "one crystal on both sides, but base and b"),
        (SILICON | {"temperature": 400}, {"seamless": True}, "one crystal"),
        (SILICON, {"conductance": 1e9, "measured_at": 0}, "`resistance`, here of 1e-09"),
        (SILICON, {"seamless": True, "resistance": 1}, "conflicts"),
        (SILICON, {"resistance": -1}, "resistance"),
        (SILICON, {"transmission": "omega / 1e13"}, "not between 0 and 1"),
        (SILICON, {"transmission": "omega / v"}, "only on omega"),
        (SILICON, {"transmission": 1.5}, "transmission"),
        (kn(1), {"transmission": "omega < 1e13"}, "b has no frequencies"),
        (None, {"resistance": 1}, "'b' has no material"),
    ],
)
def test_a_law_that_cannot_be_is_refused(second, law, words):
    with pytest.raises(pardist.InputError, match=words):
        two_layers(SILICON, second, law, 4, 1e-7)


@pytest.mark.parametrize("seed", [0, 1, 2, *slow(*range(3, 9))])
def test_any_polycrystal_balances_its_energy_and_keeps_an_equilibrium(seed):
    data = polycrystal(seed)
    steady = pardist.run(data)
    flows = steady.walls.heat_flow.values[:, -1]
    assert steady.attrs["steps"] < 150 and abs(flows.sum()) < 1e-7 * np.abs(flows).max()
    assert pardist.run(in_time(data, frequency=0.2)).attrs["energy_imbalance"] < 1e-6
    methods = ["implicit", "explicit"] if seed % 3 == 0 else ["implicit"]
    for method in methods:
        moving = pardist.run(in_time(data, method=method, end_time=0.3))
        assert abs(moving.attrs["energy_imbalance"]) < 1e-6

    data["boundaries"] |= {"x_min": wall(0.7), "x_max": "adiabatic"}
    even = pardist.run(data | {"initial": {"temperature": 0}})
    assert np.abs(final(even)[0] - 0.7).max() < 1e-7


@pytest.mark.parametrize("seed", slow(0, 1, 2))
def test_with_local_properties_too(seed):
    data = hot_polycrystal(seed)
    result = pardist.run(data)
    flows = result.walls.heat_flow.values[:, -1]
    assert result.status == "converged" and abs(flows.sum()) < 1e-6 * np.abs(flows).max()

    sides = data["boundaries"] | {"x_min": "adiabatic", "x_max": wall(400)}
    run = {"mode": "transient", "method": "implicit", "end_time": 1e4, "properties": "local"}
    even = pardist.run(data | {"boundaries": sides, "initial": {"temperature": 380}, "run": run})
    assert np.abs(final(even)[0] - 400).max() < 0.02


@pytest.mark.parametrize("material", [kn(1e3), kn(0.02), kn(None, 0.02)], ids=str)
@pytest.mark.parametrize("seed", [0, *slow(1, 2, 3)])
def test_explicit_steps_through_clear_boundaries_do_not_grow(seed, material):
    regions = [{"name": "poly", "grains": {"count": 5, "seed": seed}}]
    law = {"between": ["poly", "poly"], "resistance": [0, 1][seed % 2]}
    more = {"regions": regions, "interfaces": [law], "angles": FEW_ANGLES}
    result = solve([14, 14], material, "periodic", 40, initial="sin(99 * x * y)", **more)
    assert np.abs(final(result)[0]).max() < 0.5
