"""Sources, fluxes and the initial state carry the energy that their formula holds."""

import math

import numpy as np
import pytest
from helpers import FEW_ANGLES, MIRROR, assert_same_contents, case, final, kn, solve, wall

import pardist

PI = math.pi
SOLID = {"heat_capacity": 1e6, "group_velocity": 2500, "mfp_resistive": "100 nm"}


def flux(value, **more):
    return {"type": "heat_flux", "flux": value, **more}


def stored(result):
    assert not [text for text in result.attrs["warnings"] if "integral" in text]
    return float(result.energy.stored[-1])


@pytest.mark.parametrize("peak", ["1 ps", "1.6 ps", "47 ps"])
def test_a_pulse_within_one_step(peak):
    source = f"1 J/m^2 / 1 um * exp(-((t - {peak}) / 100 fs)^2) / (100 fs * sqrt(pi))"
    result = solve([50], SOLID, "adiabatic", "100 ps", ["1 um"], initial=300, source=source)
    np.testing.assert_allclose(final(result)[0], 301, rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("source", "energy"),
    [
        ("0.3 < t < 0.3000001", 1e-7),
        ("mod(t, 0.01) < 1e-6", 1e-4),
        ("exp(-x / 1e-3 - ((t - 0.5) / 1e-6)^2)", 1e-9 * PI**0.5),
        ("exp(-((t - 0.3 - x / 5) / 1e-3)^2)", 1e-3 * PI**0.5),
        ("abs(x - 0.2 - t / 2) < 0.003", 0.006),
        ("exp(-((x - 0.4 - t / 5) / 0.07)^2)", 0.07 * PI**0.5),
        ("exp(-((x - 0.4 - t / 5) / 0.004)^2) * (t < 0.777)", 0.777 * 0.004 * PI**0.5),
        ("sin(2 * pi * (x - t))^2", 0.5),
        ("exp(800 * (x + t) - 1600)", 800.0**-2),
        (lambda t: math.exp(-(((t - 0.513) / 1e-3) ** 2)), 1e-3 * PI**0.5),
        (lambda x, t: np.exp(-x / 0.01 - ((t - 0.513) / 4e-3) ** 2), 4e-5 * PI**0.5),
        (lambda x, t: (x < 0.33) * (t < 0.411), 0.33 * 0.411),
    ],
)
def test_sources_in_time(source, energy):
    result = solve([10], kn(0.3), "adiabatic", 1, initial=0, source=source)
    assert stored(result) == pytest.approx(energy, rel=3e-3)


def test_light_that_is_absorbed_within_a_cell():
    sides = {"x_min": "adiabatic", "x_max": wall(300)}
    result = solve([20], SOLID, sides, size=["2 um"], source="1e9 / 10 nm * exp(-x / 10 nm)")
    assert float(result.walls.heat_flow.sel(wall="x_max")[0]) == pytest.approx(-1e9, rel=1e-4)


@pytest.mark.parametrize("base", ["adiabatic", MIRROR, wall(300)])
@pytest.mark.parametrize("half_width", [30, 2])
def test_a_heater_has_its_true_width(base, half_width):
    heater = flux(2e9, name="heater", where=f"abs(x - 500 nm) < {half_width} nm")
    sides = {"x": "periodic", "y_min": wall(300), "y_max": [base, heater]}
    flows = solve(
        [20, 10], SOLID, sides, size=["1 um", "500 nm"], angles=FEW_ANGLES
    ).walls.heat_flow
    assert float(flows.sel(wall="heater")[0]) == pytest.approx(4 * half_width, rel=1e-5)
    assert float(flows.sel(wall=["y_min", "y_max.0"]).sum()) == pytest.approx(
        -4 * half_width, rel=1e-5
    )


@pytest.mark.slow
def test_patches_that_overlap_in_3d():
    disc = flux("t < 0.123", where="hypot(x - 0.4, y - 0.5) < 0.1")
    top = [flux(0.01), disc, {"type": "adiabatic", "where": "x > 0.4"}]
    sides = {"x": "adiabatic", "y": "adiabatic", "z_min": "adiabatic", "z_max": top}
    result = solve([3, 3, 2], kn(1), sides, 0.5, initial=0, angles=FEW_ANGLES)
    half_disc = PI * 0.01 / 2
    assert stored(result) == pytest.approx(0.123 * half_disc + 0.005 * (0.4 - half_disc), rel=1e-3)


def test_an_initial_spot_within_a_cell():
    initial = "300 + exp(-((x - 0.41)^2 + (y - 0.77)^2) / 1e-4)"
    temperature = final(solve([5, 4], kn(1), "periodic", 0.1, initial=initial, angles=FEW_ANGLES))[
        0
    ]
    assert temperature.mean() - 300 == pytest.approx(PI * 1e-4, rel=1e-3)


def test_a_wall_that_is_hot_for_an_instant():
    """In free flight, a wall at T sends in C v T / 4."""
    sides = {"x_min": wall("300 + 1e4 * (0.1 < t < 0.1001)"), "x_max": wall(300)}
    assert stored(solve([50], kn(), sides, 0.5, initial=300)) == pytest.approx(0.25, rel=5e-3)


def test_a_resolved_drive_keeps_its_values_at_the_centres():
    fields = solve([50], kn(1), "periodic", 0.01, initial="cos(2*pi*x)").fields
    np.testing.assert_allclose(fields.temperature[0, 0, 0], np.cos(2 * PI * fields.x), atol=1e-14)


def test_drives_that_balance_have_a_steady_state():
    sides = {"x_min": "adiabatic", "x_max": flux(-1)}
    result = solve([20], kn(0.1), sides, source="exp(-x / 0.01) / 0.01")
    assert result.status == "converged"
    np.testing.assert_allclose(final(result)[1][3:, 0], 1, atol=1e-4)
    with pytest.raises(pardist.InputError, match="no steady state"):
        solve([20], kn(0.1), sides, source="exp(-x / 0.01) / 0.00999")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"source": "1 / x"}, "source: may be off by"),
        ({"source": "sqrt(x - 0.04)"}, "source: may be off by 0.8%"),
        ({"source": "t < 0.01", "scheme": {"revision": 1}}, "source: is off by -100.0%"),
        ({"initial": "x^2 < 0.0036", "scheme": {"revision": 1}}, "is off by +66.7%"),
    ],
)
def test_what_is_not_assured_is_said_with_its_figure(more, words):
    assert words in " ".join(solve([10], kn(1), "adiabatic", 0.2, **more).attrs["warnings"])


def test_a_moving_drive_resumes_exactly():
    data = case([10], kn(1), "adiabatic", 3, source="exp(-((x - t / 3) / 0.1)^2)")
    pardist.run(data, output="whole.h5")
    for steps in (7, 70, None):
        pardist.run(pardist.load_case(data, {"run.max_steps": steps}), resume=True)
    assert_same_contents("whole.h5", "result.h5")
