"""The network of Fourier's law as Newton's method takes it: linear around some temperatures.

Each end of an edge, and each wall face, is a length of solid between a centre c and a surface s.
With U as in kirchhoff.py, it passes the same flux as a fixed conductivity k would, if it saw

    T_s + (U(T_c) - U(T_s)) / k

at its centre. That is linearised in T_c. On a wall or an interface, Newton's method has the k at
the surface. A narrow peak there would mislead it, so k is a mean over how far it may be off.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pardist._operators.fourier.conductor import Conductor
from pardist._operators.fourier.kirchhoff import Conduction
from pardist._operators.fourier.network import Network
from pardist._physics.arithmetic import inverse
from pardist._physics.curves import solve_rising
from pardist._physics.media import warming_places


class Line(NamedTuple):
    """Straight lines, whose offsets count only in a problem that is driven."""

    slope: np.ndarray
    offset: np.ndarray

    def at(self, values: np.ndarray, is_driven: bool) -> np.ndarray:
        return self.slope * values + self.offset if is_driven else self.slope * values


@dataclass(frozen=True)
class Lengths:
    """Lengths of solid, with their conductivities and the temperatures that they see."""

    conductivity: np.ndarray
    seen: Line  # against the temperatures of their rows


class TangentNetwork(Network):
    """The conductances of one block, around some temperatures."""

    def __init__(self, solid: Conductor, of_energy: Line, ends: Lengths, walls: Lengths) -> None:
        half_cells = walls.conductivity / solid.circuit.walls.length
        super().__init__(solid.circuit, solid.faces, ends.conductivity, half_cells)
        self._of_energy = of_energy
        self._ends = ends.seen
        self._walls = walls.seen
        self.capacity_ratios = 1 / of_energy.slope

    def temperatures(self, energies: np.ndarray, *, is_driven: bool) -> np.ndarray:
        return self._of_energy.at(energies, is_driven)

    def drops(self, temperatures: np.ndarray, *, is_driven: bool) -> np.ndarray:
        lower, upper = self._ends.at(temperatures[self.circuit.edges.rows], is_driven)
        return lower - upper

    def behind_walls(self, temperatures: np.ndarray, *, is_driven: bool) -> np.ndarray:
        return self._walls.at(temperatures[self.circuit.walls.row], is_driven)

    def slopes(self) -> tuple[np.ndarray, np.ndarray]:
        return self.conductance * self._ends.slope, self.to_sinks * self._walls.slope


class Tangents:
    """The maker of a block's TangentNetworks. Temperatures are in kelvin.

    Attributes:
        of_cells: How each own row conducts to all its neighbours.
    """

    def __init__(self, solid: Conductor, reference: float) -> None:
        self._solid = solid
        self._circuit = circuit = solid.circuit
        self._reference = reference
        mesh, walls, interfaces = circuit.mesh, circuit.walls, circuit.interfaces

        def conduction(rows: np.ndarray, weights: np.ndarray) -> Conduction:
            return Conduction(solid.media, solid.conductivities, mesh.medium[rows], weights)

        def of_ends(edges: np.ndarray) -> list[Conduction]:
            weights = circuit.squared_normals(edges)
            return [conduction(rows, weights) for rows in circuit.edges.rows[:, edges]]

        self._ends = of_ends(np.arange(circuit.partitions.stop))
        self._walls = conduction(walls.row, walls.normal.T**2)
        self._on_faces = interfaces[interfaces.edge < circuit.partitions.start]
        self._within = interfaces[interfaces.edge >= circuit.partitions.start]
        self._face_ends = of_ends(self._on_faces.edge)
        self._partition_ends = of_ends(self._within.edge)
        self._lengths = circuit.lengths()
        rows = np.arange(mesh.size)
        widths = np.transpose([mesh.widths(rows, axis) for axis in range(len(walls.normal))])
        self.of_cells = conduction(rows, (widths.min(axis=1, keepdims=True) / widths) ** 2)

    def network(
        self, kelvin: np.ndarray, spread: np.ndarray, emission: np.ndarray
    ) -> TangentNetwork:
        """Linearise around each row's temperature, which may be off by its `spread`."""
        circuit = self._circuit
        centres, reach = kelvin[circuit.walls.row], spread[circuit.walls.row]
        surfaces = self._wall_surfaces(centres, emission)
        at_walls = self._walls.mean(surfaces - reach, surfaces + reach)
        walls = Lengths(at_walls, self._seen(self._walls, centres, surfaces, at_walls))
        of_energy = self._of_energy(kelvin[: circuit.mesh.size])
        return TangentNetwork(self._solid, of_energy, self._edge_ends(kelvin, spread), walls)

    def _of_energy(self, kelvin: np.ndarray) -> Line:
        line = Line(np.ones(len(kelvin)), np.zeros(len(kelvin)))
        for warming, rows in warming_places(self._solid.media, self._solid.cells.medium):
            line.slope[rows] = 1 / warming.capacity(kelvin[rows])[:, 0]
            rise = kelvin[rows] - self._reference
            line.offset[rows] = rise - line.slope[rows] * warming.energy(kelvin[rows])
        return line

    def _edge_ends(self, kelvin: np.ndarray, spread: np.ndarray) -> Lengths:
        centres = kelvin[self._circuit.edges.rows]
        on_faces, within = self._on_faces.edge, self._within.edge
        # Within one medium any surface will do, as both ends have the same.
        surfaces = np.array([centres.mean(axis=0)] * 2)
        surfaces[:, on_faces] = self._interface_surfaces(centres[:, on_faces])
        surfaces[:, within] = self._partition_surfaces(centres[:, within])
        starts, ends = centres.copy(), centres[::-1].copy()
        reach = spread[self._circuit.edges.rows[:, on_faces]]
        starts[:, on_faces] = surfaces[:, on_faces] - reach
        ends[:, on_faces] = surfaces[:, on_faces] + reach
        ends[:, within] = surfaces[:, within]
        conductivity = np.array([self._ends[n].mean(starts[n], ends[n]) for n in (0, 1)])
        lines = [
            self._seen(self._ends[n], centres[n], surfaces[n], conductivity[n]) for n in (0, 1)
        ]
        seen = Line(*np.swapaxes(lines, 0, 1))
        if len(within):  # a partition's length may be negative, so the mean up to it must do
            reach = spread[self._circuit.edges.rows[:, within]]
            for n, solid in enumerate(self._partition_ends):
                centre = centres[n, within]
                around = solid.mean(centre - reach[n], centre + reach[n])
                seen.slope[n, within] = solid.conductivity(centre) / around
                seen.offset[n, within] = (1 - seen.slope[n, within]) * (centre - self._reference)
        return Lengths(conductivity, seen)

    def _seen(
        self, solid: Conduction, centres: np.ndarray, surfaces: np.ndarray, conductivity: np.ndarray
    ) -> Line:
        slope = solid.conductivity(centres) / conductivity
        seen = surfaces + (solid.potential(centres) - solid.potential(surfaces)) / conductivity
        return Line(slope, seen - self._reference - slope * (centres - self._reference))

    def _wall_surfaces(self, centres: np.ndarray, emission: np.ndarray) -> np.ndarray:
        """Find where the flux that each wall's law passes is the one that the solid takes."""
        solid, faces = self._walls, self._solid.faces
        weight = (1 - faces.absorbed) / self._circuit.walls.length / faces.conductance
        at_centres = solid.potential(centres)

        def excess(surfaces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            taken = weight * (solid.potential(surfaces) - at_centres)
            passed = emission - faces.absorbed * (surfaces - self._reference)
            return taken - passed, weight * solid.conductivity(surfaces) + faces.absorbed

        return solve_rising(excess, centres)

    def _interface_surfaces(self, centres: np.ndarray) -> np.ndarray:
        """Find the temperatures on the two sides of faces between media, which pass one flux."""
        lower, upper = self._face_ends
        lower_length, upper_length = self._lengths[:, self._on_faces.edge]
        resistance = self._on_faces.resistance / self._on_faces.slant
        at_lower, at_upper = lower.potential(centres[0]), upper.potential(centres[1])

        def flux(below: np.ndarray) -> np.ndarray:
            return (at_lower - lower.potential(below)) / lower_length

        def excess(below: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            given = flux(below)
            above = below - resistance * given
            taken = (upper.potential(above) - at_upper) / upper_length
            from_lower = lower.conductivity(below) / lower_length
            to_upper = upper.conductivity(above) / upper_length
            return taken - given, from_lower + to_upper * (1 + resistance * from_lower)

        below = solve_rising(excess, centres[0])
        return np.array([below, below - resistance * flux(below)])

    def _partition_surfaces(self, centres: np.ndarray) -> np.ndarray:
        """Estimate the same within cells, by sharing out the jump as the resistances do."""
        edges = self._within.edge
        solids = self._lengths[:, edges] / [end.at_reference[edges] for end in self._ends]
        total = solids.sum(axis=0) + self._within.resistance
        # Where the resistances cancel, the jump tells nothing of the flux.
        largest = np.abs(solids).max(axis=0) + self._within.resistance
        flux = (centres[0] - centres[1]) * total * inverse(np.maximum(abs(total), largest)) ** 2
        return centres + solids * [-flux, flux]
