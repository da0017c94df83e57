"""Steady states: how right, how fast, and when there is none."""

import numpy as np
import pytest
from helpers import (
    FEW_ANGLES,
    MIRROR,
    UNLIKE_BANDS,
    case,
    final,
    gradient,
    hot_wall,
    kn,
    slow,
    solve,
    wall,
)

import pardist
from pardist._operators.moments.coarse_grid import CoarseGrid
from pardist._plan.plan import make_plan
from pardist._solvers.linear.preconditioner import moment_design
from pardist._studies import paper

PORE = [{"where": "abs(x - 0.5) < 0.2 and abs(y - 0.5) < 0.2"}]
HEATER = [wall(0), {"type": "heat_flux", "flux": "1 + y", "where": "y > 0.5"}]
PROBLEMS = {
    "film": ([10], kn(0.1, 0.5), hot_wall(1), {}),
    "square": ([10, 8], kn(1), hot_wall(2, "adiabatic"), {}),
    "ballistic": ([8, 8], kn(), hot_wall(2), {}),
    "mirrors": ([8, 2], kn(3, 3), hot_wall(2, MIRROR), {}),
    "in-plane": (
        [2, 12],
        kn(None, 0.3),
        {"x": gradient(-1), "y": MIRROR | {"specularity": 0.5}},
        {},
    ),
    "porous": ([10, 10], kn(0.3), {"x": gradient(-1), "y": "periodic"}, {"holes": PORE}),
    "heater": ([8, 8], UNLIKE_BANDS, {"x": HEATER, "y": "adiabatic"}, {"source": "x"}),
    "floating": ([10, 6], kn(0.3), "adiabatic", {"source": "cos(pi*x)", "initial": "2 + y"}),
    "free drift": (
        [9, 7],
        kn(None, 0.2),
        "periodic",
        {"source": "sin(2*pi*x) + sin(4*pi*x + 2*pi*y)"},
    ),
    "pocket": (
        [14, 14],
        kn(0.3),
        hot_wall(2),
        {"initial": "x * x", "holes": [{"where": "0.2 < max(abs(x - 0.5), abs(y - 0.5)) < 0.3"}]},
    ),
    "cube": ([5, 4, 6], kn(0.3), hot_wall(3) | {"z": "periodic"}, {"source": "z"}),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_krylov_and_marching_find_the_end_of_a_long_transient(name):
    *problem, more = PROBLEMS[name]
    more = more | {"angles": FEW_ANGLES, "scheme": {"time_step": 0.02}}
    settled = final(solve(*problem, 400, **more))
    for method in ("krylov", "march"):
        result = solve(*problem, run={"method": method}, **more)
        assert result.status == "converged"
        for field, expected in zip(final(result), settled, strict=True):
            np.testing.assert_allclose(field, expected, rtol=0, atol=1e-6)


REGIMES = [
    kn(10),
    kn(1),
    kn(0.1),
    kn(0.01),
    kn(1e-3),
    kn(1e-4),
    kn(None, 1),
    kn(None, 0.1),
    kn(None, 0.01),
    kn(None, 1e-3),
    kn(1, 0.01),
]


def most_calls(*knudsen):
    return 30 if min(filter(None, knudsen)) <= 0.01 else 100


@pytest.mark.parametrize("material", [REGIMES[1], *slow(REGIMES[0], *REGIMES[2:])], ids=str)
def test_few_calls_and_a_true_error_bound_on_a_large_square(material):
    data = case(
        [100, 100],
        material,
        hot_wall(1) | {"y_min": wall(0), "y_max": "adiabatic"},
        angles=FEW_ANGLES,
    )
    default, tight = (
        pardist.run(data),
        pardist.run(pardist.load_case(data, {"run.tolerance": 1e-11})),
    )
    assert (default.status, tight.status) == ("converged", "converged")
    assert default.attrs["steps"] <= most_calls(*material.values())
    np.testing.assert_allclose(final(default)[0], final(tight)[0], rtol=0, atol=1e-6)
    assert abs(default.attrs["energy_imbalance"]) < 1e-6


@pytest.mark.parametrize(
    "test", [t for t in paper.TESTS if t.example != "grating"], ids=lambda t: t.panel
)
def test_few_calls_on_the_papers_cases(test):
    assert paper.compare(test).attrs["steps"] <= most_calls(test.kn_resistive, test.kn_normal)


@pytest.mark.parametrize(
    "material", [kn(3), kn(1), kn(0.01), kn(None, 0.02), kn(None, 1e-3)], ids=str
)
def test_multigrid_gives_what_the_direct_solver_does(material, monkeypatch):
    direct = solve([40, 40], material, hot_wall(2), angles=FEW_ANGLES)
    monkeypatch.setattr(moment_design, "_DIRECT_WORK", 0)
    multigrid = solve([40, 40], material, hot_wall(2), angles=FEW_ANGLES)
    assert multigrid.attrs["steps"] <= 30
    np.testing.assert_allclose(final(multigrid)[0], final(direct)[0], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "sides", ["adiabatic", "periodic", {"x": "periodic", "y": MIRROR, "z": MIRROR}]
)
@pytest.mark.parametrize("cells", [[7, 6, 11], [2, 3, 9]])
@pytest.mark.parametrize("is_straight", [False, True])
def test_colours_tell_apart_all_nodes_that_reach_one_row(sides, cells, is_straight):
    plan = pardist.Simulation(case(cells, kn(0.01), sides, angles=FEW_ANGLES))._state.plan
    position = np.indices(cells).reshape(3, -1)
    apart = np.abs(position[:, :, None] - position[:, None, :])
    around = np.minimum(apart, np.array(cells)[:, None, None] - apart)
    moves = np.where(plan.geometry.periodic[:, None, None], around, apart)
    near = (moves.sum(axis=0) <= 2) & ((moves > 0).sum(axis=0) <= 2 - is_straight)
    sources = CoarseGrid(
        plan.geometry, np.full(3, 0.01), np.ones(3), [np.zeros(n, bool) for n in cells], 1
    ).sources(np.arange(len(near)), is_straight=is_straight)
    for row, found in zip(near, sources.T, strict=True):
        assert sorted(found[found >= 0]) == np.flatnonzero(row).tolist()


def test_the_default_criterion_does_not_stop_early_as_the_papers_does():
    sides = {"x_min": wall(301), "x_max": wall(300)}

    def error(**run):
        marched = solve([10], kn(0.01), sides, initial=300, run={"method": "march", **run})
        return np.abs(final(marched)[0] - final(solve([10], kn(0.01), sides))[0]).max()

    assert error() < 1e-6
    assert error(criterion="temperature", tolerance=1e-7) > 1e-2


def test_without_an_isothermal_side_the_mean_temperature_stays():
    sides = {
        "x_min": {"type": "heat_flux", "flux": 0.1},
        "x_max": {"type": "heat_flux", "flux": -0.1},
    }
    temperature, flux = final(solve([20], kn(0.1), sides, initial="5 + x"))
    assert temperature.mean() == pytest.approx(5.5, abs=1e-12)
    np.testing.assert_allclose(flux[:, 0], 0.1, atol=1e-8)


def test_between_mirrors_a_film_has_the_bulk_conductivity():
    result = solve([2, 10], kn(0.7, 0.1), {"x": gradient(-3), "y": MIRROR}, angles=FEW_ANGLES)
    assert result.effective_conductivity == pytest.approx(0.7 / 3, rel=1e-7)


def test_a_solve_that_round_off_limits_converges_and_says_so(capsys):
    result = solve([1000], kn(1e-7), hot_wall(1), run={"mode": "steady", "tolerance": 1e-12})
    assert result.status == "converged"
    assert "as far as round-off allows" in capsys.readouterr().err
    assert result.effective_conductivity == pytest.approx(1e-7 / 3, rel=1e-5)


def test_a_state_that_is_already_steady_converges_at_once():
    result = solve([10], kn(1), wall(300))
    assert (result.status, result.attrs["steps"]) == ("converged", 1)


@pytest.mark.parametrize("method", ["krylov", "march"])
@pytest.mark.parametrize(
    ("material", "sides", "more", "reason"),
    [
        (kn(None, 0.1), {"x": gradient(-1), "y": MIRROR}, {}, "no resistive scattering"),
        (kn(1), "adiabatic", {"source": 1}, "no isothermal wall"),
        (kn(1), {"x": {"type": "heat_flux", "flux": 1}, "y": "periodic"}, {}, "net power of 2"),
        (kn(1), hot_wall(2), PROBLEMS["pocket"][3] | {"source": 1}, "holes cut off"),
        (kn(), "periodic", {}, "nothing scatters"),
    ],
)
def test_a_problem_with_no_steady_state_is_refused(material, sides, more, reason, method, tmp_path):
    with pytest.raises(pardist.InputError, match=f"no steady state.*{reason}"):
        solve([14, 14], material, sides, angles=FEW_ANGLES, run={"method": method}, **more)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "run", [{"max_steps": 4}, {"max_steps": 4, "method": "march"}, {"tolerance": 1e-30}]
)
def test_a_solve_that_falls_short_says_so(run):
    result = solve([10], kn(0.1), hot_wall(1), run=run)
    assert result.status == "not converged"
    assert result.attrs["steps"] <= run.get("max_steps", 500)


def test_wide_nodes_reach_only_their_neighbours():
    plan = make_plan(
        pardist.load_case(case([16, 12, 14], kn(0.3), "adiabatic", angles=FEW_ANGLES)), 1
    )
    coarse = moment_design.MomentDesign(plan, plan.precision).coarse
    position = np.indices(coarse.shape).reshape(3, -1)
    near = np.abs(position[:, :, None] - position[:, None, :]).sum(axis=0) <= 1
    sources = coarse.sources(np.arange(len(near)), is_straight=True)
    assert len(sources) == 7
    for row, found in zip(near, sources.T, strict=True):
        assert sorted(found[found >= 0]) == np.flatnonzero(row).tolist()
