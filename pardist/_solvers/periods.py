"""Implicit steps over one period after another, and the correction that follows each.

In a state that repeats, the mean of the residual R over a period vanishes. So after a period that
takes u to p(u), one steady solve gives the start of the next:

    g(u) = p(u) + A^-1 mean(R)

A mode that decays at a rate r keeps exp(-rP) - (1 - exp(-rP)) / rP of its error. However slow it
is, that is less than 0.3. Each period takes the steps of the last, so that g stays the same map.
"""

import math
from collections.abc import Callable

import numpy as np

from pardist._operators.body import Drive
from pardist._operators.drive import Values
from pardist._solvers.drive_forecast import Jumps
from pardist._solvers.history import History, Peak
from pardist._solvers.implicit import GAMMA, ChangeSystem, ImplicitStepper, Stage
from pardist._solvers.linear.vectors import finite_norm
from pardist._solvers.local import LocalImplicitStepper
from pardist._solvers.state import State

_CORRECTED = 1e-2  # the error of a correction's solve, over the correction itself
_LEAST_SWING = 1e-6  # of the rise: a smaller one is not followed to its own digits


class PeriodStepper(ImplicitStepper):
    """A stepper whose clock starts anew with each period. Its errors are relative to the swing."""

    def __init__(self, state: State, history: History) -> None:
        super().__init__(state, history)
        self._history = history
        _, self._start, self._mean_residual = state.guesses
        self._of_step = np.zeros_like(state.unknowns)  # its part in that mean
        self._stage_weights: list[float] = []

    @property
    def start(self) -> np.ndarray:
        """The unknowns at the start of this period."""
        return self._start[self.state.body.unknowns]

    @property
    def swing(self) -> float:
        """The most that a temperature has moved away from that at the start of its period."""
        return self._deviation

    def begin_period(self, *, is_first: bool = False) -> None:
        """Set the clock and all accounts to zero."""
        state, history = self.state, self._history
        self.anchor = 0.0
        self.energy_in = np.zeros_like(self.energy_in)
        self.start[:] = state.unknowns
        self._mean_residual[:] = 0
        self._jumps = Jumps(state.driver.fields, state.plan.kind.duration, self._shortest)
        history.probes.clear()
        history.peak = Peak()
        self._samples.note_cells(state.temperature(), 0.0)
        if is_first:
            self.memory[0] = _LEAST_SWING * state.team.largest(np.abs(state.body.energies(state.f)))
        self.count_energy_from_start()

    def count_energy_from_start(self) -> None:
        self.state.initial_energies = self.state.body.energies(self._start)

    def advance(self, most: int, target: float = math.inf, *, measure: bool = False) -> bool:
        for _ in range(most):
            following = self.stops[self._steps_so_far :][:1]
            stop = float(following.min(initial=target))
            if len(following):
                self.step = self._fixed or stop - self.time
            super().advance(1, stop)
            self.stops = np.union1d(self.stops, self.time)
            self._mean_residual[self.state.body.unknowns] += self._of_step
            if self.time == target:
                return True
        return False

    def correct(self, drive: Drive) -> None:
        """Add the steady answer to the mean residual, under any further drive, to the state."""
        state, linear = self.state, self.linear
        linear.precondition_for(state.operator)
        correction = state.body.distribution()
        floor = self._tolerance * self._size()
        system = ChangeSystem(state.operator, correction, drive, self._mean_residual, floor)
        while (estimate := linear.estimate(system)).error > _CORRECTED or not estimate.is_trusted:
            if estimate.has_stalled:
                break
            if estimate.is_trusted:
                linear.improve(system, estimate, _CORRECTED / 2)
        state.unknowns[:] += system.solution

    def distance_from_start(self) -> float:
        """Return how far the state lies from the start of this period, over the swing."""
        state = self.state
        in_kelvin = self._departure(state.body.energies, state.f)
        typical = finite_norm(state.team, state.unknowns - self.start) / math.sqrt(
            state.plan.unknowns
        )
        return max(in_kelvin, typical) / max(self.swing, 1e-300)

    @property
    def _steps_so_far(self) -> int:
        return int(np.searchsorted(self.stops, self.time, "right"))

    def _departure(self, measure: Callable[[np.ndarray], np.ndarray], f: np.ndarray) -> float:
        return self.state.team.largest(np.abs(measure(f) - measure(self._start)))

    def _size(self) -> float:
        return min(super()._size(), self.swing * math.sqrt(self.state.plan.unknowns))

    def _take_stages(self, start: float, end: float) -> tuple[Stage, Stage]:
        share = (end - start) / self.state.plan.kind.duration
        self._stage_weights = [(1 - GAMMA) * share, GAMMA * share]
        self._of_step[:] = 0
        return super()._take_stages(start, end)

    def _stage(self, values: Values) -> Stage:
        """Also note the residual at the stage. Its change would carry the error of its solve."""
        state, stage, residual = self.state, super()._stage(values), self._right
        np.add(state.f, self._change, out=residual)
        self._operator.residual(residual, state.drive, residual)
        self._of_step += self._stage_weights.pop(0) * residual[state.body.unknowns]
        return stage


class LocalPeriodStepper(PeriodStepper, LocalImplicitStepper):
    """Such a stepper, with properties that follow the temperature."""
