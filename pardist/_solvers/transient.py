"""From the initial state to `end_time`, landing on the time of every frame."""

import bisect

import numpy as np

from pardist._solvers.explicit import SamplingStepper
from pardist._solvers.history import History
from pardist._solvers.implicit import ImplicitStepper
from pardist._solvers.instruments import Reading
from pardist._solvers.solver import Solver
from pardist._solvers.stepper import Stepper
from pardist._status import Status
from pardist._unit_text import duration, with_unit


class Transient(Solver):
    """A transient by explicit steps."""

    stepper_class: type[Stepper] = SamplingStepper

    def __init__(self, stepper: Stepper, history: History) -> None:
        super().__init__(stepper, history)
        self._times = self.state.plan.steps.frame_times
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
        return self.stepper.reading()

    @property
    def starts_at_milestone(self) -> bool:
        return not self.history.times

    @property
    def shows_temperatures(self) -> bool:
        return True

    def progress(self, seconds_per_step: float) -> tuple[float, str]:
        fraction = self.stepper.time / self._times[-1]
        left = duration((1 - fraction) * self.state.plan.steps.count * seconds_per_step)
        return fraction, f"{fraction:.0%}, t = {with_unit(self.stepper.time, 's')}, {left} left"

    def _keep_accounts(self, reading: Reading) -> None:
        """The imbalance is what came in less what is stored, over the most that has moved."""
        *inputs, stored = energies = self.stepper.energies()
        moved = self.state.subdomain.space.sum(float(np.abs(self.state.stored()).sum()))
        most = max(*np.abs(energies), moved)
        self.history.energies.append(energies)
        self.history.imbalance = (sum(inputs) - stored) / most if np.any(inputs) else None

    def _keep_probes(self, frame: int, temperatures: np.ndarray) -> None:
        if frame == 0:  # the steps keep the rest
            super()._keep_probes(frame, temperatures)

    def _frames_passed(self) -> int:
        reached = max([self.stepper.time, *self.history.times[-1:]])  # a frame may end a detour
        return bisect.bisect_right(self._times, reached * (1 + 1e-13))

    def _update_status(self) -> None:
        if self._frames_passed() == len(self._times):
            self.status = Status.FINISHED
        elif self.steps_left <= 0:
            self.status = Status.INTERRUPTED
            self.remark = "run.max_steps came before run.end_time; raise it to go on"


class ImplicitTransient(Transient):
    """A transient by implicit steps."""

    stepper_class = ImplicitStepper

    def progress(self, seconds_per_step: float) -> tuple[float, str]:
        stepper = self.stepper
        now, step = with_unit(stepper.time, "s"), with_unit(stepper.step, "s")
        fraction = stepper.time / self._times[-1]
        return fraction, f"t = {now} after {stepper.steps} steps, now of {step}"
