"""What all solids share, and what can be told of a formula that is made of them."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from pardist._case.formula import AXES, Leaf, Node, Span, leaf, variable
from pardist._grid.crossings import Crossings, Lines, is_plain_leaf


class Solid(Leaf):
    """A leaf that is 1 inside and 0 outside. Arrays of places are (its axis, place).

    Attributes:
        axes: Those of the domain that it depends on, which are its arguments.
        extent: (end, its axis): a box that holds it.
        is_blocky: Whether all its edges run along the axes.
    """

    axes: list[int]
    extent: np.ndarray
    is_blocky = False

    @abstractmethod
    def holds(self, points: np.ndarray) -> np.ndarray:
        """Tell whether each point lies inside."""

    @abstractmethod
    def covers(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Tell whether it surely holds all of each box, and whether it may hold some."""

    @abstractmethod
    def crossings(self, lines: Lines) -> Crossings:
        """Return places among which are all those at which its surface crosses some lines."""

    def flat_edges(self, along: int, cell: np.ndarray) -> np.ndarray:
        """Return its planes across one of its axes that are worth a face of such a cell."""
        return np.empty(0)

    def as_formula(self) -> Node:
        return leaf(self, *(variable(AXES[axis]) for axis in self.axes))

    def values(self, arguments: list[Any], known: Mapping[str, Any]) -> np.ndarray:
        points = np.array(np.broadcast_arrays(*arguments), float)
        flat = points.reshape(len(points), -1)
        near = self._near(flat, flat)
        values = np.zeros(flat.shape[1])
        values[near] = self.holds(flat[:, near])
        return values.reshape(points.shape[1:])

    def bounds(self, arguments: list[Span]) -> Span:
        ends = np.array(np.broadcast_arrays(*(end for span in arguments for end in span)), float)
        low, high = ends.reshape(len(arguments), 2, -1).swapaxes(0, 1)
        near = self._near(low, high)
        bounds = np.zeros((2, low.shape[1]))
        bounds[:, near] = self.covers(low[:, near], high[:, near])
        least, most = bounds.reshape(2, *ends.shape[1:])
        return least, most

    def _near(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the boxes that reach its extent."""
        first, last = self.extent[..., None]
        return np.flatnonzero(((high >= first) & (low <= last)).all(axis=0))


class Primitive(Solid):
    """A solid that has a surface of its own."""

    @abstractmethod
    def meetings(self, start: np.ndarray, along: int, length: np.ndarray) -> Crossings:
        """Return how far from their starts its surface meets lines along one of its axes."""

    def crossings(self, lines: Lines) -> Crossings:
        start, way = lines.start[self.axes], lines.way[self.axes]
        near = self._near(start, start + way)
        parts = []
        for along in range(len(self.axes)):
            chosen = near[way[along, near] > 0]
            length = way[along, chosen]
            line, distance = self.meetings(start[:, chosen], along, length)
            share = distance / length[line]
            is_on = (share >= 0) & (share <= 1)
            parts.append(Crossings(chosen[line[is_on]], lines.links * share[is_on]))
        return Crossings.joined(parts)


def solid_of(shape: Node) -> Solid | None:
    """Return the solid that a formula is, if it is one and has not been moved."""
    return shape.value if is_plain_leaf(shape) and isinstance(shape.value, Solid) else None


def extent_of(shape: Node, dimensions: int) -> np.ndarray:
    """Return an (end, axis) box that holds a shape. Only its solids can make that finite."""
    extent = np.array([[-np.inf], [np.inf]]).repeat(dimensions, axis=1)
    if solid := solid_of(shape):
        extent[:, solid.axes] = solid.extent
    elif shape.kind == "and":
        lows, highs = np.swapaxes([extent_of(part, dimensions) for part in shape.parts], 0, 1)
        extent = np.array([lows.max(axis=0), highs.min(axis=0)])
    return extent


def flat_edges(shape: Node, axis: int, cell: np.ndarray) -> np.ndarray:
    """Return the planes across an axis that a shape's solids have, in cells of some widths."""
    if (solid := solid_of(shape)) and axis in solid.axes:
        return solid.flat_edges(solid.axes.index(axis), cell)
    return np.concatenate([[], *(flat_edges(part, axis, cell) for part in shape.parts)])


def is_blocky(shape: Node) -> bool:
    """Tell whether all the edges of a shape run along the axes."""
    if shape.kind in ("and", "or", "not"):
        return all(map(is_blocky, shape.parts))
    solid = solid_of(shape)
    return len(shape.variables) < 2 or (solid is not None and solid.is_blocky)
