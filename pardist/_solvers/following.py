"""The outer iteration, which brings properties into step with the temperature.

Fourier's law takes Newton's method. Phonons take Picard's, which is accelerated as by Anderson,
J. ACM 12, 547 (1965); see Walker and Ni, SIAM J. Numer. Anal. 49, 1715 (2011).
"""

import numpy as np

from pardist._case.schema import materials_of, origin_of
from pardist._errors import RunError
from pardist._operators.local_properties import LocalProperties
from pardist._operators.operator import Operator
from pardist._operators.phonons.bins import binned
from pardist._physics.warming import BIN_WIDTH
from pardist._solvers.linear.solver import LinearSolver
from pardist._solvers.state import State

MOST_ROUNDS = 300
_DEPTH = 6  # of the rounds that are remembered
_REACH, _LEAST = 1.5, 1e-3  # a temperature's ratios: to its last value, and to the reference
_STRAYING = 0.05  # of a bin: cells that have moved less may be only crossing an edge and back
_PATIENCE, _GROWTH = 6, 1.4  # after so many sortings for those, that bound holds, and grows by this
_SLACK = 1e-3  # of a temperature, by which a cell may lie beyond its material's range
_ROUNDS_BEYOND = 8  # in a row, after which a temperature beyond the range is no passing overshoot
_LEAST_DAMPING = 1 / 16


class Following:
    """The iteration of one steady state, or of one stage of a step. All ranks make every call.

    Attributes:
        rounds: How often the properties have been set.
    """

    def __init__(self, state: State, linear: LinearSolver) -> None:
        assert isinstance(state.properties, LocalProperties)
        self._state, self._properties, self._linear = state, state.properties, linear
        self._tried: list[np.ndarray] = []  # the logarithms of the phonons' conditions
        self._found: list[np.ndarray] = []
        self._sorted, self._sortings, self._beyond, self.rounds = np.empty(0), 0, 0, 0
        self._last_step, self._damping = np.empty(0), 1.0

    def follow(self, operator: Operator, f: np.ndarray, unless_within: float = -1.0) -> float:
        """Return the gap in kelvin between f and the present properties, and then set new ones."""
        state, properties, is_own = self._state, self._properties, self._properties.is_own
        operator.look_ahead(f, state.driver.drive)
        step = properties.newton_step(f)
        free, gap = properties.conditions(f, step.kelvin), np.inf
        if self._tried:
            gap = self._largest(np.r_[step.gap, np.abs(free - np.exp(self._tried[-1]))[is_own]])
            if gap <= unless_within:
                return gap
        if self._tried:
            free = properties.tempered(free)
        chosen = self._next_conditions(np.log(np.maximum(free, _LEAST * state.reference)))
        sorts = self._should_sort(chosen[is_own])
        solid = self._damped(step.kelvin)
        properties.adopt(f, solid, np.exp(chosen), sorts_anew=sorts)
        if properties.has_drifted():
            self._linear.forget()
        self._tried, self.rounds = [*self._tried[1 - _DEPTH :], chosen], self.rounds + 1
        is_beyond = self._fault(np.r_[solid, np.exp(chosen[is_own])])
        self._beyond = self._beyond + 1 if is_beyond else 0
        if self._beyond >= _ROUNDS_BEYOND:
            self.require_range(f)
        return gap

    def require_range(self, f: np.ndarray) -> None:
        """Refuse a temperature at which its material is not known, or cannot be followed."""
        state = self._state
        fault = self._fault(state.reference + self._properties.rises(f)) or self._sharp_place(f)
        if fault:
            raise state.team.shared(RunError(fault))

    def _should_sort(self, cells: np.ndarray) -> bool:
        """Tell whether to sort the cells into bins anew, given their logarithmic temperatures."""
        if self.rounds:
            bins = binned(np.exp([cells, self._sorted]), self._state.reference)
            if not self._largest(bins[0] != bins[1]):
                return False
            bound = _STRAYING * BIN_WIDTH * _GROWTH ** max(0, self._sortings - _PATIENCE)
            has_strayed = self._largest(np.abs(cells - self._sorted)) > bound
            if self._sortings >= _PATIENCE and not has_strayed:
                return False
            self._sortings += self._largest(np.abs(cells - self._sorted)) < BIN_WIDTH
        self._sorted = cells
        return True

    def _damped(self, kelvin: np.ndarray) -> np.ndarray:
        """Shorten Newton's step while it swings back and forth without shrinking."""
        newton = self._properties.newton
        if newton is None or newton.kelvin is None or not self.rounds:
            return kelvin
        step = kelvin - newton.kelvin
        last = self._last_step if self.rounds > 1 else np.zeros_like(step)
        along, last_squared = self._state.subdomain.space.sum(np.array([step, last]) @ last)
        if along < -0.5 * last_squared:
            self._damping = max(self._damping / 2, _LEAST_DAMPING)
        else:
            self._damping = min(self._damping * 1.5, 1.0)
        self._last_step = step
        return newton.kelvin + self._damping * step

    def _next_conditions(self, found: np.ndarray) -> np.ndarray:
        """Return the mixture of the last results whose gap to what was tried is least."""
        if not self._tried:
            return found
        is_own = self._properties.is_own
        if self._largest(np.abs(found - self._tried[-1])[is_own]) > np.log(_REACH):
            self._found = []  # the past tells nothing of so far a place
        self._found = [*self._found[1 - _DEPTH :], found]
        results = np.array(self._found)
        gaps = (results - self._tried[-len(results) :])[:, is_own]
        if len(steps := gaps[-1] - gaps[:-1]):
            products = self._state.subdomain.space.sum(steps @ np.vstack([steps, gaps[-1]]).T)
            scale = np.sqrt(products.diagonal()) + 1e-150
            amounts = np.linalg.lstsq(
                products[:, :-1] / np.outer(scale, scale), products[:, -1] / scale, rcond=1e-10
            )[0]
            found = found - amounts / scale @ (found - results[:-1])
        # A linear problem may overshoot far.
        return found.clip(self._tried[-1] - np.log(_REACH), self._tried[-1] + np.log(_REACH))

    def _sharp_place(self, f: np.ndarray) -> str:
        """Say where phonons meet a change in their scattering that is too sharp for the bins."""
        case, media = self._state.plan.case, self._state.body.media
        sharp = [
            m.warming.sharp_places if m.warming and m.has_flights else np.empty(0) for m in media
        ]
        if not any(map(len, sharp)):
            return ""
        every = zip(materials_of(case), sharp, self._properties.extremes(f), strict=True)
        for (_, key, _), places, (lowest, highest) in every:
            if met := [kelvin for kelvin in places if lowest <= kelvin <= highest]:
                return origin_of(case).remark(
                    key,
                    f"changes its scattering too sharply near {np.median(met):.4g} K, as phonons "
                    f"scatter alike within {BIN_WIDTH:.1%} of a temperature. Smooth the formula "
                    "there, or use Fourier's law",
                )
        return ""

    def _fault(self, kelvin: np.ndarray) -> str:
        state, body, found = self._state, self._state.body, []
        for n, (medium, (_, key, _)) in enumerate(
            zip(body.media, materials_of(state.plan.case), strict=True)
        ):
            cells = np.flatnonzero((body.medium == n) & body.is_shown)
            if medium.warming and len(cells):
                low, high = medium.warming.known
                excess = np.maximum(1 - kelvin[cells] / low, kelvin[cells] / high - 1)
                cell = cells[excess.argmax()]
                text = (
                    f"is known from {low:.4g} to {high:.4g} K, but the temperature goes beyond "
                    f"that at {body.geometry.place(body.indices[:, cell])}"
                )
                if kelvin[cell] > high and state.plan.kind.is_steady:
                    text += ". If it conducts less when hot, it may run away, with no steady state"
                found.append((float(excess.max()), origin_of(state.plan.case).remark(key, text)))
        every = [own for some in state.team.allgather(found) for own in some if own[0] > _SLACK]
        return max(every)[1] if every else ""

    def _largest(self, values: np.ndarray) -> float:
        return max(self._state.team.allgather(float(values.max(initial=0))))
