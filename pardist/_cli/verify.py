"""`pardist verify` compares the solver with exact solutions."""

import math
from argparse import Namespace
from pathlib import Path

from pardist._case.text import printable
from pardist._cli.common import launched
from pardist._studies.device_checks import CHECKS
from pardist._studies.paper import SCHEMES, TESTS, Comparison, compare, convergence

_LEAST_ORDER = 1.9  # the scheme is of second order, which finite grids show only nearly


def execute(arguments: Namespace) -> int:
    folder = arguments.output or Path("verification")
    with launched() as team:
        return team.on_root(lambda: _verify(folder, march=arguments.march))


def _verify(folder: Path, *, march: bool) -> int:
    from pardist._studies.figures import write_figures

    folder.mkdir(parents=True, exist_ok=True)
    print("Largest error against the exact solution (and the most allowed)")
    print(f"{'figure':<8}{'case':<38}" + "".join(f"{name + ' scheme':<27}" for name in SCHEMES))
    comparisons: list[Comparison] = []
    for test in TESTS:
        row = [compare(test, scheme, march=march and scheme == "paper") for scheme in SCHEMES]
        cells = [
            f"{c.error:.1e} ({test.allowed(c.scheme):.0e}) {_verdict(c.passed):<11}" for c in row
        ]
        print(f"{test.panel:<8}{test.example + ', ' + test.name:<38}{''.join(cells)}", flush=True)
        comparisons += row
    write_figures(comparisons, folder)
    misses = sum(not comparison.passed for comparison in comparisons)

    print(f"\nGrid convergence of a grating; the last order must reach {_LEAST_ORDER}")
    for scheme in SCHEMES:
        order, coarser = math.nan, math.nan
        for cells_across, error in convergence(scheme):
            order, coarser = math.log2(coarser / error), error
            shown = "" if math.isnan(order) else f"order {order:.2f}"
            print(f"{scheme:<9}{cells_across:>4} cells   error {error:.2e}   {shown}")
        misses += not order >= _LEAST_ORDER
    print("\nBeyond the paper, with chosen directions: the relative error (and the most allowed)")
    for check in CHECKS:
        error = check.error()
        verdict = "pass" if error <= check.allowed else "MISS"
        print(f"{check.name:<63}{error:.1e} ({check.allowed:.0e}) {verdict}", flush=True)
        misses += verdict != "pass"
    print(printable(f"\n{misses or 'No'} misses. The figures are in {folder}"))
    return 1 if misses else 0


def _verdict(passed: bool) -> str:
    return "ok" if passed else "MISS"
