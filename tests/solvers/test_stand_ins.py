"""The preconditioner's few directions and bands cost next to no calls, and change no answer."""

import numpy as np
import pytest
from devices import device
from helpers import case, final, hot_wall, kn, slow, wall
from problems import harmonic, implicit

import pardist
from pardist._case.settings import Angles, BandAngles
from pardist._materials.merged_composite import MergedComposite
from pardist._operators.phonons.preconditioner import probing
from pardist._physics.few_directions import few_directions, restriction
from pardist._physics.quadrature import Directions, quadrature
from pardist._physics.rings import ring_rule
from pardist._plan import plan
from pardist._plan.plan import make_plan
from pardist._solvers.linear.preconditioner import moment_design

MANY_ANGLES = {"polar": 8, "azimuthal": 16}


def with_stand_in(monkeypatch):
    monkeypatch.setattr(plan, "stand_in_share", lambda _: 1)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_few_directions_have_the_exact_means_of_a_sphere(dimensions):
    rule = few_directions("sphere", dimensions)
    for power in (0, 1, 2, 4):
        means = rule.octants * rule.weights @ rule.cosines**power
        assert means == pytest.approx(1 / (power + 1), rel=1e-11)


@pytest.mark.parametrize(("space", "dimensions"), [("sphere", 2), ("sphere", 3), ("circle", 2)])
def test_a_restriction_keeps_the_energy_and_the_fluxes(space, dimensions):
    few = few_directions(space, dimensions)
    given = quadrature(Angles(polar=6, azimuthal=20, space=space), dimensions)
    chosen = ring_rule(BandAngles(directions=40, rings=4), 1, space, dimensions)
    for many in (given, chosen):
        values = np.random.default_rng(0).normal(size=len(many))
        restricted = restriction(many, few) @ values
        assert few.weights @ restricted == pytest.approx(many.weights @ values, abs=1e-10)
        fluxes = (many.weights * values) @ many.cosines
        assert (few.weights * restricted) @ few.cosines == pytest.approx(fluxes, abs=1e-10)


CASES = {
    "diffusive": case([14, 12], kn(1e-4), hot_wall(2)),
    "ballistic": case([6, 5, 7], kn(30), hot_wall(3, {"type": "adiabatic"})),
    "hydrodynamic": case([14, 12], kn(None, 0.02), hot_wall(2)),
    "device": device(1),
    "implicit": implicit("pores", 0.05),
    "harmonic": harmonic("device"),
}


@pytest.mark.parametrize(
    "name", ["diffusive", "device", *slow("ballistic", "hydrodynamic", "implicit", "harmonic")]
)
def test_a_stand_in_serves_as_well_as_all_directions(name, monkeypatch):
    data = CASES[name] | {"angles": MANY_ANGLES}
    expected = pardist.run(data)
    with_stand_in(monkeypatch)
    result = pardist.run(data, output="with.h5")
    assert result.status == expected.status
    assert result.attrs["steps"] <= 1.15 * expected.attrs["steps"] + 1
    field = "amplitude" if name == "harmonic" else "temperature"
    tolerance = 1e-3 if name == "implicit" else 1e-6
    np.testing.assert_allclose(result.fields[field], expected.fields[field], atol=tolerance)


def crystals(size):
    """Silicon, with a slanted piece of germanium and a strip that obeys Fourier's law."""
    return {
        "domain": {"size": [size, size], "cells": [10, 8]},
        "material": {"name": "silicon", "max_bands": 12},
        "regions": [
            {
                "where": f"x + y / 3 > {0.7 * size}",
                "material": {"name": "germanium", "max_bands": 9},
            },
            {"where": f"x < {0.2 * size}", "material": {"conductivity": 20}},
        ],
        "angles": {"polar": 4, "azimuthal": 8},
        "boundaries": {"x_min": wall(301), "x_max": wall(300), "y": "adiabatic"},
        "run": {"mode": "steady"},
    }


@pytest.mark.parametrize("size", [1e-6, *slow(3e-8, 1e-4)])
def test_merged_bands_probe_as_well_as_all(size, monkeypatch):
    monkeypatch.setattr(moment_design, "_MOST_GROUPS", 1)
    result = pardist.run(crystals(size))
    monkeypatch.setattr(probing, "_BANDS", 100)
    expected = pardist.run(crystals(size), output="all.h5")
    assert result.status == "converged"
    assert result.attrs["steps"] <= 1.15 * expected.attrs["steps"]
    np.testing.assert_allclose(final(result)[0], final(expected)[0], atol=1e-6)


def test_an_interface_between_merged_bands_returns_all_the_energy_that_meets_it():
    true = make_plan(pardist.load_case(crystals(1e-6)), 1).composite
    into = [np.arange(12) // 4, np.arange(9) % 2]
    directions = [Directions([few_directions("sphere", 2)] * count) for count in (3, 2)]
    merged = MergedComposite(true, into, directions)
    sent = [m.conductances(d)[:, 0] for m, d in zip(merged.media, directions, strict=False)]
    arriving = np.random.default_rng(0).uniform(size=(2, 3))
    emitted = 0.0
    for near, far in ((0, 1), (1, 0)):
        returns = merged.returns(near, far, 0, dict(enumerate(directions)), 1.0, 0.0, 0.0)
        emission = np.tensordot(returns, arriving[[near, far]])
        emitted += sent[near] @ emission[: len(sent[near])]
    assert emitted == pytest.approx(sent[0] @ arriving[0] + sent[1] @ arriving[1, :2], rel=1e-12)
