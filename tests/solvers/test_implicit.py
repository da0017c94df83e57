"""Implicit steps."""

import numpy as np
import pytest
from helpers import (
    FEW_ANGLES,
    amplitude,
    assert_same_contents,
    case,
    final,
    hot_wall,
    kn,
    slow,
    solve,
    wall,
    write_case,
)
from problems import PROBLEMS, implicit, transient
from scipy.special import erfc

import pardist
from pardist._case.examples import example_path
from pardist._cli.main import main
from pardist._studies import exact

IMPLICIT = {"method": "implicit"}
FLUX = {"type": "heat_flux", "flux": 1}


def grating_error(resistive, normal, end, cells=100, **more):
    more |= dict(initial="cos(2*pi*x)", output={"interval": end / 10}, run=IMPLICIT)
    result = solve([cells], kn(resistive, normal), "periodic", end, **more)
    expected = exact.grating(result.fields.time.values, 1 / resistive, 1 / normal)
    return np.abs(amplitude(result, lambda x, y, z: np.cos(2 * np.pi * x)) - expected).max()


@pytest.mark.parametrize(
    "row",
    [
        *((10, 1e5, 2), (0.1, 1e5, 2), (1e-3, 1e5, 200), (1, 0.01, 4)),
        *slow((1, 1e5, 2), (0.01, 1e5, 10), (1e5, 1, 2), (1e5, 0.1, 2), (1e5, 0.01, 4)),
        *slow((1e5, 1e-3, 10)),
    ],
    ids=str,
)
def test_gratings(row):
    assert grating_error(*row) < 3e-3


@pytest.mark.parametrize(("resistive", "normal", "end"), [(1, 0.1, 1), (0.01, 1e5, 10)])
def test_fixed_steps_converge_at_second_order(resistive, normal, end):
    errors = np.array(
        [
            grating_error(resistive, normal, end, 400, scheme={"time_step": end / n})
            for n in (10, 20, 40)
        ]
    )
    assert (np.log2(errors[:-1] / errors[1:]) > 1.85).all()


def test_fixed_steps_that_are_too_long_are_told():
    def warnings(step):
        more = dict(initial="cos(2*pi*x)", run=IMPLICIT, scheme={"time_step": step})
        return solve([32], kn(1e5, 0.01), "periodic", 2, **more).attrs["warnings"]

    assert "scheme.time_step is too long" in warnings(0.25)[0] and not warnings(0.04)


def test_one_huge_step_lands_on_the_steady_state():
    steady = solve([20], kn(0.1, 0.3), hot_wall(1))
    stepped = solve([20], kn(0.1, 0.3), hot_wall(1), 1e6, run=IMPLICIT, scheme={"time_step": 1e6})
    assert stepped.attrs["steps"] == 1
    for found, expected in zip(final(stepped), final(steady), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "in-plane"])
def test_the_energy_accounts_close_with_every_kind_of_wall_and_grid(name):
    result = pardist.run(implicit(name))
    assert result.fields.time.values.tolist() == [0, 0.13, 0.26, 0.3]
    inputs = result.energy.drop_vars("stored").to_dataarray().sum("variable")
    np.testing.assert_allclose(inputs, result.energy.stored, rtol=0, atol=1e-12)
    explicit = pardist.run(transient(name))
    np.testing.assert_allclose(result.energy.sources, explicit.energy.sources, atol=2e-4)


def test_it_follows_explicit_steps_under_drives_that_vary():
    sides = {"x_min": wall("sin(3 * t)"), "x_max": FLUX | {"flux": "t^2 / 4"}}
    more = dict(initial=0, source="exp(-(x - t / 2)^2 / 0.02)", output={"interval": 0.5})
    explicit, stepped = (
        solve([100], kn(0.1, 0.2), sides, 2, run=r, **more) for r in ({}, IMPLICIT)
    )
    for name, scale in (("temperature", 2e-3), ("heat_flux", 5e-3)):
        expected = explicit.fields[name]
        np.testing.assert_allclose(
            stepped.fields[name], expected, atol=scale * float(abs(expected).max())
        )
    np.testing.assert_allclose(
        stepped.walls.heat_flow[:, 1:], explicit.walls.heat_flow[:, 1:], atol=3e-3
    )


def heated_solid(flux, end, **more):
    """Of unit conductivity and capacity, under Fourier's law, and deep enough to seem endless."""
    sides = {"x_min": FLUX | {"flux": flux}, "x_max": "adiabatic"}
    grid = {"refine": {"x": 0, "width": 1e-4}, "growth": 1.15}
    more = dict(size=[10], grid=grid, initial=0, run=IMPLICIT) | more
    return solve([20], {"conductivity": 1}, sides, end, **more)


def test_fouriers_law_over_six_decades_of_time():
    result = heated_solid(1, 1, output={"probes": {"wall": 0, "inside": 0.1}})
    late = result.probes.sel(time=slice(1e-6, None))
    root = np.sqrt(late.time.values)
    np.testing.assert_allclose(late.wall, 2 * root / np.sqrt(np.pi), rtol=5e-3)
    inside = 2 * root / np.sqrt(np.pi) * np.exp(-0.0025 / root**2) - 0.1 * erfc(0.05 / root)
    np.testing.assert_allclose(late.inside, inside, atol=3e-3)
    assert result.attrs["steps"] < 300


@pytest.mark.parametrize("background", [0.01, *slow(0)])
@pytest.mark.parametrize(
    ("pulse", "energy", "peak"),
    [
        ("1e3 * (0.37 < t < 0.37 + 1e-5)", 1e-2, 2e3 * np.sqrt(1e-5 / np.pi)),
        # By Duhamel's integral, the most of int exp(-(u - s)^2) / sqrt(pi s) ds is 1.2140.
        pytest.param(
            "1e3 * exp(-((t - 0.37) / 1e-5)^2)",
            1e-2 * np.sqrt(np.pi),
            1.2140e3 * np.sqrt(1e-5),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_short_pulse_is_not_stepped_over(pulse, energy, peak, background):
    result = heated_solid(f"{background} + {pulse}", 1, output={"probes": {"wall": 0}})
    assert float(result.energy.stored[-1]) == pytest.approx(energy + background, rel=1e-3)
    beneath = 2 * background * np.sqrt(0.37 / np.pi)
    assert float(result.probes.wall.max()) == pytest.approx(peak + beneath, rel=0.01)
    assert result.attrs["steps"] < 700


@pytest.mark.parametrize("name", ["film", "device"])
def test_a_restart_is_exact(name):
    data = implicit(name)
    pardist.run(data, output="whole.h5")
    cut_short = pardist.load_case(data, {"run.max_steps": 4})
    assert pardist.run(cut_short, output="parts.h5").status == "interrupted"
    with pytest.raises(pardist.InputError, match=r"run\.method: is not that of"):
        pardist.run(transient(name), output="parts.h5", resume=True)
    assert pardist.run(data, output="parts.h5", resume=True).status == "finished"
    assert_same_contents("whole.h5", "parts.h5")


def test_a_simulation_takes_them_by_hand():
    data = case([100], kn(1e-3), "periodic", 1, initial="cos(2*pi*x)", run=IMPLICIT)
    simulation = pardist.Simulation(data)
    simulation.step(3)
    simulation.advance_to(100)
    assert simulation.time == 100 and 3 < simulation.steps < 60 and simulation.time_step > 1
    expected = np.exp(-((2 * np.pi) ** 2) * 0.1 / 3) * np.cos(2 * np.pi * simulation.fields.x)
    np.testing.assert_allclose(simulation.fields.temperature.squeeze(), expected, atol=3e-3)


def test_a_drive_that_fails_on_the_way_is_named():
    with pytest.raises(pardist.RunError, match="source: is not finite"):
        solve([10], kn(1), hot_wall(1), 2, source="sqrt(1 - t)", run=IMPLICIT)


@pytest.mark.parametrize(
    ("knudsen", "end", "cheaper", "warns"),
    [(10, 2, "explicit", False), (1e-3, 1e3, "implicit", False), (1e-5, 1e5, "implicit", True)],
)
def test_check_tells_the_cheaper_method(knudsen, end, cheaper, warns, capsys):
    assert main(["check", write_case(case([100], kn(knudsen), hot_wall(1), end))]) == 0
    said = capsys.readouterr()
    assert f"{cheaper}, by roughly" in said.out
    assert ("'method: implicit' would be" in said.err) == warns


def test_explicit_steps_on_fouriers_law_are_refused_with_the_remedy():
    with pytest.raises(pardist.InputError, match="use 'method: implicit'"):
        solve([4, 4], {"conductivity": 1}, "adiabatic", 1, angles=FEW_ANGLES)


@pytest.mark.slow
def test_the_switched_heater_takes_few_steps_and_ends_near_its_steady_state():
    late = pardist.load_case(example_path("heater-switch"), {"run.end_time": "100 us"})
    stepped = pardist.run(late)
    assert stepped.attrs["steps"] <= 300
    steady = pardist.run(pardist.load_case(late, {"run.mode": "steady"}))
    rises = [float(result.probes.heater[-1]) - 300 for result in (stepped, steady)]
    assert rises[0] == pytest.approx(rises[1], rel=1e-3)


@pytest.mark.parametrize(
    ("source", "jumps", "rise"),
    [
        ("1 + 6000 * ((4.7 < t < 4.705) - (4.705 < t < 4.71))", [4.7, 4.705, 4.71], 34.705),
        ("1 + 6e7 * ((2 < t < 2 + 5e-7) - (2 + 5e-7 < t < 2 + 1e-6))", [2, 2 + 5e-7], 32),
        ("where(t < 4.5 + 0 * x, 10 * (mod(t, 2) < 0.3) - 1, -1)", [0.3, 2, 2.3, 4, 4.3], 4.7),
    ],
)
def test_steps_land_on_every_jump_of_a_drive(source, jumps, rise):
    data = case([2], {"conductivity": 1}, "adiabatic", 9, initial=300, run={"method": "implicit"})
    result = pardist.run(data | {"source": source, "output": {"probes": {"middle": 0.5}}})
    for jump in jumps:
        assert np.abs(result.probes.time - jump).min() < 1e-14
    assert result.probes.middle.max() - 300 == pytest.approx(rise, rel=1e-4)
