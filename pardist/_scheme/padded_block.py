"""A block with the layers around it: what lies beyond each face of each cell."""

import numpy as np

from pardist._grid.geometry import Geometry

REACH = 2  # layers of cells around a block that its stencils read
OPEN, INTERFACE = -1, -2  # what a face is, if it is none of the geometry's walls


class PaddedBlock:
    """Places are flat indices; ghosts are numbered after them."""

    def __init__(
        self, geometry: Geometry, corner: np.ndarray, shape: tuple[int, ...], is_fourier: list[bool]
    ) -> None:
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
        self.medium = np.full(self.size, -1, np.int8)
        self.medium[self._material] = geometry.region_at(cells[:, self._material])
        self._is_fourier = np.array(is_fourier)
        self._is_mirror = np.array([wall.specularity == 1 for wall in geometry.walls] + [False] * 2)
        self.ghosts: dict[tuple[int, ...], int] = {}  # by (near, far, flip, axis)

    def all_neighbours(self, places: np.ndarray) -> np.ndarray:
        """(place, axis, end)"""
        axes = range(self.geometry.dimensions)
        return np.stack(
            [np.stack([self.neighbour(places, a, e) for e in (0, 1)], 1) for a in axes], 1
        )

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
        """The wall on that face of each cell, or OPEN, or INTERFACE."""
        beyond = self.next_to(places, axis, end)
        wall, outside = self._hole[beyond], ~self._inside[beyond]
        cells, _ = self.geometry.wrap(self.indices(places[outside]))
        wall[outside] = self.geometry.wall_at(cells, 2 * axis + end)
        wall[self._material[beyond] & (self.medium[beyond] != self.medium[places])] = INTERFACE
        return wall

    def _goes_on(self, places: np.ndarray, axis: int, end: int) -> np.ndarray:
        """Whether the next cell that way is of the same medium."""
        return self.medium[self.next_to(places, axis, end)] == self.medium[places]

    def nears_wall(self, places: np.ndarray, axis: int, end: int) -> np.ndarray:
        """Whether the next cell that way is the last before a wall that is no mirror."""
        following = self.next_to(places, axis, end)
        nears = self._goes_on(places, axis, end) & ~self._goes_on(following, axis, end)
        nears[nears] = ~self._is_mirror[self.wall(following[nears], axis, end)]
        return nears

    def neighbour(self, places: np.ndarray, axis: int, end: int) -> np.ndarray:
        """The next cell, or the ghost of the wall face between."""
        beyond = self.next_to(places, axis, end)
        blocked = ~self._goes_on(places, axis, end)
        cells = places[blocked]
        is_mirror = self._is_mirror[self.wall(cells, axis, end)]
        beyond[blocked] = self._image(cells, self._inward(cells, axis, end), is_mirror, axis)
        return beyond

    def outsiders(self, places: np.ndarray, axis: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """What lies beyond that face of each cell, and its own (axis, end) neighbours."""
        centres = self.neighbour(places, axis, end)
        at_wall = centres >= self.size
        cells, inner = places[at_wall], self._inward(places[at_wall], axis, end)
        wall = self.wall(cells, axis, end)
        is_mirror = self._is_mirror[wall]
        inner = np.where(wall == INTERFACE, cells, inner)  # or the far side would reach too far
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
        """The second cell from a wall. Where there is no extrapolating, the first again."""
        extrapolates = self._goes_on(places, axis, 1 - end) & ~self._is_fourier[self.medium[places]]
        return np.where(extrapolates, self.next_to(places, axis, 1 - end), places)

    def _image(
        self, near: np.ndarray, far: np.ndarray, is_mirror: np.ndarray, axis: int
    ) -> np.ndarray:
        """Ghosts behind a wall: `near` reflected in a mirror, or else on the line from `far`."""
        flip = is_mirror * (1 << axis)
        far = np.where(is_mirror, near, far)
        recipes = zip(near.tolist(), far.tolist(), flip.tolist(), [axis] * len(far), strict=True)
        ghosts = self.ghosts
        return np.array([ghosts.setdefault(r, self.size + len(ghosts)) for r in recipes], np.int32)
