"""What a run says: its plan, its progress and its summary."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from pardist._case.schema import origin_of
from pardist._case.text import printable
from pardist._compiler.loader import CompileClock
from pardist._output.files import RunFiles
from pardist._output.result import Result
from pardist._parallel.team import Team
from pardist._plan.plan import Plan
from pardist._progress import listening
from pardist._running.control import Stopwatch
from pardist._running.descriptions import describe_plan, table
from pardist._solvers.solver import Solver
from pardist._solvers.stepper import Stepper
from pardist._status import Status
from pardist._unit_text import duration

_QUIET_SET_UP_SECONDS = 3
_FIRST_LINE_SECONDS = 5
_LONGEST_SILENCE_SECONDS = 600


def warn(message: str) -> None:
    print(f"pardist: warning: {printable(message)}", file=sys.stderr, flush=True)


def speaker(team: Team, *, quiet: bool) -> Callable[[str], None]:
    """Return a function that prints a line once for all ranks, unless told to be quiet."""

    def say(text: str) -> None:
        if team.is_root and not quiet:
            print(printable(text), flush=True)

    return say


def _is_watched() -> bool:
    """Tell whether the output goes to a terminal. Open MPI gives its ranks one even for a log."""
    return sys.stdout.isatty() and "OMPI_COMM_WORLD_SIZE" not in os.environ


class Report:
    """What a run prints on its standard output."""

    def __init__(self, plan: Plan, *, speaks: bool) -> None:
        self._plan, self._speaks = plan, speaks
        self._bar: Any = None
        self._next_line = float(_FIRST_LINE_SECONDS)
        self._first_steps = 0
        self._start = time.monotonic()
        self._next_set_up_line = float(_QUIET_SET_UP_SECONDS)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        plan = self._plan
        name = origin_of(plan.case).path or "case"
        self._say(f"{name}: {plan.method.title}\n{table(describe_plan(plan))}")
        silent = CompileClock.announce
        CompileClock.announce = lambda name: self._say(
            f"compiling the {name} kernel (once only) ..."
        )
        try:
            with listening(self._show_set_up):
                yield
        finally:
            CompileClock.announce = silent
            if self._bar is not None:
                self._bar.stop()

    def resumed(self, stepper: Stepper) -> None:
        self._first_steps = stepper.steps
        self._say(f"resuming from the checkpoint at step {stepper.steps}")

    def progress(self, solver: Solver, watch: Stopwatch) -> None:
        """Show progress: a bar on a terminal, and in a log lines that grow sparser."""
        if self._speaks and _is_watched():
            self._draw(*self._state_of(solver, watch))
        elif self._speaks and watch.elapsed >= self._next_line:
            self._next_line = watch.elapsed + min(watch.elapsed, _LONGEST_SILENCE_SECONDS)
            self._say(f"  [{duration(watch.elapsed)}] {self._state_of(solver, watch)[1]}")

    def summary(
        self,
        result: Result,
        findings: dict[str, str],
        solver: Solver,
        watch: Stopwatch,
        files: RunFiles,
        stop: str | None,
    ) -> None:
        steps, rows = solver.stepper.steps, dict(findings)
        if steps > self._first_steps:
            each = watch.spent["solving"] / (steps - self._first_steps) / self._plan.unknowns
            rows["cost"] = f"{each * 1e9:.3g} ns per unknown and {solver.unit.removesuffix('s')}"
        rows["time"] = ", ".join(f"{kind} {duration(s)}" for kind, s in watch.spent.items())
        rows["result"] = str(files.shown_result)
        if result.status == Status.INTERRUPTED:
            rows["checkpoint"] = f"{files.checkpoint}; go on with --resume"
        cause = f" by {stop}" if stop else ""
        self._say(f"{result.status}{cause} after {steps} {solver.unit}\n{table(rows)}")

    def _show_set_up(self, fraction: float, what: str) -> None:
        elapsed = time.monotonic() - self._start
        if not self._speaks or elapsed < self._next_set_up_line:
            return
        if _is_watched():
            self._draw(fraction, what)
        else:
            self._next_set_up_line = 2 * elapsed
            self._say(f"  [{duration(elapsed)}] {what}: {fraction:.0%}")

    def _state_of(self, solver: Solver, watch: Stopwatch) -> tuple[float, str]:
        busy = watch.spent["solving"] + watch.spent.get("output", 0)
        return solver.progress(busy / max(1, solver.stepper.steps - self._first_steps))

    def _draw(self, fraction: float, text: str) -> None:
        if self._bar is None:
            from rich.progress import BarColumn, Progress, TextColumn

            columns = TextColumn(" "), BarColumn(22), TextColumn("{task.description}", markup=False)
            self._bar = Progress(*columns, transient=True, auto_refresh=False)
            self._bar.add_task(text, total=1)
            self._bar.start()
        self._bar.update(0, completed=fraction, description=text, refresh=True)

    def _say(self, text: str) -> None:
        if self._speaks:
            print(printable(text), flush=True)
