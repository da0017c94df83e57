"""The inside of a closed surface, which is made of segments in 2D and of triangles in 3D.

A point lies inside if the surface winds around it, which is counted along a line through it. All
points on one line share that work. Shapely's trees find the pieces that a line or a box comes near.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pardist._grid.crossings import Crossings
from pardist._grid.solids.solid import Primitive

# It is moved by this much of its size, so that no line through round numbers lies in a piece of it.
_NUDGE = np.array([0.37, 0.61, 0.83]) * 1e-13
_AT_ONCE = 1 << 13  # lines or boxes; bounds the memory of temporaries
_FEW = 0.25  # of the pieces: so few are worth a tree of their own
_WORTH_A_FACE = 0.02  # of the whole surface; half of a cell's face will do too


class Surface(Primitive):
    """A solid within flat pieces.

    Attributes:
        pieces: (corner, axis, piece).
    """

    def __init__(self, pieces: np.ndarray, *, is_oriented: bool) -> None:
        """If the corners of all pieces do not run the same way round, overlaps count as outside."""
        axes = pieces.shape[1]
        self.axes = list(range(axes))
        self._nudge = _NUDGE[:axes] * np.abs(pieces).max()
        self.pieces = pieces + self._nudge[:, None]
        self._is_oriented = is_oriented
        self._low, self._high = self.pieces.min(axis=0), self.pieces.max(axis=0)
        self.extent = np.array([self._low.min(axis=1), self._high.max(axis=1)])
        sides = self.pieces[1:] - self.pieces[0]
        if axes == 2:
            self._normals = np.array([sides[0, 1], -sides[0, 0]])
        else:
            self._normals = np.cross(sides[0], sides[1], axis=0) / 2
        self._is_across = self._low == self._high  # (axis, piece): it lies in a plane across that
        self.is_blocky = bool(self._is_across.any(axis=0).all())
        self._trees: dict[int, Any] = {}

    def holds(self, points: np.ndarray) -> np.ndarray:
        along = len(points) - 1
        line, meetings, signs = self._pierced(points, along)
        # A line of a closed surface starts and ends outside it, so the count needs no reset.
        turns = np.append(0, np.cumsum(signs))[np.searchsorted(meetings, line + 1j * points[along])]
        return turns != 0 if self._is_oriented else turns % 2 == 1

    def covers(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        middle, half = (low + high) / 2, (high - low) / 2
        is_cut = np.zeros(low.shape[1], bool)
        along = len(low) - 1
        for start in range(0, len(is_cut), _AT_ONCE):
            some = slice(start, start + _AT_ONCE)
            box, piece = self._tree(along).query(_shadows(low[:, some], high[:, some], along))
            box += start
            is_level = (self._low[along, piece] <= high[along, box]) & (
                self._high[along, piece] >= low[along, box]
            )
            box, piece = box[is_level], piece[is_level]
            normals = self._normals[:, piece]
            from_plane = (normals * (middle[:, box] - self.pieces[0][:, piece])).sum(axis=0)
            is_cut[box[np.abs(from_plane) <= (np.abs(normals) * half[:, box]).sum(axis=0)]] = True
        surely = np.zeros_like(is_cut)
        surely[~is_cut] = self.holds(middle[:, ~is_cut])
        return surely, surely | is_cut

    def meetings(self, start: np.ndarray, along: int, length: np.ndarray) -> Crossings:
        first_place, last_place = (
            start[along].min(initial=np.inf),
            (start[along] + length).max(initial=-np.inf),
        )
        is_within_reach = (self._high[along] >= first_place) & (self._low[along] <= last_place)
        endless_line, meetings, _ = self._pierced(start, along, is_within_reach)
        first = np.searchsorted(meetings, endless_line + 1j * start[along])
        counts = np.searchsorted(meetings, endless_line + 1j * (start[along] + length)) - first
        line = np.arange(len(counts)).repeat(counts)
        meeting = first[line] + np.arange(len(line)) - (np.cumsum(counts) - counts)[line]
        return Crossings(line, meetings.imag[meeting] - start[along, line])

    def flat_edges(self, along: int, cell: np.ndarray) -> np.ndarray:
        is_flat = self._is_across[along]
        places, plane = np.unique(self._low[along, is_flat], return_inverse=True)
        sizes = np.bincount(plane, self._sizes[is_flat], len(places))
        half_a_face = np.delete(cell[self.axes], along).prod() / 2
        return (
            places[sizes >= min(half_a_face, _WORTH_A_FACE * self._sizes.sum())]
            - self._nudge[along]
        )

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.linalg.norm(self._normals, axis=0)

    def _tree(self, along: int) -> Any:
        """Return a tree of the pieces as they are seen along an axis."""
        import shapely

        if along not in self._trees:
            self._trees[along] = shapely.STRtree(_shadows(self._low, self._high, along))
        return self._trees[along]

    def _pierced(
        self, points: np.ndarray, along: int, may_be_hit: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Follow the endless lines along an axis through some points.

        Return the line of each point, and in order all meetings and their signs. A meeting is a
        complex number, of its line and its place, as NumPy sorts those by both.
        """
        import shapely

        tree, pieces = self._tree(along), np.arange(self.pieces.shape[-1])
        if may_be_hit is not None and may_be_hit.mean() < _FEW:
            pieces = np.flatnonzero(may_be_hit)
            tree = shapely.STRtree(tree.geometries[pieces])
        across = np.delete(points, along, axis=0)
        _, first, line = np.unique(
            across[0] + 1j * across[-1], return_index=True, return_inverse=True
        )
        meetings, signs = [np.empty(0, complex)], [np.empty(0, int)]
        for start in range(0, len(first), _AT_ONCE):
            through = points[:, first[start : start + _AT_ONCE]]
            near, in_tree = tree.query(_shadows(through, through, along))
            piece = pieces[in_tree]
            corners = np.delete(self.pieces[..., piece] - through[:, near], along, axis=1)
            weights, sides = _barycentric(corners)
            is_hit = (sides == sides[0]).all(axis=0) & (weights.sum(axis=0) != 0)
            weights, heights = weights[:, is_hit], self.pieces[:, along, piece[is_hit]]
            places = heights[0] + (weights * (heights - heights[0])).sum(axis=0) / weights.sum(
                axis=0
            )
            meetings.append(start + near[is_hit] + 1j * places)
            signs.append(sides[0, is_hit])
        order = np.argsort(np.concatenate(meetings))
        return line.ravel(), np.concatenate(meetings)[order], np.concatenate(signs)[order]


def _shadows(low: np.ndarray, high: np.ndarray, along: int) -> np.ndarray:
    """Return what Shapely takes for boxes as they are seen along an axis: their diagonals."""
    import shapely

    ends = np.zeros((low.shape[1], 2, 2))
    ends[..., : len(low) - 1] = np.delete(np.array([low, high]), along, axis=1).transpose(2, 0, 1)
    return shapely.linestrings(ends)


def _barycentric(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the weight of each (corner, piece) in the origin, and its sign, which is never zero.

    Two pieces that share a side get opposite signs for it, so a line hits just one of them.
    """
    if len(corners) == 2:
        first, second = corners[:, 0]
        sides = np.array([np.where(second > 0, 1, -1), np.where(first > 0, -1, 1)])
        return np.array([second, -first]), sides
    (x1, y1), (x2, y2) = (np.roll(corners, -step, axis=0).swapaxes(0, 1) for step in (1, 2))
    weights = x1 * y2 - y1 * x2
    # On a side's own line, the origin counts as lying a little to the left and above.
    ties = np.where(x2 != x1, np.sign(x2 - x1), np.sign(y2 - y1))
    return weights, np.where(weights != 0, np.sign(weights), ties).astype(int)
