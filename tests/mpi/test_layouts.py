"""Every layout of these ranks against one rank. Run under the launcher, with --with-mpi."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from devices import device, hot_device, in_time, polycrystal, sample, with_via
from helpers import (
    FEW_ANGLES,
    assert_same_contents,
    case,
    contents,
    convection,
    final,
    gradient,
    hot_wall,
    kn,
    solid,
    stack,
)
from problems import PROBLEMS, harmonic, implicit, transient

import pardist
from pardist._parallel import shared_memory
from pardist._parallel.cost import layouts
from pardist._parallel.petsc import has_petsc
from pardist._parallel.team import join
from pardist._plan import precision
from pardist._plan.layout import most_angle_groups
from pardist._plan.plan import make_plan
from pardist._solvers.linear.preconditioner import moment_design

pytestmark = pytest.mark.mpi


@pytest.fixture
def team():
    return join()


@pytest.fixture
def folder(team):
    path = Path(team.on_root(tempfile.mkdtemp))
    yield path
    team.sum(0)
    team.on_root(lambda: shutil.rmtree(path))


def some_layouts(data, team):
    """Blocks on as many axes as can be, any mixed layout, and as many angle groups as can be."""
    plan = make_plan(pardist.load_case(data), 1)
    most = most_angle_groups(plan)
    found = sorted(layouts(team.size, plan.geometry.cells, most), key=lambda x: max(x.blocks))
    space = [layout for layout in found if layout.angle_groups == 1]
    mixed = [layout for layout in found if 1 < layout.angle_groups < team.size]
    chosen = [*(space if team.size == 2 else space[:1]), *mixed[-1:]]
    chosen = list(dict.fromkeys([*chosen, max(found, key=lambda x: x.angle_groups)]))
    assert chosen[0].angle_groups == 1
    assert chosen[-1].angle_groups == team.size or most < team.size
    return [
        {"blocks": list(layout.blocks), "angle_groups": layout.angle_groups} for layout in chosen
    ]


def alone(data, team, path):
    from mpi4py import MPI

    team.on_root(lambda: pardist.run(data, MPI.COMM_SELF, output=path).close())
    return pardist.open_result(path)


# Many ranks on few cores are slow. Between them, these three still have every kind of side.
@pytest.mark.parametrize(
    "name", PROBLEMS if join().size < 4 else ["walls", "in-plane", "box", "layers", "device"]
)
def test_transients_match_one_rank(name, team, folder):
    data = transient(name, 0.02 if name == "in-plane" else 0.15)
    one = alone(data, team, folder / "one.h5")
    for layout in some_layouts(data, team):
        result = pardist.run(data | {"parallel": layout}, output=folder / "many.h5")
        assert result.attrs["ranks"] == team.size
        for name in ("peak_temperature", "peak_time"):
            assert result.attrs[name] == pytest.approx(one.attrs[name], rel=1e-12)
        if team.is_root:
            assert_same_contents(folder / "one.h5", folder / "many.h5", 1e-12)


@pytest.mark.parametrize("memory", ["shared", "short", "missing", "on another node"])
def test_angle_groups_add_up_whatever_memory_they_share(memory, team, folder, monkeypatch):
    monkeypatch.setattr(shared_memory, "_FOLDER", folder / ("none" if memory == "missing" else ""))
    if memory == "short":  # the sums of walls fit, and those of whole chunks do not
        monkeypatch.setattr(shared_memory, "_ROW", 64)
    if memory == "on another node" and team.rank == 1:
        mapped = np.memmap
        monkeypatch.setattr(np, "memmap", lambda name, *a, **k: mapped(f"{name}-", *a, **k))
    is_mapped = memory in ("shared", "short") and team.size <= 4
    assert bool(len(shared_memory.SharedMemory(team).rows)) == is_mapped

    data = transient("walls", 0.05)
    alone(data, team, folder / "one.h5")
    pardist.run(data | {"parallel": {"decomposition": "angle"}}, output=folder / "many.h5")
    if team.is_root:
        assert_same_contents(folder / "one.h5", folder / "many.h5", 1e-12)
        assert not list(folder.glob("pardist-*"))


@pytest.mark.parametrize(
    "name", PROBLEMS if join().size in (2, 4) else ["ring", "porous", "device"]
)
def test_steady_states_match_one_rank_in_as_many_calls(name, team, folder):
    one = alone(PROBLEMS[name], team, folder / "one.h5")
    chosen = some_layouts(PROBLEMS[name], team)
    if team.size > 2:  # the problems take the layouts in turn
        chosen = [chosen[(list(PROBLEMS).index(name) + team.size) % len(chosen)]]
    for layout in chosen:
        many = pardist.run(PROBLEMS[name] | {"parallel": layout}, output=folder / "many.h5")
        assert (many.status, many.attrs["steps"]) == ("converged", one.attrs["steps"])
        for field, expected in zip(final(many), final(one), strict=True):
            np.testing.assert_allclose(field, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ["porous", "device"])
def test_a_stand_in_is_the_same_on_any_ranks(name, team, folder, monkeypatch):
    """Angle groups then share bands, and the media have unlike numbers of those."""
    monkeypatch.setattr("pardist._plan.plan.stand_in_share", lambda _: 1)
    data = PROBLEMS[name] | {"angles": {"polar": 6, "azimuthal": 16}}
    one = alone(data, team, folder / "one.h5")
    for layout in some_layouts(data, team)[-2:]:
        many = pardist.run(data | {"parallel": layout}, output=folder / "many.h5")
        assert (many.status, many.attrs["steps"]) == ("converged", one.attrs["steps"])
        np.testing.assert_allclose(final(many)[0], final(one)[0], rtol=0, atol=1e-12)


def test_all_blocks_find_the_same_slanted_channel(team, folder):
    film = {"where": "cos(2 * pi * (y - x - 0.013)) < -0.3", "specularity": 0.5}
    sides = {"x": gradient(-1), "y": "periodic"}
    data = case([10, 10], kn(3), sides, 0.2, holes=[film], angles={"polar": 8, "azimuthal": 16})
    alone(data, team, folder / "one.h5")
    pardist.run(data | {"parallel": some_layouts(data, team)[0]}, output=folder / "many.h5")
    if team.is_root:
        assert_same_contents(folder / "one.h5", folder / "many.h5", 1e-12)


LARGE = {
    "diffusive": case([9, 8, 10], kn(0.01), hot_wall(3), angles=FEW_ANGLES),
    "hydrodynamic": case([20, 18], kn(None, 0.01), hot_wall(2), angles=FEW_ANGLES),
    **{name: PROBLEMS[name] for name in ("porous", "half empty", "device")},
}


@pytest.mark.parametrize("solver", ["embedded"] + ["petsc"] * has_petsc())
@pytest.mark.parametrize("name", LARGE if join().size in (2, 4) else ["porous"])
def test_large_solves_match_one_rank(name, solver, team, folder, monkeypatch):
    """In single precision and by multigrid, as large ones are solved."""
    monkeypatch.setattr(precision, "_SMALL", 0)
    monkeypatch.setattr(moment_design, "_DIRECT_WORK", 0)
    one, nodes = alone(LARGE[name], team, folder / "one.h5"), []
    for layout in some_layouts(LARGE[name], team)[
        :: 1 if team.size == 2 else 2 - (solver == "petsc")
    ]:
        many = pardist.run(
            LARGE[name] | {"parallel": layout | {"moment_solver": solver}},
            output=folder / "many.h5",
            callback=lambda now: nodes.append(owned_nodes(now)),
        )
        assert many.status == "converged" and many.attrs["steps"] <= 1.3 * one.attrs["steps"]
        np.testing.assert_allclose(final(many)[0], final(one)[0], rtol=0, atol=1e-6)
        counts = team.allgather(nodes[-1])
        assert (max(counts) == sum(counts)) == (solver == "embedded")
        if (name, solver) == ("diffusive", "petsc"):
            assert max(counts) <= 1.5 * np.mean(counts)


def owned_nodes(simulation):
    preconditioner = simulation._solver.linear._preconditioner
    return preconditioner and len(preconditioner._correction._nodes.own)


@pytest.mark.parametrize("make", [implicit, harmonic])
def test_shifted_solves_take_the_moment_solver_that_is_asked_for(make, team, folder):
    data = implicit("pores", 0.02) if make is implicit else harmonic("half empty")
    asked = data | {"parallel": {"moment_solver": "petsc"}}
    if not has_petsc():
        with pytest.raises(pardist.InputError, match=r"moment_solver.*petsc4py"):
            pardist.run(asked, output=folder / "many.h5")
        return
    one, many = alone(data, team, folder / "one.h5"), pardist.run(asked, output=folder / "many.h5")
    name, tolerance = ("temperature", 1e-3) if make is implicit else ("amplitude", 1e-7)
    np.testing.assert_allclose(many.fields[name], one.fields[name], rtol=0, atol=tolerance)


@pytest.mark.parametrize("make", [implicit, harmonic])
@pytest.mark.parametrize("name", ["pores", "device"] if join().size < 4 else ["device"])
def test_implicit_steps_and_harmonic_runs_match_one_rank(name, make, team, folder):
    data = implicit(name, 0.05) if make is implicit else harmonic(name)
    one, chosen = alone(data, team, folder / "one.h5"), some_layouts(data, team)
    for layout in chosen[-2:] if team.size == 2 else chosen[(team.size == 4) :][:1]:
        many = pardist.run(data | {"parallel": layout}, output=folder / "many.h5")
        assert many.attrs["steps"] == one.attrs["steps"]
        for part in ("fields", "probes", "walls", "interfaces"):
            for key, expected in getattr(one, part).items():
                if "phase" not in key or part == "probes":  # the phase of nothing is anything
                    np.testing.assert_allclose(getattr(many, part)[key], expected, atol=1e-10)


@pytest.mark.parametrize("name", ["porous", "device"])
def test_a_restart_is_exact_on_the_same_layout_and_close_on_another(name, team, folder):
    data = transient(name)
    first, *_, other = some_layouts(data, team)
    pardist.run(data | {"parallel": first}, output=folder / "whole.h5")
    for layout, tolerance in ((first, 0), (other, 1e-12)):
        cut_short = pardist.load_case(data | {"parallel": first}, {"run.max_steps": 6})
        assert pardist.run(cut_short, output=folder / "parts.h5").status == "interrupted"
        resumed = pardist.run(data | {"parallel": layout}, output=folder / "parts.h5", resume=True)
        assert resumed.status == "finished"
        assert_same_contents(folder / "whole.h5", folder / "parts.h5", tolerance)


def test_a_checkpoint_does_not_depend_on_the_ranks(team, folder):
    data = pardist.load_case(transient("box"), {"run.max_steps": 4})
    alone(data, team, folder / "one.h5")
    pardist.run(data, output=folder / "many.h5")
    assert "checkpoint/distribution" in contents(folder / "many.checkpoint.h5")
    assert_same_contents(folder / "one.checkpoint.h5", folder / "many.checkpoint.h5", 1e-12)


def test_a_rank_holds_its_own_block_only(team):
    data = case([120], kn(1), hot_wall(1), 1, parallel={"decomposition": "space"})
    simulation = pardist.Simulation(data)
    assert len(simulation._state.f) <= 120 // team.size + 4
    assert simulation.fields.temperature.shape == (1, 1, 120)


def test_too_many_ranks_for_the_grid_are_refused_by_all(team):
    with pytest.raises(pardist.InputError, match=f"{team.size} rank.*cannot share 1 cells"):
        pardist.Simulation(case([1], kn(1), hot_wall(1), angles={"polar": 2}))


def test_a_fault_in_one_block_is_raised_by_all(team):
    data = case(
        [12], kn(1), hot_wall(1), initial="sqrt(0.95 - x)", parallel={"decomposition": "space"}
    )
    with pytest.raises(pardist.InputError, match="not finite at x"):
        pardist.Simulation(data)


def test_a_moving_drive_and_detours_match_one_rank(team, folder):
    source = "(abs(x - 0.3 - t) < 0.02) + exp(-(x - 2 * t)^2 / 0.1)"
    data = case([13], kn(1e-3), hot_wall(1), 0.1, source=source, output={"interval": 0.04})
    alone(data, team, folder / "one.h5")
    for layout in some_layouts(data, team):
        pardist.run(data | {"parallel": layout}, output=folder / "many.h5")
        assert_same_contents(folder / "one.h5", folder / "many.h5", 1e-12)


def test_blocks_hold_as_much_work_each(team):
    data = case(
        [240],
        kn(1),
        hot_wall(1),
        1,
        holes=[{"where": "x < 0.5"}],
        parallel={"decomposition": "space"},
    )
    assert (
        team.allgather(pardist.Simulation(data)._state.body.cells.size)
        == [120 // team.size] * team.size
    )


@pytest.mark.parametrize("seed", range(4) if join().size == 2 else [join().size - 3])
def test_random_devices_match_one_rank(seed, team, folder):
    cooled = with_via(device(seed), convection(0.3, 0.2), seed)
    for data in (device(seed), in_time(device(seed)), in_time(device(seed), frequency=0.2), cooled):
        one = contents(alone(data, team, folder / "one.h5").path)
        for layout in some_layouts(data, team):
            many = contents(
                pardist.run(data | {"parallel": layout}, output=folder / "many.h5").path
            )
            for name in (
                name for name in one if not name.endswith("phase") and "converg" not in name
            ):
                np.testing.assert_allclose(many[name], one[name], 1e-6, 1e-7, err_msg=name)


def test_polycrystals_match_one_rank_and_resume_in_another_layout(team, folder):
    explicit = in_time(polycrystal(3), method="explicit", end_time=0.1)
    for data in (polycrystal(1), explicit):
        one = alone(data, team, folder / "one.h5")
        for layout in some_layouts(data, team):
            many = pardist.run(data | {"parallel": layout}, output=folder / "many.h5")
            np.testing.assert_array_equal(many.grid.grain, one.grid.grain)
            np.testing.assert_allclose(final(many)[0], final(one)[0], atol=1e-7)
            np.testing.assert_allclose(
                many.interfaces.heat_flow, one.interfaces.heat_flow, atol=1e-7
            )
    first, *_, last = some_layouts(explicit, team)
    cut_short = explicit | {"run": explicit["run"] | {"max_steps": 2}, "parallel": first}
    pardist.run(cut_short, output=folder / "many.h5")
    many = pardist.run(explicit | {"parallel": last}, output=folder / "many.h5", resume=True)
    np.testing.assert_allclose(final(many)[0], final(one)[0], atol=1e-12)


def test_samples_hot_devices_and_single_precision_match_one_rank(team, folder):
    seed = 1 + team.size % 2
    single = in_time(device(seed, laws=["phonons"]), method="explicit", end_time=0.1)
    hot_steps = in_time(hot_device(seed), properties="local", end_time=0.05)
    hot_steps["initial"] = {"temperature": 350}
    for data in (
        sample(seed) | {"source": "x"},
        hot_device(seed),
        hot_steps,
        single | {"scheme": {"precision": "single"}},
    ):
        one = alone(data, team, folder / "one.h5")
        every = some_layouts(data, team)
        for layout in every if team.size == 2 else every[-2:][:1]:
            many = pardist.run(data | {"parallel": layout}, output=folder / "many.h5")
            for found, expected in zip(final(many), final(one), strict=True):
                np.testing.assert_allclose(found, expected, atol=1e-5 * np.nanmax(abs(expected)))
            np.testing.assert_allclose(many.probes.wall, one.probes.wall, rtol=1e-5)


def test_the_bands_parts_a_stack_and_a_fit_match_one_rank(team, folder):
    data = device(1)
    parts = alone(data, team, folder / "one.h5").bands.effective_conductivity
    for layout in some_layouts(data, team):
        many = pardist.run(data | {"parallel": layout}, output=folder / "many.h5")
        np.testing.assert_allclose(many.bands.effective_conductivity, parts, atol=1e-9)
    gray = {"heat_capacity": 1e6, "group_velocity": 1e3, "mfp_resistive": 3e-7}
    run = {"mode": "fdtr", "frequency": [1e6, 1e7], "resolution": 0.4}
    layers = stack(
        [(1e-7, solid(100, 2e6)), (1e-5, gray)], [1e8], [2e-6] * 2, run, angles=FEW_ANGLES
    )
    one = alone(layers, team, folder / "one.h5").signal
    many = pardist.run(layers, output=folder / "many.h5")
    assert many.attrs["ranks"] == team.size
    np.testing.assert_allclose(many.signal.phase, one.phase, atol=1e-3)
    if team.size == 2:
        rows, path = np.c_[one.frequency, one.phase], folder / "data.csv"
        team.on_root(lambda: np.savetxt(path, rows, header="frequency phase"))
        start = pardist.load_case(layers, {"interfaces.0.conductance": 6e7})
        found = pardist.fit(start, path, "interfaces.0.conductance", folder=folder / "fit")
        assert found.case.interfaces[0].conductance == pytest.approx(1e8, rel=0.005)


def test_a_device_resumes_in_another_layout(team, folder):
    data = in_time(device(1))
    alone(data, team, folder / "one.h5")
    first, *_, last = some_layouts(data, team)
    pardist.run(in_time(device(1), max_steps=3) | {"parallel": first}, output=folder / "many.h5")
    pardist.run(data | {"parallel": last}, output=folder / "many.h5", resume=True)
    if team.is_root:
        assert_same_contents(folder / "one.h5", folder / "many.h5", 1e-7)


def test_tensors_and_periodic_states_match_one_rank(team, folder):
    cell = PROBLEMS["porous"] | {"run": {"mode": "tensor"}}
    pulsed = PROBLEMS["heaters"] | {
        "source": {"within": "spot", "power": 1, "factor": "t < 0.2"},
        "run": {"mode": "cyclic", "period": 1, "tolerance": 0.1},
        "output": {"interval": 0.5},
    }
    for data, names in ((cell, ["conductivity_tensor", "fourier_tensor"]), (pulsed, ["periods"])):
        one = alone(data, team, folder / "one.h5")
        for layout in some_layouts(data, team)[-2:][: 1 if team.size > 2 else 2]:
            many = pardist.run(data | {"parallel": layout}, output=folder / "many.h5")
            for name in names:
                np.testing.assert_allclose(many.attrs[name], one.attrs[name], atol=1e-7)
            for name, expected in one.regions.items():
                np.testing.assert_allclose(many.regions[name], expected, 1e-3, 1e-7)
