"""The time step beside that of the released commit. Each runs in a process of its own, in turns."""

import contextlib
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import BOTH, ENVIRONMENT, ROOT, box, released, show

_ROUNDS = 101
_WORKER = """
import json, sys, time, pardist
simulation = pardist.Simulation(json.loads(sys.argv[1]))
for line in sys.stdin:
    start = time.perf_counter()
    simulation._stepper.advance(int(line))
    print(time.perf_counter() - start, flush=True)
"""


def measure() -> None:
    few = {"polar": 8, "azimuthal": 16}
    folder = released()
    for what, case, steps in (
        ("256 x 256, 288 directions", box([256, 256]), 1),
        ("256 x 256, 64 directions", box([256, 256], angles=few), 2),
        ("32^3, 576 directions", box([32] * 3), 1),
        ("2000 cells, 24 directions", box([2000]), 200),
    ):
        with (
            _worker(folder, case) as old,
            _worker(ROOT, case) as new,
            _worker(ROOT, _varied(case)) as varied,
        ):
            times = np.array([[run(steps) for run in (old, new, varied)] for _ in range(_ROUNDS)])
        plain, graded = np.median(times[1:, 1:] / times[1:, :1], axis=0)
        show(what, f"{plain:.2f} of the released time; graded with two materials, {graded:.2f}")


def _varied(case: dict[str, Any]) -> dict[str, Any]:
    """As many cells, each of another width, and half of them of another material."""
    steps = (np.linspace(0, 1, count + 1) for count in case["domain"]["cells"])
    faces = {
        axis: (np.expm1(s) / np.expm1(1)).tolist() for axis, s in zip("xyz", steps, strict=False)
    }
    other = {"where": f"x > {np.median(faces['x'])}", "material": BOTH | {"group_velocity": 0.5}}
    return case | {"domain": {"faces": faces}, "regions": [other]}


@contextlib.contextmanager
def _worker(folder: Path, case: dict[str, Any]) -> Iterator[Callable[[int], float]]:
    command, pipe = [sys.executable, "-c", _WORKER, json.dumps(case)], subprocess.PIPE
    with subprocess.Popen(
        command, cwd=folder, env=ENVIRONMENT, stdin=pipe, stdout=pipe, text=True
    ) as job:

        def run(steps: int) -> float:
            assert job.stdin and job.stdout
            print(steps, file=job.stdin, flush=True)
            return float(job.stdout.readline())

        yield run
