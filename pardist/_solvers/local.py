"""Steady states and implicit steps, with properties that follow the temperature."""

from dataclasses import replace

import numpy as np

from pardist._solvers.following import MOST_ROUNDS, Following
from pardist._solvers.history import History
from pardist._solvers.implicit import ImplicitStepper, UnsettledStep
from pardist._solvers.state import State
from pardist._solvers.steady import Krylov
from pardist._solvers.stepper import Stepper
from pardist._solvers.transient import ImplicitTransient
from pardist._status import Status

_GAIN = 0.05  # by which a round's solve lessens its error; more is lost when the properties change
_ROUND_OFF = 1e-12  # of the temperature: a gap that no iteration closes
_OF_TOLERANCE = 0.3  # the gap that a stage may leave, over the largest rise so far
_ROUNDS_IN_A_STAGE = 25  # after which a shorter step is cheaper
_FIXED_STEP_GAP = 1e-5  # the same where the user gives the step


class LocalKrylov(Krylov):
    """A steady state by rounds: set the properties, and lessen the error of that linear problem."""

    def __init__(self, stepper: Stepper, history: History) -> None:
        super().__init__(stepper, history)
        self._following, self._gap = Following(self.state, self.linear), np.inf
        self._follow()

    def advance(self, most_steps: int) -> bool:
        if self._gap < self.settings.tolerance:  # the properties have settled
            super().advance(most_steps)
            if self.status is Status.CONVERGED:
                self._following.require_range(self.state.f)
            return True
        goal = None
        while self.steps_left > 0:
            estimate = self.linear.estimate(self._system)
            self._count_calls([estimate.error])
            if not estimate.is_trusted:
                continue
            goal = goal or max(_GAIN * estimate.error, self.settings.tolerance / 4)
            if estimate.error <= goal or estimate.has_stalled:
                break
            errors = self.linear.improve(self._system, estimate, goal, self.steps_left)
            self._count_calls(errors)
            if not errors or errors[-1] <= goal:
                break
        self.linear.parts.restore_invariants()
        self._follow()
        if self.steps_left <= 0:
            self.status, self.remark = Status.NOT_CONVERGED, "run.max_steps came first; raise it"
        elif self._following.rounds > MOST_ROUNDS:
            self._following.require_range(self.state.f)
            self.status = Status.NOT_CONVERGED
            self.remark = (
                f"after {MOST_ROUNDS} rounds the properties are still off by {self._gap:.1e} of "
                "the range of temperatures. If that is accurate enough, raise run.tolerance. "
                "Otherwise the heat may be running away, or the grid may be too coarse"
            )
        return True

    def progress(self, seconds_per_step: float) -> tuple[float, str]:
        fraction, text = super().progress(seconds_per_step)
        return (
            fraction,
            f"round {self._following.rounds}, properties off by {self._gap:.1e}; {text}",
        )

    def _follow(self) -> None:
        state = self.state
        gap = self._following.follow(self._system.operator, state.f)
        rise = max(
            state.team.allgather(np.abs(state.temperature() - state.reference).max(initial=0))
        )
        self._gap = gap / max(rise, 1e-300) * (gap > _ROUND_OFF * state.reference)
        self._system = replace(self._system, drive=state.driver.drive, errors=[])
        self.stepper.steps += 1


class LocalImplicitStepper(ImplicitStepper):
    """A stepper whose stages take the properties at the temperature that they end with."""

    def __init__(self, state: State, history: History) -> None:
        super().__init__(state, history)
        self._trial = state.body.distribution()
        following = Following(state, self.linear)
        following.require_range(state.f)
        following.follow(self.operator, state.f)

    def _solve_stage(self) -> None:
        state, following = self.state, Following(self.state, self.linear)
        share = _FIXED_STEP_GAP if self._fixed else _OF_TOLERANCE * self._tolerance
        for _ in range(MOST_ROUNDS if self._fixed else _ROUNDS_IN_A_STAGE):
            np.add(state.f, self._change, out=self._trial)
            rise = max(self.memory[0], self._largest(state.thermometer.rises(self._trial)))
            allowed = max(share * min(rise, state.reference), _ROUND_OFF * state.reference)
            if following.follow(self.operator, self._trial, unless_within=allowed) <= allowed:
                return
            super()._solve_stage()
        following.require_range(self._trial)
        raise UnsettledStep

    def _count(self, start: float, powers: np.ndarray) -> None:
        Following(self.state, self.linear).require_range(self.state.f)
        super()._count(start, powers)


class LocalImplicitTransient(ImplicitTransient):
    """A transient by such steps."""

    stepper_class = LocalImplicitStepper
