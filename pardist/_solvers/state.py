"""One rank's part of a problem: its scheme, its distribution, and what can be read from them."""

import math
from typing import NamedTuple

import numpy as np

from pardist._case.formula import number
from pardist._case.schema import refusal
from pardist._errors import RunError
from pardist._grid.drives import Field
from pardist._parallel.layout import Share
from pardist._parallel.team import Team
from pardist._plan import DEFAULT_TEMPERATURE, Plan
from pardist._scheme.drive import Driver
from pardist._scheme.mesh import Mesh
from pardist._scheme.probes import Probes
from pardist._scheme.rows import row_bytes, tile_cells
from pardist._scheme.scheme import Scheme


class Fluxes(NamedTuple):
    cells: np.ndarray  # (cell, axis)
    sides: np.ndarray  # (side, band): the mean flux into the domain
    walls: np.ndarray  # the power in through each of the geometry's names
    gross: np.ndarray  # the power that crosses all the sides, be it in or out

    def towards(self, other: "Fluxes", fraction: float) -> "Fluxes":
        return Fluxes(
            *((1 - fraction) * a + fraction * b for a, b in zip(self, other, strict=True))
        )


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
            self._initial = self._initial_field(walls)
        self._check_holes()
        self._initial.settle(share.space)
        geometry = plan.geometry
        centres = np.array(geometry.points(self.mesh.indices).coordinates)
        initial = self._initial.values + geometry.gradient @ (centres - geometry.size[:, None] / 2)
        self.capacities = self._initial.sizes * plan.bands.capacity.sum()

        # Held as a deviation, a microkelvin on top of 300 K keeps its digits.
        own_extremes = [initial.min(), initial.max()] if initial.size else []
        extremes = np.concatenate(team.allgather(own_extremes))
        self.initial_range = float(extremes.min()), float(extremes.max())
        self.reference = sum(self.initial_range) / 2
        if walls is not None and plan.case.run.mode == "steady":
            self.reference = walls
        self.initial_deviation = float(np.abs(extremes - self.reference).max())

        self.scheme = Scheme(self.mesh, share, plan.bands, plan.quadrature, plan.time_step)
        self.probes = Probes(self.scheme)
        self.scheme.meters = self.scheme.meters._replace(
            probe_readings=self.probes.readings, probe_weights=self.probes.weights
        )
        emitters = self.scheme.walls
        self._wall_areas = (
            geometry.sizes(self.mesh.indices[:, emitters.cell]) / geometry.spacing[emitters.axis]
        )
        with team.together():
            self.driver = Driver(self.scheme, self.reference)
        self.driver.settle()
        self.f = self.scheme.distribution()
        self.initial_cells = initial - self.reference
        self.cells[:] = self.initial_cells[:, None]

    @property
    def cells(self) -> np.ndarray:
        """The rows of `f` that are this rank's own."""
        return self.f[: self.mesh.size]

    def temperature(self, *, of_lattice: bool = False) -> np.ndarray:
        return self.reference + self.scheme.temperature(self.f, of_lattice=of_lattice)

    def warnings(self) -> list[str]:
        """Of drives that may not have delivered their integral so far."""
        fields = self._initial, *self.driver.fields
        return [warning for field in fields if (warning := field.warning(self.share.space))]

    def require_finite(self, steps: int) -> None:
        """A bad value soon reaches every ordinate of its cell, so one of them tells."""
        if not math.isfinite(self.team.sum(float(np.abs(self.cells[:, 0]).max(initial=0)))):
            raise self.team.shared(
                RunError(
                    f"the solution is no longer finite by step {steps}; lower scheme.cfl, and "
                    "check the size of sources and wall values"
                )
            )

    def stored(self) -> np.ndarray:
        """The energy that each cell has gained since the start."""
        return (self.scheme.temperature(self.f) - self.initial_cells) * self.capacities

    def probe_now(self) -> np.ndarray:
        """(1, probe), in a steady state or at the start of a transient."""
        emission = self.driver.drive.emission if self.plan.case.run.mode == "steady" else None
        return (
            self.team.sum(self.probes.read(self.f, emission)) + self.probes.offsets + self.reference
        )

    def measured_fluxes(self) -> Fluxes:
        scheme, driver, geometry = self.scheme, self.driver, self.plan.geometry
        sides = scheme.side_flux()
        # What a face passes beyond the flux that it was given is the doing of an isothermal wall.
        passed = scheme.wall_flux() * self._wall_areas - driver.injected
        passed *= np.array([wall.type == "isothermal" for wall in geometry.walls] + [0])[
            scheme.walls.kind
        ]
        by_wall = np.bincount(scheme.walls.kind, passed, len(geometry.walls)) + driver.wall_powers
        gross = np.abs(passed).sum() + np.abs(driver.injected).sum()
        *powers, gross = self.share.space.sum(np.append(by_wall, gross))
        flows = dict.fromkeys(geometry.names, 0.0)
        for wall, power in zip(geometry.walls, powers, strict=True):
            if wall.side is not None:
                flows[wall.name] += power
        for side in np.flatnonzero(geometry.periodic.repeat(2)):
            power = sides[side].sum() * geometry.side_areas[side]
            flows[geometry.case.boundaries.names(geometry.sides[side])[0]] += power
            gross += abs(power)
        return Fluxes(scheme.cell_flux(), sides, np.array([*flows.values()]), gross)

    def next_fluxes(self) -> Fluxes:
        self.scheme.look_ahead(self.f, self.driver.drive)
        return self.measured_fluxes()

    def _initial_field(self, walls: float | None) -> Field:
        given = self.plan.case.initial.temperature
        tree = given.tree if given else number(DEFAULT_TEMPERATURE if walls is None else walls)
        key = ("initial", "temperature")
        return Field(self.plan.geometry, key, tree.fixing("t", 0), self.mesh.indices)

    def _check_holes(self) -> None:
        case = self.plan.case
        covered = self.share.space.sum(self.mesh.cells_in_holes)
        for hole in np.flatnonzero(covered == 0).tolist():
            message = (
                "holds at no cell centre, or later holes cover it; widen it or refine the grid"
            )
            raise self.team.shared(refusal(case, ("domain", "holes", hole, "where"), message))
        if self.team.sum(self.mesh.size) == 0:
            raise self.team.shared(refusal(case, ("domain", "holes"), "leave no material"))
