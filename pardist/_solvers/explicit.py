r"""Explicit steps. How they are split into calls changes nothing, not one bit.

Where a step spans many lifetimes, a much shorter one is less accurate, not more. So a frame that
would need one is reached by a detour, and the run goes on from where that began:

    ---+-------+-------+-------+---     whole steps
                \__|                    a detour, which ends at a frame
"""

import contextlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pardist._errors import InputError, RunError
from pardist._operators.body import Drive
from pardist._operators.law import Marcher, Steps
from pardist._operators.measurement import Measurement
from pardist._operators.operator import Operator
from pardist._operators.records import Stepping
from pardist._solvers.history import History
from pardist._solvers.instruments import Fluxes, Reading
from pardist._solvers.state import State
from pardist._solvers.stepper import Samples, Stepper

_MOST_SAMPLES = 1 << 22  # in all the steps of one call


class _Stride(NamedTuple):
    """The equal steps from the anchor towards a time."""

    step: float
    number: float
    lands: bool  # on that time; if not, a detour follows


@dataclass(frozen=True)
class _Detour:
    """The state at which a detour began, and its own step and the fluxes at its end."""

    unknowns: np.ndarray
    clock: tuple[float, int, float]
    energy_in: np.ndarray
    step: float
    fluxes: Fluxes


class ExplicitStepper(Stepper):
    """A stepper that notes nothing but the energy."""

    _keeps_peaks = False

    def __init__(self, state: State, history: History) -> None:
        super().__init__(state, history)
        self._last_fluxes: Fluxes | None = None
        self._detour: _Detour | None = None

    def advance(self, most: int, target: float = math.inf, *, measure: bool = False) -> bool:
        most = min(most, self._most_at_once)
        if math.isinf(target):
            self._detour = None  # steps that are counted out start from the present time
        self.leave_detour()
        if self._stride(target).step != self.step:
            self.anchor, self.taken = self.time, 0
        stride = self._stride(target)
        self.step = stride.step
        if self.taken >= stride.number and not stride.lands:
            self._take_detour(target)
            return True
        count = int(min(most, stride.number - self.taken))
        edges = self.anchor + (self.taken + np.arange(count + 1)) * self.step
        self.taken += count
        arrives = stride.lands and self.taken == stride.number
        if arrives:
            edges[-1] = target
            self.anchor, self.taken = target, 0
        self._take(edges, self.step, measure=measure or arrives)
        return arrives

    def step_without_clock(self) -> None:
        """Take a step that counts, but that enters no account."""
        self._march(self.step, self.state.drive, 1, measure=False)
        self.steps += 1

    def leave_detour(self) -> None:
        if detour := self._detour:
            self.state.unknowns[:] = detour.unknowns
            self.energy_in = detour.energy_in
            self.anchor, self.taken, self.step = detour.clock
            self._detour = self._last_fluxes = None

    def reading(self) -> Reading:
        """Its fluxes are the mean of those half a step before and half a step after."""
        state = self.state
        if detour := self._detour:
            return self._read(detour.step, state.drive)._replace(fluxes=detour.fluxes)
        reading = self._read(
            self.step, self._coming_drive(self.time, self.time + self.step, self.time)
        )
        fluxes = reading.fluxes
        if self._is_at_rest():  # an equilibrium carries no heat, though walls act on it at once
            fluxes = fluxes._replace(cells=np.zeros_like(fluxes.cells))
        elif self._last_fluxes:
            fluxes = self._last_fluxes.towards(fluxes, 0.5)
        return reading._replace(fluxes=fluxes)

    def _is_at_rest(self) -> bool:
        return self.steps == 0

    def _note(self, edges: np.ndarray, probes: np.ndarray) -> None:
        """Note the steps between some times, after which the probes had these sums."""

    @cached_property
    def _marcher(self) -> Marcher:
        state = self.state
        with state.team.together():
            probes, precision = state.instruments.probes.by_block, state.plan.float_type
            return state.body.marcher(probes, precision, keeps_peaks=self._keeps_peaks)

    @cached_property
    def _most_at_once(self) -> int:
        samples = int(self.state.team.largest(self._marcher.samples_per_step))
        return max(1, _MOST_SAMPLES // max(1, samples))

    def _operator(self, step: float) -> Operator:
        return self.state.operator.with_stepping(time_step=step, unit_step=0.0)

    def _read(self, step: float, drive: Drive) -> Reading:
        state, operator = self.state, self._operator(step)
        measured = operator.measure(state.f, drive)
        return state.instruments.read(operator, state.f, drive, measured, walls_act=False)

    def _stride(self, target: float) -> _Stride:
        longest, span = self.state.plan.steps.size, target - self.anchor
        if math.isinf(target):
            return _Stride(longest, math.inf, lands=False)
        count = span / longest
        round_off = 1e-10 + 1e-15 * target / longest
        if round(count) >= 1 and abs(count - round(count)) <= round_off:
            return _Stride(longest, round(count), lands=True)
        shortened = span / math.ceil(count)
        if shortened < self.state.plan.steps.shortest:
            return _Stride(longest, math.floor(count), lands=False)
        return _Stride(shortened, math.ceil(count), lands=True)

    def _take_detour(self, target: float) -> None:
        """Take a detour, whose fluxes are on the line through those of the next two whole steps."""
        state, start, step = self.state, self.time, self.step
        unknowns = state.unknowns.copy()
        drive = self._coming_drive(max(0.0, target - step / 2), target + step / 2, target)
        first = self._fluxes_of(self._march(step, drive, 1, measure=True), drive)
        second = state.instruments.fluxes(self._operator(step).measure(state.f, drive), drive)
        assert first
        fluxes = first.towards(second, (target - start) / step - 0.5)
        state.unknowns[:] = unknowns
        if self._keeps_peaks:
            self._marcher.take_peaks()  # which that trial must not leave
        clock = self.anchor, self.taken, step
        self._detour = _Detour(unknowns, clock, self.energy_in, target - start, fluxes)
        self.anchor, self.taken = target, 0
        self._take(np.array([start, target]), target - start, measure=False)

    def _coming_drive(self, start: float, end: float, now: float) -> Drive:
        """Return the drive of a step that will not count."""
        state, driver = self.state, self.state.driver
        for span in np.array([[start, end], [now, now]]) if driver.varies else ():
            # A formula need not hold beyond the end of the run.
            with contextlib.suppress(InputError), state.team.together():
                return driver.drive(next(driver.over(span[:, None], counts=False)))
        return state.drive

    def _take(self, edges: np.ndarray, step: float, *, measure: bool) -> None:
        """Take the steps between some times."""
        state, count = self.state, len(edges) - 1
        if state.driver.varies:
            samples, last = self._take_driven(edges, step, measure=measure)
        else:
            last = self._march(step, state.drive, count, measure=measure)
            samples = self._samples(last)
        self._last_fluxes = self._fluxes_of(last, state.drive)
        powers, probes = np.split(state.team.sum(samples), [len(self.energy_in)], axis=1)
        # Added step by step, so that the split into calls does not show.
        self.energy_in = np.cumsum(np.vstack([self.energy_in, step * powers]), axis=0)[-1]
        self._note(edges, probes)
        self.steps += count
        state.require_finite(self.steps)

    def _take_driven(
        self, edges: np.ndarray, step: float, *, measure: bool
    ) -> tuple[np.ndarray, Steps]:
        """Take steps that each have their own drive, and return all samples and the last step."""
        state, samples, fault = self.state, [], None
        courses = state.driver.over(np.array([edges[:-1], edges[1:]]))
        for steps_left in reversed(range(len(edges) - 1)):
            try:
                if not fault:
                    state.drive = state.driver.drive(next(courses))
            except InputError as error:  # the other ranks must not be left waiting mid-step
                fault = RunError(str(error))
            last = self._march(step, state.drive, 1, measure=measure and not steps_left)
            samples.append(self._samples(last))
        with state.team.together():
            if fault:
                raise fault
        return np.concatenate(samples), last

    def _march(self, step: float, drive: Drive, count: int, *, measure: bool) -> Steps:
        state = self.state
        block_drive = state.body.members[0].drive_of(drive)
        return self._marcher.advance(Stepping(step), state.f, block_drive, count, measure=measure)

    def _samples(self, steps: Steps) -> np.ndarray:
        """Return by step this rank's part in the powers of sides and sources, and the probes."""
        state = self.state
        power = state.drive.power.sum() if state.subdomain.angles.is_root else 0.0
        return np.column_stack([steps.sides, np.full(len(steps.sides), power), steps.probes])

    def _fluxes_of(self, steps: Steps, drive: Drive) -> Fluxes | None:
        if steps.flows is None:
            return None
        return self.state.instruments.fluxes(Measurement(self.state.body, (steps.flows,)), drive)


class GuessStepper(ExplicitStepper):
    """The stepper of a linear solve, whose first state is a guess and may carry heat."""

    def _is_at_rest(self) -> bool:
        return False


class SamplingStepper(ExplicitStepper):
    """A stepper that also keeps the probes and the peak."""

    _keeps_peaks = True

    def __init__(self, state: State, history: History) -> None:
        super().__init__(state, history)
        self._kept = Samples(state, history)

    def _note(self, edges: np.ndarray, probes: np.ndarray) -> None:
        state = self.state
        kelvin = state.instruments.probes.in_kelvin(probes, state.drive)
        self._kept.note_probes(self.steps, edges[1:], kelvin)
        highest, step = self._marcher.take_peaks()
        self._kept.note_media(state.reference + highest, edges[1 + step])
