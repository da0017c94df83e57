"""A regular array of any shape. A place is tested only against the copies that can reach it."""

from typing import Any

import numpy as np

from pardist._case.formula import AXES, Node, apply, evaluate, number
from pardist._case.interval_bounds import limits
from pardist._grid.crossings import Crossings, Lines, crossings
from pardist._grid.solids.solid import Solid, extent_of, flat_edges, is_blocky

MOST_OVERLAPS = 1000  # copies that may reach one point
_BOXES = {1: 256, 2: 32, 3: 12}  # along an axis, on which the extent of a formula is sought
_NARROWINGS = 2  # of that search
_FEW = 27  # times the overlaps: a box that meets more copies is not looked into
_PAIRS_AT_ONCE = 1 << 20  # of places and copies; bounds the memory of temporaries


class Copies(Solid):
    """A shape, moved by each multiple of a pitch from `first` to `last`, along each axis.

    Attributes:
        shape: The formula of the one that is not moved.
        overlaps: How many copies may reach one point.
    """

    def __init__(
        self, shape: Node, pitch: np.ndarray, first: np.ndarray, last: np.ndarray, size: np.ndarray
    ) -> None:
        """The arrays go by the axes of the domain, which has that `size`.

        Pitches are above zero.
        """
        self.shape = shape
        self.axes = axes = sorted(map(AXES.index, shape.variables))
        self.is_blocky = is_blocky(shape)
        self.is_sampled = shape.is_sampled
        self._truth = apply("or", number(0), shape)
        self._names = tuple(AXES[axis] for axis in axes)
        self._pitch, self._first, self._last = (x[axes, None] for x in (pitch, first, last))
        moves = np.array([first * pitch, last * pitch])[:, axes]
        # Shapes are looked at up to one size beyond the domain.
        matters = np.array([-size[axes], 2 * size[axes]]) - moves[::-1]
        self._of_one = self._narrowed(extent_of(shape, len(size))[:, axes], matters)
        self.extent = self._of_one + moves
        reach = np.ptp(self._of_one, axis=0) / self._pitch[:, 0]
        self.overlaps = np.minimum(np.floor(reach) + 1, (last - first + 1)[axes]).prod()

    def holds(self, points: np.ndarray) -> np.ndarray:
        inside = np.zeros(points.shape[1], bool)
        at_once = max(1, int(_PAIRS_AT_ONCE // self.overlaps))
        for start in range(0, len(inside), at_once):
            some = points[:, start : start + at_once]
            point, moves = self.reaching(some, some)
            moved = dict(zip(self._names, some[:, point] - moves, strict=True))
            inside[start + point[evaluate(self._truth, moved) != 0]] = True
        return inside

    def covers(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        _, counts = self._ranges(low, high)
        possibly = counts.prod(axis=0) > _FEW * self.overlaps
        surely = np.zeros_like(possibly)
        small = np.flatnonzero(~possibly)
        box, moves = self.reaching(low[:, small], high[:, small])
        box = small[box]
        least, most = limits(
            self._truth, self._names, low[:, box] - moves, high[:, box] - moves, {}
        )
        surely[box[least != 0]] = True
        possibly[box[most != 0]] = True
        return surely, possibly

    def crossings(self, lines: Lines) -> Crossings:
        start = lines.start[self.axes]
        line, moves = self.reaching(start, start + lines.way[self.axes])
        moved = lines[line]
        moved.start[self.axes] -= moves
        return crossings(self.shape, moved).among(line)

    def flat_edges(self, along: int, cell: np.ndarray) -> np.ndarray:
        steps = np.arange(self._first[along, 0], self._last[along, 0] + 1)
        edges = flat_edges(self.shape, self.axes[along], cell)
        return np.add.outer(steps * self._pitch[along], edges).ravel()

    def stored(self) -> dict[str, Any]:
        return {key: value for each in self.shape.leaves for key, value in each.stored().items()}

    def reaching(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return for each copy that may reach some box that box, and how far it is moved."""
        first, counts = self._ranges(low, high)
        totals = counts.prod(axis=0)
        box = np.arange(len(totals)).repeat(totals)
        number_in_box = np.arange(len(box)) - (np.cumsum(totals) - totals)[box]
        steps = first[:, box]
        for along, count in enumerate(counts):
            number_in_box, step = np.divmod(number_in_box, count[box])
            steps[along] += step
        return box, steps * self._pitch

    def _ranges(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return by (axis, box) the first copy that may reach it, and how many do."""
        start, end = self._of_one[..., None]
        slack = 1e-9  # against round-off at an edge
        first = np.maximum(np.ceil((low - end) / self._pitch - slack), self._first)
        last = np.minimum(np.floor((high - start) / self._pitch + slack), self._last)
        return first.astype(int), np.maximum(last - first + 1, 0).astype(int)

    def _narrowed(self, extent: np.ndarray, matters: np.ndarray) -> np.ndarray:
        """Return the extent of the shape within a box, by interval arithmetic if need be."""
        if np.isfinite(extent).all():
            return extent
        low, high = np.clip(extent, *matters)
        count = _BOXES[len(low)]
        corners = np.indices((count,) * len(low)).reshape(len(low), -1)
        for _ in range(0 if self.is_sampled else _NARROWINGS):
            widths = (high - low)[:, None] / count
            starts = low[:, None] + corners * widths
            _, most = limits(self._truth, self._names, starts, starts + widths, {})
            if not most.any():
                break
            low, high = (
                starts[:, most != 0].min(axis=1),
                (starts + widths)[:, most != 0].max(axis=1),
            )
        return np.array([low, high])
