"""From the initial state to `end_time`, landing on the time of every frame."""

import bisect

from pardist._solvers.history import History
from pardist._solvers.solver import Solver
from pardist._solvers.state import Reading
from pardist._solvers.stepper import Stepper


class Transient(Solver):
    def __init__(self, stepper: Stepper, history: History) -> None:
        super().__init__(stepper, history)
        self._times = self.state.plan.frame_times
        self._update_status()

    def advance(self, most_steps: int) -> bool:
        target = self._times[self._frames_passed()]
        arrived = self.stepper.advance(min(most_steps, self.steps_left), target)
        self._update_status()
        return arrived

    @property
    def place(self) -> float:
        return self.stepper.time

    def reading(self) -> Reading:
        return self.state.read_now(self.stepper.fluxes())

    def _frames_passed(self) -> int:
        reached = max([self.stepper.time, *self.history.times[-1:]])  # a frame may end a detour
        return bisect.bisect_right(self._times, reached * (1 + 1e-13))

    def _update_status(self) -> None:
        if self._frames_passed() == len(self._times):
            self.status = "finished"
        elif self.steps_left <= 0:
            self.status = "interrupted"
            self.remark = "run.max_steps came before run.end_time; raise it to go on"
