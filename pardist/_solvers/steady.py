"""Steady states: the fixed point of the step, by GMRES or by marching as in the paper."""

import math
from functools import cached_property

import numpy as np

from pardist._physics.arithmetic import inverse
from pardist._solvers.history import History
from pardist._solvers.labelling import is_driven, label_parts, links_within_media
from pardist._solvers.linear.solver import AT_A_STALL, LinearSolver
from pardist._solvers.linear.system import System
from pardist._solvers.solver import Solver
from pardist._solvers.state import Fluxes, Reading
from pardist._solvers.stepper import Stepper
from pardist._status import Status

_FAINT = 1e-3  # of the initial state: a solution that tends to zero is judged against this much
_EPSILON = 2.0**-52
# The largest estimate that round-off may hold up. Own half steps come with widths that differ more.
_ROUND_OFF, _ROUND_OFF_IF_GRADED = 1e-6, 1e-5
# An estimate costs a few steps, so marching makes one after this many, or this share of all so far.
_STEPS_BETWEEN_TESTS, _TESTS_PER_E_FOLD = 50, 20
# The energy balance may be off by this many tolerances, as fluxes are differences of temperatures.
_IMBALANCE_PER_TOLERANCE, _ALWAYS_BALANCED = 100, 1e-5
_BALANCED_AT_STALL = 1e-3  # what round-off may leave, with a remark
_FURTHER = 1e-3  # of the estimate: the goal while only the balance is wanting


class Steady(Solver):
    """What both steady solvers share: the system, and the test of its error."""

    has_one_frame = True

    def __init__(self, stepper: Stepper, history: History) -> None:
        super().__init__(stepper, history)
        state = self.state
        self.linear = LinearSolver(state)
        floor = _FAINT * state.initial_deviation * math.sqrt(state.plan.unknowns)
        self._system = System(state.solved_operator, state.f, state.driver.drive, floor=floor)
        self._is_driven = is_driven(state)
        self._tested_fluxes: Fluxes | None = None  # kept, to spare the frame a pass
        self._remainder: np.ndarray | None = None  # of the solution, beyond the last digit of f

    @property
    def shows_temperatures(self) -> bool:
        return self.status is Status.CONVERGED

    def reading(self) -> Reading:
        fluxes = self._tested_fluxes if self.status is Status.CONVERGED else None
        return self.state.read(self.state.f, self.state.driver.drive, fluxes or self._fluxes())

    def progress(self, seconds_per_step: float) -> tuple[float, str]:
        goal, residual = self.settings.tolerance, [(0, 1.0), *self.history.residuals[-1:]][-1][1]
        fraction = math.log(max(residual, 1e-300)) / math.log(min(goal, 0.5))
        text = f"{self.stepper.steps} {self.unit}, {self.settings.criterion} {residual:.1e}"
        return min(max(fraction, 0), 1), f"{text} (goal {goal:g})"

    def _fluxes(self) -> Fluxes:
        state, operator = self.state, self._system.operator
        if self._remainder is None:
            return state.next_fluxes(operator)
        operator.measure_sum(state.f, state.driver.drive, self._remainder, 1)
        return state.measured_fluxes()

    def _keep_accounts(self, reading: Reading) -> None:
        power = self.state.subdomain.space.sum(self.state.driver.power.sum())
        self.history.imbalance = self._share(power + reading.fluxes.walls.sum(), reading.fluxes)
        self.history.band_flows = self.state.body.band_flows(self.state.f)

    def _share(self, power: float, fluxes: Fluxes) -> float:
        """Return a power over that which passes through."""
        sources = self.state.subdomain.space.sum(np.abs(self.state.driver.power).sum())
        return float(2 * power / (sources + fluxes.gross)) if sources + fluxes.gross else 0.0

    def _imbalance(self) -> float:
        """Add up the imbalances of the pieces of each medium, as they may cancel in the total."""
        state, (count, piece) = self.state, self._pieces
        self._tested_fluxes = fluxes = self._fluxes()
        net = np.bincount(piece, state.driver.power + state.body.gains(), count).astype(float)
        return self._share(np.abs(state.subdomain.space.sum(net)).sum(), fluxes)

    @cached_property
    def _pieces(self) -> tuple[int, np.ndarray]:
        if self.state.plan.case.regions:
            return label_parts(self.state.body, links_within_media(self.state.body))
        return self.linear.parts.count, self.linear.parts.of_cell

    def _unexplained_imbalance(self) -> float:
        """Return the present imbalance if it is more than the tolerance explains, or else zero."""
        if not self._is_driven or self.settings.criterion != "residual":
            return 0.0
        imbalance = self._imbalance()
        allowed = max(_ALWAYS_BALANCED, _IMBALANCE_PER_TOLERANCE * self.settings.tolerance)
        return imbalance * (imbalance > allowed)

    def _judge(self, criterion: float) -> None:
        self.history.residuals.append((self.stepper.steps, criterion))
        if criterion < self.settings.tolerance and not self._unexplained_imbalance():
            self.status = Status.CONVERGED
        elif self.steps_left <= 0:
            self.status, self.remark = Status.NOT_CONVERGED, "run.max_steps came first; raise it"


class Krylov(Steady):
    """A steady state by GMRES, one cycle to a piece."""

    unit = "operator calls"

    def advance(self, most_steps: int) -> bool:
        tolerance, estimate = self.settings.tolerance, self.linear.estimate(self._system)
        self.stepper.steps += 1
        self._judge(estimate.error if estimate.is_trusted else max(estimate.error, tolerance))
        if self.status is None and (estimate.has_stalled or estimate.error < _EPSILON):
            if estimate.error < tolerance:
                self._solve_for_remainder()
                self._judge(estimate.error)
            if self.status is None:
                self._end_at_stall(estimate.error)
        elif self.status is None and estimate.is_trusted:
            goal = tolerance / 2 if estimate.error >= tolerance else _FURTHER * estimate.error
            errors = self.linear.improve(self._system, estimate, goal, self.steps_left - 1)
            self._count_calls(errors)
            self.linear.parts.restore_invariants()
        return True

    def _solve_for_remainder(self) -> None:
        """Solve for what f lacks the digits to hold. Behind an insulator, it is all the flow."""
        state, operator = self.state, self._system.operator
        self._remainder, right = state.body.distribution(), state.body.distribution()
        operator.change(state.f, state.driver.drive, right)
        system = System(operator, self._remainder, state.body.undriven, right)
        goal = self.settings.tolerance
        while (estimate := self.linear.estimate(system)).error > goal and not estimate.has_stalled:
            self.stepper.steps += 1
            if estimate.is_trusted:
                self.stepper.steps += len(self.linear.improve(system, estimate, goal / 2))

    def _end_at_stall(self, error: float) -> None:
        """In a very stiff problem, round-off alone may hold the estimate above the tolerance."""
        state, operator, change = self.state, self._system.operator, self.linear.scratch()
        if operator.unit_step:  # then what a step changes is no measure
            is_round_off = error < _ROUND_OFF_IF_GRADED
        else:
            operator.change(state.f, state.driver.drive, change)
            last_digits = 10 * _EPSILON * state.norm(state.cells)
            is_round_off = (
                state.norm(change[: len(state.cells)]) < last_digits and error < _ROUND_OFF
            )
        is_round_off |= error < self.settings.tolerance
        imbalance = self._unexplained_imbalance()
        if is_round_off and imbalance > _BALANCED_AT_STALL:
            self.status = Status.NOT_CONVERGED
            self.remark = (
                f"round-off leaves the energy balance off by {imbalance:.1e} of the total; the "
                "conductances in the case differ too much. Make a near insulator a hole"
            )
        elif is_round_off and self.settings.tolerance > _EPSILON:
            self.status = Status.CONVERGED
            self.remark = f"as far as round-off allows, which is an estimated error of {error:.1e}"
            self.remark += f", with the energy balance off by {imbalance:.1e}" * bool(imbalance)
        else:
            self.status = Status.NOT_CONVERGED
            self.remark = f"the error estimate has stalled at {error:.1e}. {AT_A_STALL}"


class March(Steady):
    """A steady state by explicit steps."""

    def advance(self, most_steps: int) -> bool:
        if self.settings.criterion != "residual":
            return self._advance_by_changes(most_steps)
        last_test = self.history.residuals[-1][0] if self.history.residuals else 0
        next_test = last_test + max(_STEPS_BETWEEN_TESTS, last_test // _TESTS_PER_E_FOLD)
        due = min(next_test - self.stepper.steps, self.steps_left)
        if due > 0:
            self.stepper.advance(min(most_steps, due))
        if most_steps < due:
            return False
        self._judge(self.linear.estimate(self._system).error)
        return True

    def _advance_by_changes(self, most_steps: int) -> bool:
        """Apply the paper's rules: the mean relative change in one step, tested at every step."""
        state, change = self.state, np.inf
        cells = state.subdomain.space.sum(state.body.size)
        before = self._watched()
        for _ in range(min(most_steps, self.steps_left)):
            state.operator.phonons.advance(state.f, state.driver.drive, 1)
            self.stepper.steps += 1
            after = self._watched()
            size, shift = np.linalg.norm(before, axis=1), np.linalg.norm(after - before, axis=1)
            # Where the field is zero, any change counts in full and none counts as none.
            ratios = np.where(size > 0, shift * inverse(size), shift > 0)
            change, before = state.subdomain.space.sum(float(ratios.sum())) / cells, after
            if not change >= self.settings.tolerance:
                break
        state.require_finite(self.stepper.steps)
        self._judge(change)
        return True

    def _watched(self) -> np.ndarray:
        state = self.state
        if self.settings.criterion == "temperature":
            return state.temperature()[:, None]
        state.operator.look_ahead(state.f, state.driver.drive)
        return state.body.cell_flux()
