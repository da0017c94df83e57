"""From command to result, beside the released commit."""

import tempfile
from functools import partial
from typing import Any

from benchmarks.common import ROOT, child, in_turns, released, show
from pardist._case.examples import example_path


def measure() -> None:
    show("--help", f"{in_turns(partial(child, '-m', 'pardist', '--help'))[0]:.2f} s")
    for name in ("film", "grating", "in-plane"):
        with tempfile.TemporaryDirectory() as cache:
            # Bytecode is kept, as it is in an installed package.
            variables: dict[str, Any] = {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
            command = partial(child, "-m", "pardist", str(example_path(name)), **variables)
            runs = [partial(command, PYTHONPATH=str(folder)) for folder in (ROOT, released())]
            cold, warm = in_turns(*runs, rounds=1), in_turns(*runs, rounds=5)
        figures = (
            f"{new:.1f} s, {new / old:.2f} of the released time" for new, old in (warm, cold)
        )
        show(f"the {name} example", "; the first time ".join(figures))
