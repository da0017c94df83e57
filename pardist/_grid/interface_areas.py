r"""The true area of interfaces. Where a region takes whole cells, a slanted edge is a staircase.

    \_          Each face stands for the share |n.e| of its area, with n the edge's true normal
     |\_        and e the face's own. Over a staircase, those shares add up to the true area.
       |\
"""

import numpy as np

from pardist._case.formula import AXES, Node, apply, number, variable
from pardist._grid.geometry import Geometry
from pardist._grid.lattice import Lattice
from pardist._grid.solids.solid import is_blocky

_LEVELS = 128  # each has a table of its own
_AT_ONCE = 2048  # boxes; bounds the memory of temporaries


def slants(
    geometry: Geometry, lower: np.ndarray, axes: np.ndarray, zones: np.ndarray
) -> np.ndarray:
    """Return the true share of area of the faces above some cells, on the edges of some zones."""
    shares = np.ones(len(axes))
    for zone in np.unique(zones):
        shape, on_edge = geometry.regions[zone - 1], zones == zone
        if not is_blocky(shape):
            try:
                shares[on_edge] = _cosines(geometry, shape, lower[:, on_edge], axes[on_edge])
            except (ValueError, IndexError):  # as from a function known at the centres alone
                continue
    return np.maximum((shares * _LEVELS).round(), 1) / _LEVELS


def _cosines(geometry: Geometry, shape: Node, lower: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return |n.e| of an edge, from the faces that it cuts in the box between two centres."""
    low, high = geometry.corners(lower)
    for axis in range(geometry.dimensions):
        along = axes == axis
        low[axis, along] = geometry.centres(axis, lower[axis, along])
        high[axis, along] += geometry.widths[axis].take(lower[axis, along] + 1, mode="wrap") / 2
        if geometry.periodic[axis]:
            wrapped = apply("mod", variable(AXES[axis]), number(geometry.size[axis]))
            shape = shape.replacing(AXES[axis], wrapped)
    batches = np.array_split(np.arange(len(axes)), 1 + len(axes) // _AT_ONCE)
    faces = [
        _open_faces(shape, low[:, b], high[:, b], lower[:, b], geometry.cells) for b in batches
    ]
    normals = np.abs(np.diff(np.concatenate(faces))[..., 0]) / (high - low).T
    sizes = np.linalg.norm(normals, axis=1)
    return np.divide(
        normals[np.arange(len(axes)), axes], sizes, np.ones(len(axes)), where=sizes > 0
    )


def _open_faces(
    shape: Node, low: np.ndarray, high: np.ndarray, cells: np.ndarray, grid: tuple[int, ...]
) -> np.ndarray:
    every = np.arange(low.shape[1])
    lattice = Lattice(low, high, cells, grid, [(shape, every)])
    is_open = np.ones(len(lattice.box), bool)
    is_open[lattice.held_by(shape, every)] = False
    return lattice.measure(is_open, every).faces
