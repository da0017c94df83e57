"""The fixed point of the step, by restarted GMRES, preconditioned on the left.

On the left, the residual that GMRES minimises is an estimate of the error itself. A checkpoint
between cycles needs only the solution.
"""

from pardist._solvers.gmres import Gmres, has_stalled
from pardist._solvers.history import History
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
        self._gmres = Gmres(self.state)
        self._errors_at_restart: list[float] = []

    def advance(self, most_steps: int) -> bool:
        remaining, length, size = self.estimate_error()
        self.stepper.steps += 1
        self.judge(length / size)
        self._errors_at_restart.append(length / size)
        if self.status is None and has_stalled(self._errors_at_restart):
            self._end_at_stall(length / size)
        if self.status is None:
            goal, apply = 0.5 * self.settings.tolerance * size, self.preconditioner.apply
            update, lengths = self._gmres.cycle(apply, remaining, goal, self.steps_left - 1)
            self.state.cells[:] += update
            self.count_calls(lengths, size)
            self.pieces.restore_invariants()
        return True

    def _end_at_stall(self, error: float) -> None:
        """In a very stiff problem, round-off alone may hold the estimate above the tolerance."""
        state, change = self.state, self.preconditioner.spare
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
