"""What follows the smoothers: a moment solve, or nothing where nothing spreads slowly."""

import numpy as np

from pardist._operators.operator import Operator
from pardist._plan.plan import Plan
from pardist._solvers.connected_parts import ConnectedParts
from pardist._solvers.linear.log import SolverLog
from pardist._solvers.linear.preconditioner.moments import MomentCorrection


class NoCorrection:
    """It stands in for a MomentCorrection, and has no moments."""

    moments = None

    def clear(self) -> None:
        pass

    def rescale(self, unit: float) -> None:
        pass

    def project(self, residual: np.ndarray) -> None:
        pass

    def correct(self, operator: Operator, z: np.ndarray) -> None:
        pass

    def amounts(self) -> np.ndarray:
        return np.empty(0)


Correction = MomentCorrection | NoCorrection


def correction_for(
    plan: Plan, parts: ConnectedParts, operator: Operator, log: SolverLog, effort: float
) -> Correction:
    blocks = operator.body.blocks
    # A smoother then leaves at most half of any error, and a moment solve saves no calls.
    if operator.shift and all(operator.shift > block.fastest_turning() for block in blocks):
        return NoCorrection()
    return MomentCorrection(plan, parts, operator, log, effort)
