"""The fixed point of the step, by restarted GMRES, preconditioned on the left.

On the left, the residual that GMRES minimises is an estimate of the error itself. Each cycle
starts from a fresh one in double precision, so a large basis can be held in single precision,
and a checkpoint between cycles needs only the solution.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import get_blas_funcs

from pardist._solvers.history import History
from pardist._solvers.steady import Steady
from pardist._solvers.stepper import Stepper

_SMALL_BASIS_BYTES = 1 << 25
_STALLED_CYCLES = 5
_EPSILON = 2.0**-52
_LARGEST_ROUND_OFF = 1e-6


class Krylov(Steady):
    unit = "operator calls"

    def __init__(self, stepper: Stepper, history: History) -> None:
        super().__init__(stepper, history)
        self.state.scheme.unit_step = (
            self.state.plan.has_own_steps * self.state.plan.stability.unit_step
        )
        self._errors_at_restart: list[float] = []

    @cached_property
    def _basis(self) -> np.ndarray:
        plan = self.state.plan
        is_small = 8 * 31 * plan.ordinates * math.prod(plan.geometry.cells) <= _SMALL_BASIS_BYTES
        vectors, precision = (31, np.float64) if is_small else (10, np.float32)
        return np.empty((vectors, self.state.cells.size), precision)

    def advance(self, most_steps: int) -> bool:
        remaining, length, size = self.estimate_error()
        self.stepper.steps += 1
        self.judge(length / size)
        self._errors_at_restart.append(length / size)
        if self.status is None and self._has_stalled():
            self._end_at_stall(length / size)
        if self.status is None:
            self._cycle(remaining, length, size)
            self.pieces.restore_invariants()
        return True

    def _cycle(self, remaining: np.ndarray, length: float, size: float) -> None:
        basis, cells = self._basis, self.state.cells
        # Beyond this reduction, the basis is no longer orthogonal in its precision.
        floor = length * (2e-4 if basis.dtype == np.float32 else 1e-10)
        goal = max(0.5 * self.settings.tolerance * size, floor)
        np.multiply(remaining.ravel(), 1 / length, out=basis[0], casting="same_kind")
        hessenberg = np.zeros((len(basis), len(basis) - 1))
        target = np.zeros(len(basis))
        target[0] = length
        amounts: np.ndarray = np.zeros(0)
        for n in range(1, min(len(basis), self.steps_left)):
            self._apply(basis[n - 1], basis[n])
            hessenberg[: n + 1, n - 1] = -self._orthonormalise(n)
            amounts = np.linalg.lstsq(hessenberg[:, :n], target)[0]
            left = float(np.linalg.norm(hessenberg[:, :n] @ amounts - target))
            self.history.residuals.append((self.stepper.steps, left / size))
            if left <= goal:
                break
        if amounts.any():
            scale, update = np.abs(amounts).max(), basis[-1]
            np.matmul((amounts / scale).astype(basis.dtype), basis[: len(amounts)], out=update)
            cells += np.multiply(update.reshape(cells.shape), scale, out=remaining, dtype=float)

    def _apply(self, vector: np.ndarray, out: np.ndarray) -> None:
        """One operator call. It gives minus the operator, as what remains of a vector undoes it."""
        spare, cells = self.preconditioner.spare, self.state.cells
        spare[: len(cells)] = vector.reshape(cells.shape)
        image = self.preconditioner.remaining(spare, self.state.scheme.undriven)
        out[:] = image.ravel()
        self.stepper.steps += 1

    def _orthonormalise(self, n: int) -> np.ndarray:
        """Make vector n a unit vector normal to those before it; return its coordinates."""
        earlier, vector = self._basis[:n], self._basis[n]
        coordinates = np.zeros(n + 1)
        for _ in range(1 if vector.dtype == np.float32 else 2):
            overlaps = self.state.team.sum(earlier @ vector)
            coordinates[:n] += overlaps
            if vector.size:  # vector -= overlaps @ earlier, with no temporary
                gemv = get_blas_funcs("gemv", [vector])
                gemv(-1, earlier.T, overlaps, beta=1, y=vector, overwrite_y=True)
        coordinates[n] = self.norm(vector)
        if coordinates[n] > 1e-30:
            vector *= vector.dtype.type(1 / coordinates[n])
        return coordinates

    def _has_stalled(self) -> bool:
        errors = self._errors_at_restart[1:]  # the first is relative to no solution yet
        earlier, recent = errors[:-_STALLED_CYCLES], errors[-_STALLED_CYCLES:]
        return bool(earlier) and min(recent) > 0.9 * min(earlier)

    def _end_at_stall(self, error: float) -> None:
        """In a very stiff problem, round-off alone may hold the estimate above the tolerance."""
        state, change = self.state, self.preconditioner.spare
        state.scheme.change(state.f, state.driver.drive, change)
        is_fixed_point = self.size(change[: len(state.cells)]) < 10 * _EPSILON * self.size(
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
