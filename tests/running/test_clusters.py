"""What a cluster does to a run: other libraries, logs, limits, signals and shared folders."""

import os
import pickle
import resource
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from crystal_files import Crystal, load
from helpers import FEW_ANGLES, case, command, hot_wall, kn, python, write_case

import pardist
from pardist import _cache
from pardist._grid import cell_means, misfits
from pardist._materials import disk_cache, loading
from pardist._parallel.team import Team
from pardist._running.job import Job
from pardist._solvers.linear.vectors import PackedBasis

FILM = case([16], kn(0.1), hot_wall(1))
_LINKED = "import {0} as linked\ndef ImportPETSc(): return linked"
BROKEN_PETSC = {
    "does not start": {"__init__": "raise ImportError('libpetsc.so: not found')"},
    "another MPI": {"__init__": "", "lib": _LINKED.format("numpy.random._common")},
    "real numbers": {
        "__init__": "def init(*_, **__): pass",
        "lib": _LINKED.format("mpi4py.MPI"),
        "PETSc": "ScalarType = complex",
    },
}
_SHARING = """
import pardist
from pardist._solvers.linear.preconditioner import moment_design
moment_design._WORTH_SHARING = moment_design._DIRECT_WORK = 0
print(pardist.run("case.yaml").status)
"""


@pytest.mark.parametrize("fault", BROKEN_PETSC)
def test_a_petsc_that_cannot_be_used_is_passed_over_with_a_note(fault):
    Path("petsc4py").mkdir()
    for name, text in BROKEN_PETSC[fault].items():
        Path(f"petsc4py/{name}.py").write_text(text)
    write_case(case([12, 12], kn(0.1), hot_wall(2), angles=FEW_ANGLES))
    done = python("-c", _SHARING, ranks=2)
    assert (done.returncode, done.stdout.count("converged")) == (0, 2)
    assert done.stderr.count("one rank solves the moments") == 1 and fault in done.stderr


@pytest.mark.parametrize("under_open_mpi", [False, True])
def test_open_mpis_terminal_gets_no_progress_bar(under_open_mpi, monkeypatch, capsys):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("OMPI_COMM_WORLD_SIZE", raising=False)
    if under_open_mpi:
        monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "1")
    pardist.run(FILM, quiet=False)
    assert ("\x1b[" in capsys.readouterr().out) != under_open_mpi


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_the_memory_check_heeds_ulimit(kind):
    large = case([900, 900], kn(0.1), hot_wall(2), angles={"polar": 16, "azimuthal": 16})
    done = command(write_case(large), preexec_fn=lambda: resource.setrlimit(kind, (2**31, 2**31)))
    assert done.returncode == 2 and "GiB of memory on a node" in done.stderr


def test_converge_reports_what_it_has_when_memory_runs_out(monkeypatch):
    true = Job.run

    def run(self, **options):
        if self._plan.geometry.cells[0] > 16:
            raise MemoryError
        return true(self, **options)

    monkeypatch.setattr(Job, "run", run)
    outcome = pardist.converge(FILM, 1e-6)
    assert not outcome.is_met and "effective_conductivity" in outcome.quantities
    assert any("out of memory" in remark for remark in outcome.remarks)


_LOOP = """
import os, signal, pardist
for n in range(3):
    stop = lambda _: os.kill(os.getpid(), signal.SIGTERM)
    pardist.run("case.yaml", output=f"{n}.h5", callback=stop)
"""


def test_sigterm_ends_a_python_loop_after_its_checkpoint():
    write_case(case([16], kn(0.1), hot_wall(1), 1e4, initial=0))
    assert python("-c", _LOOP).returncode == 75
    assert sorted(path.name for path in Path().glob("*.h5")) == ["0.checkpoint.h5", "0.h5"]


def test_a_scripts_own_handler_hears_sigterm():
    heard = []
    before = signal.signal(signal.SIGTERM, lambda *_: heard.append(1))
    try:
        pardist.run(FILM, callback=lambda _: os.kill(os.getpid(), signal.SIGTERM))
    finally:
        signal.signal(signal.SIGTERM, before)
    assert heard == [1]


def test_the_work_on_regions_grows_with_their_edges_alone(monkeypatch):
    boxes, true = [], misfits.canvases
    monkeypatch.setattr(misfits, "canvases", lambda *x: boxes.append(len(x[2])) or true(*x))
    disc = "hypot(x - {}, y - 0.5) < 0.04"
    regions = [
        {"where": disc.format(0.05 + n / 10), "material": kn(0.2), "surface": "staircase"}
        for n in range(10)
    ]
    pardist.Simulation(case([100, 100], kn(0.1), hot_wall(2), regions=regions, angles=FEW_ANGLES))
    assert 0 < sum(boxes) < 100 * 100 / 5


def test_many_sines_are_sampled_a_few_times_in_each_cell(monkeypatch):
    points, true = [], cell_means._samples

    def samples(*arguments):
        points.append((found := true(*arguments)).size)
        return found

    monkeypatch.setattr(cell_means, "_samples", samples)
    source = " + ".join(f"sin({7 * n} * x + {5 * n} * y)" for n in range(1, 12))
    pardist.Simulation(case([60, 60], kn(0.1), hot_wall(2), source=source, angles=FEW_ANGLES))
    assert sum(points) < 100 * 60 * 60


@pytest.mark.parametrize("gain", [1e-7, 1e7])
def test_packed_vectors_neither_overflow_nor_vanish(gain):
    from pardist._compiler.arrays import aligned

    work, random = aligned(10, 64, dtype=np.float32), np.random.default_rng(0)
    basis, scales = PackedBasis(Team(), work, 2, 20), random.uniform(-9, 9, work.shape)
    work[:] = random.normal(size=work.shape)
    basis.extend(0, work)
    for n in range(1, 20):
        work *= np.float32(gain * scales)
        # It stretches a unit vector by less than its largest entry, and here by about 5.
        assert gain < np.linalg.norm(basis.extend(n, work)) < 9 * gain


def test_an_entry_of_the_cache_that_another_could_have_written_is_not_read(monkeypatch):
    path = Path("entry")
    _cache.write_entry(path, b"code")
    assert _cache.read_entry(path) == b"code"
    Path("link").symlink_to(path)
    os.link(path, "renamed")
    assert not _cache.read_entry(Path("link")) and not _cache.read_entry(Path("renamed"))
    path.chmod(0o620)
    assert not _cache.read_entry(path)
    path.chmod(0o600)
    monkeypatch.setattr(os, "getuid", lambda: path.stat().st_uid + 1)
    assert not _cache.read_entry(path)


def test_materials_are_cached_without_pickle(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(disk_cache, "LEAST_BYTES", 0)
    monkeypatch.delattr(pickle, "dumps")
    first = load(file=Crystal().alamode())
    monkeypatch.delattr(loading, "read_modes")
    np.testing.assert_equal(load(file="run.result"), first)


def test_info_shows_the_cache_that_is_used(tmp_path):
    Path("file").touch()
    folders = {"NUMBA_CACHE_DIR": str(tmp_path / "file"), "XDG_CACHE_HOME": str(tmp_path / "own")}
    assert str(tmp_path / "own" / "pardist") in command("info", env=folders).stdout
