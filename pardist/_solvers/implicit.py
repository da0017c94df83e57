"""Implicit steps, by the L-stable rule of Alexander, SIAM J. Numer. Anal. 14, 1006 (1977).

    d1 = g dt f'(t + g dt)       f <- f + (1 - g) / g d1 + d2,     g = 1 - 1 / sqrt(2)
    d2 = g dt f'(t + dt)

Each stage solves Q d = -P f, in the terms of operator.py, with s = 1 / (g dt). d2 - d1 is how far
a rule of first order would land from this one, and sets the step. Steps are powers of two times
the explicit one, so that one preconditioner serves many.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pardist._errors import InputError, RunError
from pardist._operators.drive import Values
from pardist._operators.measurement import Measurement
from pardist._operators.operator import Operator
from pardist._solvers.connected_parts import ConnectedParts
from pardist._solvers.drive_forecast import DriveForecast, Jumps
from pardist._solvers.history import History
from pardist._solvers.instruments import Fluxes, Reading
from pardist._solvers.linear.solver import LinearSolver
from pardist._solvers.linear.system import System
from pardist._solvers.linear.vectors import finite_norm
from pardist._solvers.state import State
from pardist._solvers.stepper import Samples, Stepper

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
_BALANCED = 1e-13  # of the gross power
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


class ChangeSystem(System):
    """The change that one stage makes, whose error is relative to itself."""

    def size(self, norm: float, length: float) -> float:
        return max(norm or length, self.floor)


class _Stage(NamedTuple):
    """What a stage has done."""

    warming: np.ndarray  # of each cell
    powers: np.ndarray  # in by each side, and by sources
    measured: Measurement
    values: Values  # of the drives


class ImplicitStepper(Stepper):
    """A stepper by implicit steps. Its clock is `anchor` alone, and `step` is the next to try.

    Attributes:
        memory: The largest deviation of the temperature so far, and then each drive's strength.
    """

    def __init__(self, state: State, history: History) -> None:
        super().__init__(state, history)
        plan, body = state.plan, state.body
        self._fixed = plan.case.scheme.time_step
        self._tolerance = plan.case.run.tolerance
        self.step = self._fixed or plan.steps.size
        self.memory = np.append(state.initial_deviation, np.zeros(len(state.driver.fields)))
        # The grid resolves nothing faster, so such a step is taken whatever its error.
        crossing = min(medium.crossing_time(plan.geometry.narrowest) for medium in plan.media)
        self._shortest = crossing * min(_SHORTEST, _SHORTEST_PER_ROOT * math.sqrt(self._tolerance))
        self.linear = LinearSolver(
            plan, ConnectedParts(body), state.operator, state.solver_log, _EFFORT
        )
        starts_at_rest = not (state.initial_deviation or plan.geometry.gradient.any())
        self._forecast = DriveForecast(
            state.driver, state.subdomain.space, plan.kind.duration, starts_at_rest=starts_at_rest
        )
        self._jumps = Jumps(state.driver.fields, plan.kind.duration, self._shortest)
        self._samples = Samples(state, history)
        self._shift = 0.0  # of the last step that was tried
        self._rounded_shift = 0.0  # which the preconditioner is made for
        self._last_fluxes: Fluxes | None = None
        self._change = state.guesses[0]  # between steps, the last rate of change
        self._right = body.distribution()
        self._before = np.empty_like(state.unknowns)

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

    def reading(self) -> Reading:
        state, drive = self.state, self.state.drive
        if self._last_fluxes is None:
            drive = state.driver.drive(self._values(self.time, self.time + self._shortest, 0.5))
        measured = self._operator.measure(state.f, drive)
        reading = state.instruments.read(
            self._operator, state.f, drive, measured, walls_act=self.steps > 0
        )
        fluxes = self._last_fluxes or reading.fluxes
        if self.steps == 0:  # an equilibrium carries no heat, though walls act on it at once
            fluxes = fluxes._replace(cells=np.zeros_like(fluxes.cells))
        return reading._replace(fluxes=fluxes)

    @property
    def _operator(self) -> Operator:
        return self.state.operator.with_stepping(shift=self._shift)

    @property
    def _deviation(self) -> float:
        return self.memory[0]

    @property
    def _strengths(self) -> np.ndarray:
        return self.memory[1:]

    @property
    def _steps_so_far(self) -> int:
        """The number of steps whose errors add up."""
        return self.steps

    def _departure(self, measure: Callable[[np.ndarray], np.ndarray], f: np.ndarray) -> float:
        """Return the rise that errors are relative to, by the body's `energies` or its `rises`."""
        return self.state.team.largest(np.abs(measure(f)))

    def _size(self) -> float:
        """Return the norm of the state, as far as its digits matter."""
        return finite_norm(self.state.team, self.state.unknowns)

    def _try(self, target: float) -> bool:
        """Take one step towards a time, unless it turns out too long."""
        state, start = self.state, self.time
        shortest = max(self._shortest, 1e-12 * start)
        end = self._end_of_step(target, shortest)
        step = end - start
        is_shortest = step <= 1.01 * shortest
        self._before[:] = state.unknowns
        self._shift = _shift(step)
        self._rounded_shift = _shift(self._rounded(step, round))
        try:
            first, second = self._take_stages(start, end)
        except UnsettledStep:
            self._retreat(step, is_shortest=is_shortest)
            return False
        deviation = max(self._deviation, self._departure(state.body.energies, state.f))
        strengths = np.maximum(self._strengths, self._forecast.strengths(second.values))
        error = state.team.largest(np.abs(second.warming - first.warming))
        if not self._fixed:
            excess = error / max(self._allowed_error(deviation, strengths), 1e-300)
            fitting = step * _SAFETY / math.sqrt(max(excess, 1e-30))
            self.step = self._rounded(min(fitting, _MOST_GROWTH * max(self.step, step)), math.floor)
            if excess > 1 and not is_shortest:
                state.unknowns[:] = self._before
                return False
        elif error > _ROUGH * deviation and self._steps_so_far >= _FIRST_STEPS:
            self.warnings[:] = [_TOO_LONG]
        self.memory = np.append(deviation, strengths)
        self.anchor = end
        self._count(start, (1 - _GAMMA) * first.powers + _GAMMA * second.powers, second.measured)
        return True

    def _end_of_step(self, target: float, shortest: float) -> float:
        """Return the end of one of the equal steps that lead to a time, or to a jump before it."""
        start, step = self.time, self._fixed or max(self.step, shortest)
        if not self._fixed:
            target = self._jumps.next_stop(start, target)
        if math.isfinite(target):
            step = (target - start) / math.ceil((target - start) / step * (1 - 1e-9))
        end = target if start + step * (1 + 1e-9) >= target else start + step
        if not self._fixed:
            end = self._forecast.smooth_until(start, end, shortest, self._strengths)
            self.warnings[:] = [_AVERAGED] if self._forecast.has_averaged else []
        return end

    def _allowed_error(self, deviation: float, strengths: np.ndarray) -> float:
        allowed = self._tolerance * deviation * self._forecast.leeway(strengths)
        # Steps that do not grow follow a wave, whose errors add up.
        steps_alike = self._steps_so_far - _STEPS_TO_DOUBLE * math.log2(
            1 + self.time / self._shortest
        )
        return allowed / min(max(steps_alike / _MANY_STEPS, 1), _MOST_TIGHTENING)

    def _retreat(self, step: float, *, is_shortest: bool) -> None:
        """Go back to the start of a step that did not settle, to try a shorter one."""
        if self._fixed or is_shortest:
            message = f"the properties do not settle at t = {self.time:.4g} s"
            raise self.state.team.shared(RunError(f"{message}; try a shorter scheme.time_step"))
        self.state.unknowns[:] = self._before
        self._change[:] = 0
        self.step = self._rounded(step / _MOST_GROWTH, math.floor)

    def _take_stages(self, start: float, end: float) -> tuple[_Stage, _Stage]:
        """Take both stages. Each starts its solve from the change of the one before."""
        unknowns, change = self.state.unknowns, self._change[self.state.body.unknowns]
        change /= self._shift
        first = self._stage(self._values(start, end, _GAMMA))
        unknowns += change
        unknowns += (1 / _GAMMA - 2) * change
        second = self._stage(self._values(start, end, 1))
        unknowns += change
        change *= self._shift
        return first, second

    def _stage(self, values: Values) -> _Stage:
        """Solve for the change of a stage.

        What that leaves of the energy balance is added evenly.
        """
        state = self.state
        if state.driver.varies:
            state.drive = state.driver.drive(values)
        self._solve_stage()
        stage = self._measured_stage(values)
        stored = self._shift * state.subdomain.space.sum(float(stage.warming @ state.capacities))
        missing = stage.powers.sum() - stored
        if abs(missing) <= _BALANCED * np.abs(stage.powers).sum():
            return stage
        state.body.add(self._change, np.full(state.body.cells.size, missing / self._uptake()))
        return self._measured_stage(values)

    def _measured_stage(self, values: Values) -> _Stage:
        state = self.state
        measured = self._operator.measure_sum(state.f, state.drive, self._change)
        powers = np.append(
            measured.side_powers(), state.subdomain.space.sum(state.drive.power.sum())
        )
        return _Stage(state.body.energies(self._change), powers, measured, values)

    def _solve_stage(self) -> None:
        state, linear, operator = self.state, self.linear, self._operator
        linear.precondition_for(operator.with_stepping(shift=self._rounded_shift))
        operator.residual(state.f, state.drive, self._right)
        goal = min(self._tolerance, _SOLVED_IF_FIXED) if self._fixed else _SOLVED * self._tolerance
        floor = _FAINT * self._size()
        system = ChangeSystem(operator, self._change, state.body.undriven, self._right, floor)
        while (estimate := linear.estimate(system)).error > goal or not estimate.is_trusted:
            if not estimate.is_trusted:
                continue
            if estimate.has_stalled and estimate.error >= _ROUND_OFF:
                message = (
                    f"the implicit step at t = {self.time:.4g} s has stalled at "
                    f"{estimate.error:.1e}; try a shorter scheme.time_step"
                )
                raise state.team.shared(RunError(message))
            if estimate.has_stalled or linear.improve(system, estimate, goal)[-1] <= goal:
                return
        linear.accept(system, estimate)

    def _uptake(self) -> float:
        """Return the power that one more kelvin everywhere would take, to store and to lose."""
        state, body, ones = self.state, self.state.body, self._right
        ones[:] = 0
        body.add(ones, np.ones(body.cells.size))
        lost = -self._operator.measure(ones, body.undriven, shifted=True).side_powers().sum()
        return self._shift * state.subdomain.space.sum(float(state.capacities.sum())) + lost

    def _values(self, start: float, end: float, share: float) -> Values:
        try:
            with self.state.team.together():
                return self.state.driver.within(start, end, share)
        except InputError as error:
            raise self.state.team.shared(RunError(str(error))) from None

    def _count(self, start: float, powers: np.ndarray, measured: Measurement) -> None:
        """Enter a step that has ended now in all accounts."""
        state, operator, now = self.state, self._operator, self.time
        self.energy_in = self.energy_in + (now - start) * powers
        self._last_fluxes = state.instruments.fluxes(measured, state.drive)
        state.driver.count(start, now)
        self._samples.note_cells(state.temperature(), now)
        surfaces = operator.heated_surfaces(state.f, state.drive)
        self._samples.note_surfaces(state.reference + surfaces, now)
        probes = state.instruments.probes.read(operator, state.f, state.drive)
        self._samples.note_probes(self.steps, np.array([now]), probes[None])
        self.steps += 1

    def _rounded(self, step: float, rounding: Callable[[float], int]) -> float:
        unit = self._fixed or self.state.plan.steps.size
        return unit * 2.0 ** rounding(math.log2(step / unit) + 1e-9)


def _shift(step: float) -> float:
    """Return a step's shift to twelve digits, so that equal steps share their tables."""
    return float(f"{1 / (_GAMMA * step):.12g}")
