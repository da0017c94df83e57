r"""What a shape leaves of a box, measured on a lattice of nodes with exact crossings.

o---o---o-| .      o  a node that is left       .  a node in the shape
|   |   |/
o---o--/.   .      Where the shape parts a box in two, only the larger part is left.
|   | /            So no link passes through a crack, however thin.
o---o/  .   .
"""

from dataclasses import dataclass

import numpy as np

from pardist._case.formula import Node
from pardist._grid.crossings import Links, clear_runs

LINKS = {1: 16, 2: 16, 3: 4}  # along a box's edge. The nodes of a face must fit the bits of a word.
INSET = 1e-7  # of a box. An edge that lies on its face, to round-off, does not cut it.
_BOXES_AT_ONCE = 2048  # bounds the memory of temporaries


@dataclass(frozen=True)
class OpenFractions:
    """What a shape leaves open of each box, and of its faces. Arrays have the boxes first."""

    volume: np.ndarray
    faces: np.ndarray  # (box, axis, end)
    nodes: np.ndarray  # (box, axis, end): a bit for each node of the face that is left
    site: np.ndarray  # (box, axis): a place that is left; the centre, if that is
    dropped: np.ndarray  # the volume of the lesser parts
    outline: np.ndarray  # (box, axis): the shape's surface, as it is seen along each axis


def open_fractions(
    shape: Node, low: np.ndarray, high: np.ndarray, cells: np.ndarray, grid: tuple[int, ...]
) -> OpenFractions:
    """Measure boxes with these (axis, box) corners. A box's result depends on that box alone."""
    batches = [slice(n, n + _BOXES_AT_ONCE) for n in range(0, low.shape[1], _BOXES_AT_ONCE)]
    parts = [_Lattice(shape, low[:, b], high[:, b], cells[:, b], grid).measure() for b in batches]
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return OpenFractions(*map(np.concatenate, columns))


class _Lattice:
    """Nodes and links within boxes. Arrays are (x, y, z, box), over nodes or one axis's links."""

    def __init__(
        self,
        shape: Node,
        low: np.ndarray,
        high: np.ndarray,
        cells: np.ndarray,
        grid: tuple[int, ...],
    ) -> None:
        axes = len(low)
        self._axes = range(axes)
        even = np.indices((LINKS[axes] + 1,) * axes)[..., None] / LINKS[axes]
        self._steps = 0.5 + (even - 0.5) * (1 - 2 * INSET)  # (axis, x, y, z, 1), within a box
        over_nodes = slice(None), *[None] * axes
        self._places = low[over_nodes] + self._steps * (high - low)[over_nodes]
        cell_of_node = np.broadcast_to(cells[over_nodes], self._places.shape)

        def links(first: tuple[slice, ...], last: tuple[slice, ...]) -> Links:
            start = self._places[:, *first].reshape(axes, -1)
            end = self._places[:, *last].reshape(axes, -1)
            return Links(shape, start, end - start, cell_of_node[:, *first].reshape(axes, -1), grid)

        is_taken = links((), ()).holds(0.0).reshape(self._places.shape[1:])
        self._is_free = ~is_taken
        self._runs = []  # by axis: (end, x, y, z, box), as `clear_runs` gives them
        for first, last in map(_ends, self._axes):
            runs = clear_runs(links(first, last), is_taken[first].ravel(), is_taken[last].ravel())
            self._runs.append(runs.reshape(2, *is_taken[first].shape))

    def measure(self) -> OpenFractions:
        axes, kept = self._axes, self._largest_part()
        lengths = [self._open_lengths(kept, axis) for axis in axes]
        outline = np.array([self._outline(kept, axis) for axis in axes])
        slices = []  # by axis: (plane of nodes, box): the open share of that plane
        for axis in axes:
            in_plane = [np.moveaxis(lengths[other], axis, -2) for other in axes if other != axis]
            slices.append(_size(np.moveaxis(kept, axis, -2), in_plane))
        if len(axes) < 3:
            volume = _size(kept, lengths)
        else:  # slices across the surface change smoothly
            volume = np.choose(outline.argmin(axis=0), [_trapezoid(each, 1) for each in slices])
        on_faces = np.array([np.moveaxis(kept, axis, 0)[[0, -1]] for axis in axes])
        on_faces = np.moveaxis(on_faces.reshape(len(axes), 2, -1, len(volume)), -1, 0)
        return OpenFractions(
            volume=volume,
            faces=np.moveaxis(np.array(slices)[:, [0, -1]], -1, 0),
            nodes=(on_faces @ (1 << np.arange(on_faces.shape[-1]))).astype(np.uint32),
            site=self._site(kept),
            dropped=_trapezoid(self._is_free & ~kept, len(axes)),
            outline=outline.T,
        )

    def _open_lengths(self, kept: np.ndarray, axis: int) -> np.ndarray:
        """Return the share of each link that can be reached from its kept ends."""
        runs = np.nan_to_num(self._runs[axis], nan=0.5)
        return np.where(_at_ends(kept, axis), runs, 0).sum(axis=0)

    def _outline(self, kept: np.ndarray, axis: int) -> np.ndarray:
        """Return the mean number of times that a line along an axis crosses the part's surface."""
        is_strip = ~_at_ends(self._is_free, axis).any(axis=0)  # if crossed, it has a surface too
        is_crossing = np.isfinite(self._runs[axis]) & (_at_ends(kept, axis) | is_strip)
        return _trapezoid(is_crossing.sum(axis=(0, 1 + axis)), len(self._axes) - 1)

    def _largest_part(self) -> np.ndarray:
        from scipy import sparse

        number = np.arange(self._is_free.size).reshape(self._is_free.shape)
        clear_links = []
        for axis, runs in enumerate(self._runs):
            is_clear = np.isnan(runs[0]) & _at_ends(self._is_free, axis)[0]
            clear_links.append(_at_ends(number, axis)[:, is_clear])
        pairs = np.hstack(clear_links)
        graph = sparse.coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (number.size,) * 2)
        _, parts = sparse.csgraph.connected_components(graph, directed=False)
        boxes = number.shape[-1]
        sizes = np.bincount(parts, self._is_free.ravel())[parts].reshape(-1, boxes)
        largest = parts.reshape(-1, boxes)[sizes.argmax(axis=0), np.arange(boxes)]
        return self._is_free & (parts.reshape(number.shape) == largest)

    def _site(self, kept: np.ndarray) -> np.ndarray:
        """Return the centre if it is kept, or else the kept node nearest to the centroid."""
        axes, boxes = len(self._axes), kept.shape[-1]
        steps, kept = self._steps.reshape(axes, -1, 1), kept.reshape(-1, boxes)
        centroid = np.where(kept, steps, 0).sum(axis=1) / np.maximum(kept.sum(axis=0), 1)
        goal = np.where(kept[len(kept) // 2], 0.5, centroid)
        squared_distances = ((steps - goal[:, None]) ** 2).sum(axis=0).round(9)
        nearest = np.where(kept, squared_distances, np.inf).argmin(axis=0)
        return self._places.reshape(axes, -1, boxes)[:, nearest, np.arange(boxes)].T


def _at_ends(values: np.ndarray, axis: int) -> np.ndarray:
    """Return values of nodes by (end, link along an axis)."""
    return np.array([values[end] for end in _ends(axis)])


def _ends(axis: int) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """Pick the first and the last node of each link along an axis."""
    return (*[slice(None)] * axis, slice(-1)), (*[slice(None)] * axis, slice(1, None))


def _between(values: np.ndarray, axis: int) -> np.ndarray:
    first, last = _ends(axis)
    return (values[first].astype(float) + values[last]) / 2


def _mean(values: np.ndarray, axes: int) -> np.ndarray:
    """Average over the first axes, in an order that does not depend on the batch."""
    for _ in range(axes):
        values = sum(values[1:], values[0]) / len(values)
    return values


def _trapezoid(values: np.ndarray, axes: int) -> np.ndarray:
    for axis in range(axes):
        values = _between(values, axis)
    return _mean(values, axes)


def _size(nodes: np.ndarray, lengths: list[np.ndarray]) -> np.ndarray:
    """Return the open share of a point, line or rectangle, with a straight edge in each square."""
    if len(lengths) < 2:
        return _mean(lengths[0], 1) if lengths else nodes.astype(float)
    open_corners = 4 * _between(_between(nodes, 0), 1)
    along_x, along_y = lengths
    # The mean open share of each square's two sides along x, and how many of those are cut.
    x, cut_x = _between(along_x, 1), _between(along_x % 1 > 0, 1)
    y, cut_y = _between(along_y, 0), _between(along_y % 1 > 0, 0)
    strip = np.select([cut_x > cut_y, cut_y > cut_x], [x, y], (x + y) / 2)
    triangle, all_but_a_triangle = 2 * x * y, 1 - 2 * (1 - x) * (1 - y)
    squares = np.select(
        [open_corners == 1, open_corners == 3], [triangle, all_but_a_triangle], strip
    )
    return _mean(squares.clip(0, 1), 2)
