"""One cycle of GMRES, on vectors that the ranks share."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import get_blas_funcs

from pardist._solvers.state import State

_SMALL_BASIS_BYTES = 1 << 25
_STALLED_CYCLES = 5


class Gmres:
    """Each cycle starts from a residual in double precision, so a large basis may be in single."""

    def __init__(self, state: State, parts: int = 1) -> None:
        """A vector is the cells of this many distributions."""
        plan, self._state = state.plan, state
        is_small = 8 * 31 * plan.ordinates * math.prod(plan.geometry.cells) <= _SMALL_BASIS_BYTES
        vectors, precision = (31, np.float64) if is_small else (10, np.float32)
        self._basis = np.empty((vectors, parts * state.cells.size), precision)

    def cycle(
        self,
        apply: Callable[[np.ndarray], np.ndarray],
        remaining: np.ndarray,
        goal: float,
        most_calls: int,
    ) -> tuple[np.ndarray, list[float]]:
        """The update, which takes the place of `remaining`, and the length left after each call.

        `apply` gives what remains of a vector with no drive, which is minus the operator.
        """
        basis, length, lengths = self._basis, self._state.norm(remaining), list[float]()
        # Beyond this reduction, the basis is no longer orthogonal in its precision.
        goal = max(goal, length * (2e-4 if basis.dtype == np.float32 else 1e-10))
        np.multiply(remaining.ravel(), 1 / length, out=basis[0], casting="same_kind")
        hessenberg, target = np.zeros((len(basis), len(basis) - 1)), np.zeros(len(basis))
        target[0] = length
        amounts: np.ndarray = np.zeros(0)
        for n in range(1, min(len(basis), most_calls + 1)):
            basis[n] = apply(basis[n - 1].reshape(remaining.shape)).ravel()
            hessenberg[: n + 1, n - 1] = -self._orthonormalise(n)
            amounts = np.linalg.lstsq(hessenberg[:, :n], target)[0]
            lengths.append(float(np.linalg.norm(hessenberg[:, :n] @ amounts - target)))
            if lengths[-1] <= goal:
                break
        scale, update = np.abs(amounts).max(initial=0) or 1.0, basis[-1]
        np.matmul((amounts / scale).astype(basis.dtype), basis[: len(amounts)], out=update)
        np.multiply(update.reshape(remaining.shape), scale, out=remaining, dtype=float)
        return remaining, lengths

    def _orthonormalise(self, n: int) -> np.ndarray:
        """Make vector n a unit vector normal to those before it; return its coordinates."""
        earlier, vector = self._basis[:n], self._basis[n]
        coordinates = np.zeros(n + 1)
        for _ in range(1 if vector.dtype == np.float32 else 2):
            overlaps = self._state.team.sum(earlier @ vector)
            coordinates[:n] += overlaps
            if vector.size:  # vector -= overlaps @ earlier, with no temporary
                gemv = get_blas_funcs("gemv", [vector])
                gemv(-1, earlier.T, overlaps, beta=1, y=vector, overwrite_y=True)
        coordinates[n] = self._state.norm(vector)
        if coordinates[n] > 1e-30:
            vector *= vector.dtype.type(1 / coordinates[n])
        return coordinates


def has_stalled(errors: list[float]) -> bool:
    """By those at the start of each cycle. The first is relative to no solution yet."""
    earlier, recent = errors[1:-_STALLED_CYCLES], errors[-_STALLED_CYCLES:]
    return bool(earlier) and min(recent) > 0.9 * min(earlier)
