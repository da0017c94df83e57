"""The clock of a run, its energy accounts, and what is noted after each step."""

import math

import numpy as np

from pardist._errors import InputError
from pardist._solvers.history import History
from pardist._solvers.instruments import Reading
from pardist._solvers.state import State


class Stepper:
    """A clock that stands still. Subclasses take steps. All ranks make every call.

    Attributes:
        steps: Those taken so far, or the calls of a linear solve.
        anchor, taken, step: The time is anchor + taken * step, which gathers no round-off.
        energy_in: By each of the walls' accounts, and then by sources.
        stops: The times at which steps are to end, if they are to repeat.
        memory: Whatever else a restart needs.
    """

    def __init__(self, state: State, history: History) -> None:
        self.state = state
        self.steps = 0
        self.anchor = 0.0
        self.taken = 0
        self.step = state.plan.steps.size
        self.energy_in = np.zeros(len(state.plan.geometry.walls.accounts) + 1)
        self.stops = np.zeros(0)
        self.memory = np.zeros(0)
        self.warnings: list[str] = []

    @property
    def time(self) -> float:
        return self.anchor + self.taken * self.step

    @property
    def next_step(self) -> float:
        """The longest step that it will take next."""
        return self.state.plan.steps.size

    def advance(self, most: int, target: float = math.inf, *, measure: bool = False) -> bool:
        """Take up to `most` steps towards a time, and tell whether it was reached."""
        plan = self.state.plan
        what = "steady case with local properties" if plan.climate else f"{plan.case.run.mode} case"
        raise self.state.team.shared(InputError(f"a {what} cannot be marched in time"))

    def leave_detour(self) -> None:
        """Go back to the state that the next step starts from, if a frame has left that."""

    def reading(self) -> Reading:
        """Return all that a frame holds of the present state."""
        state = self.state
        measured = state.operator.measure(state.f, state.drive)
        return state.instruments.read(state.operator, state.f, state.drive, measured)

    def energies(self) -> np.ndarray:
        """Return the energy that came in by walls and by sources, then what is stored."""
        stored = self.state.subdomain.space.sum(float(self.state.stored().sum()))
        return np.append(self.energy_in, stored)


class Samples:
    """The keeper of a transient's probes and its peak. All ranks make every call."""

    def __init__(self, state: State, history: History) -> None:
        self._state = state
        self._history = history
        self.note_cells(state.temperature(), 0.0)

    def note_probes(self, steps_before: int, times: np.ndarray, kelvin: np.ndarray) -> None:
        """Keep what the probes read, by (step, probe), after each of some steps."""
        probes, every = self._state.instruments.probes, self._state.plan.case.output.probe_every
        if not probes.names:
            return
        self._history.peak.note(kelvin[:, probes.is_point], times[:, None])
        is_due = (steps_before + np.arange(1, len(times) + 1)) % every == 0
        self._history.probes.append(np.column_stack([times[is_due], kelvin[is_due]]))

    def note_cells(self, kelvin: np.ndarray, time: float) -> None:
        cells, media = self._state.body.cells, len(self._state.body.media)
        highest = [
            kelvin[cells.is_shown & (cells.medium == n)].max(initial=-np.inf) for n in range(media)
        ]
        self.note_media(np.array(highest), np.full(media, time))

    def note_media(self, kelvin: np.ndarray, times: np.ndarray) -> None:
        """Enter the highest temperature that each medium has had on this rank, and when."""
        peak = self._history.peak
        for highest, when in self._state.team.allgather((kelvin, times)):
            peak.note(highest, when)
            peak.by_medium = np.maximum(peak.by_medium, highest)

    def note_surfaces(self, kelvin: np.ndarray, time: float) -> None:
        _, highest = self._state.team.extremes(kelvin)
        self._history.peak.note(np.array(highest), time)
