"""The layout of a row: (vector, octant, lane), with four ordinates of one band to a vector."""

import math
from typing import Self

import numpy as np

from pardist._compiler.processor import WIDTH
from pardist._parallel.layout import cuts
from pardist._parallel.team import Team
from pardist._physics.quadrature import Directions

# Bytes, which `scripts/benchmark.py kernel scaling` times.
_CHUNK_ALONE = 10 << 10  # stays in the first cache, with its faces
_CHUNK_SHARED = 256 << 10  # repays the latency of a sum over angle groups
_TILE = 640 << 10  # a plane, of which about three stay in the last cache


def row_bytes(directions: list[Directions], angle_groups: int) -> int:
    """Return the bytes of a block's widest row. Its ranks plan by this, to keep in step."""
    if not directions:
        return 8  # a temperature
    vectors = max(map(len, directions)) // WIDTH
    return 8 * directions[0].octants * WIDTH * math.ceil(vectors / angle_groups)


def chunk_visits(row_size: int, angle_groups: int) -> int:
    """Return the visits in a chunk. It should stay in cache, or else be worth a message."""
    return max(1, (_CHUNK_ALONE if angle_groups == 1 else _CHUNK_SHARED) // row_size)


def tile_cells(row_size: int, working_type: type) -> int:
    """Return the cells in one plane of a column, such that the planes in flight stay in cache."""
    in_passes = row_size * np.dtype(working_type).itemsize // 8
    return max(32, _TILE // in_passes)


class Ordinates:
    """The ordinates that one angle group holds: the same part of each medium's list.

    It holds their mirror images too, so reflection stays local. Rows have room for the longest
    list, and other media leave their ends at zero.

    Attributes:
        edges: The Bundles at which the parts of all groups start, and the end.
        held: This group's part, in ordinates.
        bundles, width: The Bundles of a row, and its values.
    """

    def __init__(self, directions: list[Directions], edges: np.ndarray, group: int) -> None:
        self.directions = directions
        self.edges = edges
        self.octants = directions[0].octants
        self.bands = max(len(each.rules) for each in directions)
        first, last = edges[group : group + 2].tolist()
        self.held = slice(first * WIDTH, last * WIDTH)
        self.bundles = max(1, last - first)  # a group may be idle
        self.width = self.bundles * self.octants * WIDTH

    @classmethod
    def split_evenly(cls, directions: list[Directions], angles: Team) -> Self:
        """Return this rank's, if all angle groups hold about as many."""
        bundles = max(map(len, directions)) // WIDTH
        return cls(directions, cuts(bundles, angles.size), angles.rank)

    def band_starts(self, medium: int) -> np.ndarray:
        """Return each band's first Bundle, and the end. A band that is held elsewhere has none."""
        starts = self.directions[medium].starts
        starts = starts.take(range(self.bands + 1), mode="clip").clip(
            self.held.start, self.held.stop
        )
        return (starts - self.held.start) // WIDTH

    def values(self, table: np.ndarray) -> np.ndarray:
        """Lay out an (ordinate, entry) table of the first octant as (vector, entry, lane)."""
        return table[self.held].reshape(-1, WIDTH, table.shape[1]).transpose(0, 2, 1)

    def to_rows(self, values: np.ndarray) -> np.ndarray:
        """Lay out (..., octant, held ordinate) values as (..., row)."""
        missing = self.bundles * WIDTH - values.shape[-1]
        values = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, missing)])
        vectors = values.reshape(*values.shape[:-1], self.bundles, WIDTH)
        return vectors.swapaxes(-3, -2).reshape(*values.shape[:-2], self.width)

    def from_rows(self, rows: np.ndarray) -> np.ndarray:
        vectors = rows.reshape(*rows.shape[:-1], self.bundles, self.octants, WIDTH).swapaxes(-3, -2)
        values = vectors.reshape(*rows.shape[:-1], self.octants, self.bundles * WIDTH)
        return values[..., : self.held.stop - self.held.start]

    def whole_row(self, table: np.ndarray) -> np.ndarray:
        """Lay out a medium's ([octant,] ordinate) table as a row."""
        return self.to_rows(np.broadcast_to(table, (self.octants, table.shape[-1]))[:, self.held])

    def whole_rows(self, tables: list[np.ndarray]) -> np.ndarray:
        """Lay out such a table of each medium, as (medium, row)."""
        return np.array([self.whole_row(table) for table in tables])
