"""`pardist info` shows what this installation is made of."""

import platform
from argparse import Namespace
from importlib.metadata import version

from pardist._cache import writable_folder
from pardist._output.parallel_io import is_collective
from pardist._parallel.petsc import has_petsc, petsc_fault
from pardist._parallel.team import join, library
from pardist._running.descriptions import table
from pardist._version import __version__


def _mpi() -> str:
    try:
        return library()
    except (ImportError, RuntimeError):
        return "none found; one core only"


def _petsc() -> str:
    if not has_petsc():
        return "none; one rank solves moments"
    return f"not usable: {petsc_fault()}" if petsc_fault() else f"petsc4py {version('petsc4py')}"


def execute(_: Namespace) -> int:
    import h5py

    team = join()
    writer = "yes, collective mpio" if is_collective() else "no, ranks write in turn (fallback)"
    rows = {
        "Python": platform.python_version(),
        **{name: version(name) for name in ("numpy", "numba", "scipy", "mpi4py", "h5py")},
        "HDF5": h5py.version.hdf5_version,
        "parallel HDF5": writer,
        "MPI library": _mpi(),
        "PETSc": _petsc(),
        "ranks": str(team.size),
        "kernel cache": str(writable_folder("kernels") or "none can be written; each run compiles"),
    }
    if team.is_root:
        print(f"pardist {__version__}\n{table(rows)}")
    return 0
