"""One linear problem for `LinearSolver`: find the f whose residual vanishes."""

from dataclasses import dataclass, field

import numpy as np

from pardist._operators.body import Drive
from pardist._operators.operator import Operator
from pardist._solvers.linear.preconditioner.stages import Preconditioner


@dataclass(frozen=True)
class System:
    """The equation Q f + `right` = 0, in the terms of operator.py. It is solved in f."""

    operator: Operator
    f: np.ndarray
    drive: Drive
    right: np.ndarray | None = None
    floor: float = 0.0  # the least size that errors are compared with, as f may tend to zero
    errors: list[float] = field(default_factory=list)  # at the start of each cycle so far

    @property
    def solution(self) -> np.ndarray:
        """The unknowns within f."""
        return self.f[self.operator.body.unknowns]

    def remaining(self, preconditioner: Preconditioner) -> np.ndarray:
        """Estimate the exact solution less the present one."""
        return preconditioner.remaining(self.operator, self.f, self.drive, self.right)

    def apply(self, preconditioner: Preconditioner, vector: np.ndarray) -> np.ndarray:
        """Estimate the same for a vector with nothing to drive it: about minus the vector."""
        return preconditioner.apply(self.operator, vector)

    def size(self, norm: float, length: float) -> float:
        """Return what errors are relative to, from the norms of the solution and what remains."""
        return max(norm, length, self.floor)
