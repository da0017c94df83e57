"""The grid of the moment system. A node is the part of a piece within one coarse cell."""

import itertools
import math

import numpy as np
from scipy import sparse

from pardist._grid.geometry import Geometry
from pardist._physics.bands import Bands

# Colours (multipliers . position) mod count that tell apart all cells within two moves.
_LATTICES = {0: ((), 1), 1: ((1,), 5), 2: ((1, 5), 13), 3: ((1, 5, 8), 27)}
# A coarse cell spans at most this times the root of the cells along an axis.
_WIDEST = {1: 0.0, 2: 0.31, 3: 0.6}


class CoarseGrid:
    """Its cells are about a mean free path wide: on finer scales transport needs no help."""

    def __init__(self, geometry: Geometry, bands: Bands) -> None:
        self._geometry = geometry
        cells = np.array(geometry.cells)
        in_a_free_path = bands.free_path[bands.speed > 0].min() / geometry.spacing + 0.5
        merged = np.minimum(in_a_free_path, _WIDEST[geometry.dimensions] * np.sqrt(cells))
        self._merged = np.maximum(merged, 1).astype(int)
        self.shape = tuple((-(-cells // self._merged)).tolist())
        self._widths = geometry.spacing * self._merged
        self.are_square = bool(self._widths.max() <= 2 * self._widths.min())
        self.count = math.prod(self.shape)

    def nodes(self, indices: np.ndarray, pieces: np.ndarray) -> np.ndarray:
        """The node of each cell, by a number that all ranks agree on."""
        coarse_cell = np.ravel_multi_index(tuple(indices // self._merged[:, None]), self.shape)
        return pieces.astype(np.int64) * self.count + coarse_cell

    def positions(self, nodes: np.ndarray) -> np.ndarray:
        return np.array(np.unravel_index(nodes % self.count, self.shape))

    def on_seam(self, nodes: np.ndarray) -> np.ndarray:
        is_long_cycle = self._geometry.periodic & (np.array(self.shape) > 8)
        return (self.positions(nodes)[is_long_cycle] < 2).any(axis=0)

    def shifted(self, nodes: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes at an offset, and whether each is inside the box."""
        moved, shape = self.positions(nodes) + offset[:, None], np.array(self.shape)[:, None]
        inside = ((moved >= 0) & (moved < shape) | self._geometry.periodic[:, None]).all(axis=0)
        coarse_cell = np.ravel_multi_index(tuple(moved), self.shape, mode="wrap")
        return nodes - nodes % self.count + coarse_cell, inside

    def sources(self, nodes: np.ndarray) -> np.ndarray:
        """(colour, node): the one node of that colour whose stencil reaches this one, or -1."""
        table = np.full((self._colours(nodes)[1], len(nodes)), -1)
        for offset in itertools.product(range(-2, 3), repeat=len(self.shape)):
            if np.abs(offset).sum() <= 2:
                others, inside = self.shifted(nodes, np.array(offset))
                table[self._colours(others)[0][inside], inside] = others[inside]
        return table

    def laplacian(self, nodes: np.ndarray, cells: np.ndarray) -> sparse.csr_array:
        """Minus the Laplacian, summed over the `cells` cells of each node."""
        identity = sparse.eye_array(len(nodes), format="csr")
        total = 0 * identity
        for offset, width in zip(np.eye(len(self.shape), dtype=int), self._widths, strict=True):
            others, inside = self.shifted(nodes, offset)
            low = np.flatnonzero(inside & np.isin(others, nodes))
            high = np.searchsorted(nodes, others[low])
            difference = identity[high] - identity[low]
            weights = np.minimum(cells[low], cells[high]) / width**2
            total += difference.T @ (weights[:, None] * difference)
        return total

    def _colours(self, nodes: np.ndarray) -> tuple[np.ndarray, int]:
        """The colour of each node, and the number of colours."""
        positions, periodic = self.positions(nodes), self._geometry.periodic
        multipliers, count = _LATTICES[int((~periodic).sum())]
        colours = np.array(multipliers, int) @ positions[~periodic] % count
        for axis in np.flatnonzero(periodic):
            # Whole runs of five or more, so that colours do not clash across the wrap.
            runs = np.array_split(np.arange(self.shape[axis]), max(1, self.shape[axis] // 5))
            colours += count * np.concatenate([run - run[0] for run in runs])[positions[axis]]
            count *= len(runs[0])
        return colours, count
