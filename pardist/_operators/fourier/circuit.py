"""What joins the rows of one block under Fourier's law, whatever they conduct.

An edge is an opening between two cells, or a partition within one. Each of its two ends has a
length of solid, from a centre to the edge. For a partition at the depth d those are d and -d.
The unknown of a film stands within it, and its lengths count from there.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from pardist._grid.interface_areas import slants
from pardist._grid.table import Table
from pardist._operators.fourier.mesh import FourierMesh
from pardist._operators.fourier.walls import find_walls
from pardist._operators.records import outwards


@dataclass(frozen=True)
class Edges(Table):
    """Pairs of rows that touch."""

    rows: np.ndarray  # (end, edge): the lower and the upper
    area: np.ndarray


@dataclass(frozen=True)
class Interfaces(Table):
    """The edges between two zones."""

    edge: np.ndarray
    resistance: np.ndarray  # of the interface itself
    slant: np.ndarray  # the share of its area that a step of a staircase stands for


@dataclass(frozen=True)
class Outflows(Table):
    """Edges or wall faces of cut cells, and the share of each one's flow that leaves a part
    along the normal of its cut."""

    place: np.ndarray
    row: np.ndarray
    weight: np.ndarray


class Circuit:
    """The edges and the wall faces of one block.

    Attributes:
        along: The edges of each axis in turn.
        partitions: The edges within cells, which come last.
        listed_interfaces: Those that this block reports; the block above has the others.
    """

    def __init__(self, mesh: FourierMesh, resistances: np.ndarray) -> None:
        """`resistances` are those of interfaces, by (medium, medium, axis)."""
        self.mesh = mesh
        areas = mesh.partitions.areas
        within = Edges(mesh.partitions.parts.astype(np.int32), np.linalg.norm(areas, axis=0))
        self._squared_normals = ((areas / within.area) ** 2).T
        groups = [*map(self._openings, range(mesh.geometry.dimensions)), within]
        starts = np.cumsum([0, *(len(group.area) for group in groups)])
        *self.along, self.partitions = (slice(*pair) for pair in itertools.pairwise(starts))
        self.edges = Edges.joined(groups)
        self.interfaces = self._interfaces(resistances)
        is_listed = self.edges.rows[0, self.interfaces.edge] < mesh.size
        self.listed_interfaces = self.interfaces[is_listed]
        self.walls = walls = find_walls(mesh)
        parts = mesh.open_parts
        self._may_lag = parts.is_shared | mesh.geometry.walls.is_active_hole[parts.hole]
        self.through_edges = self._edge_outflows()
        faces = np.flatnonzero(self._may_lag[walls.row] & (walls.way >= 0))
        rows = walls.row[faces]
        self.through_walls = Outflows(faces, rows, self._unmatched(rows, walls.way[faces]))

    def squared_normals(self, edges: np.ndarray) -> np.ndarray:
        """Return by (edge, axis) how much each axis's conductivity counts across some edges."""
        axis = np.searchsorted([group.stop for group in self.along], edges, side="right")
        squares = np.eye(len(self.along) + 1)[axis, :-1]
        is_within = edges >= self.partitions.start
        squares[is_within] = self._squared_normals[edges[is_within] - self.partitions.start]
        return squares

    def lengths(self) -> np.ndarray:
        """Return the length of each (end, edge)."""
        rows, depths = self.edges.rows, self.mesh.partitions.depths
        offsets, to_far_end = self.mesh.open_parts.offset, np.array([[1], [-1]])
        lengths = [
            self.mesh.widths(rows[:, edges], axis) / 2 - to_far_end * offsets[rows[:, edges], axis]
            for axis, edges in enumerate(self.along)
        ]
        normals = (self.mesh.partitions.areas / self.edges.area[self.partitions]).T
        within = depths - (offsets[rows[:, self.partitions]] * normals).sum(axis=2)
        return np.hstack([*lengths, to_far_end * within])

    def conductivities(self, by_medium: np.ndarray) -> np.ndarray:
        """Turn (medium, axis) conductivities into that of each (end, edge)."""
        media = self.mesh.medium[self.edges.rows]
        at_openings = [by_medium[media[:, edges], n] for n, edges in enumerate(self.along)]
        at_partitions = (by_medium[media[:, self.partitions]] * self._squared_normals).sum(axis=2)
        return np.hstack([*at_openings, at_partitions])

    def _openings(self, axis: int) -> Edges:
        openings = self.mesh.openings(axis)
        area = self.mesh.areas(openings.lower, axis) * openings.share
        return Edges(np.array([openings.lower, openings.upper]), area)

    def _interfaces(self, resistances: np.ndarray) -> Interfaces:
        mesh, geometry = self.mesh, self.mesh.geometry
        below, above = mesh.zone[self.edges.rows]
        edges = np.flatnonzero(below != above)
        below, above = below[edges], above[edges]
        squares = self.squared_normals(edges)
        resistance = (resistances[*geometry.zones.medium[[below, above]]] * squares).sum(axis=1)

        later = np.maximum(below, above)
        is_staircase = np.array([False] + [not shape.cuts_cells for shape in geometry.zones.shapes])
        is_step = is_staircase[later] & (edges < self.partitions.start)
        cells = mesh.indices[:, self.edges.rows[0, edges[is_step]]]
        slant = np.ones(len(edges))
        slant[is_step] = slants(geometry, cells, squares[is_step].argmax(axis=1), later[is_step])
        return Interfaces(edges, resistance, slant)

    def _edge_outflows(self) -> Outflows:
        parts = []
        for axis, end in np.ndindex(len(self.along), 2):
            edges = self.along[axis]
            rows = self.edges.rows[1 - end, edges]  # for which the edge is at that end
            cut = np.flatnonzero(self._may_lag[rows])
            weight = outwards(end) * self._unmatched(rows[cut], 2 * axis + end)
            parts.append(Outflows(edges.start + cut, rows[cut], weight))
        return Outflows.joined(parts)

    def _unmatched(self, rows: np.ndarray, side: np.ndarray | int) -> np.ndarray:
        """Return the share of each row's face on one side that the opposite face lacks."""
        faces = self.mesh.open_parts.faces
        axis, end = np.divmod(side, 2)
        return np.clip(1 - faces[rows, axis, 1 - end] / faces[rows, axis, end], 0, 1)
