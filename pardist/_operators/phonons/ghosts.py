"""Ghosts, which stand in for the missing neighbours behind wall faces.

far | near # ghost       Behind a mirror, it is the image of `near`.
                         Behind any other wall, it lies on the line from `far` through `near`.
"""

import numpy as np

from pardist._grid.boundary import INTERFACE
from pardist._operators.phonons.padded_block import PaddedBlock

NEAR, FAR, FLIP, AXIS = range(4)  # the columns of a recipe; FLIP has the bit of a mirror's axis


class Ghosts:
    """The neighbours of a block's places. A ghost is made when it is first asked for."""

    def __init__(self, padded: PaddedBlock) -> None:
        self._padded = padded
        self._axes = padded.geometry.dimensions
        self._place_of: dict[tuple[int, ...], int] = {}  # by recipe

    def recipes(self) -> np.ndarray:
        """Return a row for each ghost so far. Their places follow those of the padded block."""
        return np.array(list(self._place_of), np.int32).reshape(-1, 4)

    def all_neighbours(self, places: np.ndarray) -> np.ndarray:
        """Return the (place, axis, end) neighbours."""
        around = np.empty((len(places), self._axes, 2), np.int32)
        for axis, end in np.ndindex(self._axes, 2):
            around[:, axis, end] = self.neighbour(places, axis, end)
        return around

    def neighbour(self, places: np.ndarray, axis: int, end: int) -> np.ndarray:
        """Return the next cell, or the ghost of the wall face between."""
        beyond = self._padded.next_to(places, axis, end)
        is_blocked = ~self._padded.goes_on(places, axis, end)
        if is_blocked.any():  # most sets have none, and the rest is slow
            near = places[is_blocked]
            is_mirror = self._padded.mirrors(near, axis, end)
            beyond[is_blocked] = self._made(near, self._inward(near, axis, end), is_mirror, axis)
        return beyond

    def outsiders(self, places: np.ndarray, axis: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """Return what lies beyond that face of each cell, and its own (axis, end) neighbours."""
        padded = self._padded
        outsiders = self.neighbour(places, axis, end)
        is_ghost = outsiders >= padded.size
        near = places[is_ghost]
        is_mirror = padded.mirrors(near, axis, end)
        # At an interface, the far side's block would have to reach too far for a second cell.
        is_interface = padded.wall(near, axis, end) == INTERFACE
        far = np.where(is_interface, near, self._inward(near, axis, end))

        around = np.empty((len(places), self._axes, 2), np.int32)
        for across, way in np.ndindex(self._axes, 2):
            around[~is_ghost, across, way] = self.neighbour(outsiders[~is_ghost], across, way)
            if across != axis:
                beside_near = self.neighbour(near, across, way)
                beside_far = self.neighbour(far, across, way)
                around[is_ghost, across, way] = self._made(beside_near, beside_far, is_mirror, axis)
        around[:, axis, 1 - end] = places
        around[is_ghost, axis, end] = outsiders[is_ghost]  # only a mirror reads a second layer
        at_mirrors = np.flatnonzero(is_ghost)[is_mirror]
        second = self.neighbour(places[at_mirrors], axis, 1 - end)
        around[at_mirrors, axis, end] = self._made(second, second, np.ones(len(second), bool), axis)
        return outsiders, around

    def _inward(self, places: np.ndarray, axis: int, end: int) -> np.ndarray:
        """Return the second cell from a wall. Where there is none, it is the first again."""
        has_second = self._padded.goes_on(places, axis, 1 - end)
        return np.where(has_second, self._padded.next_to(places, axis, 1 - end), places)

    def _made(
        self, near: np.ndarray, far: np.ndarray, is_mirror: np.ndarray, axis: int
    ) -> np.ndarray:
        """Return the places of ghosts behind walls across an axis."""
        flip = np.where(is_mirror, 1 << axis, 0)
        far = np.where(is_mirror, near, far)
        places = []
        for recipe in zip(near.tolist(), far.tolist(), flip.tolist(), strict=True):
            next_free = self._padded.size + len(self._place_of)
            places.append(self._place_of.setdefault((*recipe, axis), next_free))
        return np.array(places, np.int32)
