"""The public `run`, and the one place that tells a stack of layers from a case on a grid."""

import os
from typing import Any

from pardist._case.reader import CaseLike, load_case
from pardist._case.schema import Case
from pardist._case.stack import Stack
from pardist._output.result import Result
from pardist._output.signal_file import stored_stack
from pardist._parallel.team import Team, join
from pardist._plan.plan import make_plan
from pardist._plan.stored_case import filled_in
from pardist._reflectance.line_heater import LineHeater
from pardist._running import signals
from pardist._running.job import Callback, Job
from pardist._running.stack_job import StackJob


def run(
    case: CaseLike,
    comm: Any = None,
    *,
    output: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    callback: Callback | None = None,
    quiet: bool = True,
) -> Result:
    """Solve a case and write its result file. Under MPI, all ranks make the same call.

    Args:
        case: A path to a YAML file, a dict of the same shape, or a Case.
        comm: An mpi4py communicator. Default: all the ranks that were launched.
        output: The result file. Default: `output.file`, or else the case file's stem + `.h5`,
            or else `result.h5`.
        resume: Go on from the checkpoint, if there is one.
        overwrite: Discard the checkpoint of an unfinished run.
        callback: Called with the Simulation at each frame, frequency or test of convergence.
        quiet: Print nothing but warnings.

    Returns:
        The result. Its `status` tells whether the run finished, converged or was interrupted.

    Raises:
        InputError: The case or a file is at fault. Nothing was changed.
        RunError: The run failed on the way.
        SystemExit: SIGTERM came, and the checkpoint is written. Ctrl-C raises KeyboardInterrupt.
    """
    team = join(comm)
    with team.abort_if_alone():
        with team.together():
            job = job_for(load_case(case), team, output, quiet=quiet)
        result = job.run(resume=resume, overwrite=overwrite, callback=callback)
    signals.pass_on(job.signals)
    return result


def job_for(
    case: Case | Stack,
    team: Team,
    output: str | os.PathLike[str] | None,
    *,
    quiet: bool,
    warns: bool = True,
) -> Job | StackJob:
    if isinstance(case, Stack):
        return StackJob(case, team, output, quiet=quiet, warns=warns)
    return Job(case, team, output, quiet=quiet, warns=warns)


def on_grid(case: Case | Stack) -> Case:
    """Return what is solved on a grid: the case itself, or a stack's line heater."""
    return LineHeater(case).case() if isinstance(case, Stack) else case


def as_stored(case: Case | Stack) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the case that a result of it holds, and the digests of the files that it names."""
    if isinstance(case, Stack):
        return stored_stack(case), LineHeater(case).named_files
    plan = make_plan(case, 1)
    return filled_in(plan), plan.named_files
