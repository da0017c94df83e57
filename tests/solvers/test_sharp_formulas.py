"""Formulas of the temperature with steps, peaks and steep powers."""

import numpy as np
import pytest
from helpers import convection, final, slow, solve, wall
from scipy.optimize import brentq
from scipy.special import erf

import pardist

LOCAL = {"properties": "local"}
IMPLICIT = LOCAL | {"method": "implicit"}
SEEDS = [*range(3), *slow(*range(3, 30))]


class Rugged:
    """A random formula of T with steps and peaks between 300 and 400 K, and its exact integral."""

    def __init__(self, random):
        self.power = round(random.uniform(-1, 3), 2)
        self.steps = [
            (round(random.uniform(300, 400), 3), round(10 ** random.uniform(-1, 1.5), 3), sign)
            for sign in random.choice(["<", ">"], random.integers(0, 3))
        ]
        self.peaks = [
            (
                round(random.uniform(300, 400), 3),
                round(10 ** random.uniform(-3, 0.7), 4),
                round(10 ** random.uniform(0, 2.5), 2),
            )
            for _ in range(random.integers(1, 3))
        ]

    def __str__(self):
        terms = [f"(T / 300)^({self.power})"]
        terms += [f"{height} * (T {sign} {at})" for at, height, sign in self.steps]
        terms += [
            f"{area} / ({width} * sqrt(pi)) * exp(-((T - {at}) / {width})^2)"
            for at, width, area in self.peaks
        ]
        return " + ".join(terms)

    def integral(self, kelvin):
        total = 300 / (self.power + 1) * (kelvin / 300) ** (self.power + 1)
        for at, height, sign in self.steps:
            total += height * (max if sign == ">" else min)(kelvin - at, 0)
        return total + sum(area / 2 * erf((kelvin - at) / w) for at, w, area in self.peaks)

    def moved(self, kelvin, gain):
        """The temperature whose integral is higher by a gain."""
        goal = self.integral(kelvin) + gain
        return brentq(lambda other: self.integral(other) - goal, 1e-3, 1e7, xtol=1e-12)


def flux(value):
    return {"type": "heat_flux", "flux": value}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slab_meets_kirchhoff_s_transform(seed):
    random = np.random.default_rng(seed)
    law, cells = Rugged(random), int(random.choice([3, 20, 300]))
    flow = law.integral(400) - law.integral(300)
    hot = [wall(400), flux(flow), convection(flow / 30, 430)][seed % 3]
    cold = [wall(300), convection(flow / 20, 280)][seed % 2]
    result = solve(
        [cells],
        {"conductivity": str(law)},
        {"x_min": hot, "x_max": cold},
        run=LOCAL,
        output={"probes": {"top": 0}},
    )
    expected = [law.moved(400, -flow * x) for x in result.fields.x.values]
    assert result.status == "converged" and result.attrs["warnings"] == []
    assert result.walls.heat_flow[0].item() == pytest.approx(flow, rel=1e-3)
    assert result.probes.top.item() == pytest.approx(400, abs=0.3)
    np.testing.assert_allclose(final(result)[0], expected, atol=0.3)


@pytest.mark.parametrize("seed", [*SEEDS, 74])
def test_two_layers_each_meet_their_own_transform(seed):
    """The interface lies on a face, or for every third seed within a cell."""
    random = np.random.default_rng(seed)
    first, second = Rugged(random), Rugged(random)
    edge = random.uniform(0.3, 0.7) if seed % 3 == 2 else 0.5
    flow = (second.integral(345) - second.integral(300)) / (1 - edge)
    top = first.moved(355, flow * edge)
    result = solve(
        [200 if seed % 3 == 2 else 16],
        {"conductivity": str(first)},
        {"x_min": wall(top) if seed % 2 else flux(flow), "x_max": wall(300)},
        regions=[{"name": "b", "where": f"x > {edge}", "material": {"conductivity": str(second)}}],
        interfaces=[{"between": ["base", "b"], "conductance": flow / 10}],
        run=LOCAL,
        output={"probes": {"top": 0}},
    )
    assert result.status == "converged"
    assert result.interfaces.heat_flow.item() == pytest.approx(flow, rel=0.01)
    assert result.probes.top.item() - 300 == pytest.approx(top - 300, rel=0.01)


@pytest.mark.parametrize("seed", [0, *slow(*range(1, 12))])
def test_a_heated_plate_with_a_hole_meets_the_transform(seed):
    law = Rugged(np.random.default_rng(seed))

    def run(conductivity, cold, source, **run):
        sides = {"x": wall(cold), "y_min": wall(cold), "y_max": "adiabatic"}
        holes = [{"where": "hypot(x - 0.4, y - 0.6) < 0.2"}]
        material, cells = {"conductivity": conductivity}, [40 + seed % 2 * 90] * 2
        return final(solve(cells, material, sides, holes=holes, source=source, run=run))[0]

    potential = run(1, 0, 1)
    source = (law.integral(400) - law.integral(300)) / np.nanmax(potential)
    found = run(str(law), 300, source, **LOCAL)
    is_solid = np.isfinite(potential)
    expected = [law.moved(300, source * gain) for gain in potential[is_solid][::37]]
    np.testing.assert_allclose(found[is_solid][::37], expected, atol=0.3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pulse_leaves_the_temperature_of_its_energy(seed):
    """Fourier's law, or for every third seed gray phonons."""
    random = np.random.default_rng(seed)
    capacity, conductivity = Rugged(random), Rugged(random)
    material = {"kn_resistive": 0.3} if seed % 3 == 2 else {"conductivity": str(conductivity)}
    end = random.uniform(320, 400)
    energy = capacity.integral(end) - capacity.integral(300)
    result = solve(
        [8],
        material | {"heat_capacity": str(capacity)},
        "adiabatic",
        1e4,
        initial=300,
        source=f"{2 * energy} * (x < 0.5) * (t < 1)",
        run=IMPLICIT | {"tolerance": 0.01},
    )
    assert result.status == "finished" and abs(result.attrs["energy_imbalance"]) < 1e-9
    held = np.mean([capacity.integral(kelvin) for kelvin in final(result)[0]])
    assert held - capacity.integral(300) == pytest.approx(energy, rel=1e-3)
    np.testing.assert_allclose(final(result)[0], end, atol=0.3)


@pytest.mark.parametrize(
    "peak",
    [
        "2e8 / (2 * sqrt(pi)) * exp(-((T - 341) / 2)^2)",
        "2e8 / (1e-4 * sqrt(pi)) * exp(-((T - 341) / 1e-4)^2)",
        "2e10 * (341 < T < 341.01)",
    ],
)
def test_a_latent_heat_is_taken_up(peak):
    material = {"conductivity": 1, "heat_capacity": f"1e6 + {peak}"}
    result = solve([4], material, "adiabatic", 1e-6, [1e-6], initial=300, source=3e14, run=IMPLICIT)
    np.testing.assert_allclose(final(result)[0], 400, atol=0.05)


@pytest.mark.parametrize("scheme", slow({}, {"time_step": 0.005}))
def test_a_melting_front_follows_neumann_s_solution(scheme):
    material = {"conductivity": 1, "heat_capacity": "1 + 1e4 * (300 < T < 300.01)"}
    sides = {"x_min": wall(350), "x_max": "adiabatic"}
    result = solve([60], material, sides, 0.5, initial=299.999, run=IMPLICIT, scheme=scheme)
    stefan = 50 / 100
    root = brentq(lambda x: x * np.exp(x**2) * erf(x) - stefan / np.sqrt(np.pi), 0.01, 2)
    absorbed = 2 * 50 * np.sqrt(0.5 / np.pi) / erf(root)
    assert result.energy.x_min[-1].item() == pytest.approx(absorbed, rel=0.01)


def test_converge_is_right_about_a_step_in_conductivity():
    data = {
        "domain": {"size": 1e-6, "cells": 20},
        "material": {"conductivity": "where(T > 340, 6, 3)", "heat_capacity": 1e6},
        "boundaries": {"x_min": wall(350), "x_max": wall(330)},
        "run": {"mode": "steady", **LOCAL},
    }
    found = pardist.converge(data).quantities["effective_conductivity"]
    assert abs(found.value - 4.5) <= found.error < 0.01


@pytest.mark.parametrize(
    "curve", [(3, 4, 20), *slow((3, 0.05, 30), (-1, 300, 3000), (8, 100, 400))]
)
@pytest.mark.parametrize("law", ["fourier", "capacity", "free path"])
def test_a_steep_power_converges_from_the_cold_end(law, curve):
    power, cold, hot = curve
    shape = f"(T / {hot})^({power})"
    material = {
        "fourier": {"conductivity": f"1e-5 * {shape}"},
        "capacity": {"heat_capacity": shape, "mfp_resistive": 3e-5},
        "free path": {"mfp_resistive": f"3e-5 * {shape}"},
    }[law]
    integral = (
        np.log(hot / cold) if power == -1 else (1 - (cold / hot) ** (power + 1)) / (power + 1)
    )
    sides = {"x_min": flux(1e-5 * hot * integral), "x_max": wall(cold)}
    grid = {"refine": [{"x": 1, "width": 1e-4}]}
    result = solve([40], material, sides, grid=grid, run=LOCAL, output={"probes": {"top": 0}})
    assert result.status == "converged"
    assert result.probes.top.item() == pytest.approx(hot, rel=1e-4 if law == "fourier" else 0.01)


def test_a_closed_box_with_balanced_sources_keeps_its_energy():
    material = {"conductivity": "where(T > 310, 5, 1)", "heat_capacity": "T / 300"}
    result = solve([20], material, {"x_min": flux(100), "x_max": flux(-100)}, run=LOCAL)
    kelvin = final(result)[0]
    assert result.status == "converged" and np.mean(kelvin**2) == pytest.approx(300**2, rel=1e-6)
    np.testing.assert_allclose(np.diff(kelvin + 4 * (kelvin - 310).clip(0)), -5, rtol=1e-4)


@pytest.mark.parametrize(
    "material",
    [
        {"kn_resistive": "where(T > 340, 0.02, 0.01)"},
        {"kn_resistive": "0.01 + exp(-((T - 340) / 0.01)^2)"},
        {"name": "silicon", "max_bands": 4, "extra_rate": "1e11 * (T > 340)"},
    ],
)
def test_phonons_refuse_a_sharp_change_in_scattering_only_if_they_meet_it(material):
    def run(hot):
        return solve(
            [20], material, {"x_min": wall(hot), "x_max": wall(320)}, size=[1e-6], run=LOCAL
        )

    assert run(330).status == "converged"
    with pytest.raises(pardist.RunError, match="changes its scattering too sharply near 340"):
        run(350)


@pytest.mark.parametrize("formula", ["1 - 2 * (340 < T < 340.001)", "1 / (T - 340)^2"])
def test_a_narrow_place_with_no_positive_value_is_refused(formula):
    with pytest.raises(pardist.RunError, match="to 340 K, but the temperature goes beyond"):
        solve([20], {"conductivity": formula}, {"x_min": wall(350), "x_max": wall(320)}, run=LOCAL)


def test_fixed_properties_warn_of_a_step_or_a_peak_that_they_pass():
    sides = {"x_min": wall(305), "x_max": wall(299)}
    result = solve([8], {"conductivity": "where(T > 302, 6, 3)"}, sides)
    assert any("conductivity of base off" in text for text in result.attrs["warnings"])
    material = {"conductivity": 1, "heat_capacity": "1 + 100 * (302 < T < 302.1)"}
    result = solve([8], material, sides, 1, initial=299, run={"method": "implicit"})
    assert any("heat capacity of base off" in text for text in result.attrs["warnings"])
