"""Implicit steps, by the L-stable rule of Alexander, SIAM J. Numer. Anal. 14, 1006 (1977).

    d1 = g dt f'(t + g dt)       f <- f + (1 - g) / g d1 + d2,     g = 1 - 1 / sqrt(2)
    d2 = g dt f'(t + dt)

Each stage solves Q d = -P f, in the terms of operator.py, with s = 1 / (g dt). d2 - d1 is how far
a rule of first order would land from this one, and sets the step. Steps are powers of two times
the explicit one, so that one preconditioner serves many.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pardist._errors import InputError, RunError
from pardist._solvers.drive_forecast import DriveForecast, Jumps
from pardist._solvers.history import History
from pardist._solvers.linear.solver import LinearSolver
from pardist._solvers.linear.system import System
from pardist._solvers.state import Fluxes, State
from pardist._solvers.stepper import Stepper

_GAMMA = 1 - 0.5**0.5
# The errors of equal steps add up. From this many on each gets less, by up to this factor.
_MANY_STEPS, _MOST_TIGHTENING = 40, 8
_STEPS_TO_DOUBLE = 6  # as heat diffuses from a sudden start
_SAFETY, _MOST_GROWTH = 0.9, 4  # the usual limits of a step controller, which spare rejections
_EFFORT = 0.1  # of the preconditioner, as it is remade for each size of step
_SOLVED = 0.3  # of the tolerance: the error of a stage's solve, relative to its change
_SOLVED_IF_FIXED = 1e-5  # the same where the user gives the step, and so expects its error alone
_FAINT = 1e-3  # of the state: a smaller change need not be solved to its own digits
_ROUND_OFF = 1e-5  # an estimate that stalls below it is good enough
_ROUGH, _FIRST_STEPS = 0.03, 4  # a fixed step's error that warns; the first meet the sudden start
_TOO_LONG = (
    "scheme.time_step is too long to follow the temperature, which may be off by several percent; "
    "shorten it, or remove it to have steps chosen"
)
_SHORTEST, _SHORTEST_PER_ROOT = 0.4, 4  # cell crossings: at most, and per root of the tolerance
_AVERAGED = (
    "a drive heats and cools faster than heat crosses a cell, so implicit steps take only its "
    "mean; to follow it, refine the grid or set scheme.time_step"
)


class UnsettledStep(Exception):
    """A step in which the properties did not come into step with the temperature."""


class _Stage(System):
    """The change that one stage makes."""

    def size(self, norm: float, length: float) -> float:
        return max(norm or length, self.floor)


class ImplicitStepper(Stepper):
    """A stepper by implicit steps. Its clock is `anchor` alone, and `step` is the next to try.

    Attributes:
        memory: The largest deviation of the temperature so far, and then each drive's strength.
    """

    def __init__(self, state: State, history: History) -> None:
        super().__init__(state, history)
        case = state.plan.case
        self._fixed, self._tolerance = case.scheme.time_step, case.run.tolerance
        self.step = self._fixed or state.plan.steps.size
        # The grid resolves nothing faster, so such a step is taken whatever its error.
        narrowest = state.plan.geometry.narrowest
        self._shortest = min(m.crossing_time(narrowest) for m in state.plan.media) * min(
            _SHORTEST, _SHORTEST_PER_ROOT * math.sqrt(self._tolerance)
        )
        self.linear, self._forecast = LinearSolver(state, _EFFORT), DriveForecast(state)
        self._jumps = Jumps(state.driver.fields, state.plan.kind.duration, self._shortest)
        self.operator = state.solved_operator
        self.memory = np.append(state.initial_deviation, np.zeros(len(state.driver.fields)))
        self._change, self._right = state.guess, state.body.distribution()
        self._before = np.empty_like(state.cells)

    def advance(self, most: int, target: float = math.inf, *, measure: bool = False) -> bool:
        for _ in range(most):
            while not self._try(target):
                pass
            if self.time == target:
                return True
        return False

    @property
    def next_step(self) -> float:
        return self.step

    def fluxes(self) -> Fluxes:
        if self._last_fluxes is not None:
            return self._last_fluxes
        self._set_drive(self.time, self.time + self._shortest)
        first = self.state.next_fluxes(self.operator)
        # An equilibrium carries no heat, but walls act on it at once.
        return first._replace(cells=first.cells * (self.steps > 0))

    def _try(self, target: float) -> bool:
        state, start = self.state, self.time
        shortest = max(self._shortest, 1e-12 * start)
        step = self._fixed or max(self.step, shortest)
        if not self._fixed:
            target = self._jumps.next_stop(start, target)
        if math.isfinite(target):
            step = (target - start) / math.ceil((target - start) / step * (1 - 1e-9))
        end = target if start + step * (1 + 1e-9) >= target else start + step
        if not self._fixed:
            end = self._forecast.smooth_until(start, end, shortest, self.memory[1:])
            self.warnings[:] = [_AVERAGED] * self._forecast.has_averaged
        step = end - start
        self._before[:] = state.cells
        self.operator = replace(self.operator, shift=_shift(step))
        self.linear.precondition_for(
            replace(self.operator, shift=_shift(self._rounded(step, round)))
        )
        try:
            first, power = self._stage(start, end, 0)
            second, last_power = self._stage(start, end, 1)
        except UnsettledStep:
            self._retreat(step, shortest)
            return False
        deviation = max(self.memory[0], self._largest(state.body.temperature(state.f)))
        strengths = np.maximum(self.memory[1:], self._forecast.strengths())
        if self._fixed:
            is_rough = self._largest(second - first) > _ROUGH * deviation
            if is_rough and self.steps >= _FIRST_STEPS:
                self.warnings[:] = [_TOO_LONG]
        else:
            allowed = self._tolerance * deviation * self._forecast.leeway(strengths)
            # Steps that do not grow follow a wave, whose errors add up.
            alike = self.steps - _STEPS_TO_DOUBLE * math.log2(1 + start / self._shortest)
            allowed /= min(max(alike / _MANY_STEPS, 1), _MOST_TIGHTENING)
            error = self._largest(second - first) / max(allowed, 1e-300)
            fitting = step * _SAFETY / math.sqrt(max(error, 1e-30))
            self.step = self._rounded(min(fitting, _MOST_GROWTH * max(self.step, step)), math.floor)
            if error > 1 and step > 1.01 * shortest:
                state.cells[:] = self._before
                return False
        self.memory, self.anchor = np.append(deviation, strengths), end
        self._count(start, (1 - _GAMMA) * power + _GAMMA * last_power)
        return True

    def _retreat(self, step: float, shortest: float) -> None:
        """Go back to the start of a step that did not settle, to try a shorter one."""
        if self._fixed or step <= 1.01 * shortest:
            message = f"the properties do not settle at t = {self.time:.4g} s"
            raise self.state.team.shared(RunError(f"{message}; try a shorter scheme.time_step"))
        self.state.cells[:] = self._before
        self._change[:] = 0
        self.step = self._rounded(step / _MOST_GROWTH, math.floor)

    def _stage(self, start: float, end: float, stage: int) -> tuple[np.ndarray, np.ndarray]:
        """Take a stage; return the warming, and the power of each side and of sources."""
        state, body, change = self.state, self.state.body, self._change[self.state.body.unknowns]
        self._set_drive(start, end, (_GAMMA, 1)[stage])
        if stage:  # the first one's change stays, as a guess
            state.cells[:] += (1 / _GAMMA - 2) * change
        else:  # between steps it holds the last rate of change, as a guess
            change /= self.operator.shift
        self._solve_stage()
        # What the solve leaves of the energy balance is added evenly.
        for is_mended in (False, True):
            sides = self.operator.measure_sum(state.f, state.driver.drive, self._change, 1)
            powers = np.append(
                state.team.sum(sides), state.subdomain.space.sum(state.driver.power.sum())
            )
            warming = body.temperature(self._change)
            stored = self.operator.shift * state.subdomain.space.sum(
                float(warming @ state.capacities)
            )
            if is_mended or abs(powers.sum() - stored) <= 1e-13 * np.abs(powers).sum():
                break
            body.add(self._change, np.full(body.size, (powers.sum() - stored) / self._uptake()))
        state.cells[:] += change
        if stage:
            change *= self.operator.shift
        return warming, powers

    def _solve_stage(self) -> None:
        state, goal = self.state, _SOLVED * self._tolerance
        self.operator.change(state.f, state.driver.drive, self._right)
        goal = min(self._tolerance, _SOLVED_IF_FIXED) if self._fixed else goal
        floor = _FAINT * state.norm(state.cells)
        stage = _Stage(self.operator, self._change, state.body.undriven, self._right, floor)
        while (estimate := self.linear.estimate(stage)).error > goal or not estimate.is_trusted:
            if not estimate.is_trusted:
                continue
            if estimate.has_stalled and estimate.error >= _ROUND_OFF:
                message = (
                    f"the implicit step at t = {self.time:.4g} s has stalled at "
                    f"{estimate.error:.1e}; try a shorter scheme.time_step"
                )
                raise state.team.shared(RunError(message))
            if estimate.has_stalled or self.linear.improve(stage, estimate, goal)[-1] <= goal:
                return
        self.linear.accept(stage, estimate)

    def _uptake(self) -> float:
        """Return the power that one more kelvin everywhere would take, to store and to lose."""
        state, body, ones = self.state, self.state.body, self._right
        ones[:] = 0
        body.add(ones, np.ones(state.body.size))
        lost = -state.team.sum(self.operator.look_ahead(ones, body.undriven, shifted=True).sum())
        return self.operator.shift * state.subdomain.space.sum(float(state.capacities.sum())) + lost

    def _set_drive(self, start: float, end: float, share: float = 0.5) -> None:
        try:
            with self.state.team.together():
                self.state.driver.within(start, end, share)
        except InputError as error:
            raise self.state.team.shared(RunError(str(error))) from None

    def _count(self, start: float, powers: np.ndarray) -> None:
        state, emission = self.state, self.state.driver.drive.emission
        self.energy_in = self.energy_in + (self.time - start) * powers
        self._last_fluxes = state.measured_fluxes()
        state.driver.count(start, self.time)
        self._note_peak(state.temperature(), self.time)
        hottest = np.array(state.team.allgather(state.heated_surfaces().max(initial=-np.inf)))
        self._history.peak.note(hottest, self.time)
        if state.probes.names:
            self._keep_probes(np.array([self.time]), state.read_probes(state.f, emission))
        self.steps += 1

    def _rounded(self, step: float, rounding: Callable[[float], int]) -> float:
        unit = self._fixed or self.state.plan.steps.size
        return unit * 2.0 ** rounding(math.log2(step / unit) + 1e-9)

    def _largest(self, values: np.ndarray) -> float:
        return max(self.state.team.allgather(float(np.abs(values).max(initial=0))))


def _shift(step: float) -> float:
    """Return a step's shift to twelve digits, so that equal steps share their tables."""
    return float(f"{1 / (_GAMMA * step):.12g}")
