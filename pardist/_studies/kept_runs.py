"""Runs that a study keeps in a folder, so that the next one need not repeat them."""

import contextlib
import hashlib
from pathlib import Path

from pardist._case.schema import Case
from pardist._case.stack import Stack
from pardist._errors import InputError, PardistError
from pardist._output.result import Result, has_signal, status_of
from pardist._parallel.team import Team
from pardist._plan.plan import Plan, on_most_ranks
from pardist._running.launch import as_stored, job_for, on_grid
from pardist._version import __version__


def digest_of(case: Case | Stack) -> str:
    """Return a short name for all that decides a case's result."""
    settings, named_files = as_stored(case)
    settings["run"].pop("wall_time", None)
    return hashlib.sha256(repr((__version__, settings, named_files)).encode()).hexdigest()[:12]


def is_reusable(case: Case | Stack) -> bool:
    """Tell whether the digest is enough. It holds only a function's name, and not its body."""
    return not any(callable(value.value) for _, value in case.expressions())


def is_finished(path: Path, case: Case | Stack) -> bool:
    with contextlib.suppress(InputError), Result(path) as result:
        return status_of(result).is_success and has_signal(result) == isinstance(case, Stack)
    return False


def plan_on(case: Case | Stack, ranks: int) -> Plan:
    """Plan what a case solves on a grid, on as many ranks as that can use."""
    return on_most_ranks(on_grid(case), ranks)


def solve_on(case: Case | Stack, ranks: int, team: Team, path: Path) -> None:
    """Run a case on the first ranks of a team. All make the call, and all learn of a failure."""
    working, failure, resume = team.split(int(team.rank < ranks)), None, is_reusable(case)
    if team.rank < ranks:
        try:
            with working.together():
                job = job_for(case, working, path, quiet=True, warns=False)
            job.run(resume=resume, overwrite=not resume).close()
        except PardistError as error:
            if error.ranks < ranks and ranks > 1:
                raise
            failure = error
    if failure := team.broadcast(failure):
        raise team.shared(failure)
