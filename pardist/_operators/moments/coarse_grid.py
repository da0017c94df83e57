"""The grid of the moment system. A node is the part of a part within one coarse cell.

+---+---+---+---+
| a   a | b   b |      four coarse cells of 2 x 2 cells
| a   a |#######|      # is a hole
+---+---+#######+
| c   c | d   d |
| c   c | d   d |
+---+---+---+---+
"""

import itertools
import math

import numpy as np

from pardist._grid.geometry import Geometry

# By dimension: colours (multipliers . position) mod count that tell apart all cells within
_LATTICES = {
    "two moves": (((), 1), ((1,), 5), ((1, 5), 13), ((1, 5, 8), 27)),
    "two straight moves": (((), 1), ((1,), 5), ((1, 3), 10), ((1, 3, 4), 13)),
    "one move": (((), 1), ((1,), 3), ((1, 2), 5), ((1, 2, 3), 7)),
}
# A coarse cell spans at most this times the root of the cells along an axis.
_WIDEST = {1: 0.0, 2: 0.31, 3: 0.6}
_FAR_BELOW = 10  # cells narrower than the free path over this are merged however many they are


class CoarseGrid:
    """A grid of cells about a mean free path wide: on finer scales transport needs no help."""

    def __init__(
        self,
        geometry: Geometry,
        paths: np.ndarray,
        speeds: np.ndarray,
        interfaces: list[np.ndarray],
        layers: int,
    ) -> None:
        """No coarse cell spans a face that is flagged in `interfaces`. Those three go by axis.

        Zones that share cells lie in different `layers`, and each of those has its own nodes.
        """
        self._geometry = geometry
        self._layers = layers
        most = (_WIDEST[geometry.dimensions] * np.sqrt(geometry.cells)).astype(int)
        is_lattice = (geometry.holes or geometry.regions) and geometry.periodic.any()
        if is_lattice:  # there, fine ones mislead in free flight
            most = np.maximum(most, np.array(geometry.cells) // 8)
        least = np.minimum(paths / _FAR_BELOW, most * geometry.size / geometry.cells)
        self._coarse = []  # by axis: the coarse cell of each cell
        self._widths = []
        crossing_times = []
        for axis, widths in enumerate(geometry.widths):
            coarse = _merged(widths, interfaces[axis], most[axis], least[axis], paths[axis])
            merged = np.bincount(coarse, widths)
            self._coarse.append(coarse)
            self._widths.append(merged)
            but_for_the_rest = merged[: max(1, len(merged) - 1)]
            crossing_times += (but_for_the_rest / speeds[axis]).tolist()
        self.shape = tuple(map(len, self._widths))
        self.are_square = max(crossing_times) <= 2 * min(crossing_times)
        self.count = math.prod(self.shape)

    def nodes(
        self, indices: np.ndarray, parts: np.ndarray, layers: np.ndarray | int = 0
    ) -> np.ndarray:
        """Return the node of each cell, by a number that all ranks agree on."""
        position = tuple(coarse[index] for coarse, index in zip(self._coarse, indices, strict=True))
        sheet = parts.astype(np.int64) * self._layers + layers
        return sheet * self.count + np.ravel_multi_index(position, self.shape)

    def parts(self, nodes: np.ndarray) -> np.ndarray:
        return nodes // (self.count * self._layers)

    def positions(self, nodes: np.ndarray) -> np.ndarray:
        return np.array(np.unravel_index(nodes % self.count, self.shape))

    def on_seam(self, nodes: np.ndarray) -> np.ndarray:
        is_long_cycle = self._geometry.periodic & (np.array(self.shape) > 8)
        return np.any(self.positions(nodes)[is_long_cycle] < 2, axis=0)

    def shifted(self, nodes: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the nodes at an offset, and whether each is inside the box."""
        moved = self.positions(nodes) + offset[:, None]
        is_within = (moved >= 0) & (moved < np.array(self.shape)[:, None])
        inside = (is_within | self._geometry.periodic[:, None]).all(axis=0)
        coarse_cell = np.ravel_multi_index(tuple(moved), self.shape, mode="wrap")
        return nodes - nodes % self.count + coarse_cell, inside

    def sources(
        self, nodes: np.ndarray, layers: int = 1, *, is_straight: bool = False
    ) -> np.ndarray:
        """Return by (colour, node) the node of that colour whose stencil has this one, or -1.

        Only so many `layers` are in use. A straight stencil, without the gradients across, needs
        far fewer colours.
        """
        moves, stencil = 2, "two straight moves" if is_straight else "two moves"
        if is_straight and self._are_all_merged():
            moves, stencil = 1, "one move"
        _, colours = self._colours(nodes, stencil)
        table = np.full((colours, len(nodes)), -1)
        for offset in map(np.array, itertools.product(range(-2, 3), repeat=len(self.shape))):
            is_slanted = np.count_nonzero(offset) > 1
            if np.abs(offset).sum() <= moves and not (is_straight and is_slanted):
                others, inside = self.shifted(nodes, offset)
                colour, _ = self._colours(others, stencil)
                table[colour[inside], inside] = others[inside]
        first_layer = table - nodes // self.count % self._layers * self.count
        by_layer = [np.where(table < 0, -1, first_layer + n * self.count) for n in range(layers)]
        return np.concatenate(by_layer)

    def widths(self, nodes: np.ndarray, axis: int) -> np.ndarray:
        return self._widths[axis][self.positions(nodes)[axis]]

    def first_cells(self, nodes: np.ndarray) -> np.ndarray:
        """Return by (axis, node) the lowest indices in each node's coarse cell."""
        pairs = zip(self._coarse, self.positions(nodes), strict=True)
        return np.array([np.searchsorted(*pair) for pair in pairs])

    def _are_all_merged(self) -> bool:
        """Tell whether all coarse cells, but for those at walls, span several cells each way."""
        for coarse, is_periodic in zip(self._coarse, self._geometry.periodic, strict=True):
            counts = np.bincount(coarse)
            if 1 in (counts if is_periodic else counts[1:-1]):
                return False
        return True

    def _colours(self, nodes: np.ndarray, stencil: str) -> tuple[np.ndarray, int]:
        """Return the colour of each node, and the number of colours."""
        positions, periodic = self.positions(nodes), self._geometry.periodic
        multipliers, count = _LATTICES[stencil][int((~periodic).sum())]
        colours = np.array(multipliers, int) @ positions[~periodic] % count
        for axis in np.flatnonzero(periodic):
            # Whole runs of five or more, so that colours do not clash across the wrap.
            runs = np.array_split(np.arange(self.shape[axis]), max(1, self.shape[axis] // 5))
            colours += count * np.concatenate([run - run[0] for run in runs])[positions[axis]]
            count *= len(runs[0])
        return colours, count


def _merged(
    widths: np.ndarray, stops: np.ndarray, most: int, least: float, free_path: float
) -> np.ndarray:
    """Return each cell's coarse cell along an axis: of `most` cells, or a width of `least`."""
    if most < 2 and not least:
        return np.arange(len(widths))
    starts, filled, count = [], math.inf, 0
    for width, must_stop in zip(widths.tolist(), stops.tolist(), strict=True):
        widest = free_path if count < most else least
        starts.append(must_stop or filled + width / 2 > widest)
        if starts[-1]:
            filled, count = 0.0, 0
        filled += width
        count += 1
    return np.cumsum([True, *starts[1:]]) - 1
