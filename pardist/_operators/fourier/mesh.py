"""The cells of one block in which Fourier's law holds, and the faces between them.

There is a row for each own cell, and then for each ghost: a cell of the next block, or one across
a periodic side. A cell that regions cut has a row for each of its parts. All of those stand for
the cell's centre, as if each medium went on past the interface.
"""

from dataclasses import dataclass

import numpy as np

from pardist._grid.cut_cells import cut_by_holes
from pardist._grid.geometry import Geometry
from pardist._grid.shared_cells import cut_by_regions, face_shares
from pardist._operators.records import steps_of
from pardist._parallel.layout import Subdomain


@dataclass(frozen=True)
class Openings:
    """The faces along one axis through which two rows meet, of which at least one is own."""

    lower: np.ndarray
    upper: np.ndarray
    share: np.ndarray


class FourierMesh:
    """The rows of one block.

    Attributes:
        indices: Of each row, its cell on the grid.
        shifts: (axis, ghost): how far it lies from that cell, across periodic sides.
        open_parts: What each row has of its cell.
        slot: Each row's place among those of its cell.
        is_shown: Whether each own row is its cell's shown part.
        partitions: Within the own cells, between rows.
        in_holes: The indices and the open parts of the block's cells that holes take or cut.
    """

    def __init__(self, geometry: Geometry, subdomain: Subdomain) -> None:
        self.geometry = geometry
        # The box of the block, with one more layer of cells all around.
        self._corner = np.array([part.start - 1 for part in subdomain.cells])[:, None]
        shape = [part.stop - part.start + 2 for part in subdomain.cells]
        in_box = np.indices(shape, np.int32).reshape(len(shape), -1)
        cells, shifts = geometry.wrap(in_box + self._corner)
        axes_beyond = ((in_box == 0) | (in_box == np.c_[shape] - 1)).sum(axis=0)
        is_inside = ((cells >= 0) & (cells < np.c_[[*geometry.cells]])).all(axis=0)
        own_places = np.flatnonzero(axes_beyond == 0)
        places = np.r_[own_places, np.flatnonzero((axes_beyond == 1) & is_inside)]
        cells = cells[:, places].astype(np.int32)

        left = cut_by_holes(geometry, cells)
        holed = np.flatnonzero(left.hole[: len(own_places)] >= 0)
        self.in_holes = cells[:, holed], left[holed]
        shared = cut_by_regions(geometry, cells, left)
        kept = np.flatnonzero(np.isin(shared.parts.medium, np.flatnonzero(geometry.is_fourier)))
        kept = kept[np.argsort(shared.cell[kept], kind="stable")]
        cell = shared.cell[kept]  # of each row

        self.rows = len(cell)
        self.size = int(np.searchsorted(cell, len(own_places)))
        self.open_parts = shared.parts[kept]
        self.zone, self.medium = self.open_parts.zone, self.open_parts.medium
        self.indices = cells[:, cell]
        self.shifts = shifts[:, places[cell[self.size :]]]
        self.is_shown = kept[: self.size] < len(places)
        self.slot = (np.arange(self.rows) - np.searchsorted(cell, cell)).astype(np.int8)
        self._rows = np.full((self.slot.max(initial=0) + 1, *shape), -1, np.int32)
        self._rows.reshape(len(self._rows), -1)[self.slot, places[cell]] = np.arange(self.rows)

        row_of_part = np.full(len(shared.cell), self.rows)
        row_of_part[kept] = np.arange(self.rows)
        self._interfaces = shared.partitions.renumbered(row_of_part)  # also those beside phonons
        self.partitions = self._interfaces[(self._interfaces.parts < self.size).all(axis=0)]
        if geometry.walls.is_active_hole.any():
            self._left = left
            self._left_at = np.full(shape, -1, np.int32)  # each cell's place in that
            self._left_at.flat[places] = np.arange(len(places))

    def row_of(self, indices: np.ndarray, zones: np.ndarray) -> np.ndarray:
        """Return the rows of what zones have of some cells, which may lie just beyond the block."""
        in_box = (index - first for index, first in zip(indices, self._corner, strict=True))
        rows = self._rows[:, *in_box]
        return np.where((rows >= 0) & (self.zone[rows] == zones), rows, -1).max(axis=0)

    def widths(self, rows: np.ndarray, axis: int) -> np.ndarray:
        return self.geometry.widths[axis][self.indices[axis, rows]]

    def areas(self, rows: np.ndarray, axis: int) -> np.ndarray:
        """Return the areas of whole faces."""
        return self.geometry.sizes(self.indices[:, rows], 2 * axis)

    def beside(self, side: int) -> np.ndarray:
        """Return the own rows that have some of a face on a side of the whole box."""
        axis, end = divmod(side, 2)
        is_last = self.indices[axis, : self.size] == self.geometry.outermost(side)
        return np.flatnonzero(is_last & (self.open_parts.faces[: self.size, axis, end] > 0))

    def left_by_holes(self, rows: np.ndarray) -> np.ndarray:
        """Return the share of the cells of some own rows that all their zones have together."""
        return self._left.volume[self._left_at[*(self.indices[:, rows] - self._corner)]]

    def interface_areas(self, rows: np.ndarray) -> np.ndarray:
        """Return the (axis, row) sums of the interfaces' areas times their outward normals."""
        sums = np.zeros((self.rows + 1, self.geometry.dimensions))
        first, second = self._interfaces.parts
        np.add.at(sums, first, self._interfaces.areas.T)
        np.subtract.at(sums, second, self._interfaces.areas.T)
        return sums[rows].T

    def blocked_faces(self, way: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return own rows before a hole, that hole, and the share of their face that it blocks."""
        axis, end = divmod(way, 2)
        left, in_box = self._left, self.indices[:, : self.size] - self._corner
        here = self._left_at[*in_box]
        there = self._left_at[*(in_box + steps_of(np.array([way]), len(in_box)))]
        is_open = self.open_parts.faces[: self.size, axis, end] > 0
        rows = np.flatnonzero(is_open & (there >= 0) & (left.hole[there] >= 0))
        here, there = here[rows], there[rows]
        beyond = np.where(left.medium[there] >= 0, left.faces[there, axis, 1 - end], 0)
        return rows, left.hole[there], 1 - beyond / left.faces[here, axis, end]

    def openings(self, axis: int) -> Openings:
        """Find the openings along an axis."""
        inner = [slice(1, -1)] * self.geometry.dimensions
        lower, upper = (
            self._rows[:, *inner[:axis], ends, *inner[axis + 1 :]].reshape(len(self._rows), -1)
            for ends in (slice(-1), slice(1, None))
        )
        has_both = (lower[0] >= 0) & (upper[0] >= 0)
        lower, upper = lower[:, has_both], upper[:, has_both]
        share = face_shares(self.open_parts, lower, upper, axis)
        first, second, face = np.nonzero(share)
        return Openings(lower[first, face], upper[second, face], share[first, second, face])
