"""Implicit steps over one period after another, and the correction that follows each.

A period P takes the state u to p(u). What it has gained on the way would, as a steady source, lead
to about what is still missing. So one steady solve gives the start of the next period:

    g(u) = p(u) + A^-1 (p(u) - u) / P

A mode that decays at a rate r keeps exp(-rP) - (1 - exp(-rP)) / rP of its error. However slow it
is, that is less than 0.3. Each period takes the steps of the last, so that g stays the same map.
"""

import math
from collections.abc import Callable

import numpy as np

from pardist._solvers.connected_parts import ConnectedParts
from pardist._solvers.drive_forecast import Jumps
from pardist._solvers.history import History, Peak
from pardist._solvers.implicit import ChangeSystem, ImplicitStepper
from pardist._solvers.linear.vectors import finite_norm
from pardist._solvers.local import LocalImplicitStepper
from pardist._solvers.state import State
from pardist._solvers.steady_conditions import cooled

_CORRECTED = 1e-2  # the error of a correction's solve, over the correction itself
_LEAST_SWING = 1e-6  # of the rise: a smaller one is not followed to its own digits
_SLIGHT_SHIFT = 1e-2  # per explicit step: one that hardly changes the half steps


class PeriodStepper(ImplicitStepper):
    """A stepper whose clock starts anew with each period.

    Its errors are relative to the swing: the most that a temperature moves within a period.
    """

    def __init__(self, state: State, history: History) -> None:
        super().__init__(state, history)
        self._history = history
        _, self._start = state.guesses

    @property
    def start(self) -> np.ndarray:
        """The unknowns at the start of this period."""
        return self._start[self.state.body.unknowns]

    def begin_period(self) -> None:
        """Set the clock and all accounts to zero."""
        state, history = self.state, self._history
        if not self.steps:
            self.memory[0] = _LEAST_SWING * self._rise
        self.anchor = 0.0
        self.energy_in = np.zeros_like(self.energy_in)
        self.start[:] = state.unknowns
        self._jumps = Jumps(state.driver.fields, state.plan.kind.duration, self._shortest)
        history.probes.clear()
        history.peak = Peak()
        self._samples.note_cells(state.temperature(), 0.0)
        self.count_energy_from_start()

    def count_energy_from_start(self) -> None:
        self.state.initial_energies = self.state.body.energies(self._start)

    def advance(self, most: int, target: float = math.inf, *, measure: bool = False) -> bool:
        for _ in range(most):
            stop = min(self._next_stop, target)
            if stop == self._next_stop < math.inf and not self._fixed:
                self.step = stop - self.time
            super().advance(1, stop)
            self.stops = np.union1d(self.stops, self.time)
            if self.time == target:
                return True
        return False

    def correct(self, parts: ConnectedParts) -> None:
        """Add to the state the steady answer to what it has gained in this period."""
        state, linear, period = self.state, self.linear, self.state.plan.kind.duration
        rate = state.body.distribution()
        rate[state.body.unknowns] = (state.unknowns - self.start) / period
        # What a floating part gains as a whole has no steady answer.
        gains = parts.total(state.capacities * state.body.energies(rate))
        drive = cooled(parts, state.body.undriven, gains)
        source = self._as_source(rate)
        rate[:] = 0  # it now holds the correction
        system = ChangeSystem(state.operator, rate, drive, source, self._tolerance * self._size())
        linear.precondition_for(state.operator)
        while (estimate := linear.estimate(system)).error > _CORRECTED or not estimate.is_trusted:
            if estimate.has_stalled:
                break
            if estimate.is_trusted:
                linear.improve(system, estimate, _CORRECTED / 2)
        state.unknowns[:] += system.solution

    def moved(self) -> tuple[float, float]:
        """Return how far the state lies from this period's start: over the swing, and the rise."""
        state = self.state
        of_all_ordinates = finite_norm(state.team, state.unknowns - self.start)
        distance = max(
            self._departure(state.body.energies, state.f),
            of_all_ordinates / math.sqrt(state.plan.unknowns),
        )
        swing = max(self._deviation, 1e-300)
        return distance / swing, distance / max(self._rise, swing)

    @property
    def _rise(self) -> float:
        return self.state.team.largest(np.abs(self.state.body.energies(self.state.f)))

    @property
    def _steps_so_far(self) -> int:
        return int(np.searchsorted(self.stops, self.time, "right"))

    @property
    def _next_stop(self) -> float:
        """The time at which the next step ended in the last period, if there was one."""
        return float(self.stops[self._steps_so_far :].min(initial=math.inf))

    def _end_of_step(self, target: float, shortest: float) -> float:
        if target == self._next_stop < math.inf and self.step >= target - self.time:
            return target  # the drives were found smooth before
        return super()._end_of_step(target, shortest)

    def _departure(self, measure: Callable[[np.ndarray], np.ndarray], f: np.ndarray) -> float:
        return self.state.team.largest(np.abs(measure(f) - measure(self._start)))

    def _size(self) -> float:
        return min(super()._size(), self._deviation * math.sqrt(self.state.plan.unknowns))

    def _as_source(self, rate: np.ndarray) -> np.ndarray:
        """Return a rate of change with each row scaled as in a residual, which is (P - Q) / s."""
        state, source = self.state, self._right
        operator = state.operator.with_stepping(shift=_SLIGHT_SHIFT / state.plan.steps.size)
        shifted = state.body.distribution()
        operator.residual(rate, state.body.undriven, source)
        operator.residual(rate, state.body.undriven, shifted, shifted=True)
        source -= shifted
        source /= operator.shift
        return source


class LocalPeriodStepper(PeriodStepper, LocalImplicitStepper):
    """Such a stepper, with properties that follow the temperature."""
