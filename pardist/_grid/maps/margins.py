"""Whether a map goes on beyond its outermost points, as one of the centres of cells does.

It does where a side or the edge of a region lies about half a spacing beyond them.
"""

import functools

import numpy as np

from pardist._grid.geometry import Geometry
from pardist._grid.maps.heat_map import HeatMap
from pardist._grid.maps.samples import Margins

_SAMPLES = 16  # along each axis of a map's side
_INSIDE = 1e-3  # of a margin: how far within a map its own regions are read
_HALVINGS = 24  # in the search for an edge


def with_margins(geometry: Geometry, heat_map: HeatMap, margins: Margins) -> HeatMap:
    """Return the map, carried on to each edge that lies within its margins."""
    ends = heat_map.extent
    for end, n in zip(*np.nonzero(margins.most), strict=True):
        labels_at = functools.partial(_labels, geometry, heat_map, n)
        outermost, outwards = ends[end, n], 1 if end else -1
        near = outermost + outwards * margins.least[end, n]
        far = outermost + outwards * margins.most[end, n]
        inside = labels_at(outermost - outwards * _INSIDE * margins.most[end, n])
        if (labels_at(near) != inside).any() or (labels_at(far) == inside).all():
            continue
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            if (labels_at(middle) == inside).all():
                near = middle
            else:
                far = middle
        ends[end, n] = near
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
    return geometry.regions_at(sites)
