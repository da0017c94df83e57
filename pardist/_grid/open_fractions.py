r"""What a shape leaves of a box, measured on a lattice of nodes with exact crossings.

o---o---o-| .      o  a node that is left       .  a node in the shape
|   |   |/
o---o--/.   .      Where the shape parts a box in two, only the larger part is left.
|   | /            So no link passes through a crack, however thin.
o---o/  .   .
"""

from dataclasses import dataclass

import numpy as np

LINKS = {1: 16, 2: 16, 3: 4}  # along a box's edge. The nodes of a face must fit the bits of a word.
INSET = 1e-7  # of a box. An edge that lies on its face, to round-off, does not cut it.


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
    is_free: np.ndarray, runs: np.ndarray, steps: np.ndarray, places: np.ndarray
) -> OpenFractions:
    """Measure boxes, from whether each (x, y, z, box) node is open.

    `runs` has by (axis, end, first node) the share of a link up to the first change from that end,
    or NaN. The (axis, node, box) `places` lie at these `steps` across their boxes.
    """
    return _Nodes(is_free, runs, steps, places).measure()


def line_share(lengths: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Return the filled share of boxes, along the axis on which the lines meet most surface.

    By (axis, first node), `lengths` has the filled share of a link, and `changes` its crossings.
    """
    axes = len(lengths)
    shares = [
        _trapezoid(lengths[axis][_ends(axis)[0]].mean(axis=axis), axes - 1) for axis in range(axes)
    ]
    return np.choose(per_line(changes).argmax(axis=0), shares)


def per_line(counts: np.ndarray) -> np.ndarray:
    """Return by (axis, box) the mean count on a line, from those of (axis, first node) links."""
    axes = len(counts)
    return np.array([_trapezoid(counts[axis].sum(axis=axis), axes - 1) for axis in range(axes)])


class _Nodes:
    """Nodes and links within boxes. Arrays are (x, y, z, box), over nodes or one axis's links."""

    def __init__(
        self, is_free: np.ndarray, runs: np.ndarray, steps: np.ndarray, places: np.ndarray
    ) -> None:
        self._axes = range(len(runs))
        self._is_free = is_free
        self._runs = [runs[axis][:, *_ends(axis)[0]] for axis in self._axes]
        self._steps = steps
        self._places = places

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
            is_clear = np.isnan(runs[0]) & _at_ends(self._is_free, axis).all(axis=0)
            clear_links.append(_at_ends(number, axis)[:, is_clear])
        pairs = np.hstack(clear_links)
        graph = sparse.coo_array((np.ones(len(pairs[0]), bool), tuple(pairs)), (number.size,) * 2)
        _, parts = sparse.csgraph.connected_components(graph, directed=False)
        boxes = self._is_free.shape[-1]
        sizes = np.bincount(parts, self._is_free.ravel())[parts].reshape(-1, boxes)
        largest = parts.reshape(-1, boxes)[sizes.argmax(axis=0), np.arange(boxes)]
        return self._is_free & (parts.reshape(number.shape) == largest)

    def _site(self, kept: np.ndarray) -> np.ndarray:
        """Return the centre if it is kept, or else the kept node nearest to the centroid."""
        boxes = kept.shape[-1]
        steps, kept = self._steps, kept.reshape(-1, boxes)
        centroid = np.where(kept, steps, 0).sum(axis=1) / np.maximum(kept.sum(axis=0), 1)
        goal = np.where(kept[len(kept) // 2], 0.5, centroid)
        squared_distances = ((steps - goal[:, None]) ** 2).sum(axis=0).round(9)
        nearest = np.where(kept, squared_distances, np.inf).argmin(axis=0)
        return self._places[:, nearest, np.arange(boxes)].T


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
