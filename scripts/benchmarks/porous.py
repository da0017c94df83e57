"""A membrane of silicon with staggered round pores, against Monte Carlo walks."""

import pardist
from benchmarks.common import ROOT, show, solve

_WALKED = 67.10  # W/m/K, +- 0.14


def measure() -> None:
    path = ROOT.parent / "shared/benchmarks/nanoporous.yaml"
    if not path.exists():
        show("the nanoporous membrane", "skipped: its published bands are not at hand")
        return
    for cells, polar in ((40, 8), (80, 8), (40, 16), (80, 16)):
        changes = {"domain.cells": [cells] * 2, "angles.polar": polar}
        attrs = solve(pardist.load_case(path, changes))
        found = attrs["effective_conductivity"]
        show(
            f"{cells} x {cells} cells, {polar} x 16 angles",
            f"{found:.2f} W/m/K ({found / _WALKED - 1:+.1%}), {attrs['steps']} calls",
        )
