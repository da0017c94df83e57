"""The state that periodic drives settle into."""

import numpy as np
import pytest
from helpers import case, command, kn, slow, solid, wall, write_case

import pardist

SIDES = {"x_min": wall(300), "x_max": "adiabatic"}
DUTY = 0.2


def cyclic(cells, material, sides, period, **more):
    return case(cells, material, sides, **more, run={}) | {
        "run": {"mode": "cyclic", "period": period}
    }


def pulsed_slab(period, cells=16, **more):
    """A unit slab with a sink at x = 0, whose far face is heated for the start of each period."""
    heater = {"type": "heat_flux", "flux": f"mod(t, {period}) < {DUTY * period}"}
    grid = {"refine": [{"x": 1, "width": min(period, 1) ** 0.5 / 80}], "growth": 1.08}
    sides, output = SIDES | {"x_max": heater}, {"probes": {"face": 1}}
    return cyclic([cells], solid(1, 1), sides, period, grid=grid, output=output, **more)


def exact_face(times, period):
    """The series over the slab's modes, each of which rises and falls as an exponential."""
    rates = (np.pi * (np.arange(200_000)[:, None] + 0.5)) ** 2
    pulse = DUTY * period
    at_its_end = np.expm1(-rates * pulse) / np.expm1(-rates * period)
    at_its_start = at_its_end * np.exp(-rates * (period - pulse))
    rising = 1 - (1 - at_its_start) * np.exp(-rates * times)
    falling = at_its_end * np.exp(-rates * np.maximum(times - pulse, 0))
    return (2 / rates * np.where(times <= pulse, rising, falling)).sum(axis=0)


@pytest.mark.parametrize("slowest", [10_000, *slow(0.1, 3)], ids=lambda n: f"{n} periods")
def test_a_pulsed_slab_meets_its_series_and_settles_soon(slowest):
    period = 4 / np.pi**2 / slowest
    result = pardist.run(pulsed_slab(period))
    assert result.status == "converged" and result.attrs["periods"] <= 10
    assert result.attrs["warnings"] == []
    times = result.fields.time.values
    np.testing.assert_allclose(times, np.linspace(0, period, 21))
    exact = exact_face(times, period)
    face = result.probes.face.sel(time=times, method="nearest") - 300
    np.testing.assert_allclose(face, exact, rtol=0, atol=0.005 * np.ptp(exact))
    assert result.attrs["peak_time"] == pytest.approx(DUTY * period)
    assert result.attrs["peak_temperature"] - 300 == pytest.approx(exact.max(), rel=0.005)
    assert result.energy.x_max[-1] == pytest.approx(DUTY * period)
    assert result.energy.x_min[-1] == pytest.approx(-DUTY * period, rel=1e-3)


@pytest.mark.parametrize(
    ("material", "sides", "period"),
    [
        pytest.param(kn(0.3), SIDES, 0.5, marks=pytest.mark.slow),
        (kn(0.1, 0.5), "periodic", 0.7),
        pytest.param(kn(20, 0.02), "periodic", 3**0.5, marks=pytest.mark.slow),
    ],
    ids=["walls", "floating", "second sound"],
)
def test_phonons_under_a_wave_follow_the_harmonic_response(material, sides, period):
    shape = "sin(2 * pi * x)" if sides == "periodic" else "(1 + x)"
    data = cyclic([32], material, sides, period, initial=300, output={"probes": {"a": 0.3}})
    result = pardist.run(data | {"source": f"{shape} * cos(2 * pi * t / {period})"})
    run = {"mode": "harmonic", "frequency": 1 / period}
    wave = pardist.run(data | {"source": shape, "run": run}, output="wave.h5").probes
    amplitude, phase = wave.a_amplitude.item(), np.radians(wave.a_phase.item())
    expected = amplitude * np.cos(2 * np.pi * result.probes.time / period + phase)
    assert result.status == "converged" and result.attrs["periods"] <= 25
    np.testing.assert_allclose(result.probes.a - 300, expected, rtol=0, atol=0.01 * amplitude)


@pytest.mark.slow
@pytest.mark.parametrize("period", [1e-4, 1])
def test_local_properties_follow_kirchhoffs_potential(period):
    """With k and C both as T, the potential (T^2 - 300^2) / 600 is that of the linear slab."""
    changes = {
        "material": {"conductivity": "T / 300", "heat_capacity": "T / 300"},
        "boundaries.x_max.flux": f"900 * (t < {DUTY * period})",
        "run.properties": "local",
    }
    result = pardist.run(pardist.load_case(pulsed_slab(period), changes))
    times = result.fields.time.values
    exact = np.sqrt(300**2 + 600 * 900 * exact_face(times, period))
    assert result.status == "converged" and result.attrs["periods"] <= 25
    face = result.probes.face.sel(time=times, method="nearest")
    np.testing.assert_allclose(face, exact, rtol=0, atol=0.005 * np.ptp(exact))


@pytest.mark.slow
def test_local_phonons_settle_as_a_long_transient_does():
    material = {"heat_capacity": 1, "group_velocity": 1, "tau_resistive": "300 / T"}
    data = cyclic([10], material, SIDES, 2, source="40 * (mod(t, 2) < 1)", output={"interval": 2})
    data["run"] |= {"properties": "local", "tolerance": 3e-3}
    settled = pardist.run(data).fields.temperature
    run = {"mode": "transient", "method": "implicit", "end_time": 24, "tolerance": 1e-2}
    marched = pardist.run(data | {"run": data["run"] | run}, output="long.h5").fields.temperature
    np.testing.assert_allclose(settled[0] - 300, marched[-1] - 300, rtol=0.01)


def test_it_resumes_within_any_period():
    data = pardist.load_case(pulsed_slab(0.1), {"output.interval": 0.05, "run.tolerance": 0.01})
    whole = pardist.run(data, output="whole.h5")
    steps = whole.attrs["steps"]
    for most in (steps // 7, steps // 2, steps - 9):
        part = pardist.run(pardist.load_case(data, {"run.max_steps": most}), resume=True)
        assert part.status == "interrupted"
    assert len(part.fields.time) > 0
    resumed = pardist.run(data, resume=True)
    assert resumed.status == "converged"
    np.testing.assert_allclose(resumed.fields.temperature, whole.fields.temperature, atol=1e-3)
    np.testing.assert_allclose(resumed.energy.stored, whole.energy.stored, atol=1e-4)
    assert resumed.attrs["peak_temperature"] == pytest.approx(
        whole.attrs["peak_temperature"], abs=1e-3
    )


def test_the_commands_take_it_and_a_drive_of_another_period_is_warned_of():
    data = cyclic(
        [8], solid(1, 1), SIDES, 1, source="mod(t, 0.7) < 0.1", output={"probes": {"a": 1}}
    )
    data["run"]["tolerance"] = 0.02
    run = command(write_case(data))
    assert run.returncode == 0 and "periods" in run.stdout
    assert "source: does not repeat after run.period" in run.stderr
    command("plot", "case.h5", check=True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"run.period": None}, "is required for a cyclic run"),
        ({"run.method": "explicit"}, "must be implicit"),
        ({"source": 1}, "nothing depends on t"),
        (
            {"boundaries.x_min": "adiabatic"},
            "no periodic state: the domain gains a net power of 0.1",
        ),
        ({"output.times": [2]}, "lies after run.period"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_has_no_periodic_state_is_refused(changes, words):
    data = cyclic([8], solid(1, 1), SIDES, 1, source="t < 0.1")
    with pytest.raises(pardist.InputError, match=words):
        pardist.run(pardist.load_case(data, changes))
