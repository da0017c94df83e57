"""Reading and merging a million modes, at the first run and at the next."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import box, child, show

_POINTS, _BRANCHES = 33_334, 30
_CONTROL = """&allocations
/
&crystal
  lattvec(:,1) = 0.4 0 0, lattvec(:,2) = 0 0.5 0, lattvec(:,3) = 0 0 0.7
  types = 1, positions(:,1) = 0 0 0
/
"""


def measure() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _write(Path(folder, "run"))
        few = box([4], {"name": "silicon"}, initial={})
        many = box([4], {"file": f"{folder}/run"}, initial={})
        for what, case in (("the library's silicon", few), ("10^6 modes", many), ("again", many)):
            start = time.perf_counter()
            child("-m", "pardist", "check", "case.yaml", case=case, NUMBA_CACHE_DIR=folder)
            show(f"pardist check: {what}", f"{time.perf_counter() - start:.1f} s")


def _write(root: Path) -> None:
    """A ShengBTE folder of random modes."""
    random, count = np.random.default_rng(0), _POINTS * _BRANCHES
    (root / "T300K").mkdir(parents=True)
    (root / "CONTROL").write_text(_CONTROL)
    omega = random.uniform(1, 80, (_POINTS, _BRANCHES))
    rates = np.c_[omega.T.ravel(), 1e-5 * omega.T.ravel() ** 2 * random.lognormal(size=count)]
    tables = {
        "BTE.qpoints": np.c_[np.ones((_POINTS, 3)), random.random((_POINTS, 3))],
        "BTE.omega": omega,
        "BTE.v": random.normal(size=(count, 3)) * [3, 2, 1],
        "T300K/BTE.w_3ph_Normal": rates,
        "T300K/BTE.w_3ph_Umklapp": random.permutation(rates),
    }
    for name, table in tables.items():
        np.savetxt(root / name, table, "%18.10E")
