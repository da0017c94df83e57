"""The size of a moment system, and who solves it how. It follows from the plan alone."""

import math

import numpy as np

from pardist._operators.moments.coarse_grid import CoarseGrid
from pardist._parallel.petsc import has_petsc
from pardist._plan.plan import Plan
from pardist._plan.precision import Precision

_MOST_GROUPS = 16  # of bands: more take fewer calls, and a dearer moment solve
_DIRECT_WORK = 4e7  # about a second
_WORK_PER_UNKNOWN = 4  # that more groups may take: about a quarter of what the calls do
_WORTH_SHARING = 10_000  # unknowns; with fewer, PETSc's messages cost more than they save
_SCALAR_WORK = 20  # counts SuperLU as dearer for Fourier's law, where multigrid is at its best


class MomentDesign:
    """The size of a moment system: as many groups of bands as SuperLU can take, or multigrid.

    A solve that saves memory has one group, and multigrid wherever that is sure to be cheaper.
    """

    def __init__(
        self,
        plan: Plan,
        precision: Precision,
        effort: float = 1.0,
        interfaces: list[np.ndarray] | None = None,
        layers: int = 1,
    ) -> None:
        geometry, axes = plan.geometry, plan.geometry.dimensions
        self._solid = 1 - plan.workload.porosity
        # What flies has coarse cells, with fluxes for moments. The rest keeps every cell.
        self._flux_axes = axes if plan.phonons else 0
        self._fine_shape = geometry.cells if plan.has_fourier else ()
        speeds, paths = np.ones(axes), np.zeros(axes)
        if stability := plan.steps.stability:
            speeds = stability.top_speeds
            moves = plan.bands.velocity > 0
            paths = np.where(moves, plan.bands.free_paths(), np.inf).min(axis=0)[:axes]
        interfaces = interfaces or [np.zeros(count, bool) for count in geometry.cells]
        self.coarse = CoarseGrid(geometry, paths, speeds, interfaces, layers)
        # The faint links across an interface may be all that holds a region.
        self.may_thin = self.coarse.are_square and len(plan.media) == 1 and not self._fine_shape

        wish = plan.case.parallel.moment_solver
        self.groups = min(plan.composite.most_bands, _MOST_GROUPS)
        if precision.saves_memory or wish == "petsc":
            self.groups = 1
        while self.groups > 1 and self._work() > effort * _worthwhile_work(self.groups, plan):
            self.groups -= 1

        self.is_viscous = bool(plan.bands.normal_rate.any())
        # The gradients across faces only add some viscosity, and take up to half the probes.
        self.is_straight = precision.saves_memory and not self.is_viscous
        most_work = _DIRECT_WORK
        if self.is_straight and self.coarse.are_square:  # where multigrid has it easy
            most_work = min(most_work, plan.unknowns / 2)
        self.is_direct = self._work() <= most_work
        size = max(self.coarse.count * self.moments, math.prod(self._fine_shape))
        self.is_worth_sharing = (
            plan.layout.ranks > 1 and size >= _WORTH_SHARING and not self.is_direct
        )
        self.is_distributed = wish == "petsc"
        if wish == "auto":
            self.is_distributed = self.is_worth_sharing and has_petsc()

    @property
    def moments(self) -> int:
        return self.groups * (1 + self._flux_axes)

    def _work(self) -> float:
        work = _SCALAR_WORK * _direct_work(self._fine_shape, 1)
        if self._flux_axes:
            work += _direct_work(self.coarse.shape, self.moments)
        return work * self._solid


def _worthwhile_work(groups: int, plan: Plan) -> float:
    """Return the work of SuperLU that so many groups may repay. The second saves the most calls."""
    if groups == 2:
        return _DIRECT_WORK
    return float(np.clip(_WORK_PER_UNKNOWN * plan.unknowns, _DIRECT_WORK / 4, _DIRECT_WORK))


def _direct_work(shape: tuple[int, ...], moments: int) -> float:
    """Estimate the work of SuperLU on a grid. That on a narrow band is as good as none."""
    unknowns = math.prod(shape) * moments
    front = unknowns / max(shape, default=math.inf)
    return unknowns * front * moments if front > 2 else 0.0
