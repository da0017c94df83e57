"""A problem in memory, to step by hand or to watch from a callback."""

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from pardist._case.formula import AXES
from pardist._case.reader import CaseLike, load_case
from pardist._case.schema import Case
from pardist._case.stack import Stack
from pardist._errors import InputError
from pardist._output.format import DIMENSIONS, units_of
from pardist._output.parallel_io import in_file_order
from pardist._output.recorder import block_fields
from pardist._parallel.team import join
from pardist._plan.plan import make_plan
from pardist._solvers.choice import solver_class
from pardist._solvers.history import History
from pardist._solvers.solver import Solver
from pardist._solvers.state import State

if TYPE_CHECKING:
    import xarray

_STEPS_AT_ONCE = 1000  # so that Ctrl-C is heard, and a blow-up is seen


class Simulation:
    """A case at its initial state. It writes no files. Under MPI, all ranks make every call.

    Args:
        case: A path to a YAML file, a dict of the same shape, or a Case.
        comm: An mpi4py communicator. Default: all the ranks that were launched.
    """

    def __init__(self, case: CaseLike, comm: Any = None) -> None:
        team = join(comm)
        with team.abort_if_alone():
            with team.together():
                if isinstance(case := load_case(case), Stack):
                    raise InputError("a stack of layers cannot be stepped; use pardist.run")
                plan = make_plan(case, team.size)
            self._stepper = solver_class(case.run).stepper_class(State(plan, team), History())
        self._solver: Solver | None = None

    @property
    def _state(self) -> State:
        return self._stepper.state

    @property
    def case(self) -> Case:
        return self._state.plan.case

    @property
    def time(self) -> float:
        return self._stepper.time

    @property
    def time_step(self) -> float:
        """The time step in seconds; with implicit steps, the next one that will be tried."""
        return self._stepper.next_step

    @property
    def steps(self) -> int:
        """Time steps taken, or operator calls of a Krylov solve."""
        return self._stepper.steps

    def step(self, count: int = 1) -> None:
        """Take `count` time steps."""
        if not isinstance(count, numbers.Integral) or count < 0:
            raise InputError(f"the number of steps must be a whole number from 0 up, not {count}")
        with self._state.team.abort_if_alone():
            goal = self.steps + count
            while self.steps < goal:
                self._stepper.advance(min(_STEPS_AT_ONCE, goal - self.steps), measure=True)

    def advance_to(self, time: float) -> None:
        """Step to exactly this time, in seconds."""
        if not self.time * (1 - 1e-13) <= time < np.inf:
            raise InputError(f"cannot go from t = {self.time:g} to t = {time:g}")
        with self._state.team.abort_if_alone():
            while self.time * (1 + 1e-13) < time:
                self._stepper.advance(_STEPS_AT_ONCE, time)

    @property
    def fields(self) -> "xarray.Dataset":
        """The temperatures (z, y, x) and `heat_flux` (z, y, x, component) now, on all cells."""
        import xarray

        state, geometry = self._state, self._state.plan.geometry
        with state.team.abort_if_alone():
            own = block_fields(state, (self._solver or self._stepper).reading())
            fields = {
                name: np.empty(geometry.file_shape + part.shape[3:]) for name, part in own.items()
            }
            for box, part in state.subdomain.space.gather(
                (in_file_order(state.subdomain.cells), own)
            ):
                for name, values in part.items():
                    fields[name][box] = values
            fields = state.subdomain.space.broadcast(fields)
        centres = {
            name: (name, geometry.centres(axis), {"units": "m"})
            for axis, name in enumerate(AXES[: geometry.dimensions])
        }
        return xarray.Dataset(
            {
                name: (
                    DIMENSIONS[1 : 1 + values.ndim],
                    values,
                    {"units": units_of(name)},
                )
                for name, values in fields.items()
            },
            {"time": self.time, **centres},
        )


def watching(solver: Solver) -> Simulation:
    """Return the Simulation that a callback sees of a run."""
    simulation = Simulation.__new__(Simulation)
    simulation._stepper, simulation._solver = solver.stepper, solver
    return simulation
