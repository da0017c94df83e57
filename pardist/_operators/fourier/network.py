r"""Fourier's law on one block, as a network of conductances between its rows.

A face conducts by its open area, over the two half cells and any interface in series. An interface
within a cell, at the depth d from its centre, has the resistance

    R = d / k_a - d / k_b + 1 / G

That is exact for a flat one, but R is negative if the centre lies in the better conductor. Such a
partition is given a positive R0, and the rest is made up from L, the flow that leaves the poorer
part along the normal. As in Nitsche's method, Abh. Math. Sem. Univ. Hamburg 36, 9 (1971), the
network then stays symmetric and positive definite, for it minimises

    faces' g (dT)^2  +  A / R0 (T_a - T_b + lag L)^2  -  lag L^2,      lag = (R0 - R) / A

The wall of a hole that ties the solid to a temperature is such a partition, with that for T_a.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pardist._operators.fourier.circuit import Circuit
from pardist._operators.records import Faces, outwards

if TYPE_CHECKING:
    from scipy import sparse

_LEAST_RESISTANCE = 0.01  # of the cell's own: a partition with less would make the network stiff
_MOST_LAG = 0.9  # of what keeps a slanted sliver positive; only those at the very corner reach it
_ACROSS = 1e-3  # of a face, from which a partition counts as slanted


@dataclass(frozen=True)
class Lags:
    """The cuts whose resistance is more than it should be, and what makes up for that.

    They are some edges within cells, and then some walls, whose rows count as their upper ones.
    """

    edge: np.ndarray
    wall: np.ndarray
    poorer: np.ndarray  # the row of the part that conducts less
    sign: np.ndarray  # 1 if that is the upper row, or else -1
    lag: np.ndarray

    def picked(self, of_edges: np.ndarray, of_walls: np.ndarray) -> np.ndarray:
        """Return their values, from those of all edges and all walls."""
        return np.concatenate([of_edges[self.edge], of_walls[self.wall]])


class Network:
    """The conductances of one block, while its properties are fixed.

    Attributes:
        conductance: Of each edge, in W/K.
        to_walls: The same for each wall face, per kelvin that it emits; `to_sinks` is for its row.
        capacity_ratios: Each own row's heat capacity, over that at the reference.
    """

    capacity_ratios: np.ndarray | float = 1.0

    def __init__(
        self, circuit: Circuit, faces: Faces, at_ends: np.ndarray, half_cells: np.ndarray
    ) -> None:
        """`at_ends` has the conductivity of each (end, edge). `half_cells` has the conductance
        behind each of the `faces`, which tell the walls' laws at the reference temperature."""
        self.circuit = circuit
        self.half_cells = half_cells
        growth = half_cells / faces.conductance
        self.to_walls = faces.area * half_cells / (faces.absorbed + (1 - faces.absorbed) * growth)
        self.to_sinks = self.to_walls * faces.absorbed

        interfaces, partitions = circuit.interfaces, circuit.partitions
        resistance = (circuit.lengths() / at_ends).sum(axis=0)
        resistance[interfaces.edge] += interfaces.resistance / interfaces.slant
        true_resistance = resistance[partitions].copy()
        poorer_end = self._poorer_ends(at_ends[:, partitions])
        least = self._least_resistance(poorer_end, at_ends[:, partitions].min(axis=0))
        resistance[partitions] = np.maximum(true_resistance, least)
        self.conductance = circuit.edges.area / resistance
        self.lags = self._lags(poorer_end, resistance[partitions] - true_resistance)

    def temperatures(self, energies: np.ndarray, *, is_driven: bool) -> np.ndarray:
        """Return the temperatures of the own rows, from their unknowns."""
        return energies

    def drops(self, temperatures: np.ndarray, *, is_driven: bool) -> np.ndarray:
        """Return the difference in temperature that drives the flow along each edge."""
        lower, upper = self.circuit.edges.rows
        return temperatures[lower] - temperatures[upper]

    def behind_walls(self, temperatures: np.ndarray, *, is_driven: bool) -> np.ndarray:
        """Return the temperature that each wall face sees, across its half cell."""
        return temperatures[self.circuit.walls.row]

    def slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return what a kelvin in its row adds to the flow from each (end, edge), and wall face."""
        return np.broadcast_to(self.conductance, self.circuit.edges.rows.shape), self.to_sinks

    def ties(self) -> np.ndarray:
        """Return A / R0 for each cut that lags."""
        return self.lags.picked(self.conductance, self.to_sinks)

    def matrix(self) -> "sparse.coo_array":
        """Return this block's terms in the power that leaves each row, per kelvin in each."""
        from scipy import sparse

        mesh, edges = self.circuit.mesh, self.circuit.edges
        at_ends, at_walls = self.slopes()
        is_listed = edges.rows[0] < mesh.size  # the block above has the others
        lower, upper = edges.rows[:, is_listed]
        from_lower, from_upper = at_ends[:, is_listed]
        diagonal = np.bincount(self.circuit.walls.row, at_walls, mesh.rows).astype(float)
        diagonal += np.bincount(lower, from_lower, mesh.rows)
        diagonal += np.bincount(upper, from_upper, mesh.rows)
        every = np.arange(mesh.rows, dtype=lower.dtype)
        values = np.r_[-from_upper, -from_lower, diagonal]
        places = np.r_[lower, upper, every], np.r_[upper, lower, every]
        plain = sparse.coo_array((values, places), (mesh.rows, mesh.rows))
        if not len(self.lags.lag):
            return plain
        return sparse.coo_array(plain + self._lag_matrix())

    def _lag_matrix(self) -> "sparse.csr_array":
        lags, ties = self.lags, self.ties()
        at_ends, at_walls = self.slopes()
        across = self._across(at_ends, at_walls) * (lags.sign * lags.lag)[:, None]
        leaving = self._leaving(at_ends, at_walls)
        through_partition = leaving * (lags.sign * lags.lag * ties)[:, None]
        gaps = across + leaving * (lags.lag * (lags.lag * ties - 1))[:, None]
        spreading = self._leaving(*Network.slopes(self))
        incidence = self._across(np.ones_like(at_ends), np.ones_like(at_walls))
        return incidence.T @ through_partition + spreading.T @ gaps

    def _across(self, at_ends: np.ndarray, at_walls: np.ndarray) -> "sparse.csr_array":
        """Return by (lagging cut, row) the flow that crosses it, per kelvin in that row."""
        from scipy import sparse

        circuit, lags = self.circuit, self.lags
        lower, upper = circuit.edges.rows[:, lags.edge]
        values = np.r_[at_ends[0, lags.edge], -lags.picked(at_ends[1], at_walls)]
        cuts = np.r_[: len(lags.edge), : len(lags.lag)]
        rows = np.r_[lower, upper, circuit.walls.row[lags.wall]]
        return sparse.csr_array((values, (cuts, rows)), (len(lags.lag), circuit.mesh.rows))

    def _leaving(self, at_ends: np.ndarray, at_walls: np.ndarray) -> "sparse.csr_array":
        """Return L by (lagging cut, row), per kelvin in that row."""
        from scipy import sparse

        circuit = self.circuit
        by_edge, by_wall = circuit.through_edges, circuit.through_walls
        lower, upper = circuit.edges.rows[:, by_edge.place]
        from_lower, from_upper = by_edge.weight * at_ends[:, by_edge.place]
        values = np.r_[from_lower, -from_upper, by_wall.weight * at_walls[by_wall.place]]
        places = np.r_[by_edge.row, by_edge.row, by_wall.row], np.r_[lower, upper, by_wall.row]
        return sparse.csr_array((values, places), (circuit.mesh.rows,) * 2)[self.lags.poorer]

    def _poorer_ends(self, conductivities: np.ndarray) -> np.ndarray:
        """Return the end of each partition that conducts less, or else has less volume."""
        mesh = self.circuit.mesh
        smaller = mesh.open_parts.volume[mesh.partitions.parts].argmin(axis=0)
        are_equal = conductivities[0] == conductivities[1]
        return np.where(are_equal, smaller, conductivities.argmin(axis=0))

    def _least_resistance(self, poorer_end: np.ndarray, conductivity: np.ndarray) -> np.ndarray:
        """Return R0 for each partition."""
        circuit, mesh = self.circuit, self.circuit.mesh
        edges = np.arange(circuit.partitions.start, circuit.partitions.stop)
        poorer = circuit.edges.rows[poorer_end, edges]
        normals = np.sqrt(circuit.squared_normals(edges))
        depth = sum(mesh.widths(poorer, axis) * along for axis, along in enumerate(normals.T))
        share = np.minimum(_LEAST_RESISTANCE, mesh.open_parts.volume[poorer] / 2)
        return share * depth / conductivity

    def _lags(self, poorer_end: np.ndarray, excess: np.ndarray) -> Lags:
        """Find what makes up for the `excess` in each partition's resistance, and in walls'."""
        circuit, mesh = self.circuit, self.circuit.mesh
        chosen = np.flatnonzero((excess > 0) & mesh.partitions.is_alone)
        edges, poorer_end = circuit.partitions.start + chosen, poorer_end[chosen]
        poorer = circuit.edges.rows[poorer_end, edges]
        lag = excess[chosen] / circuit.edges.area[edges]

        is_sink = (self.to_sinks > 0) & ~mesh.open_parts.is_shared[circuit.walls.row]
        at_walls = np.flatnonzero(is_sink & (circuit.walls.depth < circuit.walls.length))
        walls = circuit.walls[at_walls]
        poorer = np.r_[poorer, walls.row]
        lag = np.r_[lag, (1 - walls.depth / walls.length) / self.half_cells[at_walls] / walls.area]
        signs = np.r_[outwards(poorer_end), np.ones(len(at_walls))]

        by_edge, by_wall = circuit.through_edges, circuit.through_walls
        of_edges = by_edge.weight**2 * self.conductance[by_edge.place]
        of_walls = by_wall.weight**2 * self.to_sinks[by_wall.place]
        rows = np.r_[by_edge.row, by_wall.row]
        stiffness = np.bincount(rows, np.r_[of_edges, of_walls], mesh.rows)[poorer]
        closing = np.abs(np.diff(mesh.open_parts.faces[poorer])[..., 0])
        is_slanted = (closing > _ACROSS).sum(axis=1) > 1
        lag[is_slanted] /= np.maximum(1, lag * stiffness / _MOST_LAG)[is_slanted]
        return Lags(edges, at_walls, poorer, signs, lag)
