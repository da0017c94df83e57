"""One rank's part of a problem: its scheme, its distribution, and what can be read from them."""

import math
from dataclasses import dataclass

import numpy as np

from pardist._case.schema import refusal
from pardist._errors import RunError
from pardist._grid.probes import Probes
from pardist._parallel.layout import Share
from pardist._parallel.team import Team
from pardist._plan import DEFAULT_TEMPERATURE, Plan
from pardist._scheme.drive import Driver
from pardist._scheme.mesh import Mesh
from pardist._scheme.rows import row_bytes, tile_cells
from pardist._scheme.scheme import Scheme


@dataclass(frozen=True)
class Fluxes:
    cells: np.ndarray  # (cell, axis)
    sides: np.ndarray  # (side, band): the mean flux into the domain


class State:
    def __init__(self, plan: Plan, team: Team) -> None:
        self.plan, self.team = plan, team
        self.share = share = Share(team, plan.layout, plan.geometry.cells)
        tile = tile_cells(row_bytes(len(plan.bands), plan.quadrature, plan.layout.angle_groups))
        ranks_on_node = team.ranks_on_node()
        with team.together():
            plan.check_memory(ranks_on_node)
            self.mesh = Mesh(plan.geometry, share, tile)
            walls = plan.wall_temperature()
            initial = self._initial_temperature(DEFAULT_TEMPERATURE if walls is None else walls)
        self._check_holes()

        # Held as a deviation, a microkelvin on top of 300 K keeps its digits.
        own_extremes = [initial.min(), initial.max()] if initial.size else []
        extremes = np.concatenate(team.allgather(own_extremes))
        self.reference = float(extremes.min() + extremes.max()) / 2
        if walls is not None and plan.case.run.mode == "steady":
            self.reference = walls
        self.initial_deviation = float(np.abs(extremes - self.reference).max())

        self.scheme = Scheme(self.mesh, share, plan.bands, plan.quadrature, plan.time_step)
        self.probes = Probes(self.mesh)
        self.scheme.meters = self.scheme.meters._replace(probe_cells=self.probes.cells)
        with team.together():
            self.driver = Driver(self.scheme, self.reference)
        self.f = self.scheme.distribution()
        self.initial_cells = initial - self.reference
        self.cells[:] = self.initial_cells[:, None]

    @property
    def cells(self) -> np.ndarray:
        """The rows of `f` that are this rank's own."""
        return self.f[: self.mesh.size]

    def temperature(self) -> np.ndarray:
        return self.reference + self.scheme.temperature(self.f)

    def require_finite(self, steps: int) -> None:
        """A bad value soon reaches every ordinate of its cell, so one of them tells."""
        if not math.isfinite(self.team.sum(float(np.abs(self.cells[:, 0]).max(initial=0)))):
            raise self.team.shared(
                RunError(
                    f"the solution is no longer finite by step {steps}; lower scheme.cfl, and "
                    "check the size of sources and wall values"
                )
            )

    def probe_temperatures(self, at_cells: np.ndarray) -> np.ndarray:
        """From this rank's part of the probed cells' deviations, per sample."""
        return self.team.sum(self.probes.combine(at_cells)) + self.probes.offsets + self.reference

    def probe_now(self) -> np.ndarray:
        at_cells = self.scheme.temperature(self.f)[self.probes.cells] * self.share.angles.is_root
        return self.probe_temperatures(at_cells[None])

    def measured_fluxes(self) -> Fluxes:
        return Fluxes(self.scheme.cell_flux(), self.scheme.side_flux())

    def next_fluxes(self) -> Fluxes:
        self.scheme.look_ahead(self.f, self.driver.drive)
        return self.measured_fluxes()

    def _initial_temperature(self, default: float) -> np.ndarray:
        geometry, given = self.plan.geometry, self.plan.case.initial.temperature
        points = geometry.points(self.mesh.indices)
        imposed = geometry.gradient @ (np.array(points.coordinates) - geometry.size[:, None] / 2)
        if given is None:
            return default + imposed
        return geometry.evaluate(("initial", "temperature"), given, points) + imposed

    def _check_holes(self) -> None:
        case = self.plan.case
        covered = self.share.space.sum(self.mesh.cells_in_holes)
        for number in np.flatnonzero(covered == 0).tolist():
            message = (
                "holds at no cell centre, or later holes cover it; widen it or refine the grid"
            )
            raise self.team.shared(refusal(case, ("domain", "holes", number, "where"), message))
        if self.team.sum(self.mesh.size) == 0:
            raise self.team.shared(refusal(case, ("domain", "holes"), "leave no material"))
