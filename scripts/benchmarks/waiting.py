"""What a user waits for, beside the last release: compiling, and whole commands."""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from subprocess import CalledProcessError

from benchmarks.common import ROOT, child, in_turns, published, released, show, solve
from pardist._case.examples import example_paths
from pardist._case.reader import load_case

_UNFINISHED = 3, 75  # the exit statuses of a run that reaches its limit of steps
_GRADED_BETWEEN_MIRRORS = {
    "boundaries.x": {"type": "adiabatic", "specularity": 1},
    "domain.refine": [
        {"x": ["0.4 * L", "0.6 * L"], "width": "L / 800"},
        {"y": "L", "width": "L / 800"},
    ],
}
_SECONDS = r"([\d.]+) (s|min)"


def measure() -> None:
    commands()
    two_ranks()
    compiling()


def commands() -> None:
    if path := published("mirrored-film"):
        show("mirrored-film", f"{solve(path)['steps']} calls")
    if path := published("hot-spot"):
        graded = load_case(path, _GRADED_BETWEEN_MIRRORS)
        show("hot-spot, graded and between mirrors", f"{solve(graded)['steps']} calls")
    cases = {name: published(name) for name in ("cube", "fin")}
    for name, path in (cases | {"hemt": released() / "pardist/examples/hemt.yaml"}).items():
        if path:
            runs = [partial(_command, path, folder) for folder in (ROOT, released())]
            new, old = in_turns(*runs, rounds=8)
            show(f"{name}, from command to result", f"{new / old:.2f} ({new:.1f} s)")


def two_ranks() -> None:
    cases = {name: published(name) for name in ("cube", "fin")}
    for name, path in (cases | {"the nanosheets example": example_paths()["nanosheets"]}).items():
        if path:
            rounds = [
                [_spent("solving", _command(path, ROOT, ranks)) for ranks in (1, 2)]
                + [_side_by_side(path)]
                for _ in range(3)
            ]
            one, two, both = map(min, zip(*rounds, strict=True))
            figures = f"{one / two:.2f}; two separate runs gain {2 * one / both:.2f}"
            show(f"{name}: the solve's speed-up on two ranks", figures)


def compiling() -> None:
    """Run the release's examples on one rank and then on two, from an empty cache."""
    totals = []
    for folder in (ROOT, released()):
        with tempfile.TemporaryDirectory() as cache:
            examples = sorted(released().glob("pardist/examples/*.yaml"))
            totals.append([_compile_seconds(examples, folder, n, cache) for n in (1, 2)])
    new, old = map(sum, totals)
    show("compiling for the release's examples", f"{new / old:.2f} ({new:.0f} s)")
    show(
        "  of that on two ranks, now; in the release", f"{totals[0][1]:.1f} s; {totals[1][1]:.1f} s"
    )
    with tempfile.TemporaryDirectory() as cache:
        compile_all = partial(child, "-m", "pardist", "compile", NUMBA_CACHE_DIR=cache)
        show("pardist compile", f"{in_turns(compile_all, rounds=1)[0]:.0f} s")
        kernels = set(Path(cache).glob("pardist/kernels/*"))
        for ranks in (1, 2):
            _compile_seconds(list(example_paths().values()), ROOT, ranks, cache)
        added = set(Path(cache).glob("pardist/kernels/*")) - kernels
        show("  files that all examples then add to the cache", str(len(added)))


def _compile_seconds(cases: list[Path], folder: Path, ranks: int, cache: str) -> float:
    """Return what some cases spend on their kernels. A few calls or steps need them all."""
    total = 0.0
    for case in cases:
        options = ["--set", "run.max_steps=4"] if "layers:" not in case.read_text() else []
        said = _command(case, folder, ranks, *options, NUMBA_CACHE_DIR=cache)
        total += _spent("kernel loading", said)
    return total


def _command(case: Path, folder: Path, ranks: int = 0, *options: str, **variables: str) -> str:
    arguments = "-m", "pardist", str(case), *options
    try:
        return child(*arguments, ranks=ranks, PYTHONPATH=str(folder), **variables)
    except CalledProcessError as error:
        if error.returncode not in _UNFINISHED:
            raise
        return error.output


def _side_by_side(case: Path) -> float:
    """Return the time of the slower of two solves at once, which is the machine's ceiling."""
    with ThreadPoolExecutor(2) as pool:
        return max(_spent("solving", said) for said in pool.map(_command, [case] * 2, [ROOT] * 2))


def _spent(part: str, summary: str) -> float:
    """Read a time from a run's summary."""
    found = re.search(f"{part} {_SECONDS}", summary)
    return float(found[1]) * (60 if found[2] == "min" else 1) if found else 0.0
