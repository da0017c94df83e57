"""Where the work lies on a grid, so that blocks can be cut to hold as much of it each."""

import functools

import numpy as np

from pardist._grid.geometry import Geometry
from pardist._parallel.layout import cuts

_SAMPLES = {1: 1 << 16, 2: 512, 3: 64}  # along an axis
_OF_A_HOLE = 1e-9  # not quite none, so that a grid that is all hole can still be cut


class Workload:
    """The work on a sample of the cells. `costs` are those of each medium; a hole has none."""

    def __init__(self, geometry: Geometry, costs: list[float]) -> None:
        self._cells = geometry.cells
        is_plain = not geometry.case.domain.holes and len(set(costs)) == 1
        counts = [1 if is_plain else min(n, _SAMPLES[geometry.dimensions]) for n in geometry.cells]
        self._bins = [cuts(n, count) for n, count in zip(geometry.cells, counts, strict=True)]
        self._density = np.ones(counts)
        self.porosity = 0.0  # by the sample's centres
        if is_plain:
            return
        middles = [(edges[:-1] + edges[1:]) // 2 for edges in self._bins]
        medium = geometry.medium_at(
            np.reshape(np.meshgrid(*middles, indexing="ij"), (len(counts), -1))
        )
        widths = [
            np.diff(faces[bins]) for faces, bins in zip(geometry.faces, self._bins, strict=True)
        ]
        volumes = functools.reduce(np.multiply.outer, widths).ravel()
        self.porosity = float(volumes[medium < 0].sum() / volumes.sum())
        by_medium = np.append(np.divide(costs, max(costs)), _OF_A_HOLE)
        self._density = by_medium[medium].reshape(counts)

    def edges(self, blocks: tuple[int, ...]) -> list[np.ndarray]:
        """Return the cuts along each axis, between slabs of equal work and at least one cell."""
        return [self._edges_along(axis, slabs) for axis, slabs in enumerate(blocks)]

    def work(self, edges: list[np.ndarray]) -> np.ndarray:
        """Return the work in each block between these cuts, in cells of the dearest medium."""
        work = self._density
        for bins, along in zip(self._bins, edges, strict=True):
            bin_of_cut = np.clip(np.searchsorted(bins, along, "right") - 1, 0, len(bins) - 2)
            lines = np.moveaxis(work, 0, -1)
            to_end_of_bin = np.cumsum(lines * np.diff(bins), axis=-1)[..., bin_of_cut]
            beyond_cut = lines[..., bin_of_cut] * (bins[bin_of_cut + 1] - along)
            work = np.diff(to_end_of_bin - beyond_cut, axis=-1)
        return work

    def _edges_along(self, axis: int, slabs: int) -> np.ndarray:
        by_bin = [np.array([0, count]) for count in self._cells]
        by_bin[axis] = self._bins[axis]
        work_before = np.append(0, np.cumsum(self.work(by_bin)))
        number = np.arange(slabs + 1)
        even = np.interp(number / slabs, work_before / work_before[-1], self._bins[axis])
        # Each slab has one cell for certain, and these are the further ones before each cut.
        spare = np.clip(np.floor(even + 0.5).astype(int) - number, 0, self._cells[axis] - slabs)
        return np.maximum.accumulate(spare) + number
