"""The runs of a study, within its limits of time and memory. Finished ones are read back."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pardist._case.reader import load_case
from pardist._errors import PardistError
from pardist._output.result import Result, file_of, status_of
from pardist._parallel.memory import usable_memory
from pardist._parallel.team import Team
from pardist._plan.memory import memory_per_rank
from pardist._plan.plan import Plan
from pardist._plan.precision import DOUBLE
from pardist._releases import status_warning
from pardist._running import signals
from pardist._studies.converging.quantities import Measure, measures
from pardist._studies.converging.refinements import Levels, Refinements
from pardist._studies.converging.stack_refinements import StackRefinements
from pardist._studies.kept_runs import digest_of, is_finished, is_reusable, plan_on, solve_on
from pardist._unit_text import duration


class OutOfReach(Exception):
    """A run that cannot be had, and the reason."""


@dataclass(frozen=True)
class Run:
    """What a study keeps of one run."""

    measures: dict[str, Measure]
    warnings: list[str]
    seconds: float
    path: Path


class Runs:
    """The runs of a study. All ranks make every call, and come to the same outcome."""

    def __init__(
        self,
        refinements: Refinements | StackRefinements,
        team: Team,
        folder: Path,
        limits: tuple[float, float],
        say: Callable[[str], None],
    ) -> None:
        """`limits` are the seconds for all runs, and the bytes on a node."""
        self._refinements, self._team, self._folder, self._say = refinements, team, folder, say
        self._deadline = time.monotonic() + limits[0]
        self._ranks_on_node = max(team.allgather(team.ranks_on_node()))
        self._memory = min(team.allgather(min(limits[1], usable_memory(self._ranks_on_node))))
        self.done: dict[Levels, Run] = {}
        self._costs: dict[Levels, float] = {}

    def cost(self, levels: Levels) -> float:
        """Return a cost in proportion to the time that a run takes."""
        if levels not in self._costs:
            plan = plan_on(self._refinements.case(levels), 1)
            steps = 2.0**levels.time_step if plan.method.shorter_steps(0) else plan.steps.count or 1
            self._costs[levels] = plan.unknowns * steps
        return self._costs[levels]

    def get(self, levels: Levels) -> Run:
        """Return a run. The first one's faults are the user's; later ones only end a ladder."""
        try:
            if levels not in self.done:
                self.done[levels] = self._obtain(levels)
        except PardistError as error:
            if not self.done or error.ranks < self._team.size:
                raise
            raise OutOfReach(str(error)) from None
        except MemoryError:
            if not self.done or self._team.size > 1:  # the other ranks do not know of it
                raise
            raise OutOfReach("it ran out of memory") from None
        return self.done[levels]

    def _obtain(self, levels: Levels) -> Run:
        with self._team.together():
            case = self._refinements.case(levels)
            plan = plan_on(case, self._team.size)
            path = self._folder / f"{'_'.join(map(str, levels))}-{digest_of(case)}.h5"
        is_kept = self._team.on_root(lambda: is_reusable(case) and is_finished(path, case))
        if not is_kept:
            left = min(max(self._check_limits(levels, plan), 1e-3), 1e9)
            solve_on(load_case(case, {"run.wall_time": left}), plan.layout.ranks, self._team, path)
        run = self._team.on_root(lambda: _read(path, plan))
        if isinstance(run, OutOfReach):
            raise run
        how = "as before" if is_kept else duration(run.seconds)
        cells = " x ".join(map(str, plan.geometry.cells))
        step = f", steps of level {levels.time_step}" if plan.method.shorter_steps(0) else ""
        self._say(
            f"  {cells} cells, {len(plan.bands)} band(s), {plan.ordinates} ordinates{step}: {how}"
        )
        return run

    def _check_limits(self, levels: Levels, plan: Plan) -> float:
        """Refuse a run that would pass a limit, and return the seconds that are left."""
        needed = memory_per_rank(plan, DOUBLE) * min(self._ranks_on_node, plan.layout.ranks)
        if needed > self._memory and self.done:
            raise OutOfReach(f"it needs {needed / 2**30:.3g} GiB, over the limit of memory")
        if any(self._team.allgather(signals.received())):
            raise OutOfReach("a signal asked to stop")
        left, expected = self._team.broadcast(self._deadline - time.monotonic()), 0.0
        if self.done:
            dearest = max(self.done, key=self.cost)
            expected = self.done[dearest].seconds * self.cost(levels) / self.cost(dearest)
        if expected >= left:
            raise OutOfReach(f"it would take about {duration(expected)}, past the limit of time")
        return left


def _read(path: Path, plan: Plan) -> Run | OutOfReach:
    with Result(path) as result:
        if status_of(result).is_success:
            attrs = result.attrs
            return Run(measures(result, plan), attrs["warnings"], attrs["solve_seconds"], path)
        reason = status_warning(file_of(result))
        return OutOfReach(reason or "it was stopped by the limit of time, or by a signal")
