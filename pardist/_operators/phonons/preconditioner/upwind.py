"""What lies upwind of each row of a sweep: other rows, mirror images, or what flows in at a seam.

A source n from zero up is a row. A source ~n is row n of the inflow.
"""

from typing import NamedTuple

import numpy as np

from pardist._operators.phonons.gas import PhononGas

NEARLY_CLOSED = 0.5  # the specularity from which most phonons come round again
NOTHING = ~0  # row 0 of the inflow stays zero
_BOTH_ARE_IMAGES, _SECOND_IS_IMAGE = 0b11, 0b10


class Swept(NamedTuple):
    """What a sweep covers."""

    cells: np.ndarray  # (x, y, z, layer): the cell that each of its rows is like, or -1
    flies: np.ndarray  # whether there is flight along each axis
    leaks: np.ndarray  # what is lost per length along each of the others

    @property
    def like(self) -> np.ndarray:
        """The same cells, in the order of the rows."""
        return np.sort(self.cells[self.cells >= 0])


def returning(gas: PhononGas) -> np.ndarray:
    """Return by (cell, axis, end) the share of flights that go on beyond a face, or turn there."""
    mesh, geometry = gas.mesh, gas.mesh.geometry
    is_on_side = geometry.walls.side[mesh.walls.kind] >= 0
    smooth = mesh.walls[is_on_side & (geometry.walls.specularity[mesh.walls.kind] >= NEARLY_CLOSED)]
    shares = np.where(mesh.is_shut, 0.0, 1.0)
    shares[smooth.cell, smooth.axis, smooth.end] = geometry.walls.specularity[smooth.kind]
    return shares


class Upwind:
    """The connections of a sweep's rows. Arrays by row end with one more entry, for no row.

    Attributes:
        rows: (x, y, z, layer): the sweep's row in each place, or -1.
        sources: (row, axis, backwards, entry): the two sources upwind, and which are images.
        returning: (row, axis, end): as the function of that name gives it.
        mirror_end: The end of each axis that has most mirrors, or -1.
        arrivals: By axis, the rows of the inflow at its seam: the second upwind, then the first.
        departures: By (axis, backwards), the sources that leave by the seam, in that order.
        inflow_rows: The number of all those.
    """

    def __init__(self, gas: PhononGas, swept: Swept, wraps: np.ndarray, precision: type) -> None:
        """Flights come round again along the axes in `wraps`."""
        mesh, like = gas.mesh, swept.like
        axes = len(wraps)
        self.rows = np.where(swept.cells >= 0, np.searchsorted(like, swept.cells), -1).astype(
            np.int32
        )
        self.returning: np.ndarray = np.concatenate(
            [returning(gas)[like], np.ones((1, axes, 2))], dtype=precision
        )
        self._is_shut = np.concatenate([mesh.is_shut[like], np.zeros((1, axes, 2), bool)])
        self._is_shut[:, wraps] = self.returning[:, wraps] == 0
        self._is_cut = np.append(np.isin(like, mesh.cut_cells), False)

        mirrors = mesh.walls[~gas.closures.is_rough]
        is_mirror = np.zeros((mesh.size + 1, axes, 2), bool)
        is_mirror[mirrors.cell, mirrors.axis, mirrors.end] = True
        is_mirror[:, ~swept.flies] = False
        counts = gas.subdomain.space.sum(is_mirror.sum(axis=0))
        self.mirror_end = np.where(counts.any(axis=1), counts.argmax(axis=1), -1)
        is_that_end = np.arange(2) == self.mirror_end[:, None]
        self._at_mirror = is_mirror[np.append(like, -1)] & is_that_end

        self.sources = np.empty((len(like), axes, 2, 3), np.int32)
        self.arrivals: list[slice] = []
        self.departures: list[list[np.ndarray]] = []
        self.inflow_rows = 1
        for axis in range(axes):
            lines = np.moveaxis(self.rows, axis, 0)
            seam = np.full((2, *lines.shape[1:]), NOTHING)
            start = self.inflow_rows
            if gas.subdomain.layout.blocks[axis] > 1 or wraps[axis]:
                seam = ~(start + np.arange(seam.size).reshape(seam.shape))
                self.inflow_rows += seam.size
            self.arrivals.append(slice(start, self.inflow_rows))
            forwards = self._connect(seam, lines, axis, backwards=0)
            backwards = self._connect(seam, lines[::-1], axis, backwards=1)
            self.departures.append([forwards, backwards])

    def _connect(
        self, seam: np.ndarray, lines: np.ndarray, axis: int, backwards: int
    ) -> np.ndarray:
        """Enter the sources of rows that lie in the order of flight, and return the departures."""
        with_seam = np.concatenate([seam, lines])
        is_shut = np.zeros(with_seam.shape, bool)  # on each row's upwind face
        is_shut[2:] = self._is_shut[lines, axis, backwards]
        # These two go on to the first place beyond the block.
        first = np.where(np.roll(is_shut, -1, axis=0), NOTHING, with_seam)[1:]
        second = np.where((first == NOTHING) | is_shut[1:], NOTHING, with_seam[:-1])
        # Along a slanted wall, extrapolating from what is lost would gain at every step.
        second = np.where(self._is_cut[np.maximum(first, -1)], first, second)
        departures = np.stack([second[-1], first[-1]]).ravel()
        first, second = first[:-1], second[:-1]

        # Behind a mirror lie the images of the first cell and the second.
        is_first = self._at_mirror[lines, axis, backwards]
        is_second = np.zeros_like(is_first)
        is_second[1:] = is_first[:-1] & (first[1:] >= 0)
        following = lines.copy()
        following[:-1] = np.where((lines[1:] >= 0) & ~is_shut[3:], lines[1:], lines[:-1])
        second = np.select([is_first, is_second], [following, first], second)
        first = np.where(is_first, lines, first)
        images = np.select([is_first, is_second], [_BOTH_ARE_IMAGES, _SECOND_IS_IMAGE], 0)
        is_row = lines >= 0
        self.sources[lines[is_row], axis, backwards] = np.stack([first, second, images], -1)[is_row]
        return departures
