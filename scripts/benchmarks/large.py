"""Steady solves of realistic cases: beside the released commit, and on two ranks."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import ROOT, child, published, released, show

# A small solve first brings in the libraries. ru_maxrss would carry the parent's peak.
_SOLVE = """
import json, re, sys, numpy, pardist, pyamg
peak = lambda: 1024 * int(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])
path, changes = sys.argv[1], json.loads(sys.argv[2])
axes = len(pardist.load_case(path).domain.cells)
few = {'domain.cells': [4] * axes, 'domain.holes': [], 'angles': {'polar': 2, 'azimuthal': 4}}
pardist.run(pardist.load_case(path, few | {'source': 1, 'boundaries.x': 'adiabatic'}))
before, result = peak(), pardist.run(pardist.load_case(path, changes))
grown, field = peak() - before, result.fields.temperature.values
field = field[numpy.isfinite(field)]
from mpi4py import MPI
if MPI.COMM_WORLD.rank == 0:
    arrays = grown / (8 * field.size * result.attrs['ordinates'])
    seconds, calls = result.attrs['solve_seconds'], int(result.attrs['steps'])
    print(json.dumps([seconds, arrays, calls, field.tolist()]))
"""
_ROUNDS, _ROUNDS_ON_TWO_CORES = 2, 6  # a neighbour on either core slows a run on both


def measure() -> None:
    for name in ("hot-spot", "fin", "cube"):
        if not (path := published(name)):
            continue
        contenders = released(), ROOT
        # These also fill the cache of kernels.
        exact = [
            _solve(path, folder, 0, {"run.tolerance": 1e-10 if name == "hot-spot" else 1e-7})[3]
            for folder in contenders
        ]
        rounds = [[_solve(path, folder, 0, {}) for folder in contenders] for _ in range(_ROUNDS)]
        old, new = (min(runs) for runs in zip(*rounds, strict=True))
        show(name, f"{new[0]:.2f} s, {new[0] / old[0]:.2f} of the released time")
        show("  operator calls; released", f"{new[2]}; {old[2]}")
        show("  peak memory in arrays; released", f"{new[1]:.2f}; {old[1]:.2f}")
        errors = [
            np.abs(np.subtract(run[3], tight)).max() / np.ptp(tight)
            for run, tight in zip((old, new), exact, strict=True)
        ]
        show(
            "  largest error against a tighter solve; released", f"{errors[1]:.1e}; {errors[0]:.1e}"
        )
        one, two, beside = np.min(
            [_on_two_cores(path) for _ in range(_ROUNDS_ON_TWO_CORES)], axis=0
        )
        show(
            "  two ranks; two separate runs side by side",
            f"{one / two:.2f}; {2 * one / beside:.2f} times one",
        )


def _on_two_cores(path: Path) -> tuple[float, float, float]:
    """The times of one rank, of two, and of two separate runs side by side."""
    one, two = (_solve(path, ROOT, ranks, {})[0] for ranks in (0, 2))
    with ThreadPoolExecutor() as pool:
        beside = max(run[0] for run in pool.map(lambda _: _solve(path, ROOT, 0, {}), range(2)))
    return one, two, beside


def _solve(path: Path, package: Path, ranks: int, changes: dict[str, Any]) -> list[Any]:
    arguments = "-c", _SOLVE, str(path), json.dumps(changes)
    return json.loads(child(*arguments, ranks=ranks, PYTHONPATH=str(package)))
