"""Cases, timers and child processes for the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import pardist
from pardist._case.yaml_io import dump_yaml

ROOT = Path(__file__).parents[2]
RELEASE = "c93cd53"
BOTH = {"kn_resistive": 0.1, "kn_normal": 0.1}
COLD = {"type": "isothermal", "temperature": 0}
# Ahead of anything else on the path, so that mpirun is this environment's own.
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
    "PYTHONDONTWRITEBYTECODE": "",  # it is kept, as it is in an installed package
}
_FOR_LAUNCHER = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def box(cells: list[int], material: dict[str, Any] = BOTH, **sections: Any) -> dict[str, Any]:
    """A transient in a unit box with one hot wall, on 24 x 24 angles unless told otherwise."""
    sides = dict.fromkeys("yz"[: len(cells) - 1], COLD)
    return {
        "domain": {"size": [1] * len(cells), "cells": cells},
        "material": material,
        "angles": {"polar": 24},
        "boundaries": {"x_min": COLD | {"temperature": 1}, "x_max": COLD, **sides},
        "initial": {"temperature": "sin(3 * x)"},
        "run": {"mode": "transient", "end_time": 0.2 / cells[0] * 4},
        **sections,
    }


class Steps:
    """Takes time steps as a run does, when called."""

    def __init__(self, case: Any, count: int = 1, comm: Any = None) -> None:
        self.simulation, self.count = pardist.Simulation(case, comm), count
        self.plan = self.simulation._state.plan
        self.updates = count * self.plan.ordinates * int(np.prod(self.plan.geometry.cells))
        self()

    def __call__(self) -> None:
        self.simulation._stepper.advance(self.count)

    def copier(self) -> Callable[[], None]:
        source = self.simulation._state.unknowns
        target = source.copy()
        return lambda: np.copyto(target, source)


def in_turns(*actions: Callable[[], object], rounds: int = 9) -> np.ndarray:
    """The best time of each action. Noise only ever adds, and taking turns spreads it evenly."""
    times = np.empty((rounds, len(actions)))
    for round_, n in np.ndindex(times.shape):
        start = time.perf_counter()
        actions[n]()
        times[round_, n] = time.perf_counter() - start
    return times.min(axis=0)


def child(*arguments: str, ranks: int = 0, case: Any = None, **variables: str) -> str:
    """Run Python in a scratch folder that holds `case` as case.yaml; return what it prints."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.yaml").write_text(dump_yaml(case))
        command = [*launcher, sys.executable, *arguments]
        environment = ENVIRONMENT | (_FOR_LAUNCHER if ranks else {}) | variables
        done = subprocess.run(command, cwd=folder, env=environment, text=True, capture_output=True)
    faults = [line for line in done.stderr.splitlines(True) if "warning:" not in line]
    sys.stderr.writelines(faults)
    done.check_returncode()
    return done.stdout


def released() -> Path:
    """A folder with the released commit's package. A fixed place keeps its kernels."""
    folder = Path(tempfile.gettempdir(), f"pardist-{RELEASE}")
    folder.mkdir(exist_ok=True)
    archive = subprocess.check_output(["git", "archive", RELEASE, "pardist"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def published(name: str) -> Path | None:
    """A realistic case, whose bands are not the project's to ship."""
    path = ROOT.parent / f"shared/benchmarks/{name}.yaml"
    if not path.exists():
        show(name, "skipped: it is not at hand")
    return path if path.exists() else None


def solve(case: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return pardist.run(case, output=Path(folder, "result.h5")).attrs


def show(what: str, figure: str) -> None:
    print(f"  {what:<60}{figure}", flush=True)
