"""Fluxes at frames, the flow through each condition, probes on walls, and the lattice."""

import numpy as np
import pytest
from helpers import (
    FEW_ANGLES,
    MIRROR,
    ROOT,
    UNLIKE_BANDS,
    assert_same_contents,
    case,
    final,
    gradient,
    hot_wall,
    kn,
    shared,
    solve,
    wall,
)

import pardist
from pardist._cli.main import main

HEATED = {"x_min": {"type": "heat_flux", "flux": 1}, "x_max": wall(0)}


@pytest.mark.parametrize(
    "output",
    [
        {"interval": 9.9999},
        {"interval": 9.996},
        {"interval": 9.992},
        {"times": [1, 1.000001, 1.0001, 1.001, 1.011, 29.99999]},
        {"times": np.arange(5, 6, 0.007).tolist()},
    ],
)
def test_the_flux_does_not_depend_on_the_times_of_frames(output):
    fields = solve([20], kn(1e-3), "periodic", 30, initial="cos(2*pi*x)", output=output).fields
    decay = np.exp(-4 * np.pi**2 * 1e-3 / 3 * fields.time)
    fourier = 2 * np.pi * 1e-3 / 3 * np.sin(2 * np.pi * fields.x) * decay
    ratios = (fields.heat_flux.sel(component=0) / fourier).mean(("x", "y", "z"))[1:]
    assert float(ratios[-1]) == pytest.approx(1.02, abs=0.002)
    # On 20 cells the conductivity is 4 % high throughout, and so is the rate of decay.
    np.testing.assert_allclose(ratios, 1.04 * decay[1:] ** 0.05, atol=0.003)


def test_detours_keep_second_sound_and_the_accounts():
    output = {"times": np.arange(0.3, 0.33, 0.0011).tolist()}
    result = solve(
        [100], kn(None, 1e-4), "periodic", 0.33, initial="cos(2*pi*x)", source="t", output=output
    )
    fields, phase = result.fields, 2 * np.pi * result.fields.time / 3**0.5
    expected = np.sin(phase) * np.sin(2 * np.pi * fields.x) / 3**0.5
    assert abs(fields.heat_flux.sel(component=0) - expected).max() < 1e-3
    np.testing.assert_allclose(result.energy.stored, fields.time**2 / 2, atol=1e-14)


def test_a_run_with_detours_resumes_from_any_step():
    output = {"interval": 0.013, "probes": {"wall": 0}}
    data = case([10], kn(1e-3), hot_wall(1), 0.11, source="t", output=output)
    pardist.run(data, output="whole.h5")
    hurried = pardist.load_case(data, {"run.wall_time": 1e-6})
    while pardist.run(hurried, resume=True).status != "finished":
        pass
    assert_same_contents("whole.h5", "result.h5")


def test_two_contacts_on_one_side(capsys):
    top = ["adiabatic", wall(310, name="hot/a", where="x < 0.2"), wall(300, where="x > 0.8")]
    sides = {"x": "adiabatic", "y_min": "adiabatic", "y_max": top}
    data = case([20, 10], kn(0.1), sides, size=[1, 0.5], angles=FEW_ANGLES)
    result = pardist.run(data, quiet=False)
    flows = result.walls.heat_flow.isel(time=0)
    assert list(flows.wall) == ["x_min", "x_max", "y_min", "y_max.0", "hot/a", "y_max.2"]
    across_the_middle = final(result)[1][:, 10, 0].sum() * 0.05
    np.testing.assert_allclose(flows, across_the_middle * np.array([0, 0, 0, 0, 1, -1]), rtol=1e-6)
    assert abs(result.attrs["energy_imbalance"]) < 1e-6
    assert "heat flow in at hot/a" in capsys.readouterr().out


@pytest.mark.parametrize("end_time", [None, 0.5])
def test_a_wall_that_both_gives_and_takes_is_in_balance(end_time):
    sides = {"x": "adiabatic", "y_min": "adiabatic", "y_max": wall("cos(pi * x)")}
    result = solve([6, 4], kn(0.3), sides, end_time, initial=0, angles=FEW_ANGLES)
    assert abs(result.attrs.get("energy_imbalance", 0)) < 1e-7


def test_names_of_an_axis_and_of_periodic_sides():
    both = {"x": wall(0, name="sinks"), "y_min": gradient(0) | {"name": "in"}, "y_max": "periodic"}
    flows = solve([6, 2], kn(1), both, source=3, angles=FEW_ANGLES).walls.heat_flow
    assert dict(zip(flows.wall.values, flows[:, 0].values.round(6), strict=True)) == {
        "sinks": -3,
        "in": 0,
        "y_max": 0,
    }
    for name in ("sinks", "y_max"):
        with pytest.raises(pardist.InputError, match="name: is that of another condition"):
            solve([6, 2], kn(1), both | {"y_min": gradient(0) | {"name": name}})


def test_a_probe_on_heated_silicon():
    sides = {"x_min": {"type": "heat_flux", "flux": 1e8}, "x_max": wall(300)}
    material, output = {"file": shared("data/Si_15.dat")}, {"probes": {"surface": 0}}
    probes = solve([20], material, sides, size=["1 um"], output=output).probes
    assert float(probes.surface[0]) - 300 == pytest.approx(1.1327, rel=0.015)


@pytest.mark.parametrize("end_time", [None, 40])
def test_probes_on_walls_of_a_thick_film(end_time):
    """Milne's problem: T is q / k times 1 / sqrt(3) free paths at a cold wall, and the bulk
    extrapolates to 0.7104 free paths."""
    output = {"probes": {"heated": 0, "cold": 1, "near": 0.999}}
    probes = solve([40], kn(0.2), HEATED, end_time and 90, initial=0, output=output).probes
    assert float(probes.cold[-1]) == pytest.approx(3 / 3**0.5, rel=0.01)
    assert float(probes.heated[-1]) == pytest.approx(15 + 3 * (2 * 0.7104 - 3**-0.5), rel=2e-3)
    assert probes.cold[-1] < probes.near[-1] < 1.05 * probes.cold[-1]


@pytest.mark.parametrize("side", ["adiabatic", MIRROR, MIRROR | {"specularity": 0.3}, wall(5)])
def test_a_probe_on_any_wall_reads_an_equilibrium(side):
    output = {"probes": {"corner": [0, 1], "side": [0.4, 0.02]}}
    probes = solve(
        [4, 3], UNLIKE_BANDS, side, 0.3, initial=5, output=output, angles=FEW_ANGLES
    ).probes
    np.testing.assert_allclose(probes.to_dataarray(), 5, atol=1e-13)


def test_the_lattice_is_weighted_by_capacity_over_lifetime():
    """Two bands in a grating: each is T_lattice + S tau, damped by atan(k l) / (k l)."""
    capacity, tau = np.array([1, 2]), np.array([1, 0.05])
    bands = [
        dict(heat_capacity=c, group_velocity=1, tau_resistive=t)
        for c, t in zip(capacity, tau, strict=True)
    ]
    result = solve(
        [64],
        {"bands": bands},
        "periodic",
        source="3 * cos(2*pi*x)",
        initial=0,
        angles={"polar": 48},
    )
    damping = np.arctan(2 * np.pi * tau) / (2 * np.pi * tau)
    lattice = capacity @ damping / (capacity / tau @ (1 - damping))
    energy = capacity @ (damping * (lattice + tau)) / 3
    shape = np.cos(2 * np.pi * result.fields.x)
    assert abs(result.fields.lattice_temperature - lattice * shape).max() < 3e-3 * lattice
    assert abs(result.fields.temperature - energy * shape).max() < 3e-3 * energy
    assert abs(lattice / energy - 1) > 0.05


def test_an_old_result_says_what_it_lacks(capsys):
    assert main(["export", str(ROOT / "tests/data/format-1.h5"), "--table", "walls"]) == 2
    assert "format 1" in capsys.readouterr().err
