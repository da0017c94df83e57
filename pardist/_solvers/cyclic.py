"""The state that drives settle into, when they repeat.

It starts from the steady state under their mean. Periods follow as periods.py says, until one ends
where it began. One more gives the frames.
"""

from pardist._solvers.anderson import Anderson
from pardist._solvers.connected_parts import ConnectedParts
from pardist._solvers.history import History
from pardist._solvers.local import LocalKrylov
from pardist._solvers.mean_drives import mean_drive, on_repeating, require_cycle
from pardist._solvers.periods import LocalPeriodStepper, PeriodStepper
from pardist._solvers.steady import Krylov
from pardist._solvers.steady_conditions import Invariants
from pardist._solvers.stepper import Stepper
from pardist._solvers.transient import Transient
from pardist._status import Status

MOST_PERIODS = 100


class Cyclic(Transient):
    """A periodic state, with fixed properties. Its history has a residual for each period."""

    stepper_class: type[Stepper] = PeriodStepper
    steady_class = Krylov
    stepper: PeriodStepper

    def __init__(self, stepper: Stepper, history: History) -> None:
        super().__init__(stepper, history)
        state = self.state
        self._parts = ConnectedParts(state.body)
        require_cycle(self._parts, state.driver)
        self.notes += on_repeating(state.driver, state.body)
        self._invariants = Invariants(self._parts, state.initial_energies)
        self._anderson = Anderson(state.team)
        self._steady: Krylov | None = None
        if stepper.steps:
            self.stepper.count_energy_from_start()
        else:
            drive = mean_drive(self._parts, state.driver)
            self._steady = self.steady_class(Stepper(state, History()), History(), drive)

    @property
    def starts_at_milestone(self) -> bool:
        return False

    def advance(self, most_steps: int) -> bool:
        if self.history.times:
            return super().advance(most_steps)
        if self._steady:
            self._steady.advance(most_steps)
            if self._steady.status is not None:  # it is only a start, so any end will do
                self._steady = None
                self.stepper.begin_period()
            return False
        target = self._times[self._frames_passed()]
        self.stepper.advance(min(most_steps, self.steps_left), target)
        if self.stepper.time == self._times[-1]:
            self._begin_next_period()
            if self._has_settled or len(self.history.residuals) >= MOST_PERIODS:
                return True
        self._update_status()
        return False

    def progress(self, seconds_per_step: float) -> tuple[float, str]:
        fraction, residuals = self.stepper.time / self._times[-1], self.history.residuals
        text = "the steady state under the mean drive"
        if self.history.times:
            text = f"{fraction:.0%} of the last period"
        elif not self._steady:
            text = f"{fraction:.0%} of period {len(residuals) + 1}"
            if residuals:
                text += f", off by {residuals[-1][1]:.1e} (goal {self.settings.tolerance:g})"
        return fraction, text

    @property
    def _has_settled(self) -> bool:
        return self.history.residuals[-1][1] <= self.settings.tolerance

    def _begin_next_period(self) -> None:
        """Correct the state. The period must have closed, and no slow mode may be left."""
        state, stepper = self.state, self.stepper
        gap, _ = stepper.moved()
        stepper.correct(self._parts)
        self._invariants.restore(state.f)
        self._anderson.mix(stepper.start, state.unknowns)
        _, correction = stepper.moved()
        self.history.residuals.append((stepper.steps, max(gap, correction)))
        stepper.begin_period()

    def _update_status(self) -> None:
        super()._update_status()
        if self.status is Status.INTERRUPTED:
            self.remark = "run.max_steps came before the last period; raise it to go on"
        elif self.status is Status.FINISHED and self._has_settled:
            self.status = Status.CONVERGED
        elif self.status is Status.FINISHED:
            self.status = Status.NOT_CONVERGED
            self.remark = (
                f"after {len(self.history.residuals)} periods the state still moves by "
                f"{self.history.residuals[-1][1]:.1e} from one to the next. If that "
                "is accurate enough, raise run.tolerance. Otherwise waves may be hardly damped"
            )


class LocalCyclic(Cyclic):
    """A periodic state, with properties that follow the temperature."""

    stepper_class = LocalPeriodStepper
    steady_class = LocalKrylov
