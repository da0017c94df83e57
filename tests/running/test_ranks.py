"""Whole jobs under the launcher."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    ENVIRONMENT,
    FEW_ANGLES,
    ROOT,
    assert_same_contents,
    case,
    command,
    final,
    hot_wall,
    kn,
    launch,
    python,
    slow,
    write_case,
)
from problems import transient

import pardist
from pardist._output.parallel_io import is_collective

FILM = case([12], kn(1, 1), hot_wall(1))


@pytest.mark.parametrize(
    "run",
    [
        (2, "transients and device or fault or memory_they_share"),
        *slow(*((n, "") for n in (2, 3, 4, 6))),
    ],
    ids=str,
)
def test_under_the_launcher(run):
    """mpi4py's runner turns a failure on one rank into an abort, where pytest alone would hang."""
    options = "-x", "-q", "--with-mpi", "-p", "no:cacheprovider", "-p", "no:xdist", "-k", run[1]
    arguments = "-m", "mpi4py", "-m", "pytest", *options, ROOT / "tests/mpi"
    done = python(*arguments, ranks=run[0], timeout=1200)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "passed" in done.stdout and "skipped" not in done.stdout


@pytest.mark.parametrize(
    ("setting", "status", "words"),
    [
        ("domain.cels=3", 2, "did you mean 'cells'"),
        ("run.max_steps=3", 3, "not converged"),
        ("boundaries.x_min.temperature=1e307", 1, "not finite"),
    ],
)
def test_exit_statuses_and_a_single_message(setting, status, words):
    done = command(write_case(FILM), "--set", setting, "--quiet", ranks=2)
    assert done.returncode == status
    assert done.stderr.count(words) == 1
    assert "Traceback" not in done.stderr


def test_an_exception_on_one_rank_ends_the_job():
    script = (
        "import pardist; from mpi4py import MPI\n"
        "pardist.run('case.yaml', callback=lambda s: s.time > 0 and 1 / (MPI.COMM_WORLD.rank - 1))"
    )
    write_case(transient("film"))
    done = python("-c", script, ranks=2)
    assert done.returncode == 1
    assert "error on rank 1" in done.stderr and "ZeroDivisionError" in done.stderr


def test_a_foreign_launcher_is_refused_before_anything_is_written(tmp_path):
    # This is all that a rank sees of a launcher that its library does not know.
    foreign = "PMI_SIZE" if "Open MPI" in command("info").stdout else "OMPI_COMM_WORLD_SIZE"
    done = command(write_case(FILM), env={foreign: "2"})
    assert done.returncode == 2
    assert "does not belong to the MPI library" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["case.yaml"]


@pytest.mark.parametrize(
    ("ranks", "number"), [(2, signal.SIGUSR1), (None, signal.SIGTERM), (None, signal.SIGINT)]
)
def test_a_signal_leaves_a_checkpoint_and_exits_75(ranks, number):
    arguments = launch("-m", "pardist", write_case(transient("film", 1e4)), ranks=ranks)
    with subprocess.Popen(arguments, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as job:
        try:
            while not Path(".case.h5.frames").exists():
                assert job.poll() is None
                time.sleep(0.05)
            second = command("case.yaml")
            job.send_signal(number)
            assert f"interrupted by {number.name}" in job.communicate(timeout=100)[0]
        finally:
            job.kill()
    assert job.returncode == 75
    assert (second.returncode, "another run is writing" in second.stderr) == (2, True)
    assert pardist.open_result("case.checkpoint.h5").status == "interrupted"


@pytest.mark.slow
def test_a_cold_cache_that_many_jobs_share_stays_sound(tmp_path):
    """Two ranks of a 2D job and two separate 1D jobs compile at once."""
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    sides = hot_wall(2)
    jobs = {"a": (transient("film"), None), "b": (transient("film"), None)}
    jobs["c"] = case([6, 6], kn(1), sides, 0.2, angles=FEW_ANGLES), 2
    running = [
        subprocess.Popen(
            launch("-m", "pardist", write_case(data, f"{name}.yaml"), ranks=ranks),
            env=ENVIRONMENT | cold,
            stdout=subprocess.PIPE,
            text=True,
        )
        for name, (data, ranks) in jobs.items()
    ]
    said = "".join(job.communicate(timeout=250)[0] for job in running)
    assert [job.returncode for job in running] == [0, 0, 0]
    assert "compiling" in said
    for name in "ac":
        again = command(f"{name}.yaml", "-o", "warm.h5", env=cold)
        assert (again.returncode, "compiling" in again.stdout) == (0, False)
        pardist.run(f"{name}.yaml", output="usual.h5")
        assert_same_contents("warm.h5", "usual.h5")
        assert_same_contents(f"{name}.h5", "usual.h5", 1e-12)


@pytest.mark.slow
def test_it_runs_with_no_home_and_nowhere_to_cache(tmp_path):
    """Files stand where the caches would go, which stops root too. The install gets no writes."""
    shutil.copytree(
        Path(pardist.__file__).parent,
        tmp_path / "site/pardist",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    Path(f"pardist-{os.getuid()}").touch()
    installed = set(Path("site").rglob("*"))
    bare = {
        name: value
        for name, value in ENVIRONMENT.items()
        if name not in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")
    }
    bare |= {
        "TMPDIR": str(tmp_path),
        "PYTHONPATH": str(tmp_path / "site"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    if "Open MPI" in command("info").stdout:  # whose version 5 does not start without the variable
        bare["HOME"] = os.devnull
    subprocess.run(
        launch("-m", "pardist", write_case(transient("film"))), env=bare, check=True, timeout=250
    )
    assert set(Path("site").rglob("*")) == installed
    np.testing.assert_array_equal(
        final(pardist.open_result("case.h5"))[0], final(pardist.run(transient("film")))[0]
    )


def test_one_core_needs_no_mpi_library():
    done = command(write_case(FILM), env={"MPI4PY_LIBMPI": "/nonexistent/libmpi.so"})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("variable", "starts"), [("UNRELATED", False), ("PALS_NODEID", True)])
def test_mpi_starts_only_where_a_launcher_may_be(variable, starts):
    script = "import sys, pardist; pardist.run('case.yaml'); print('mpi4py.MPI' in sys.modules)"
    write_case(FILM)
    bare = {name: ENVIRONMENT[name] for name in ("PATH", "HOME") if name in ENVIRONMENT}
    said = subprocess.check_output(launch("-c", script), env=bare | {variable: "0"}, text=True)
    assert said.split()[-1] == str(starts or is_collective())  # such an h5py imports it


def test_info_names_the_writer():
    assert ("collective mpio" if is_collective() else "fallback") in command("info").stdout
