"""One block as tables of rows: the visits of a pass, and the rows that each one reads.

The distribution has a row of ordinates for each cell of the block, then one for each halo
cell, then one for each ghost. A ghost stands in for the missing neighbour behind one wall
face, so walls, holes, seams and periodic sides all look alike to the kernel.

A face is made of two halves, one from the cell on either side. So a pass visits every cell,
and also the outsider (a halo cell or a ghost) beyond each outer face.
"""

from dataclasses import dataclass

import numpy as np

from pardist._grid.geometry import Geometry
from pardist._parallel.layout import Share

REACH = 2  # layers of cells around a block that its stencils read


@dataclass(frozen=True)
class OuterFaces:
    """Faces with a cell of the block on one side only."""

    cell: np.ndarray
    axis: np.ndarray
    end: np.ndarray  # 1 if it is that cell's upper face
    outsider: np.ndarray  # the visit to the other side
    wall: np.ndarray  # which of the geometry's walls it lies on, or -1


class Mesh:
    def __init__(self, geometry: Geometry, share: Share, tile: int) -> None:
        """`tile` is about how many cells of a plane fit in the cache."""
        self.geometry = geometry
        self.box = share.cells
        self.shape = tuple(part.stop - part.start for part in self.box)
        self._corner = np.array([part.start for part in self.box])[:, None]
        padded = _PaddedBlock(geometry, self._corner, self.shape)
        # Marching along the longest axis keeps the planes in flight smallest. All blocks agree.
        lengths = np.array(geometry.cells) / share.layout.blocks
        self.axis_order: list[int] = np.argsort(lengths, kind="stable")[::-1].tolist()
        places = padded.own_places(self.axis_order, tile)
        self.size = len(places)
        self.cells_in_holes = padded.count_holes()
        self.indices = padded.indices(places)  # (axis, cell) on the whole grid
        self._rows = np.full(self.shape, -1, np.int32)
        self._rows[tuple(self.indices - self._corner)] = np.arange(self.size)
        self._plan_visits(padded, places)
        self._number_rows(padded, places, share)

    def row_of(self, indices: np.ndarray) -> np.ndarray:
        """The rows of cells of this block; -1 for one in a hole."""
        return self._rows[tuple(indices - self._corner)]

    def holds(self, cell: tuple[int, ...]) -> bool:
        return all(part.start <= i < part.stop for i, part in zip(cell, self.box, strict=True))

    def as_box(self, values: np.ndarray, in_holes: float) -> np.ndarray:
        """Values per cell, as an array over the block with x first."""
        box = np.full(self.shape + values.shape[1:], in_holes, values.dtype)
        box[tuple(self.indices - self._corner)] = values
        return box

    def outer_sides(self) -> np.ndarray:
        """The side of the whole box on which each outer face lies, or -1."""
        outer = self.outer
        last = np.array(self.geometry.cells)[outer.axis] - 1
        outermost = self.indices[outer.axis, outer.cell] == outer.end * last
        return np.where(outermost, 2 * outer.axis + outer.end, -1)

    def _plan_visits(self, padded: "_PaddedBlock", places: np.ndarray) -> None:
        """A cell's lower outsiders come just before it, and its upper ones just after."""
        axes = range(self.geometry.dimensions)
        row = np.full(padded.size, -1, np.int32)
        row[places] = np.arange(self.size)
        # (cell, axis, end): the next cell of the block, or -1
        self.adjacent = np.stack(
            [np.stack([row[padded.next_to(places, a, e)] for e in (0, 1)], 1) for a in axes], 1
        )
        is_outer = self.adjacent < 0
        wanted = np.column_stack([is_outer[..., 0], np.ones(self.size, bool), is_outer[..., 1]])
        visit = np.cumsum(wanted, dtype=np.int32).reshape(wanted.shape) - 1
        self.cell_visits = visit[:, len(axes)].copy()
        # (cell, axis, end): the visit to the other side of that face
        self.visits_beyond = self.cell_visits[self.adjacent]
        self.centres = np.empty(np.count_nonzero(wanted), np.int32)
        self.neighbours = np.empty((len(self.centres), len(axes), 2), np.int32)
        self.centres[self.cell_visits] = places
        # Per visit, bit 2 * axis + end is set if the next cell that way ends at a rough wall.
        self.nears_wall = np.zeros(len(self.centres), np.uint8)

        parts = []
        for axis, end in np.ndindex(len(axes), 2):
            self.neighbours[self.cell_visits, axis, end] = padded.neighbour(places, axis, end)
            cell = np.flatnonzero(is_outer[:, axis, end])
            outsider = self.visits_beyond[cell, axis, end] = visit[
                cell, axis + end * (len(axes) + 1)
            ]
            self.centres[outsider], self.neighbours[outsider] = padded.outsiders(
                places[cell], axis, end
            )
            wall = padded.wall(places[cell], axis, end)
            for visits, way in ((self.cell_visits, end), (outsider[wall < 0], 1 - end)):
                nears = padded.nears_wall(self.centres[visits], axis, way)
                self.nears_wall[visits[nears]] |= 1 << 2 * axis + way
            parts.append(np.broadcast_arrays(cell, axis, end, outsider, wall))
        outer = np.concatenate(parts, axis=1)
        self.outer = OuterFaces(*outer[:, np.argsort(outer[3])])

    def _number_rows(self, padded: "_PaddedBlock", own: np.ndarray, share: Share) -> None:
        """Give a row to each place and ghost that is read, and say how each is filled."""
        recipes = np.array(list(padded.ghosts), np.int32).reshape(-1, 3)
        is_read = np.zeros(padded.size + len(recipes), bool)
        is_read[self.neighbours] = is_read[recipes[:, :2]] = True
        is_read[own] = is_read[padded.size :] = False
        halo = np.flatnonzero(is_read)
        cells, warmer = self.geometry.wrap(padded.indices(halo))
        owners = share.owners(cells)
        is_own = owners == share.space.rank  # across a periodic side of an undivided axis
        order = np.lexsort((owners, is_own))
        halo, cells, warmer, is_own = halo[order], cells[:, order], warmer[order], is_own[order]
        self.halo_indices = cells
        self.halo_owners = owners[order][~is_own]

        everything = np.concatenate([own, halo, padded.size + np.arange(len(recipes))])
        self.rows = len(everything)
        row = np.empty(len(is_read), np.int32)
        row[everything] = np.arange(self.rows)
        self.centres, self.neighbours = row[self.centres], row[self.neighbours]
        recipes[:, :2] = row[recipes[:, :2]]

        # A wrapped halo row is a ghost too: a copy, raised by the imposed gradient.
        original = row[halo]
        original[is_own] = self.row_of(cells[:, is_own])
        copies = np.stack([row[halo], original, original, 0 * original], axis=1)
        is_copied = is_own | (warmer != 0)
        ghosts = np.column_stack([row[padded.size :], recipes])
        self.ghosts = np.concatenate([copies[is_copied], ghosts])  # (row, near, far, flip)
        self.ghost_offsets = np.concatenate([warmer[is_copied], np.zeros(len(ghosts))])


class _PaddedBlock:
    """A block with the layers around it. Places are flat indices; ghosts are numbered after."""

    def __init__(self, geometry: Geometry, corner: np.ndarray, shape: tuple[int, ...]) -> None:
        self.geometry = geometry
        self._corner = corner - REACH
        self._shape = tuple(n + 2 * REACH for n in shape)
        self.size = int(np.prod(self._shape))
        self._strides = self.size // np.cumprod(self._shape)
        cells, _ = geometry.wrap(self.indices(np.arange(self.size)))
        in_range = (cells >= 0) & (cells < np.array(geometry.cells)[:, None])
        self._inside = np.logical_and.reduce(in_range)
        self._hole = np.full(self.size, -1, np.int32)
        self._hole[self._inside] = geometry.wall_at(cells[:, self._inside], None)
        self._material = self._inside & (self._hole < 0)
        self._is_mirror = np.array([wall.specularity == 1 for wall in geometry.walls] + [False])
        self.ghosts: dict[tuple[int, int, int], int] = {}

    def indices(self, places: np.ndarray) -> np.ndarray:
        return (np.array(np.unravel_index(places, self._shape)) + self._corner).astype(np.int32)

    def count_holes(self) -> np.ndarray:
        """How many cells of the block each hole takes."""
        own = self._hole.reshape(self._shape)[(slice(REACH, -REACH),) * len(self._shape)]
        return np.bincount(own[own >= 0], minlength=len(self.geometry.case.domain.holes))

    def own_places(self, axis_order: list[int], tile: int) -> np.ndarray:
        """In the order of a pass: column by column, each marched along the first axis."""
        places = np.arange(self.size, dtype=np.int32).reshape(self._shape)
        places = places[(slice(REACH, -REACH),) * places.ndim]
        columns = [places.transpose(axis_order)]
        for axis in range(1, places.ndim):
            parts = -(-columns[0].shape[axis] // round(tile ** (1 / (places.ndim - 1))))
            columns = [part for whole in columns for part in np.array_split(whole, parts, axis)]
        places = np.concatenate([column.ravel() for column in columns])
        return places[self._material[places]]

    def next_to(self, places: np.ndarray, axis: int, end: int) -> np.ndarray:
        return places + np.int32((2 * end - 1) * self._strides[axis])

    def wall(self, places: np.ndarray, axis: int, end: int) -> np.ndarray:
        """The wall on that face of each cell, or -1."""
        beyond = self.next_to(places, axis, end)
        wall, outside = self._hole[beyond], ~self._inside[beyond]
        cells, _ = self.geometry.wrap(self.indices(places[outside]))
        wall[outside] = self.geometry.wall_at(cells, 2 * axis + end)
        return wall

    def nears_wall(self, places: np.ndarray, axis: int, end: int) -> np.ndarray:
        """Whether the next cell that way is the last before a wall that is no mirror."""
        following = self.next_to(places, axis, end)
        nears = self._material[following] & ~self._material[self.next_to(following, axis, end)]
        nears[nears] = ~self._is_mirror[self.wall(following[nears], axis, end)]
        return nears

    def neighbour(self, places: np.ndarray, axis: int, end: int) -> np.ndarray:
        """The next cell, or the ghost of the wall face between."""
        beyond = self.next_to(places, axis, end)
        blocked = ~self._material[beyond]
        cells = places[blocked]
        is_mirror = self._is_mirror[self.wall(cells, axis, end)]
        beyond[blocked] = self._image(cells, self._inward(cells, axis, end), is_mirror, axis)
        return beyond

    def outsiders(self, places: np.ndarray, axis: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """What lies beyond that face of each cell, and its own (axis, end) neighbours."""
        centres = self.neighbour(places, axis, end)
        at_wall = centres >= self.size
        cells, inner = places[at_wall], self._inward(places[at_wall], axis, end)
        is_mirror = self._is_mirror[self.wall(cells, axis, end)]
        around = np.empty((len(places), self.geometry.dimensions, 2), np.int32)
        for a, e in np.ndindex(self.geometry.dimensions, 2):
            around[~at_wall, a, e] = self.neighbour(centres[~at_wall], a, e)
            if a != axis:
                near, far = self.neighbour(cells, a, e), self.neighbour(inner, a, e)
                around[at_wall, a, e] = self._image(near, far, is_mirror, axis)
        around[:, axis, 1 - end] = places
        around[at_wall, axis, end] = centres[at_wall]  # only a mirror reads a second layer
        mirrors = np.flatnonzero(at_wall)[is_mirror]
        second = self.neighbour(places[mirrors], axis, 1 - end)
        around[mirrors, axis, end] = self._image(second, second, is_mirror[is_mirror], axis)
        return centres, around

    def _inward(self, places: np.ndarray, axis: int, end: int) -> np.ndarray:
        """The second cell from a wall; between two walls, the only cell again."""
        inner = self.next_to(places, axis, 1 - end)
        return np.where(self._material[inner], inner, places)

    def _image(
        self, near: np.ndarray, far: np.ndarray, is_mirror: np.ndarray, axis: int
    ) -> np.ndarray:
        """Ghosts behind a wall: `near` reflected in a mirror, or else 2 near - far."""
        flip = is_mirror * (1 << axis)
        far = np.where(is_mirror, near, far)
        recipes = zip(near.tolist(), far.tolist(), flip.tolist(), strict=True)
        ghosts = self.ghosts
        return np.array([ghosts.setdefault(r, self.size + len(ghosts)) for r in recipes], np.int32)
