"""The preconditioner in single precision, for large problems that are not too stiff.

Each cycle of GMRES starts from a residual in double precision, so the answer keeps its digits.
"""

import numpy as np

from pardist._operators.body import Drive
from pardist._operators.operator import Operator
from pardist._plan.precision import MOST_STEPS_IN_SINGLE, Precision
from pardist._solvers.linear.preconditioner.corrections import Correction
from pardist._solvers.linear.preconditioner.stages import Preconditioner
from pardist._solvers.linear.vectors import PackedBasis, finite_norm


class MixedPreconditioner(Preconditioner):
    """The Preconditioner in single precision, whose one array also serves GMRES's 16-bit basis."""

    def __init__(
        self, operator: Operator, correction: Correction, precision: Precision, vector_parts: int
    ) -> None:
        super().__init__(operator, correction, precision, vector_parts)
        self._team = operator.body.subdomain.everyone
        axes = operator.body.geometry.dimensions
        self.basis = PackedBasis(self._team, self.vector, axes, precision.calls)

    def is_sound(self) -> bool:
        """Tell whether heat leaves in so few steps that the heating by round-off stays small."""
        self.cells[:] = 1
        self._correction.project(self.work)
        self.cells[:] = 0
        steps = np.abs(self._correction.amounts()).max(initial=0)
        return all(self._team.allgather(steps < MOST_STEPS_IN_SINGLE))

    def remaining(
        self, operator: Operator, f: np.ndarray, drive: Drive, right: np.ndarray | None = None
    ) -> np.ndarray:
        residual = self.basis.scratch(self.cells.shape)
        self._residual(operator, f, drive, right, residual)
        self.unit = self.basis.unit = finite_norm(self._team, residual) or 1.0
        np.multiply(residual, 1 / self.unit, out=self.cells, casting="same_kind")
        self._correction.rescale(self.unit)
        return self._error(operator)
