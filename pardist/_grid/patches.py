"""The condition that each medium meets on a face of a side, where several media share that face.

A patch takes the whole faces whose centres it holds. On a shared face it would so touch a medium
that it does not cover, or miss one that it does. There a sink takes just its share of each part.
"""

from typing import NamedTuple

import numpy as np

from pardist._grid.geometry import Geometry
from pardist._grid.open_fractions import INSET, LINKS


class Met(NamedTuple):
    """The walls that some parts of cells meet."""

    kind: np.ndarray
    cover: np.ndarray  # the share of the part's face on which a sink absorbs


def walls_met(geometry: Geometry, cells: np.ndarray, media: np.ndarray, side: int) -> Met:
    """Return the wall on one side of what some media have of some cells."""
    walls = geometry.walls
    met = Met(walls.at(cells, side), np.ones(len(media)))
    conditions = np.flatnonzero(walls.side == side)
    if len(conditions) < 2 or not geometry.has_smooth_regions or not len(media):
        return met

    sites = _nodes_on_faces(geometry, cells, side)  # (axis, face, node)
    nodes = sites.shape[2]
    of_nodes = cells.repeat(nodes, axis=1)
    sites = sites.reshape(of_nodes.shape)
    is_own = geometry.medium_beneath(of_nodes, sites).reshape(-1, nodes) == media[:, None]
    kinds = walls.at(of_nodes, side, sites).reshape(-1, nodes)
    shared = np.flatnonzero(is_own.any(axis=1) & ~is_own.all(axis=1))

    counts = np.array([(is_own & (kinds == kind))[shared].sum(axis=1) for kind in conditions])
    of_sinks = counts * walls.is_sink[conditions, None]
    has_sink = of_sinks.any(axis=0)
    met.kind[shared] = conditions[np.where(has_sink, of_sinks, counts).argmax(axis=0)]
    met.cover[shared] = np.where(has_sink, of_sinks.sum(axis=0) / counts.sum(axis=0), 1)
    return met


def _nodes_on_faces(geometry: Geometry, cells: np.ndarray, side: int) -> np.ndarray:
    """Return the nodes at which cells are cut, on their faces towards a side."""
    axis, end = divmod(side, 2)
    axes = geometry.dimensions
    steps = np.indices((LINKS[axes] + 1,) * axes).reshape(axes, -1) / LINKS[axes]
    steps = steps[:, steps[axis] == end].clip(INSET, 1 - INSET)
    low, high = geometry.corners(cells)
    return low[..., None] + (high - low)[..., None] * steps[:, None]
