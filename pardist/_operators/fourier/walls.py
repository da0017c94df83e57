"""The walls of one block under Fourier's law: on the sides, and on holes that pass heat."""

from dataclasses import dataclass

import numpy as np

from pardist._grid.patches import walls_met
from pardist._grid.planes import plane_depths
from pardist._grid.table import Table
from pardist._operators.fourier.mesh import FourierMesh
from pardist._operators.records import steps_of

_TRACE = 1e-5  # of a face: a smaller wall is round-off
_LEAST_LENGTH = 0.01  # of a cell: a wall that lay nearer to the centre would make the network stiff


@dataclass(frozen=True)
class Walls(Table):
    """Flat pieces of walls."""

    row: np.ndarray
    kind: np.ndarray  # which of the geometry's walls
    cover: np.ndarray  # the share of its area on which that absorbs
    way: np.ndarray  # 2 * axis + end of the face that it lies on; -1 within a cut cell
    area: np.ndarray
    normal: np.ndarray  # (axis, wall): outwards
    depth: np.ndarray  # from its row's unknown; negative if that stands in the hole
    length: np.ndarray  # the same, but positive. network.py makes up for the difference.


def find_walls(mesh: FourierMesh) -> Walls:
    ways = range(len(mesh.geometry.sides))
    walls = [_on_side(mesh, side) for side in ways]
    if mesh.geometry.walls.is_active_hole.any():
        walls += [*(_before_holes(mesh, way) for way in ways), _within_cells(mesh)]
    return Walls.joined(walls)


def _on_side(mesh: FourierMesh, side: int) -> Walls:
    geometry = mesh.geometry
    rows = np.empty(0, int) if geometry.periodic[side // 2] else mesh.beside(side)
    met = walls_met(geometry, mesh.indices[:, rows], mesh.medium[rows], side)
    return _on_faces(mesh, rows, side, met.kind, met.cover, np.ones(len(rows)))


def _before_holes(mesh: FourierMesh, way: int) -> Walls:
    """Return the parts of some faces that a hole in the next cell blocks."""
    rows, hole, blocked = mesh.blocked_faces(way)
    is_wall = mesh.geometry.walls.is_active_hole[hole] & (blocked > _TRACE)
    cover = np.ones(np.count_nonzero(is_wall))
    return _on_faces(mesh, rows[is_wall], way, hole[is_wall], cover, blocked[is_wall])


def _on_faces(
    mesh: FourierMesh,
    rows: np.ndarray,
    way: int,
    kind: np.ndarray,
    cover: np.ndarray,
    share: np.ndarray,
) -> Walls:
    """Return walls that take a share of what some rows have of one face."""
    axis, end = divmod(way, 2)
    ways = np.full(len(rows), way)
    normal = steps_of(ways, mesh.geometry.dimensions)
    area = mesh.areas(rows, axis) * mesh.open_parts.faces[rows, axis, end] * share
    depth = mesh.widths(rows, axis) / 2 - normal[axis] * mesh.open_parts.offset[rows, axis]
    return Walls(rows, kind, cover, ways, area, normal, depth, depth)


def _within_cells(mesh: FourierMesh) -> Walls:
    """Return the walls that close what faces and interfaces leave of the cut cells."""
    parts, axes = mesh.open_parts[: mesh.size], range(mesh.geometry.dimensions)
    rows = np.flatnonzero(mesh.geometry.walls.is_active_hole[parts.hole])
    widths = np.array([mesh.widths(rows, axis) for axis in axes])
    face_areas = widths.prod(axis=0) / widths
    areas = -np.diff(parts.faces[rows])[..., 0].T * face_areas - mesh.interface_areas(rows)
    has_wall = (np.abs(areas) > _TRACE * face_areas).any(axis=0)
    rows, areas, widths = rows[has_wall], areas[:, has_wall], widths[:, has_wall]

    area = np.linalg.norm(areas, axis=0)
    normal = areas / area
    depth = plane_depths(normal, widths, mesh.left_by_holes(rows))
    depth -= (parts.offset[rows].T * normal).sum(axis=0)
    across = (np.abs(normal) * widths).sum(axis=0)
    length = np.maximum(depth, np.minimum(_LEAST_LENGTH, parts.volume[rows] / 2) * across)
    whole, within = np.ones(len(rows)), np.full(len(rows), -1)
    return Walls(rows, parts.hole[rows], whole, within, area, normal, depth, length)
