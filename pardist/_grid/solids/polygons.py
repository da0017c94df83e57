"""Polygons in x and y, and their exact parts in boxes, by Shapely."""

import functools
from typing import Any

import numpy as np

from pardist._case.formula import AXES, Node, apply, number
from pardist._case.interval_bounds import limits
from pardist._grid.solids.copies import Copies
from pardist._grid.solids.solid import solid_of
from pardist._grid.solids.surface import Surface

_MOST_CORNERS = 128  # of a tile: one with more is halved, so that clipping it stays cheap
_MOST_HALVINGS = 40


class Polygons(Surface):
    """Some polygons that do not overlap, which may have holes."""

    def __init__(self, area: Any, stored: dict[str, Any] | None = None) -> None:
        """`area` is one of Shapely's geometries."""
        import shapely

        self._polygons = shapely.get_parts(area)
        self._stored = stored or {}
        corners, ring = shapely.get_coordinates(
            shapely.get_rings(self._polygons), return_index=True
        )
        sides = np.array([corners[:-1], corners[1:]])[:, ring[:-1] == ring[1:]]
        super().__init__(sides.swapaxes(1, 2), is_oriented=False)

    def stored(self) -> dict[str, Any]:
        return self._stored

    def clipped(self, boxes: np.ndarray) -> np.ndarray:
        """Return its part in each of Shapely's boxes."""
        import shapely

        box, tile = self._tiles.query(boxes)
        return _united(
            shapely.intersection(boxes[box], self._tiles.geometries[tile]), box, len(boxes)
        )

    @functools.cached_property
    def _tiles(self) -> Any:
        import shapely

        tiles, large = [], self._polygons
        for _ in range(_MOST_HALVINGS):
            is_small = shapely.get_num_coordinates(large) <= _MOST_CORNERS
            tiles.append(large[is_small])
            large = large[~is_small]
            low, high = np.split(shapely.bounds(large), 2, axis=1)
            is_longer = np.eye(2, dtype=bool)[(high - low).argmax(axis=1)]
            middle = (low + high) / 2
            halves = (
                (low, np.where(is_longer, middle, high)),
                (np.where(is_longer, middle, low), high),
            )
            parts = [shapely.intersection(large, shapely.box(*a.T, *b.T)) for a, b in halves]
            large = shapely.get_parts(np.concatenate(parts))
            large = large[shapely.area(large) > 0]
        return shapely.STRtree(np.concatenate([*tiles, large]))


def has_polygons(shape: Node) -> bool:
    return any(
        isinstance(each, Polygons) or (isinstance(each, Copies) and has_polygons(each.shape))
        for each in shape.leaves
    )


def exact_parts(shape: Node, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return what a shape has of each box, in x and y; or None, unless only polygons cut it."""
    import shapely

    boxes, solid = shapely.box(*low[:2], *high[:2]), solid_of(shape)
    if isinstance(solid, Polygons):
        return solid.clipped(boxes)
    if isinstance(solid, Copies) and has_polygons(shape):
        box, along_its_axes = solid.reaching(low[solid.axes], high[solid.axes])
        moves = np.zeros((len(low), len(box)))
        moves[solid.axes] = along_its_axes
        parts = exact_parts(solid.shape, low[:, box] - moves, high[:, box] - moves)
        corners, part = shapely.get_coordinates(parts, return_index=True)
        return _united(shapely.set_coordinates(parts, corners + moves[:2, part].T), box, len(boxes))
    if shape.kind == "and" and has_polygons(shape):
        return functools.reduce(
            shapely.intersection, [exact_parts(each, low, high) for each in shape.parts]
        )
    if not shape.has_bounds:
        return np.full(len(boxes), None)
    least, most = limits(apply("or", number(0), shape), AXES[: len(low)], low, high, {})
    return np.where(least != 0, boxes, np.where(most != 0, None, shapely.Polygon()))


def _united(parts: np.ndarray, owner: np.ndarray, count: int) -> np.ndarray:
    """Return the union of each owner's parts, or None if any of them is. Owners are in order."""
    import shapely

    unions = np.full(count, shapely.Polygon())
    has_area = shapely.area(parts) > 0
    parts_with_area, of_area = parts[has_area], owner[has_area]
    turn = np.arange(len(of_area)) - np.searchsorted(of_area, of_area)
    unions[of_area[turn == 0]] = parts_with_area[turn == 0]
    for n in range(1, turn.max(initial=0) + 1):
        owners = of_area[turn == n]
        unions[owners] = shapely.union(unions[owners], parts_with_area[turn == n])
    unions[owner[shapely.is_missing(parts)]] = None
    return areas_alone(unions)


def areas_alone(geometries: np.ndarray) -> np.ndarray:
    """Drop the lines and points that are left where two polygons only touch."""
    import shapely

    is_mixed = shapely.get_type_id(geometries) == shapely.GeometryType.GEOMETRYCOLLECTION
    geometries[is_mixed] = shapely.buffer(geometries[is_mixed], 0)
    geometries[shapely.area(geometries) == 0] = shapely.Polygon()
    return geometries
