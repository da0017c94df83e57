"""The fixed point of the step, by restarted GMRES, preconditioned on the left.

On the left, the residual that GMRES minimises is an estimate of the error itself. A checkpoint
between cycles needs only the solution.
"""

import math
from functools import cached_property

from pardist._solvers.bases import PackedBasis, PlainBasis, basis_for
from pardist._solvers.gmres import gmres, has_stalled
from pardist._solvers.history import History
from pardist._solvers.preconditioner.single import SinglePreconditioner
from pardist._solvers.preconditioner.stages import Preconditioner
from pardist._solvers.steady import Steady
from pardist._solvers.stepper import Stepper

_EPSILON = 2.0**-52
_LARGEST_ROUND_OFF = 1e-6


class Krylov(Steady):
    unit = "operator calls"

    def __init__(self, stepper: Stepper, history: History) -> None:
        super().__init__(stepper, history)
        plan = self.state.plan
        self.state.scheme.unit_step = plan.has_own_steps * plan.stability.unit_step
        self._basis: PlainBasis | PackedBasis
        self._errors_at_restart: list[float] = []
        self._acceptable = math.inf  # as the next estimate, in single precision

    @cached_property
    def preconditioner(self) -> Preconditioner:
        if self.state.plan.is_single:
            single = SinglePreconditioner(self.state, self.pieces)
            if single.is_sound():
                self._basis = single.basis
                return single
            del single
            self._give_up_single()
        self._basis = basis_for(self.state.team, self.state.plan.is_small, self.state.cells.shape)
        return Preconditioner(self.state, self.pieces)

    def advance(self, most_steps: int) -> bool:
        remaining, length, size = self.estimate_error()
        self.stepper.steps += 1
        self._errors_at_restart.append(length / size)
        is_stalled = has_stalled(self._errors_at_restart)
        if self.state.plan.is_single and (is_stalled or length > self._acceptable):
            del self.preconditioner, self._basis, self._errors_at_restart[:]
            self._give_up_single()
            return False
        self.judge(length / size)
        if self.status is None and is_stalled:
            self._end_at_stall(length / size)
        if self.status is None:
            apply, unit = self.preconditioner.apply, self.preconditioner.unit
            goal, cells = 0.5 * self.settings.tolerance * size / unit, self.state.cells
            lengths = gmres(self._basis, apply, remaining, cells, goal, self.steps_left - 1)
            self._acceptable = max(length / 2, 2 * unit * min(lengths, default=math.inf))
            self.count_calls(lengths, size / unit)
            self.pieces.restore_invariants()
        return True

    def _give_up_single(self) -> None:
        plan, team = self.state.plan, self.state.team
        plan.is_single, ranks = False, team.ranks_on_node()
        with team.together():
            plan.check_memory(ranks)

    def _end_at_stall(self, error: float) -> None:
        """In a very stiff problem, round-off alone may hold the estimate above the tolerance."""
        state, change = self.state, self.preconditioner.work
        state.scheme.change(state.f, state.driver.drive, change)
        is_fixed_point = state.norm(change[: len(state.cells)]) < 10 * _EPSILON * state.norm(
            state.cells
        )
        # With steps of their own, the cells' change is no measure, and widths differ by decades.
        is_fixed_point |= state.plan.has_own_steps
        largest = _LARGEST_ROUND_OFF * (10 if state.plan.has_own_steps else 1)
        if is_fixed_point and error < largest and self.settings.tolerance > _EPSILON:
            self.status = "converged"
            self.remark = f"as far as round-off allows, which is an estimated error of {error:.1e}"
        else:
            self.status = "not converged"
            self.remark = f"the error estimate has stalled at {error:.1e}"
