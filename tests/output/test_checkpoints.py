"""Stop, resume, and lose nothing."""

import multiprocessing
import random
import shutil
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, assert_same_contents, case, final, hot_wall, kn, python, write_case
from problems import PROBLEMS, transient

import pardist
from pardist._cli.main import main
from pardist._parallel.team import Team
from pardist._running.job import Job

CHECKPOINT = Path("result.checkpoint.h5")


def run(data, settings=None, **options):
    return pardist.run(pardist.load_case(data, settings), **options)


@pytest.fixture
def stopped():
    data = transient("walls")
    assert run(data, {"run.max_steps": 5}).status == "interrupted"
    return data


@pytest.mark.parametrize("name", ["ring", "box"])
def test_a_run_stopped_after_every_step_is_the_unbroken_one(name):
    whole = run(transient(name), output="whole.h5")
    statuses = []
    while "finished" not in statuses:
        statuses.append(run(transient(name), {"run.wall_time": 1e-6}, resume=True).status)
    assert len(statuses) == whole.attrs["steps"]
    assert_same_contents("whole.h5", "result.h5")
    assert sorted(path.name for path in Path().iterdir()) == ["result.h5", "whole.h5"]


@pytest.mark.parametrize("method", ["krylov", "march"])
def test_a_steady_solve_resumes(method):
    data = case(
        [60, 60] if method == "krylov" else [6, 6],
        kn(1),
        hot_wall(2),
        angles={"polar": 8},
        run={"method": method},
    )
    run(data, output="whole.h5")
    assert run(data, {"run.wall_time": 1e-6}).status == "interrupted"
    assert run(data, resume=True).status == "converged"
    assert_same_contents("whole.h5", "result.h5")


def test_a_later_end_time(stopped):
    run(stopped, {"run.end_time": 0.39, "checkpoint.keep": True}, resume=True)
    calls = []
    run(stopped, {"run.end_time": 0.6}, resume=True, callback=lambda s: calls.append(s.time))
    assert calls == [0.52, 0.6]
    run(stopped, {"run.end_time": 0.6}, output="whole.h5")
    assert_same_contents("whole.h5", "result.h5")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("material.kn_normal", 0.4),
        ("domain.cells.1", 8),
        ("boundaries.y_max.0.specularity", 0.2),
        ("scheme.cfl", 0.2),
        ("angles.polar", 8),
        ("source", 1),
        ("run.end_time", 0.01),
    ],
)
def test_a_changed_problem_is_refused_by_its_key(stopped, key, value):
    before = CHECKPOINT.read_bytes()
    with pytest.raises(pardist.InputError, match=f"{key}: "):
        run(stopped, {key: value}, resume=True)
    assert CHECKPOINT.read_bytes() == before


def test_an_unfinished_run_is_discarded_only_on_request(stopped):
    with pytest.raises(pardist.InputError, match=r"--resume.*--overwrite"):
        run(stopped)
    with pytest.raises(pardist.InputError, match="not finite"):
        run(stopped, {"initial.temperature": "log(-x)"}, overwrite=True)
    assert CHECKPOINT.exists()
    assert run(stopped, overwrite=True).status == "finished"
    assert not CHECKPOINT.exists()


@pytest.mark.parametrize("name", ["result.h5", CHECKPOINT.name])
@pytest.mark.parametrize("is_hdf5", [False, True])
def test_a_foreign_file_is_never_overwritten(name, is_hdf5):
    h5py.File(name, "w").close() if is_hdf5 else Path(name).write_text("my thesis")
    before = Path(name).read_bytes()
    with pytest.raises(pardist.InputError, match="not a pardist"):
        run(PROBLEMS["film"], overwrite=True)
    assert Path(name).read_bytes() == before


def test_a_reader_neither_stops_a_run_nor_loses_its_data(stopped):
    with h5py.File("result.h5") as reader, pardist.open_result("result.h5") as earlier:
        assert run(stopped, resume=True).status == "finished"
        assert len(reader["time"]) == len(earlier.fields.time) == 2


@pytest.mark.parametrize("damage", ["truncated", "emptied", "flipped"])
def test_a_damaged_checkpoint_is_refused(stopped, damage):
    with h5py.File(CHECKPOINT) as file:
        at = file["checkpoint/distribution"].id.get_offset() + 1000
    good = CHECKPOINT.read_bytes()
    flipped = good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :]
    CHECKPOINT.write_bytes({"truncated": good[:-999], "emptied": b"", "flipped": flipped}[damage])
    with pytest.raises(pardist.InputError, match=r"checkpoint .* is damaged"):
        run(stopped, resume=True)
    assert run(stopped, overwrite=True).status == "finished"


@pytest.mark.parametrize("part_that_fits", [0.05, 0.4, 0.8])
def test_a_full_disk_is_named_and_the_last_checkpoint_survives(stopped, part_that_fits):
    good = CHECKPOINT.read_bytes()

    # A limit on file size stands in for the disk. It comes after MPI has made its own files.
    script = f"""
import resource, sys
from mpi4py import MPI
from pardist._cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, ({int(part_that_fits * len(good))},) * 2)
sys.exit(main(["case.yaml", "-o", "result.h5", "--resume", "--set", "run.max_steps=6"]))
"""
    write_case(stopped)
    done = python("-B", "-c", script)
    assert done.returncode == 1
    assert "pardist: error: cannot write" in done.stderr and "Traceback" not in done.stderr
    assert CHECKPOINT.read_bytes() == good
    assert run(stopped, resume=True).status == "finished"


@pytest.mark.parametrize("output", ["missing/result.h5", "/proc/result.h5"])
def test_a_folder_that_cannot_be_written_is_named_at_once(output, capsys):
    assert main([write_case(PROBLEMS["film"]), "-o", output]) == 2
    assert "cannot write" in capsys.readouterr().err


def test_a_failed_run_is_marked_and_keeps_its_frames():
    data = transient("film") | {"source": "1 / (t < 0.2)"}
    assert main([write_case(data), "--quiet"]) == 1
    result = pardist.open_result("case.h5")
    assert (result.status, result.fields.time.values.tolist()) == ("failed", [0, 0.13])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork")
def test_twenty_kills_lose_nothing():
    settings = {"run.end_time": 0.9, "checkpoint.interval": 1e-3}
    data = pardist.load_case(transient("walls"), settings)
    run(data, {"checkpoint.interval": 100}, output="whole.h5")  # it also loads the kernel to fork
    start = time.perf_counter()
    run(data)
    duration, moments, inside_a_write = time.perf_counter() - start, random.Random(0), 0
    for kill in range(20):
        job = Job(data, Team(), f"{kill}.h5", quiet=True)
        victim = multiprocessing.get_context("fork").Process(
            target=job.run, kwargs={"resume": True, "overwrite": False}
        )
        victim.start()
        time.sleep(moments.uniform(0, 0.7 * duration))
        while kill % 2 and victim.is_alive() and not Path(f".{kill}.h5.draft").exists():
            pass
        victim.kill()
        victim.join()
        inside_a_write += Path(f".{kill}.h5.draft").exists()
        assert (
            run(data, {"checkpoint.interval": 100}, output=f"{kill}.h5", resume=True).status
            == "finished"
        )
        assert_same_contents("whole.h5", f"{kill}.h5")
    assert inside_a_write >= 3


def test_format_1_still_opens_and_resumes():
    """The files in data/ were written once, when their format was released. Never rewrite them."""
    for path in (ROOT / "tests/data").glob("format-1*.h5"):
        shutil.copy(path, path.name)
    old = pardist.open_result("format-1.h5")
    assert (old.status, old.fields.temperature.shape) == ("interrupted", (2, 1, 3, 4))
    assert list(old.probes) == ["a/b"] and "stored" in old.energy and len(old.bands.band) == 1
    assert old.boundaries.band_heat_flux.shape == (4, 2, 1)
    steps = []
    resumed = run(
        old.case,
        {"run.max_steps": None},
        output="format-1.h5",
        resume=True,
        callback=lambda s: steps.append(s.steps),
    )
    assert steps[0] > old.attrs["steps"]
    np.testing.assert_allclose(final(resumed)[0], final(run(resumed.case))[0], rtol=0, atol=1e-12)


def test_a_newer_format_is_refused(stopped):
    with h5py.File("result.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(pardist.InputError, match="has format 99"):
        pardist.open_result("result.h5")
