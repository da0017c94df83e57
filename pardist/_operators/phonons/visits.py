"""The visits of a pass, and the places that each one reads.

A face is made of two halves: the visit below starts it, and the visit above completes it. So a
pass visits every cell, and also the outsider (a halo cell or a ghost) beyond each outer face.

       wall                       seam
    g   #   0   |   1   |   2      :   h         visits, in this order: g 0 1 2 h

An interface is two walls back to back, which are closed together. So a pass begins with four
visits for each of its faces, on whichever side of a seam the cells lie:

    ... |   a   #   b   | ...                    a, its ghost, b's ghost, b
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pardist._grid.boundary import INTERFACE, OPEN
from pardist._grid.table import Table
from pardist._operators.phonons.ghosts import Ghosts
from pardist._operators.phonons.padded_block import PaddedBlock

VISITS_PER_INTERFACE = 4


@dataclass(frozen=True)
class WallVisits(Table):
    """The two visits that make each wall face."""

    to_cell: np.ndarray
    to_ghost: np.ndarray
    axis: np.ndarray
    end: np.ndarray
    kind: np.ndarray

    @classmethod
    def of(cls, *columns: np.ndarray | int) -> Self:
        """Make some, of which a single number holds for all."""
        return cls(*np.array(np.broadcast_arrays(*columns)))

    @property
    def completing(self) -> np.ndarray:
        return np.maximum(self.to_cell, self.to_ghost)


class Visits:
    """The order of a pass. A cell's lower outsiders come just before it, and its upper just after.

    Attributes:
        kinds: (cell, axis, end): what lies on that face, as `PaddedBlock.wall` gives it.
        at_interfaces: The number of visits with which a pass begins.
        to_cells: The visit to each cell.
        centres, neighbours: The place of each visit, and its (axis, end) neighbours.
        completers: (visit, axis): the visit that completes the upper face, or -1 if none needs it.
        of_faces: (cell, axis, end): the visit that completes that face.
        nears_wall: (visit, axis, end): whether the next cell that way ends at a rough wall.
        walls: In the order of completion.
    """

    def __init__(self, padded: PaddedBlock, ghosts: Ghosts, places: np.ndarray) -> None:
        """`places` are the block's cells, in their order."""
        self._padded, self._ghosts, self._places = padded, ghosts, places
        axes = padded.geometry.dimensions
        self._cell_at = np.full(padded.size, -1, np.int32)
        self._cell_at[places] = np.arange(len(places))
        next_cells, self.kinds = np.empty((2, len(places), axes, 2), np.int32)
        for axis, end in np.ndindex(axes, 2):
            self.kinds[:, axis, end] = kind = padded.wall(places, axis, end)
            beyond = self._cell_at[padded.next_to(places, axis, end)]
            next_cells[:, axis, end] = np.where(np.isin(kind, (OPEN, INTERFACE)), beyond, -1)
        is_interface = self.kinds == INTERFACE
        below_interfaces = [self._below_interfaces(axis) for axis in range(axes)]
        self.at_interfaces = VISITS_PER_INTERFACE * sum(map(len, below_interfaces))

        # Each cell has a turn for each lower outsider, one for itself, and one for each upper.
        has_outsider = (next_cells < 0) & ~is_interface
        is_taken = np.ones((len(places), 2 * axes + 1), bool)
        is_taken[:, :axes] = has_outsider[..., 0]
        is_taken[:, axes + 1 :] = has_outsider[..., 1]
        turns = np.cumsum(is_taken, dtype=np.int32).reshape(is_taken.shape)
        turns += self.at_interfaces - 1
        to_outsiders = turns[:, :axes], turns[:, axes + 1 :]
        self.to_cells = turns[:, axes].copy()

        count = self.at_interfaces + np.count_nonzero(is_taken)
        self.centres = np.empty(count, np.int32)
        self.neighbours = np.empty((count, axes, 2), np.int32)
        self.completers = np.full((count, axes), -1, np.int32)
        self.nears_wall = np.zeros((count, axes, 2), bool)
        self.centres[self.to_cells] = places
        self.neighbours[self.to_cells] = ghosts.all_neighbours(places)
        self.of_faces = self.to_cells[next_cells]
        self.of_faces[..., 0] = self.to_cells[:, None]

        walls = []
        for axis, end in np.ndindex(axes, 2):
            cells = np.flatnonzero(has_outsider[:, axis, end])
            walls.append(self._add_outsiders(cells, to_outsiders[end][cells, axis], axis, end))
        self.completers[self.to_cells] = np.where(is_interface[..., 1], -1, self.of_faces[..., 1])
        start = 0
        for axis, below in enumerate(below_interfaces):
            first = start + VISITS_PER_INTERFACE * np.arange(len(below))
            above = padded.next_to(below, axis, 1)
            walls.append(self._add_side_of_interfaces(below, first, first + 1, axis, 1))
            walls.append(self._add_side_of_interfaces(above, first + 3, first + 2, axis, 0))
            start += VISITS_PER_INTERFACE * len(below)
        unordered = WallVisits.joined(walls)
        self.walls = unordered[np.argsort(unordered.completing, kind="stable")]

    def _below_interfaces(self, axis: int) -> np.ndarray:
        """Return the place below each interface across an axis, be it in another block."""
        above, below = (self._places[self.kinds[:, axis, end] == INTERFACE] for end in (0, 1))
        return np.union1d(below, self._padded.next_to(above, axis, 0))

    def _add_outsiders(
        self, cells: np.ndarray, visits: np.ndarray, axis: int, end: int
    ) -> WallVisits:
        """Enter the visits to what lies beyond one face of some cells, and return their walls."""
        outsiders, around = self._ghosts.outsiders(self._places[cells], axis, end)
        self.centres[visits] = outsiders
        self.neighbours[visits] = around
        if end:
            self.of_faces[cells, axis, 1] = visits
        else:
            self.completers[visits, axis] = self.to_cells[cells]
        kind = self.kinds[cells, axis, end]
        for some, way in ((self.to_cells, end), (visits[kind == OPEN], 1 - end)):
            self.nears_wall[some, axis, way] = self._padded.nears_wall(
                self.centres[some], axis, way
            )
        return WallVisits.of(self.to_cells[cells], visits, axis, end, kind)[kind != OPEN]

    def _add_side_of_interfaces(
        self, places: np.ndarray, visits: np.ndarray, to_ghosts: np.ndarray, axis: int, end: int
    ) -> WallVisits:
        """Enter the visits to some places with an interface at one end, and to their ghosts."""
        self.centres[visits] = places
        self.neighbours[visits] = self._ghosts.all_neighbours(places)
        ghosts, around = self._ghosts.outsiders(places, axis, end)
        self.centres[to_ghosts] = ghosts
        self.neighbours[to_ghosts] = around
        walls = WallVisits.of(visits, to_ghosts, axis, end, INTERFACE)
        self.completers[walls.completing - 1, axis] = walls.completing
        cells = self._cell_at[places]
        self.of_faces[cells[cells >= 0], axis, end] = walls.completing[cells >= 0]
        return walls
