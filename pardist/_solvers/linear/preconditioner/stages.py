"""From the residual, estimate the whole way to the solution.

f --operator--> residual --smoothers--> z --operator--> what z adds to it
                   |                    |                   |
                   +----- project ------|-------------------+
                             |          v
                       moment solve --> + --> about (solution - f)

This is synthetic acceleration; see Adams and Larsen, Prog. Nucl. Energy 40, 3 (2002). The phonons'
smoother is a transport pass. Under Fourier's law nothing flies, and the moment solve is all there
is.
"""

import numpy as np

from pardist._compiler.arrays import aligned
from pardist._operators.body import Drive
from pardist._operators.operator import Operator
from pardist._plan.precision import Precision
from pardist._solvers.linear.preconditioner.corrections import Correction


class Preconditioner:
    """Each block's smoother, and then a moment solve for the residual that they leave.

    Attributes:
        work: The one distribution that all of it takes place in. Each answer is its `cells`.
        vector: A place for one Krylov vector. If that has one part, it is `cells`.
        unit: The kelvin that one stands for in the last answer of `remaining`.
    """

    unit = 1.0

    def __init__(
        self, operator: Operator, correction: Correction, precision: Precision, vector_parts: int
    ) -> None:
        """It is made for one operator, and may then be used with others close to that."""
        self._body = body = operator.body
        self._correction = correction
        self._smoothers = [
            block.smoother(equations, operator.stepping, precision.working)
            for block, equations in zip(body.blocks, operator.equations, strict=True)
        ]
        self.work = body.distribution(precision.working)
        self.vector = self.cells = cells = self.work[body.unknowns]
        if vector_parts > 1:
            self.vector = aligned(vector_parts * len(cells), cells.shape[1], dtype=cells.dtype)

    def apply(
        self, operator: Operator, cells: np.ndarray, right: np.ndarray | None = None
    ) -> np.ndarray:
        """Estimate what remains of a vector with no drive, which is about minus the vector."""
        self.cells[:] = cells
        self._residual(operator, self.work, self._body.undriven, right, self.work)
        return self._error(operator)

    def remaining(
        self, operator: Operator, f: np.ndarray, drive: Drive, right: np.ndarray | None = None
    ) -> np.ndarray:
        """Estimate the solution of Q f + `right` = 0, less f."""
        self._residual(operator, f, drive, right, self.work)
        return self._error(operator)

    def _residual(
        self,
        operator: Operator,
        f: np.ndarray,
        drive: Drive,
        right: np.ndarray | None,
        out: np.ndarray,
    ) -> None:
        """Write r = b - A f to `out`, and in the same pass project it on the moments."""
        self._correction.clear()
        operator.residual(f, drive, out, shifted=True, onto=self._correction.moments)
        if right is not None:
            out[self._body.unknowns] += right[self._body.unknowns]
            self._correction.project(right)

    def _error(self, operator: Operator) -> np.ndarray:
        """Turn the residual in `work` into an estimate of the error."""
        z = self.work
        for member, smoother in zip(self._body.members, self._smoothers, strict=True):
            if smoother:
                smoother.solve(z[member.rows])
            else:
                z[member.rows] = 0
        if any(self._smoothers) and self._correction.moments:
            operator.project_response(z, self._correction.moments)
        self._correction.correct(operator, z)
        return self.cells
