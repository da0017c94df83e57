"""The films and wires between cut mirrors, along which grazing phonons carry much of the heat."""

from collections.abc import Callable

import numpy as np

from pardist._operators.phonons.mesh import Mesh
from pardist._parallel.team import Team
from pardist._physics.arithmetic import inverse
from pardist._physics.flights import Surroundings
from pardist._physics.media import Medium

_ALONG = 0.02  # the mean square of the walls' normals along a way that runs between them
_ON_AXIS = 0.9999  # a cosine


def channels_of(
    mesh: Mesh, media: list[Medium], around: Callable[[int], Surroundings], space: Team
) -> list[np.ndarray | None]:
    """Return for each medium a vector along such a channel, or None. All ranks call it."""
    geometry = mesh.geometry
    laws = [geometry.walls[hole].law for hole in range(len(geometry.holes))]
    channels: list[np.ndarray | None] = [None] * len(media)
    for n, medium in enumerate(media):
        is_mirrored = any(medium.specularities(law).any() for law in laws)
        if not (is_mirrored and geometry.has_smooth_holes):
            continue
        axis = around(n).channel(medium.bands)
        if axis is None:
            speeds = medium.top_speeds(geometry.dimensions)
            way = _slanted_way(_normal_products(mesh, n, speeds, space))
            channels[n] = None if way is None else way * speeds / speeds.max()
        else:
            channels[n] = np.eye(geometry.dimensions)[axis]
    return channels


def _normal_products(mesh: Mesh, medium: int, speeds: np.ndarray, space: Team) -> np.ndarray:
    """Return the mean of n n^T over the normals n of a medium's cut walls.

    Lengths count by the time to cross them at these speeds, so anisotropy needs no more.
    """
    cells = mesh.cut_cells[(mesh.cut_holes >= 0) & (mesh.medium[mesh.cut_cells] == medium)]
    widths = mesh.cell_widths(cells)
    walls = np.diff(mesh.shares[cells])[..., 0].T * widths.prod(axis=0) / widths  # area times n
    walls *= speeds[:, None]
    areas = np.linalg.norm(walls, axis=0)
    total = space.sum((walls * inverse(areas)) @ walls.T)
    return (total / (total.trace() or 1.0)).round(6)  # so that the order of the sums does not show


def _slanted_way(normal_products: np.ndarray) -> np.ndarray | None:
    """Return a way along all the walls that is no axis, if there is one."""
    squares, ways = np.linalg.eigh(normal_products)
    is_slanted = (squares < _ALONG) & (np.abs(ways).max(axis=0) < _ON_AXIS)
    return ways[:, is_slanted.argmax()] if is_slanted.any() else None
