"""The public `converge`."""

import math
import os
from pathlib import Path
from typing import Any

from pardist._case.reader import CaseLike, load_case
from pardist._case.schema import origin_of
from pardist._case.settings import are_chosen
from pardist._case.stack import Stack
from pardist._errors import InputError
from pardist._output.files import make_folder
from pardist._parallel.team import join
from pardist._running import signals
from pardist._running.report import speaker
from pardist._studies.converging.outcome import Convergence
from pardist._studies.converging.refinements import Refinements
from pardist._studies.converging.runs import Runs
from pardist._studies.converging.stack_refinements import StackRefinements
from pardist._studies.converging.study import Study

_WALL_TIME = 3600.0


def converge(
    case: CaseLike,
    tolerance: float = 0.01,
    comm: Any = None,
    *,
    quantities: list[str] | None = None,
    folder: str | os.PathLike[str] | None = None,
    wall_time: float | None = None,
    memory: float | None = None,
    quiet: bool = True,
) -> Convergence:
    """Refine cells, directions, bands and the time step. Under MPI, all ranks make the same call.

    Args:
        case: A path to a YAML file, a dict of the same shape, or a Case.
        tolerance: Relative; for a temperature, to its rise.
        comm: An mpi4py communicator. Default: all the ranks that were launched.
        quantities: The names of those to follow. Default: the usual ones.
        folder: Where runs are kept, to be used again. Default: the case's stem + `-converge`.
        wall_time: The seconds that it may take. Default: `run.wall_time`, or else an hour.
        memory: The bytes that a run may take on a node. Default: all that there is.
        quiet: Print nothing.
    """
    team = join(comm)
    say = speaker(team, quiet=quiet)
    with team.abort_if_alone(), signals.listening("SIGUSR1", "SIGTERM"):
        with team.together():
            for name, value in (
                ("tolerance", tolerance),
                ("wall_time", wall_time),
                ("memory", memory),
            ):
                if value is not None and not value > 0:
                    raise InputError(f"{name} must be greater than 0, not {value}")
            loaded: Any = load_case(case)
            is_stack = isinstance(loaded, Stack)
            refinements = StackRefinements(loaded) if is_stack else Refinements(loaded, tolerance)
        folder = Path(folder or f"{(origin_of(loaded).path or Path('case')).stem}-converge")
        team.on_root(lambda: make_folder(folder))
        limits = wall_time or loaded.run.wall_time or _WALL_TIME, memory or math.inf
        study = Study(refinements, Runs(refinements, team, folder, limits, say), tolerance)
        if not are_chosen(loaded.angles):
            study.note("the given directions are replaced by chosen ones")
        if refinements.nears_walls:
            study.note(
                "the grid is refined towards the walls, to resolve their layers of free paths"
            )
        outcome = study.carry_out(quantities, team)
        heard = signals.heard_by_any(team)
    signals.pass_on(heard & {"SIGTERM"})
    return outcome
