"""The conductivity tensor of a periodic cell, k_ij = -q_i / g_j, by a steady solve for each axis.

The solves share their body and their preconditioner. Each gives one frame.
"""

from dataclasses import replace

import numpy as np

from pardist._case.schema import Case
from pardist._case.settings import Angles, Parallel
from pardist._errors import InputError
from pardist._grid.geometry import Geometry
from pardist._parallel.team import Team
from pardist._plan.plan import on_most_ranks
from pardist._solvers.explicit import GuessStepper
from pardist._solvers.history import History
from pardist._solvers.instruments import Reading, flux_along_axes
from pardist._solvers.state import State
from pardist._solvers.steady import Krylov
from pardist._solvers.stepper import Stepper
from pardist._status import Status


class Tensor(Krylov):
    """The steady states under each gradient in turn."""

    has_one_frame = False

    def __init__(self, stepper: Stepper, history: History) -> None:
        super().__init__(stepper, history)
        self._gradients = self.state.plan.geometry.gradients
        self._pose(replace(self.state.drive, gradient=self._gradients[self._in_hand]))

    @property
    def place(self) -> float:
        """The number of the axis along which the gradient lies."""
        return float(np.flatnonzero(self.state.drive.gradient)[0])

    def advance(self, most_steps: int) -> bool:
        done = len(self.history.times)
        if done == len(self._gradients):
            self._finish()
            return False
        if done != self._in_hand:
            self.stepper.memory = np.array([done])
            self.state.start_under(self._gradients[done])
            self._pose(replace(self.state.drive, gradient=self._gradients[done]))
        super().advance(most_steps)
        is_solved = self.status is Status.CONVERGED
        if is_solved:
            self.status = None
        return is_solved

    def progress(self, seconds_per_step: float) -> tuple[float, str]:
        fraction, text = super().progress(seconds_per_step)
        along = "xyz"[int(self.place)]
        return (self._in_hand + fraction) / len(self._gradients), f"along {along}: {text}"

    @property
    def _in_hand(self) -> int:
        """The number of the solve that the state belongs to, which a checkpoint keeps."""
        memory = self.stepper.memory
        return int(memory[0]) if len(memory) else 0

    def _keep_accounts(self, reading: Reading) -> None:
        imbalance = self._share(reading.fluxes.walls.sum(), reading.fluxes)
        self.history.imbalance = max(self.history.imbalance or 0.0, imbalance, key=abs)

    def _finish(self) -> None:
        plan, history = self.state.plan, self.history
        self.status = Status.CONVERGED
        space = plan.case.angles.space
        if any(np.isinf(medium.bulk_conductivities(space)).any() for medium in plan.media):
            history.fourier_tensor = np.full((3, 3), np.nan)
        elif plan.phonons:
            history.fourier_tensor, warnings = _under_fourier(plan.case, self.state.team)
            new = [text for text in warnings if text not in history.warnings]
            self.notes += [f"for fourier_tensor: {text}" for text in new]
        else:
            history.fourier_tensor = conductivity_tensor(plan.geometry, history)


def conductivity_tensor(geometry: Geometry, history: History) -> np.ndarray:
    """Return the 3 x 3 tensor of the frames so far, with NaN along axes that are not periodic."""
    tensor, periodic = np.full((3, 3), np.nan), np.flatnonzero(geometry.periodic)
    frames = zip(periodic, geometry.gradients, history.side_fluxes, strict=False)
    for axis, gradient, sides in frames:
        tensor[periodic, axis] = -flux_along_axes(sides)[periodic] / gradient[axis]
    return tensor


def _under_fourier(case: Case, team: Team) -> tuple[np.ndarray, list[str]]:
    """Return the tensor of a cell under Fourier's law, and its warnings. All ranks call it."""
    changes = {
        "run": case.run.model_copy(update={"model": "fourier", "max_steps": None}),
        "scheme": case.scheme.model_copy(update={"cfl": None, "time_step": None}),
        "angles": Angles(space=case.angles.space),
        "parallel": Parallel(),
    }
    unknown = np.full((3, 3), np.nan)
    try:
        with team.together():
            plan = on_most_ranks(case.model_copy(update=changes), team.size)
    except InputError as error:
        return unknown, [str(error)]
    is_needed = team.rank < plan.layout.ranks
    working = team.split(int(is_needed))
    outcome: tuple[np.ndarray, list[str]] = unknown, []
    if is_needed:
        try:
            history, state = History(), State(plan, working)
            solver = Tensor(GuessStepper(state, history), history)
            while solver.status is None:
                if solver.advance(1):
                    solver.record(solver.reading())
            remarks = [] if solver.status.is_success else [solver.remark]
            outcome = conductivity_tensor(plan.geometry, history), state.warnings() + remarks
        except InputError as error:
            if error.ranks < working.size and working.size > 1:
                raise
            outcome = unknown, [str(error)]
    return team.broadcast(outcome)
