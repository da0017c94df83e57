r"""Step through time, and keep the clock, the energy accounts and the probes' samples.

Where a step spans many lifetimes, a much shorter one is less accurate, not more. So a frame that
would need one is reached by a detour, and the run goes on from where that began:

    ---+-------+-------+-------+---     whole steps
                \__|                    a detour, which ends at a frame
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pardist._errors import InputError, RunError
from pardist._solvers.history import History, Peak
from pardist._solvers.state import Fluxes, Reading, State

_MOST_TERMS = 1 << 22  # of probes, in all the steps of one call


@dataclass(frozen=True)
class _Detour:
    """The state at which a detour began, and the fluxes at its end."""

    cells: np.ndarray
    clock: tuple[float, int, float]
    energy_in: np.ndarray
    fluxes: Fluxes


class Stepper:
    """A stepper by explicit steps. How they are split into calls changes nothing, not one bit."""

    def __init__(self, state: State, history: History) -> None:
        self.state, self._history = state, history
        self.steps, self.operator = 0, state.operator
        # time = anchor + taken * step, which gathers no round-off.
        self.anchor, self.taken, self.step = 0.0, 0, state.plan.steps.size
        self.energy_in = np.zeros(len(state.plan.geometry.sides) + 1)  # by side, then by sources
        self.warnings: list[str] = []
        self.memory = np.zeros(0)  # whatever else a restart needs
        self._last_fluxes: Fluxes | None = None
        self._detour: _Detour | None = None
        probes = state.probes.phonons
        self._probe_terms = max(state.team.allgather(len(probes.terms.readings) if probes else 0))
        self._peaks = None
        if state.plan.kind.is_transient:
            self._note_peak(state.temperature(), 0.0)
        if state.plan.kind.is_transient and state.plan.kind.marches and state.body.phonons:
            self._peaks = state.body.phonons.peaks(state.f.dtype)

    @property
    def time(self) -> float:
        return self.anchor + self.taken * self.step

    def advance(self, most: int, target: float = math.inf, *, measure: bool = False) -> bool:
        """Take up to `most` of the equal steps that lead to a time. True if it was reached."""
        plan = self.state.plan
        if plan.kind.is_shifted or plan.has_fourier or plan.climate:
            what = "Fourier's law" if plan.has_fourier else "a steady case with local properties"
            what = "a harmonic case" if plan.kind.is_shifted else what
            raise self.state.team.shared(InputError(f"{what} cannot be marched in time"))
        most = min(most, max(1, _MOST_TERMS // max(1, self._probe_terms)))
        if math.isinf(target):
            self._detour = None  # steps that are counted out start from the present time
        self.leave_detour()
        if self._fit(target)[0] != self.step:
            self.anchor, self.taken = self.time, 0
        self.step, needed, lands = self._fit(target)
        if self.taken >= needed and not lands:
            self._take_detour(target)
            return True
        count = int(min(most, needed - self.taken))
        edges = self.anchor + (self.taken + np.arange(count + 1)) * self.step
        self.taken += count
        if arrives := lands and self.taken == needed:
            edges[-1], self.anchor, self.taken = target, target, 0
        self._take(edges, self.step, measure or arrives)
        return arrives

    def leave_detour(self) -> None:
        if (detour := self._detour) is not None:
            self.state.cells[:], self.energy_in = detour.cells, detour.energy_in
            self.anchor, self.taken, self.step = detour.clock
            self._detour = self._last_fluxes = None

    def fluxes(self) -> Fluxes:
        """Return the fluxes now: the mean of those half a step before and half a step after."""
        if self._detour is not None:
            return self._detour.fluxes
        self._look_at(self.time, self.time + self.step, self.time)
        after, before = self.state.next_fluxes(self.operator), self._last_fluxes
        if self.steps == 0:  # an equilibrium carries no heat, though walls act on it at once
            return after._replace(cells=np.zeros_like(after.cells))
        return after if before is None else before.towards(after, 0.5)

    def reading(self) -> Reading:
        """Return all that a frame holds of the present state."""
        fluxes = self.fluxes()
        return self.state.read_now(self.operator, fluxes)

    @property
    def next_step(self) -> float:
        """The longest step that it will take next."""
        return self.state.plan.steps.size

    def energies(self) -> np.ndarray:
        """Return the energy that came in by each side and by sources, then what is stored."""
        return np.append(
            self.energy_in, self.state.subdomain.space.sum(float(self.state.stored().sum()))
        )

    def _fit(self, target: float) -> tuple[float, float, bool]:
        """Return the size and number of equal steps from the anchor, and whether they land."""
        longest, span = self.state.plan.steps.size, target - self.anchor
        if math.isinf(target):
            return longest, math.inf, False
        count = span / longest
        if round(count) >= 1 and abs(count - round(count)) <= 1e-10 + 1e-15 * target / longest:
            return longest, round(count), True
        if span / math.ceil(count) < self.state.plan.steps.shortest:
            return longest, math.floor(count), False
        return span / math.ceil(count), math.ceil(count), True

    def _take_detour(self, target: float) -> None:
        """Take a detour, whose fluxes are on the line through those of the next two whole steps."""
        state, start, step = self.state, self.time, self.step
        cells = state.cells.copy()
        self._look_at(max(0.0, target - step / 2), target + step / 2, target)
        self.operator.phonons.advance(state.f, state.driver.drive, 1, measure=True)
        first, second = state.measured_fluxes(), state.next_fluxes(self.operator)
        fluxes = first.towards(second, (target - start) / step - 0.5)
        self._detour = _Detour(cells, (self.anchor, self.taken, step), self.energy_in, fluxes)
        state.cells[:] = cells
        self.anchor, self.taken = target, 0
        self._take(np.array([start, target]), target - start, measure=False)

    def _look_at(self, start: float, end: float, now: float) -> None:
        """Set up a step that will not count."""
        state = self.state
        self.operator = replace(self.operator, time_step=self.step)
        for span in np.array([[start, end], [now, now]]):
            try:
                with state.team.together():
                    next(state.driver.over(span[:, None], counts=False))
                return
            except InputError:  # a formula need not hold beyond the end of the run
                continue

    def _take(self, edges: np.ndarray, step: float, measure: bool) -> None:
        state, driver, count = self.state, self.state.driver, len(edges) - 1
        self.operator = replace(self.operator, time_step=step)
        if driver.varies:
            samples = self._take_driven(edges, measure)
        else:
            samples = self._sampled(count, measure)
        self._last_fluxes = state.measured_fluxes() if measure else None
        self._account(edges[1:], step, samples)
        if peaks := self._peaks:
            self._note_peak(state.reference + peaks.highest, edges[1 + peaks.when])
            peaks.highest[:], peaks.when[:], peaks.steps[:] = -np.inf, 0, 0
        self.steps += count
        state.require_finite(self.steps)

    def _take_driven(self, edges: np.ndarray, measure: bool) -> np.ndarray:
        drives, rows, fault = self.state.driver.over(np.array([edges[:-1], edges[1:]])), [], None
        for steps_left in range(len(edges) - 2, -1, -1):
            try:
                next(drives, None)
            except InputError as error:  # the other ranks must not be left waiting mid-step
                fault = RunError(str(error))
            rows.append(self._sampled(1, measure and not steps_left))
        with self.state.team.together():
            if fault:
                raise fault
        return np.concatenate(rows)

    def _sampled(self, count: int, measure: bool) -> np.ndarray:
        """Step, and return by step this rank's part in the powers and the probes."""
        state, driver, probes = self.state, self.state.driver, self.state.probes.phonons
        assert probes
        powers, terms = self.operator.phonons.advance(
            state.f, driver.drive, count, probes.terms, self._peaks, measure=measure
        )
        source = np.full(count, driver.power.sum() * state.subdomain.angles.is_root)
        return np.column_stack([powers, source, probes.combine(terms, driver.drive.emission)])

    def _account(self, ends: np.ndarray, step: float, samples: np.ndarray) -> None:
        state, case = self.state, self.state.plan.case
        powers, readings = np.split(state.team.sum(samples), [len(self.energy_in)], axis=1)
        self.energy_in = np.cumsum(np.vstack([self.energy_in, step * powers]), axis=0)[-1]
        if case.output.probes and state.plan.kind.is_transient:
            self._keep_probes(ends, readings + state.probes.offsets + state.reference)

    def _keep_probes(self, times: np.ndarray, temperatures: np.ndarray) -> None:
        """Keep what the probes read after each of the steps that follow the counted ones."""
        output = self.state.plan.case.output
        is_point = [isinstance(probe, list) for probe in output.probes.values()]
        self._history.peak.note(temperatures[:, is_point], times[:, None])
        due = (self.steps + np.arange(1, len(times) + 1)) % output.probe_every == 0
        self._history.probes.append(np.column_stack([times[due], temperatures[due]]))

    def _note_peak(self, cells: np.ndarray, times: np.ndarray | float) -> None:
        """Enter the temperatures that the cells have had at some times."""
        body, peak, local = self.state.body, self._history.peak, Peak()
        local.note(np.where(body.is_shown, cells, -np.inf), times)
        local.by_medium = np.array(
            [
                cells[body.is_shown & (body.medium == n)].max(initial=-np.inf)
                for n in range(len(body.media))
            ]
        )
        for part in self.state.team.allgather(local):
            peak.note(np.array(part.temperature), part.time)
            peak.by_medium = np.maximum(peak.by_medium, part.by_medium)
