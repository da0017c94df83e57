"""Error bars: that they hold, that they are tight, and how a study ends."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, case, command, hot_wall, kn, slow, wall, write_case
from known_answers import PROBLEMS, across, lattice

import pardist
from pardist._cli.main import main
from pardist._studies.converging.ladder import tail

FILM, ANSWERS = across(1)


def report_of(name="case-converge.json"):
    return json.loads(Path(name).read_text())


def stated_over_true(name, tolerance):
    data, answers = PROBLEMS[name]()
    outcome = pardist.converge(data, tolerance, quantities=list(answers))
    assert outcome.is_met, name
    found = outcome.quantities
    return [found[key].error / (abs(found[key].value - answers[key]) or 1e-300) for key in answers]


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [0.01, 0.003])
def test_the_true_error_lies_within_the_stated_one_and_not_far_within(tolerance):
    ratios = {name: stated_over_true(name, tolerance) for name in PROBLEMS}
    assert all(min(own) >= 1 for own in ratios.values()), ratios
    assert np.mean([max(own) <= 10 for own in ratios.values()]) > 0.7, ratios


@pytest.mark.parametrize("name", ["merged bands", "fixed steps", "thermal wave"])
def test_each_cause_is_followed(name):
    assert min(stated_over_true(name, 0.01)) >= 1


def test_the_command_writes_a_report_and_a_case_that_meets_it(capsys):
    assert main(["converge", write_case(FILM), "--tolerance", "0.02", "-o", "report.json"]) == 0
    said, report = capsys.readouterr().out, report_of("report.json")
    assert "is met" in said and "+-" in said and "cells" in said
    assert set(report["quantities"]) == set(ANSWERS)
    for name, found in report["quantities"].items():
        assert list(found["errors"]) == ["cells", "angles", "bands", "time_step"]
        assert sum(found["errors"].values()) == pytest.approx(found["error"])
        assert abs(found["value"] - ANSWERS[name]) <= found["error"] <= 0.02 * found["value"]
    again = pardist.run(report["case"]).effective_conductivity
    assert again == report["quantities"]["effective_conductivity"]["value"]


def test_finished_runs_are_used_again(monkeypatch):
    first = pardist.converge(FILM)
    monkeypatch.setattr("pardist._running.job.Job.run", lambda *_, **__: pytest.fail("solved"))
    assert pardist.converge(FILM).quantities == first.quantities


def test_those_of_a_function_are_not():
    peaks = [
        pardist.converge(case([8], kn(1), wall(0), source=lambda x, n=n: n + 0 * x))
        .quantities["highest_temperature"]
        .value
        for n in (1, 2)
    ]
    assert peaks[1] == pytest.approx(2 * peaks[0])


def test_a_tighter_tolerance_gives_a_dearer_case():
    loose, tight = (pardist.converge(FILM, tolerance).case for tolerance in (0.2, 0.005))
    assert loose.domain.cells[0] <= 10 < tight.domain.cells[0]


def test_it_stops_at_a_limit_of_memory_with_what_it_has():
    assert main(["converge", write_case(FILM), "--tolerance", "1e-4", "--memory", "2e-4"]) == 3
    report = report_of()
    assert not report["met"] and "limit of memory" in " ".join(report["remarks"])
    for name, found in report["quantities"].items():
        assert abs(found["value"] - ANSWERS[name]) <= found["error"] < 0.1


def test_it_stops_at_a_limit_of_time():
    assert main(["converge", write_case(FILM), "--wall-time", "1e-3 s"]) == 3
    assert "limit of time" in " ".join(report_of()["remarks"])


def test_one_run_tells_nothing_of_its_error():
    assert main(["converge", write_case(FILM), "--memory", "1e-9"]) == 3
    assert report_of()["quantities"]["inside"]["error"] is None


@pytest.mark.slow
def test_irregular_convergence_is_named_and_widens_the_error():
    regular, swinging, stuck = (
        tail(np.cumsum([0, *steps]), 0) for steps in ([4, 1], [-4, 1], [1, 1])
    )
    assert regular[1] and not swinging[1] and not stuck[1]
    assert 1 / 3 < regular[0] < min(swinging[0], stuck[0])
    outcome = pardist.converge(lattice(100, surface="staircase")[0], 0.5)
    assert any("cells is not regular" in remark for remark in outcome.remarks)


def test_a_probe_and_a_wall_may_share_a_name():
    data = FILM | {"output": {"probes": {"hot": 0}}}
    assert {"hot", "walls/hot"} <= set(pardist.converge(data, 0.1).quantities)


def test_listed_faces_are_halved_and_the_written_case_finds_its_files():
    for folder in ("in", "out"):
        Path(folder).mkdir()
    shutil.copy(ROOT / "tests/release/bands.csv", "in")
    data = case([3], {"file": "bands.csv"}, hot_wall(1), grid={"faces": {"x": [0, 0.1, 0.5, 1]}})
    assert main(["converge", write_case(data, "in/a.yaml"), "-o", "out/a.json", "-q"]) == 0
    faces = pardist.run("out/a-converged.yaml").grid.x_faces.values
    assert len(faces) > 4 and {0.1, 0.5} <= set(faces)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--tolerance", "0"], "tolerance must be greater than 0"),
        (["--tolerance", "nan"], "tolerance must be greater than 0"),
        (["--wall-time", "soon"], "--wall-time"),
        (["--quantity", "insde"], "inside"),
        (["-o", "case.yaml"], "name a .json file"),
        (
            ["--set", "boundaries=", "--set", "boundaries.x=adiabatic", "--set", "source=1"],
            "no steady",
        ),
    ],
)
def test_bad_input(arguments, words, capsys):
    assert main(["converge", write_case(FILM), *arguments]) == 2
    assert words in capsys.readouterr().err


def test_an_array_is_refused():
    with pytest.raises(pardist.InputError, match="fits no finer grid"):
        pardist.converge(FILM | {"source": np.ones(10)})


def test_three_ranks_find_what_one_does():
    """Its coarsest level has too few cells and directions for them all."""
    data = case([2], kn(0.3), wall(0), source=1, run={"model": "fourier"})
    alone = pardist.converge(data, folder="alone").quantities["highest_temperature"]
    done = command("converge", write_case(data), ranks=3)
    assert done.returncode == 0 and done.stdout.count("is met") == 1, done.stderr
    found = report_of()["quantities"]["highest_temperature"]
    assert (found["value"], found["error"]) == pytest.approx((alone.value, alone.error), abs=1e-6)


@pytest.mark.parametrize("cells", [24, *slow(10, 17, 31)])
def test_the_erratic_error_of_a_staircase_lies_within_the_stated_one(cells):
    data, answers = lattice(100, cells, surface="staircase")
    (found,) = pardist.converge(data, 0.06, quantities=list(answers)).quantities.values()
    assert abs(found.value - answers["effective_conductivity"]) < found.error


def test_a_layer_that_no_level_reaches_is_counted_in_the_error():
    """Heat that a wall shares out by C v must first pass to the band that carries it."""
    bands = [dict(heat_capacity=c, group_velocity=1, tau_resistive=1e-5 / c**2) for c in (1, 0.1)]

    def surface(**grid):
        sides = {"x_min": {"type": "heat_flux", "flux": 1}, "x_max": wall(0)}
        return case([6], {"bands": bands}, sides, grid=grid, output={"probes": {"face": 0}})

    resolved = pardist.run(surface(refine=[{"x": x, "width": 1e-6} for x in (0, 1)])).probes.face
    (found,) = pardist.converge(surface(), 0.01, quantities=["face"]).quantities.values()
    assert 1e-4 * found.value < abs(found.value - resolved.item()) < found.error


@pytest.mark.parametrize(
    ("where", "material"),
    [("(x < 0.5) == (y < 0.5)", {"conductivity": 100}), ("x + y < 0.9", kn(0.1))],
)
def test_the_error_of_what_no_grid_resolves_is_unknown(where, material):
    regions = [{"where": where, "material": material, "surface": "staircase"}]
    outcome = pardist.converge(case([8, 8], {"conductivity": 1}, hot_wall(2), regions=regions))
    assert not outcome.is_met and "unknown" in outcome.remarks[-1]
    assert all(np.isinf(quantity.error) for quantity in outcome.quantities.values())


def test_a_study_that_stops_after_refining_towards_walls_writes_its_report():
    data = case(
        [8],
        {"name": "silicon", "max_bands": 4},
        {"x_min": {"type": "heat_flux", "flux": 1e7}, "x_max": wall(300)},
        size=[1e-6],
        grid={"refine": [{"x": [0, 1e-7], "width": 5e-8}]},
        regions=[{"where": "x < 100 nm", "material": {"name": "SiO2"}}],
    )
    done = command("converge", write_case(data), "--tolerance", "1e-4", "--wall-time", "0.5")
    assert done.returncode == 3 and "Traceback" not in done.stderr
    assert not json.loads(Path("case-converge.json").read_text())["met"]
    assert len(pardist.load_case("case-converged.yaml").domain.refine) > 1
