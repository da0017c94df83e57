"""Whether a map goes on beyond its outermost points, as one of the centres of cells does.

It does where a side or the edge of a region lies within half a spacing of them, and not on them.
"""

import functools

import numpy as np

from pardist._grid.geometry import Geometry
from pardist._grid.maps.heat_map import HeatMap

_SAMPLES = 16  # along each axis of a map's side
_ON_EDGE, _REACH = 0.02, 1.1  # margins


def with_margins(geometry: Geometry, heat_map: HeatMap, margins: np.ndarray) -> HeatMap:
    """Return the map with those of its (end, axis) margins that lead to an edge."""
    ends = heat_map.extent
    for end, n in zip(*np.nonzero(margins), strict=True):
        outwards = margins[end, n] if end else -margins[end, n]
        inside, outside, beyond = (
            _labels(geometry, heat_map, n, ends[end, n] + share * outwards)
            for share in (-_ON_EDGE, _ON_EDGE, _REACH)
        )
        if (inside == outside).all() and (beyond != outside).any():
            ends[end, n] = np.clip(ends[end, n] + outwards, 0, geometry.size[heat_map.axes[n]])
    return _extended(heat_map, tuple(ends.flat))


@functools.lru_cache(4)
def _extended(heat_map: HeatMap, flat_ends: tuple[float, ...]) -> HeatMap:
    """Return a map whose outermost values go on to some (end, axis) places."""
    ends = np.reshape(flat_ends, (2, -1))
    counts = (ends != heat_map.extent).T.astype(int)  # (axis, end): the voxels that are added
    pairs = zip(heat_map.faces, ends.T, strict=True)
    faces = [np.union1d(faces, outermost) for faces, outermost in pairs]
    return HeatMap(heat_map.axes, faces, np.pad(heat_map.voxels, counts, "edge"))


def _labels(geometry: Geometry, heat_map: HeatMap, n: int, place: float) -> np.ndarray:
    """Return the regions on a plane across a map's nth axis; -1 outside the solid."""
    low, high = heat_map.clipped(np.c_[0 * geometry.size, geometry.size]).T
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    along = [start + shares * (stop - start) for start, stop in zip(low, high, strict=True)]
    along[heat_map.axes[n]] = np.array([place])
    sites = np.reshape(np.meshgrid(*along, indexing="ij"), (len(along), -1))
    if not 0 < place < geometry.size[heat_map.axes[n]]:
        return np.full(sites.shape[1], -1)
    cells = geometry.cells_at(sites)
    zones = geometry.zone_at(cells, sites)
    return np.where(zones < 0, -1, geometry.region_at(cells, sites, zones))
