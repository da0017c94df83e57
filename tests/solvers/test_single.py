"""Single precision: in explicit steps, and in large solves. Here small ones are made to use it."""

import gc

import numpy as np
import pytest
from devices import device, in_time
from helpers import (
    FEW_ANGLES,
    MIRROR,
    assert_same_contents,
    case,
    final,
    gradient,
    hot_wall,
    kn,
    slow,
    wall,
)
from problems import ANGLES, PROBLEMS, implicit

import pardist
from pardist._garbage_collection import paused_collector
from pardist._operators.phonons.block import PhononBlock
from pardist._plan import precision
from pardist._plan.plan import make_plan
from pardist._solvers.linear import solver
from pardist._solvers.linear.preconditioner import mixed_precision
from pardist._solvers.linear.preconditioner.moments import MomentCorrection


@pytest.fixture(autouse=True)
def nothing_is_small(monkeypatch):
    monkeypatch.setattr(precision, "_SMALL", 0)


def solved(data):
    """The result, and whether it ended in single precision, and saving memory."""
    used = []
    result = pardist.run(data, callback=lambda now: used.append(now._state.solver_log.precision))
    assert result.status == "converged"
    return result, (used[-1].is_mixed, used[-1].saves_memory)


@pytest.mark.parametrize("name", ["device", *slow("walls", "porous", "pores", "half empty", "box")])
def test_it_keeps_the_digits_of_double_precision(name, monkeypatch):
    data = PROBLEMS[name] | {"run": {"mode": "steady", "tolerance": 1e-11}}
    result, (is_single, _) = solved(data)
    monkeypatch.setattr(precision, "_SMALL", 10**9)
    expected, (was_single, _) = solved(data)
    assert (is_single, was_single) == (True, False)
    assert result.attrs["steps"] <= 2 * expected.attrs["steps"]
    for found, wanted in zip(final(result), final(expected), strict=True):
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-9)


@pytest.mark.parametrize("scale", [1e-80, 1, 1e80])
def test_the_centre_of_a_square_has_a_quarter_of_the_hot_wall(scale):
    sides = hot_wall(2) | {"x_min": wall(scale)}
    result, mode = solved(
        case([21, 21], kn(0.05), sides, angles={"polar": 8, "rule": "half-range"})
    )
    assert mode == (True, True)
    assert final(result)[0][10, 10] == pytest.approx(scale / 4, rel=5e-3)


def test_a_stiff_problem_is_left_to_double_precision():
    result, mode = solved(case([21, 21], kn(1e-7), hot_wall(2), angles=FEW_ANGLES))
    assert mode == (False, False)
    assert final(result)[0][10, 10] == pytest.approx(0.25, rel=5e-3)


def behind_a_poor_contact():
    """Each side settles fast, but heat takes a billion steps to leave."""
    return case(
        [12, 4],
        kn(0.1),
        {"x_min": {"type": "heat_flux", "flux": 1e-8}, "x_max": wall(0), "y": MIRROR},
        regions=[{"name": "b", "where": "x > 0.5", "material": kn(0.1)}],
        interfaces=[{"between": ["base", "b"], "conductance": 1e-8}],
        angles=FEW_ANGLES,
        run={"tolerance": 1e-6},
    )


@pytest.mark.parametrize("is_tested_first", [True, False])
def test_stiffness_that_only_the_grid_shows_is_found(is_tested_first, monkeypatch):
    if not is_tested_first:
        monkeypatch.setattr(mixed_precision, "MOST_STEPS_IN_SINGLE", np.inf)
    result, mode = solved(behind_a_poor_contact())
    assert mode == (False, False)
    assert final(result)[0][:, 0] == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("has_room", [True, False])
def test_a_slow_solve_takes_more_memory_if_there_is_room(has_room, monkeypatch):
    if not has_room:
        monkeypatch.setattr(solver, "fits_in_memory", lambda *_: False)
    pore = {"where": "hypot(x - 0.5, y - 0.5) < 0.25", "specularity": 0.9}
    sides = {"x": gradient(-1), "y": "periodic"}
    data = case([10, 10], kn(30), sides, holes=[pore], angles=ANGLES, run={"tolerance": 1e-11})
    result, mode = solved(data)
    assert mode == (True, not has_room)
    assert abs(result.attrs["energy_imbalance"]) < 1e-9


@pytest.mark.parametrize("make", [PROBLEMS.get, implicit], ids=["steady", "implicit"])
def test_a_run_leaves_its_arrays_to_no_collector(make):
    """Python's collector counts objects, not bytes, so it would come far too late."""
    kinds = MomentCorrection, PhononBlock
    gc.collect()
    before = sum(isinstance(thing, kinds) for thing in gc.get_objects())
    with paused_collector():
        pardist.run(make("device"))
        assert sum(isinstance(thing, kinds) for thing in gc.get_objects()) == before


@pytest.mark.parametrize(
    "run", [{"frequency": [0.05, 0.1, 3]}, {"tolerance": 1e-4, "end_time": 0.3}]
)
def test_frequencies_and_implicit_steps_keep_their_digits(run, monkeypatch):
    data, used = in_time(device(1, laws=["phonons"]), **run), set()
    pardist.run(
        data, output="mixed.h5", callback=lambda now: used.add(now._state.solver_log.precision)
    )
    monkeypatch.setattr(precision, "_SMALL", 10**9)
    pardist.run(data, output="double.h5")
    assert all(own.is_mixed for own in used)
    with pardist.open_result("mixed.h5") as mixed, pardist.open_result("double.h5") as double:
        name = "amplitude" if "frequency" in run else "temperature"
        tolerance = 1e-7 if "frequency" in run else 1e-4
        np.testing.assert_allclose(mixed.fields[name], double.fields[name], atol=tolerance)
        assert abs(mixed.attrs["energy_imbalance"]) < 1e-7


def test_a_frequency_starts_from_the_one_before():
    data = device(1, laws=["phonons"])
    alone, pair = (
        pardist.run(in_time(data, frequency=own, tolerance=1e-5)).attrs["steps"]
        for own in ([0.1], [0.1, 0.1001])
    )
    assert pair - alone < 0.6 * alone


def in_single(**run):
    data = in_time(device(1, laws=["phonons"]), method="explicit", end_time=0.3, **run)
    return data | {"scheme": {"precision": "single"}}


def test_explicit_steps_in_single_precision_are_near_those_in_double():
    single, double = (
        pardist.run(in_single()),
        pardist.run(in_single() | {"scheme": {}}, output="d.h5"),
    )
    gap = np.nanmax(np.abs(final(single)[0] - final(double)[0]))
    assert 1e-10 < gap < 5e-8 * single.attrs["steps"]
    np.testing.assert_allclose(single.probes["mean"], double.probes["mean"], atol=1e-5)
    assert abs(single.attrs["energy_imbalance"]) < 1e-4


def test_explicit_steps_in_single_precision_resume_bit_for_bit():
    pardist.run(in_single(), output="whole.h5")
    assert pardist.run(in_single(max_steps=5)).status == "interrupted"
    pardist.run(in_single(), resume=True)
    assert_same_contents("whole.h5", "result.h5")


def test_single_precision_warns_of_many_steps_and_refuses_other_runs():
    long = pardist.load_case(in_single(), {"run.end_time": 1e4})
    assert any("rounding may add up" in text for text in make_plan(long, 1).warnings)
    assert not make_plan(pardist.load_case(in_single()), 1).warnings
    with pytest.raises(pardist.InputError, match=r"scheme\.precision: single is for explicit"):
        pardist.run(in_single() | {"run": {"mode": "steady"}, "source": 1})
