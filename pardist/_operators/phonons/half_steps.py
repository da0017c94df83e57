"""The half steps that faces have for themselves in a steady solve.

In cells of many free paths the scheme is accurate only if h is a fair part of the time to cross
the cell. So h follows the width along the face's normal, in a few levels. But h also multiplies
the gradients across, and with them their error at walls. So it stops at a part of the channel
that the heat flows in. A film beside a slab of the same medium has its own, thinner channel.
In a sliver at an interface, those gradients would outweigh its hold on its own values, and solves
would stall. So there h stays near that of the axis which is crossed soonest.
"""

import numpy as np

from pardist._grid.length_scales import LengthScales
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.small_cells import are_slivers
from pardist._parallel.team import Team
from pardist._physics.media import Medium

_LEVEL_RATIO = 4.0  # between half steps: finer levels follow the cells better, but add tables
_MOST_IN_SLIVERS = 1.4  # times the quickest crossing: within the level of that
_PART_OF_CHANNEL = 1 / 8  # larger errs more at the walls, and smaller in the widest cells


def level(ratios: np.ndarray) -> np.ndarray:
    """Round ratios to the nearest level. One of exactly 2 must not be left to round-off."""
    return _LEVEL_RATIO ** np.floor(np.log(ratios) / np.log(_LEVEL_RATIO) + 0.51)


def widest_for_half_step(
    mesh: Mesh, media: list[Medium], is_rough: np.ndarray, space: Team
) -> np.ndarray:
    """Return by (axis, row) the width beyond which h grows no more. `is_rough` picks from walls."""
    geometry, axes = mesh.geometry, range(mesh.geometry.dimensions)
    speeds = np.array([medium.top_speeds(len(axes)) for medium in media])
    stretches = speeds / speeds.max(axis=1, keepdims=True)  # widths count by the time to cross them
    channels = _channels(mesh, stretches, is_rough, space)
    # In single precision, so that the order of the sums does not show.
    by_medium = (_PART_OF_CHANNEL * channels / geometry.size).astype(np.float32) * geometry.size
    by_medium[:, [geometry.is_uniform_along(axis) for axis in axes]] = 0
    least = stretches * (geometry.narrowest / stretches).min(axis=1, keepdims=True)
    widest = np.maximum(by_medium, least)[mesh.medium].T
    if geometry.holes or geometry.regions:
        stretch = stretches[mesh.medium].T
        thin = LengthScales(geometry).thin_channels(mesh.indices_of(slice(None))) / stretch
        for axis in axes:
            across = np.delete(thin, axis, 0).min(axis=0, initial=np.inf) * stretch[axis]
            widest[axis] = np.clip(
                _PART_OF_CHANNEL * across, least[mesh.medium, axis], widest[axis]
            )
        slivers = np.flatnonzero(
            (are_slivers(mesh.open_parts) & mesh.open_parts.is_shared)[mesh.homes]
        )
        quickest = (mesh.cell_widths(slivers) / stretch[:, slivers]).min(axis=0)
        longest = _MOST_IN_SLIVERS * quickest * stretch[:, slivers]
        widest[:, slivers] = np.minimum(widest[:, slivers], longest)
    return widest


def _channels(mesh: Mesh, stretches: np.ndarray, is_rough: np.ndarray, space: Team) -> np.ndarray:
    """Return by (medium, axis) twice the volume over the area of the rough walls alongside."""
    media, axes = stretches.shape
    walls = mesh.walls[is_rough & (mesh.walls.cell < mesh.size)]
    areas = np.zeros((media, axes))
    np.add.at(areas, (mesh.medium[walls.cell], walls.axis), mesh.areas(walls.cell, walls.axis))
    volumes = np.bincount(mesh.medium[: mesh.size], mesh.geometry.sizes(mesh.indices), media)
    areas = space.sum(areas)
    volumes = space.sum(volumes.astype(float))
    other_axes = 1 - np.eye(axes)
    alongside = (areas * stretches) @ other_axes / stretches
    endless = np.full_like(areas, np.inf)
    return np.divide(2 * volumes[:, None], alongside, out=endless, where=alongside > 0)
