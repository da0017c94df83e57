"""The kinds of run, by what each solves for. `_plan/methods.py` has the ways to solve them.

`run_kind` is the one place that looks up a case's mode.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pardist._case.expressions import Expression
from pardist._case.formula import Node, number
from pardist._case.material_values import ROOM_TEMPERATURE
from pardist._case.schema import Case, low_sides
from pardist._case.settings import Output, Run
from pardist._errors import Key
from pardist._wall_laws import Periodic

Fault = tuple[str, str]  # a key of `run`, and what is wrong with it
Sinks = Callable[[], list[float]]  # returns the mean temperature of each wall that holds one
_INITIAL = "initial", "temperature"
_FRAMES_IN_A_PERIOD = 20


@dataclass(frozen=True)
class RunKind:
    """What a run solves for."""

    run: Run
    quantity: ClassVar[str] = "temperature"  # what its walls give, and its results hold
    stores_heat: ClassVar[bool] = True  # so the heat capacity matters

    @property
    def duration(self) -> float:
        """The time that it follows, in seconds; zero if it follows none."""
        return self.run.duration

    @property
    def longest_flight(self) -> float:
        """The time for which a phonon can have flown since the start."""
        return math.inf

    @property
    def top_frequency(self) -> float:
        """The highest at which its drives repeat, in hertz; zero if they do not."""
        return max(self.frequencies, default=0.0)

    @property
    def frequencies(self) -> list[float]:
        """The frequencies that it solves for, in hertz."""
        return []

    def gradients(self, case: Case) -> np.ndarray:
        """Return by (solve, axis) the gradients that it imposes across periodic sides."""
        return np.array([[side.temperature_gradient or 0.0 for side in low_sides(case)]])

    def frame_times(self, output: Output) -> list[float]:
        """Return the times of its frames after the first, which is at t = 0."""
        return []

    def patterns(self, case: Case) -> dict[Key, Expression]:
        """Return the fields beside the source whose shapes show in its result."""
        return {}

    def default_temperature(self, sinks: Sinks) -> float:
        """Return the initial temperature of a case that gives none."""
        return float(np.mean(sinks() or ROOM_TEMPERATURE))

    def initial_state(self, case: Case, sinks: Sinks) -> Node:
        """Return the formula of the temperature that it starts from."""
        if given := case.initial.temperature:
            return given.tree.fixing("t", 0)
        return number(self.default_temperature(sinks))

    def reference_temperature(self, initial_range: tuple[float, float], sinks: Sinks) -> float:
        """Return a temperature near its result, from which the unknowns are counted."""
        return sum(initial_range) / 2

    def decisive(self, named: dict[Key, float]) -> dict[Key, float]:
        """Return those of the temperatures that a case names on which its result depends."""
        return named

    def defaults(self) -> dict[str, Any]:
        """Return the keys of `run` that a result records, even if the case leaves them out."""
        return {}

    def faults_in_resuming(self, old: Run, reached: list[float]) -> Iterator[Fault]:
        """Tell why it cannot go on from a checkpoint, which `{path}` stands for."""
        yield from ()


class _SettledRun(RunKind):
    """A state that has forgotten its start, if a wall holds it."""

    def reference_temperature(self, initial_range: tuple[float, float], sinks: Sinks) -> float:
        return float(np.mean(sinks() or initial_range))

    def decisive(self, named: dict[Key, float]) -> dict[Key, float]:
        return {key: kelvin for key, kelvin in named.items() if key != _INITIAL} or named


class SteadyRun(_SettledRun):
    """The state that no longer changes."""

    stores_heat = False

    def defaults(self) -> dict[str, Any]:
        return {"method": self.run.solver, "max_steps": self.run.most_steps}


class TensorRun(_SettledRun):
    """The steady states of a periodic cell, under a fall of one kelvin along each axis in turn."""

    stores_heat = False

    def gradients(self, case: Case) -> np.ndarray:
        is_periodic = [side.type == Periodic.type for side in low_sides(case)]
        return np.diag(-1 / np.array(case.domain.size))[is_periodic]


class TransientRun(RunKind):
    """The course from the initial state to `end_time`."""

    @property
    def longest_flight(self) -> float:
        return self.duration

    def frame_times(self, output: Output) -> list[float]:
        return _frames_until(self.duration, output.interval, output.times or [])

    def patterns(self, case: Case) -> dict[Key, Expression]:
        return {_INITIAL: case.initial.temperature} if case.initial.temperature else {}

    def faults_in_resuming(self, old: Run, reached: list[float]) -> Iterator[Fault]:
        if max(reached) > self.duration * (1 + 1e-12):
            yield "end_time", f"lies before t = {max(reached):g}, where {{path}} stands"
        if self.run.solver != old.solver:
            yield "method", "is not that of {path}; restore it, or use --overwrite"


class CyclicRun(_SettledRun):
    """One period of the course that drives settle into, when they repeat."""

    @property
    def top_frequency(self) -> float:
        return 1 / self.duration

    def frame_times(self, output: Output) -> list[float]:
        interval = output.interval or self.duration / _FRAMES_IN_A_PERIOD
        return _frames_until(self.duration, None if output.times else interval, output.times or [])

    def faults_in_resuming(self, old: Run, reached: list[float]) -> Iterator[Fault]:
        if self.run.period != old.period:
            yield "period", "is not that of {path}; restore it, or use --overwrite"


class HarmonicRun(RunKind):
    """The response to drives that oscillate, at each frequency in turn."""

    quantity = "amplitude"

    @property
    def frequencies(self) -> list[float]:
        return self.run.frequency or []

    def default_temperature(self, sinks: Sinks) -> float:
        return ROOM_TEMPERATURE

    def initial_state(self, case: Case, sinks: Sinks) -> Node:
        return number(0)

    def faults_in_resuming(self, old: Run, reached: list[float]) -> Iterator[Fault]:
        if reached != self.frequencies[: len(reached)]:
            text = f"must begin with the {len(reached)} that {{path}} holds; add others after them"
            yield "frequency", text


_KINDS: dict[str, type[RunKind]] = {
    "steady": SteadyRun,
    "transient": TransientRun,
    "harmonic": HarmonicRun,
    "cyclic": CyclicRun,
    "tensor": TensorRun,
}


def _frames_until(end: float, interval: float | None, times: list[float]) -> list[float]:
    if interval:  # rounded, so that three times 0.1 is 0.3
        times = [float(f"{n * interval:.15g}") for n in range(1, math.ceil(end / interval))]
    return [*sorted({time for time in times if 0 < time < end * (1 - 1e-12)}), end]


def run_kind(run: Run | dict[str, Any]) -> RunKind:
    """Return the kind of run that a case's `run` section asks for; it may be a stored one."""
    run = Run.model_validate(run) if isinstance(run, dict) else run
    return _KINDS[run.mode](run)
