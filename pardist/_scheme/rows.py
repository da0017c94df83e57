"""The layout of a row: (band, vector, octant, lane), with four directions to a vector."""

import math

import numpy as np

from pardist._physics.quadrature import Quadrature

WIDTH = 4  # doubles in a vector
_CACHE_LINE = 64


def aligned(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = math.prod(shape)
    spare = np.zeros(size + _CACHE_LINE // 8)
    start = -spare.ctypes.data % _CACHE_LINE // 8
    return spare[start : start + size].reshape(shape)


def padded(directions: int) -> int:
    return max(1, -(-directions // WIDTH)) * WIDTH


def row_bytes(bands: int, quadrature: Quadrature, angle_groups: int) -> int:
    """Of the widest row in a block. Its ranks plan by this, as they must keep in step."""
    return 8 * quadrature.octants * bands * padded(-(-len(quadrature) // angle_groups))


def chunk_visits(row_size: int, angle_groups: int) -> int:
    """Alone, a chunk should stay in cache. Split by angle, it must be worth a message."""
    return max(1, (1 << 12 if angle_groups == 1 else 1 << 19) // row_size)


def tile_cells(row_size: int) -> int:
    """The cells in one plane of a column, such that the planes in flight stay in cache."""
    return max(32, (640 << 10) // row_size)


class Ordinates:
    """The bands and directions that one rank holds."""

    def __init__(self, bands: int, quadrature: Quadrature, own: slice) -> None:
        """Rows have room for the medium of most bands. Others leave their ends at zero."""
        self.bands = bands
        self.quadrature = quadrature
        self.own = own
        self.count = own.stop - own.start
        # Padding repeats the last direction at no weight, so it stays finite and unseen.
        lanes = np.arange(padded(self.count))
        self.directions = np.minimum(own.start + lanes, own.stop - 1)
        self.is_real = lanes < self.count
        self._shape = (quadrature.octants, bands, len(lanes))
        self.width = math.prod(self._shape)
        self.stars = bands * len(lanes) // WIDTH

    def values(self, table: np.ndarray) -> np.ndarray:
        """A (band, direction[, entry]) table of the first octant, as (vector, entry, lane)."""
        table = np.atleast_3d(table)[:, self.directions]
        vectors = table.reshape(-1, WIDTH, table.shape[2]).transpose(0, 2, 1)
        result = aligned(*vectors.shape)
        result[:] = vectors
        return result

    def weights(self, table: np.ndarray) -> np.ndarray:
        """The same, for a table that is summed over: its padding is zero."""
        result = self.values(table)
        result *= np.tile(self.is_real, len(table)).reshape(-1, 1, WIDTH)
        return result

    def to_rows(self, values: np.ndarray) -> np.ndarray:
        """(..., octant, band, own direction) as (..., row)."""
        padded_values = values[..., self.directions - self.directions[0]]
        vectors = padded_values.reshape(*values.shape[:-2], self.stars, WIDTH)
        return vectors.swapaxes(-3, -2).reshape(*values.shape[:-3], self.width)

    def from_rows(self, rows: np.ndarray) -> np.ndarray:
        vectors = rows.reshape(*rows.shape[:-1], self.stars, self.quadrature.octants, WIDTH)
        return vectors.swapaxes(-3, -2).reshape(*rows.shape[:-1], *self._shape)[..., : self.count]

    def whole_row(self, table: np.ndarray, *, summed: bool = False) -> np.ndarray:
        """An ([octant,] band, direction) table as a row. All but the bands may be broadcast."""
        table = np.broadcast_to(table, (self._shape[0], np.shape(table)[-2], len(self.quadrature)))
        table = np.pad(table, ((0, 0), (0, self.bands - table.shape[1]), (0, 0)))
        row = self.to_rows(table[..., self.own])
        if summed:
            is_real = np.tile(self.is_real, self.bands).reshape(-1, 1, WIDTH)
            return row * np.repeat(is_real, self.quadrature.octants, axis=1).ravel()
        return row
