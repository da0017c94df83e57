"""Grains of which each is all that lies nearest to one point, by SciPy's Qhull."""

import itertools
from typing import Any

import numpy as np

from pardist._grid.grains.grains import Grains, colours
from pardist._grid.solids.files import ShapeFault
from pardist._grid.solids.polygons import Polygons
from pardist._grid.solids.surface import Surface

_FAR = 10  # times the extent of the points: where those lie that close the outermost grains
_DIGITS = 12  # of a corner, in sizes of the box, so that an edge along an axis is exactly so
_NEAR = 0.3  # of the usual way to the next point: the most within which grains count as near
_SURVEY = 12  # places along an axis, from which the widest gap between points is estimated


class Voronoi(Grains):
    """Voronoi grains, which go on across periodic sides. Lengths within it are in `_unit`."""

    def __init__(
        self, points: np.ndarray, size: np.ndarray, periodic: np.ndarray, cell: float
    ) -> None:
        """`points` are (grain, axis). Grains that come within the width of a `cell` are near."""
        from scipy import spatial

        self.count, self._axes = points.shape
        self._unit = size.max()
        box = size / self._unit
        points = np.where(periodic, points % size, points) / self._unit
        images, self._grain_of = _with_images(points, box, periodic)
        self._tree = spatial.KDTree(images)
        spacings = self._tree.query(points, 2)[0][:, 1]
        if spacings.min() < 1e-9:
            raise ShapeFault(("points", int(spacings.argmin())), "lies on another point")

        corners, of_image = _corners(images)
        shown = [n for n, hull in enumerate(of_image) if _reaches(corners[hull], box)]
        of_shown, grain = [of_image[n] for n in shown], self._grain_of[shown]
        reach = min(cell / self._unit, _NEAR * float(np.median(spacings)))
        colour = colours(_near_pairs(corners, of_shown, grain, reach), self.count)[grain]
        hulls = [corners[hull] * self._unit for hull in of_shown]
        self.shapes = [
            _solid(list(itertools.compress(hulls, colour == each))).as_formula()
            for each in np.unique(colour)[1:]
        ]

    def at(self, points: np.ndarray) -> np.ndarray:
        return self._grain_of[self._tree.query(points[: self._axes].T / self._unit)[1]]


def _with_images(
    points: np.ndarray, box: np.ndarray, periodic: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the points, with those of their periodic images that matter, and each one's grain."""
    from scipy import spatial

    steps = itertools.product(*((0, -1, 1) if wraps else (0,) for wraps in periodic))
    images = np.concatenate([points + box * step for step in steps])
    places = np.indices((_SURVEY + 1,) * len(box)).reshape(len(box), -1).T * box / _SURVEY
    widest_gap = spatial.KDTree(images).query(places)[0].max() + np.linalg.norm(box) / _SURVEY / 2
    beyond = np.abs(images - box / 2) - box / 2
    matters = (beyond[:, periodic] <= widest_gap).all(axis=1)
    return images[matters], np.flatnonzero(matters) % len(points)


def _corners(points: np.ndarray) -> tuple[np.ndarray, list[list[int]]]:
    """Return the (corner, axis) places of all corners, and the numbers of each point's."""
    from scipy import spatial

    signs = np.array(list(itertools.product((-1, 1), repeat=points.shape[1])))
    diagram = spatial.Voronoi(np.vstack([points, _FAR * max(1, np.abs(points).max()) * signs]))
    regions = diagram.point_region[: len(points)]
    return diagram.vertices.round(_DIGITS), [diagram.regions[n] for n in regions]


def _reaches(corners: np.ndarray, box: np.ndarray) -> bool:
    return bool((corners.max(axis=0) > 0).all() and (corners.min(axis=0) < box).all())


def _near_pairs(
    corners: np.ndarray, of_hull: list[list[int]], grain: np.ndarray, reach: float
) -> np.ndarray:
    """Return the (2, pair) grains that have corners within some reach of each other."""
    from scipy import sparse, spatial

    corner = np.concatenate(of_hull)
    owner = grain.repeat([len(hull) for hull in of_hull])
    has = sparse.csr_array((np.ones(len(corner)), (corner, owner)), (len(corners), grain.max() + 1))
    pairs = spatial.KDTree(corners).query_pairs(reach, output_type="ndarray").T
    is_near = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(corners),) * 2)
    return np.array((has.T @ (has + is_near @ has)).nonzero())


def _solid(hulls: list[np.ndarray]) -> Surface:
    """Return the union of some convex hulls, which are given by their (corner, axis) places."""
    import shapely
    from scipy import spatial

    if hulls[0].shape[1] == 2:
        polygons: Any = shapely.convex_hull([shapely.multipoints(corners) for corners in hulls])
        return Polygons(shapely.multipolygons(polygons))
    triangles = np.concatenate([each[spatial.ConvexHull(each).simplices] for each in hulls])
    return Surface(np.ascontiguousarray(triangles.transpose(1, 2, 0)), is_oriented=False)
