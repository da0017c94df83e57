"""The size of a moment system, and who solves it how. It follows from the plan alone."""

import importlib.util
import math

import numpy as np

from pardist._plan import Plan
from pardist._solvers.preconditioner.coarse_grid import CoarseGrid

_MOST_GROUPS = 16
_DIRECT_WORK = 4e7  # about a second
_WORTH_SHARING = (
    2000  # unknowns on each rank; with fewer, PETSc's messages cost more than they save
)


class MomentDesign:
    """As many groups of bands as SuperLU can take; and if it cannot take one, multigrid."""

    def __init__(
        self, plan: Plan, effort: float = 1.0, interfaces: list[np.ndarray] | None = None
    ) -> None:
        geometry, speeds, wish = (
            plan.geometry,
            plan.stability.top_speeds,
            plan.case.parallel.moment_solver,
        )
        paths = np.where(plan.bands.velocity > 0, plan.bands.free_paths(), np.inf)
        interfaces = interfaces or [np.zeros(count, bool) for count in geometry.cells]
        self.coarse = CoarseGrid(geometry, paths.min(axis=0)[: len(speeds)], speeds, interfaces)
        self.groups = 1 if wish == "petsc" else min(plan.composite.most_bands, _MOST_GROUPS)
        while self.groups > 1 and not self._fits(effort):
            self.groups -= 1
        self.is_direct = self._fits(1.0)
        ranks = plan.layout.ranks
        self.is_worth_sharing = ranks > 1 and not self.is_direct
        self.is_distributed = wish == "petsc" or (
            wish == "auto" and self.is_worth_sharing and has_petsc()
        )

    @property
    def moments(self) -> int:
        return self.groups * (1 + len(self.coarse.shape))

    def _fits(self, effort: float) -> bool:
        unknowns = math.prod(self.coarse.shape) * self.moments
        front = unknowns / max(self.coarse.shape)
        is_narrow_band = front <= 2
        return is_narrow_band or unknowns * front * self.moments <= effort * _DIRECT_WORK


def has_petsc() -> bool:
    return importlib.util.find_spec("petsc4py") is not None
