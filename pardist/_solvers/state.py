"""One rank's part of a problem: its operator, its distribution, and what can be read from them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pardist._case.formula import number
from pardist._case.schema import origin_of
from pardist._compiler.loader import require_compiler
from pardist._errors import RunError
from pardist._grid.drives import DriveField
from pardist._grid.wall_values import default_temperature, sink_temperatures
from pardist._kernels.tables import Drive
from pardist._operators.body import Body
from pardist._operators.drive import Driver
from pardist._operators.interface_flows import InterfaceFlows
from pardist._operators.local_properties import LocalProperties, Thermometer
from pardist._operators.operator import Operator
from pardist._operators.probes import Probes
from pardist._operators.shape_checks import check_shapes
from pardist._parallel.layout import Subdomain
from pardist._parallel.team import Team
from pardist._plan.memory import check_memory
from pardist._plan.plan import Plan


class Fluxes(NamedTuple):
    """The heat that flows in one frame."""

    cells: np.ndarray  # (cell, axis)
    sides: np.ndarray  # (side, band): the mean flux into the domain
    walls: np.ndarray  # the power in through each of the geometry's names
    interfaces: np.ndarray  # the flux across each of the block's faces of interfaces
    gross: np.ndarray  # the power that crosses all the sides, be it in or out

    def towards(self, other: "Fluxes", fraction: float) -> "Fluxes":
        return Fluxes(
            *((1 - fraction) * a + fraction * b for a, b in zip(self, other, strict=True))
        )


class Reading(NamedTuple):
    """All that a frame holds. In a harmonic run it is complex."""

    fluxes: Fluxes
    temperature: np.ndarray
    lattice_temperature: np.ndarray
    jumps: np.ndarray  # in temperature, across each of the block's faces of interfaces
    probes: np.ndarray  # (1, probe)


class State:
    """The distribution on one rank, with its drives and its meters. All ranks make every call.

    Attributes:
        operator: The explicit step. `solved_operator` is the same as a linear solve takes it.
        f: The distribution, in kelvin above `reference`.
        guess: In implicit and harmonic runs, a second one, from which the next solve starts.
        precision: That to which linear solves have moved.
        properties: Their keeper, if they follow the temperature.
        capacities: The heat capacity of each cell.
        porosity: The share of the box that the holes take.
    """

    def __init__(self, plan: Plan, team: Team) -> None:
        self.plan, self.team = plan, team
        self.subdomain = subdomain = Subdomain(
            team, plan.layout, plan.workload.edges(plan.layout.blocks)
        )
        ranks_on_node, stability = team.ranks_on_node(), plan.steps.stability
        with team.together():
            if plan.phonons:
                require_compiler()
            check_memory(plan, plan.precision, ranks_on_node)
            sinks = sink_temperatures(plan.geometry)
        slack = None
        if stability and not plan.kind.is_shifted:
            slack = 1 - plan.steps.cfl / stability.free_flight_limit
        self.body = body = Body(plan.geometry, subdomain, plan.composite, plan.directions, slack)
        self._notes = check_shapes(body)
        with team.together():
            self._initial = self._initial_field()
        self._initial.settle(subdomain.space)
        geometry = plan.geometry
        centres = np.array(geometry.points(body.indices[:, : body.size]).coordinates)
        initial = self._initial.values + geometry.gradient @ (centres - geometry.size[:, None] / 2)
        per_volume = np.array([m.bands.capacity.sum() for m in plan.media])[body.medium]
        self.capacities = per_volume * self._initial.sizes / body.paces

        volume = subdomain.space.sum(float(self._initial.sizes.sum()))
        self.porosity = max(0.0, 1 - volume / geometry.size.prod()) * bool(geometry.holes)
        # Held as a deviation, a microkelvin on top of 300 K keeps its digits.
        own_extremes = [initial.min(), initial.max()] if initial.size else []
        extremes = np.concatenate(team.allgather(own_extremes))
        self.initial_range = float(extremes.min()), float(extremes.max())
        self.reference = sum(self.initial_range) / 2
        if sinks and plan.kind.is_steady:
            self.reference = float(np.mean(sinks))
        if plan.climate:
            self.reference = plan.climate.reference
        self.initial_deviation = float(np.abs(extremes - self.reference).max())

        self.operator = Operator(plan.steps.size, body=body)
        unit_step = plan.steps.has_own_half_steps * plan.steps.unit_step
        self.solved_operator = replace(self.operator, unit_step=unit_step)
        self.probes = Probes(body, plan.float_type)
        with team.together():
            self.driver = Driver(self.body, self.reference, plan.kind.longest_step(plan.steps.size))
        self.driver.settle()
        self.f, self.precision = body.distribution(plan.float_type), plan.precision
        self.guess = body.distribution() if plan.kind.is_shifted else np.empty((0, 0))
        self.properties = plan.climate and LocalProperties(
            body, self.driver, self.reference, stores_heat=plan.kind.is_transient
        )
        self.thermometer = self.properties or Thermometer(body, self.reference)
        self.initial_cells = self.thermometer.fill(self.f, initial)
        self.interfaces = InterfaceFlows(self.body, plan.composite)
        for n, law in enumerate(plan.case.interfaces):
            if "-".join(law.between) not in self.interfaces.names:
                self.note(
                    origin_of(plan.case).remark(
                        ("interfaces", n), "is not used: the two do not meet"
                    )
                )

    @property
    def cells(self) -> np.ndarray:
        """The rows of `f` that are this rank's own."""
        return self.f[self.body.unknowns]

    def temperature(self) -> np.ndarray:
        return self.reference + self.thermometer.rises(self.f)

    def heated_surfaces(self) -> np.ndarray:
        """Return the temperatures of the faces under Fourier's law that are given a flux."""
        if not (solid := self.body.fourier):
            return np.empty(0)
        faces = slice(self.body.first_phonon_face)
        rises = solid.surfaces(self.f, self.driver.drive.emission[faces])
        return self.reference + rises[self.driver.injected[faces] > 0]

    def note(self, warning: str) -> None:
        """Keep a warning for the end of the run."""
        if warning not in self._notes:
            self._notes.append(warning)

    def warnings(self) -> list[str]:
        """Warn of shapes that the grid misses, and of drives that may have fallen short so far."""
        fields = self._initial, *self.driver.fields
        return self._notes + [
            warning for field in fields if (warning := field.warning(self.subdomain.space))
        ]

    def require_finite(self, steps: int) -> None:
        """Refuse a solution that has blown up. One ordinate of each cell soon shows that."""
        if not math.isfinite(self.team.sum(float(np.abs(self.cells[:, 0]).max(initial=0)))):
            raise self.team.shared(
                RunError(
                    f"the solution is no longer finite by step {steps}; lower scheme.cfl, and "
                    "check the size of sources and wall values"
                )
            )

    def norm(self, vector: np.ndarray) -> float:
        """Return the length of a vector that the ranks share, and refuse one that is not finite."""
        length = self.team.norm(vector)
        if not math.isfinite(length):
            raise self.team.shared(
                RunError("the solution is not finite; check the size of sources and wall values")
            )
        return length

    def stored(self) -> np.ndarray:
        """Return the energy that each cell has gained since the start."""
        return (self.body.temperature(self.f) - self.initial_cells) * self.capacities

    def read_probes(self, f: np.ndarray, emission: np.ndarray | None) -> np.ndarray:
        if self.probes.names:
            f = self.thermometer.in_kelvin(f)
        if emission is not None:
            emission = self.thermometer.emission_in_kelvin(emission)
        own = self.probes.read(f, emission)
        return self.team.sum(own) + self.probes.offsets + self.reference

    def read(self, f: np.ndarray, drive: Drive, fluxes: Fluxes | None = None) -> Reading:
        """Read f, whose fluxes were just measured. A transient's probes are as at t = 0."""
        return Reading(
            fluxes or self.measured_fluxes(is_driven=drive is self.driver.drive),
            self.reference + self.thermometer.rises(f),
            self.reference + self.thermometer.rises(f, of_lattice=True),
            self.interfaces.jumps(self.thermometer.in_kelvin(f), drive)
            if self.interfaces.names
            else np.empty(0),
            self.read_probes(f, None if self.plan.kind.is_transient else drive.emission),
        )

    def read_now(self, operator: Operator, fluxes: Fluxes) -> Reading:
        """Read the present state, whose fluxes are known."""
        if self.interfaces.names:
            operator.look_ahead(self.f, self.driver.drive)
        return self.read(self.f, self.driver.drive, fluxes)

    def measured_fluxes(self, *, is_driven: bool = True) -> Fluxes:
        body, geometry = self.body, self.plan.geometry
        injected, wall_powers = (
            self.driver.injected * is_driven,
            self.driver.wall_powers * is_driven,
        )
        sides = body.side_flux()
        # What a face passes beyond the flux that it was given is the doing of an isothermal wall.
        passed = body.wall_flux() * body.faces.area - injected
        passed *= geometry.is_sink[body.faces.kind]
        by_wall = (
            np.bincount(body.faces.kind.clip(0), passed, len(geometry.walls) + 1)[:-1] + wall_powers
        )
        gross = np.abs(passed).sum() + np.abs(injected).sum()
        *powers, gross = self.subdomain.space.sum(np.append(by_wall, gross))
        flows = dict.fromkeys(geometry.names, 0.0)
        for wall, power in zip(geometry.walls, powers, strict=True):
            if wall.side is not None:
                flows[wall.name] += power
        for side in np.flatnonzero(geometry.periodic.repeat(2)):
            power = sides[side].sum() * geometry.side_areas[side]
            flows[geometry.case.boundaries.names(geometry.sides[side])[0]] += power
            gross += abs(power)
        return Fluxes(
            body.cell_flux(), sides, np.array([*flows.values()]), self.interfaces.fluxes(), gross
        )

    def next_fluxes(self, operator: Operator) -> Fluxes:
        """Measure the fluxes that a step from the present state would have."""
        operator.look_ahead(self.f, self.driver.drive)
        return self.measured_fluxes()

    def _initial_field(self) -> DriveField:
        geometry, given = self.plan.geometry, self.plan.case.initial.temperature
        tree = given.tree if given else number(default_temperature(geometry))
        tree = number(0) if self.plan.kind.oscillates else tree.fixing("t", 0)
        cells = self.body.cells_at(slice(self.body.size))
        return DriveField(geometry, ("initial", "temperature"), tree, cells)
