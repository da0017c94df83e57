"""The Python interface."""

import numpy as np
import pytest
from helpers import FEW_ANGLES, case, final, hot_wall, kn, wall

import pardist

X, Y = np.meshgrid((np.arange(6) + 0.5) / 6, (np.arange(4) + 0.5) / 4)


def square(initial, side, source, hole):
    sides = hot_wall(2) | {"x_min": wall(side)}
    return case(
        [6, 4],
        kn(1),
        sides,
        0.5,
        holes=[{"where": hole, "surface": "staircase"}],
        initial=initial,
        source=source,
        angles=FEW_ANGLES,
    )


def test_arrays_and_functions_stand_in_for_expressions():
    expected = final(pardist.run(square("x * y", "2 * y", "x * t", "x + y > 1.5")))[0]
    given = square(X * Y, 2 * Y[:, 0], lambda x, t: x * t, X + Y > 1.5)
    np.testing.assert_allclose(final(pardist.run(given))[0], expected, rtol=0, atol=1e-14)
    with pytest.raises(pardist.InputError, match=r"initial.temperature: has shape \(6, 4\)"):
        pardist.run(square(X.T, 1, 0, "x > 0.9"))
    with pytest.raises(pardist.InputError, match="must be named x, y, z or t"):
        pardist.run(square(0, 1, lambda r: r, "x > 0.9"))


def test_stepping_by_hand_gives_what_a_run_does(tmp_path):
    data = square("x", 1, "t", "x > 0.9") | {"scheme": {"time_step": 0.05}}
    simulation = pardist.Simulation(data)
    simulation.step(3)
    assert (simulation.steps, simulation.time) == (3, pytest.approx(0.15))
    simulation.advance_to(0.5)
    assert not list(tmp_path.iterdir())
    last = pardist.run(data).fields.isel(time=-1)
    for name in ("temperature", "heat_flux"):
        np.testing.assert_allclose(simulation.fields[name], last[name], rtol=0, atol=1e-14)
    with pytest.raises(pardist.InputError, match="cannot go from"):
        simulation.advance_to(0.1)


def test_a_callback_sees_every_frame_and_changes_nothing():
    data, seen = square("x", 1, "t", "x > 0.9") | {"output": {"interval": 0.2}}, []
    watched = pardist.run(data, callback=lambda simulation: seen.append(simulation.fields))
    assert [float(fields.time) for fields in seen] == [0, 0.2, 0.4, 0.5]
    np.testing.assert_array_equal([fields.heat_flux for fields in seen], watched.fields.heat_flux)
    np.testing.assert_array_equal(final(watched)[0], final(pardist.run(data))[0])


def test_the_public_names_are_documented():
    for name in set(pardist.__all__) - {"__version__"}:
        assert getattr(pardist, name).__doc__
