"""The moment system by SuperLU. The unknowns of a node are adjacent."""

import itertools

import numpy as np

from pardist._operators.moments.sparse_entries import Entries, Inverse

_TINY = 100  # unknowns, whose dense solves take less time than importing SuperLU would
_LEAF = 16  # nodes, which are not worth dissecting


def direct_solver(
    entries: Entries, moments: int, positions: np.ndarray, on_seam: np.ndarray
) -> Inverse:
    """Factorise a matrix. `positions` is (axis, node); nodes `on_seam` close a periodic axis."""
    diagonals = np.array(list(itertools.product([1], *[[1, -1]] * (len(positions) - 1))))
    nodes = [*_dissect(np.flatnonzero(~on_seam), diagonals @ positions), np.flatnonzero(on_seam)]
    order = (np.concatenate(nodes)[:, None] * moments + np.arange(moments)).ravel()
    place = np.argsort(order)
    values, rows, columns = entries
    diagonal = np.bincount(rows, np.where(rows == columns, values, 0))
    scale = np.abs(diagonal) ** -0.5
    scaled = Entries(scale[rows] * values * scale[columns], place[rows], place[columns])
    solve = _factorised(scaled, len(order))
    return lambda right: scale * solve((scale * right)[order])[place]


def _factorised(entries: Entries, size: int) -> Inverse:
    if size <= _TINY:
        dense = np.zeros((size, size))
        np.add.at(dense, (entries.rows, entries.columns), entries.values)
        return lambda right: np.linalg.solve(dense, right)
    from scipy.sparse import csc_array, linalg

    return linalg.splu(
        csc_array((entries.values, (entries.rows, entries.columns)), shape=(size, size)),
        permc_spec="NATURAL",
        diag_pivot_thresh=0,  # the symmetric part is positive, and pivoting would add fill
        options={"SymmetricMode": True},
    ).solve


def _dissect(nodes: np.ndarray, heights: np.ndarray) -> list[np.ndarray]:
    """Order by nested dissection: George, SIAM J. Numer. Anal. 10, 345 (1973).

    The stencil is a diamond, so diagonal cuts are half as thick.
    """
    if len(nodes) <= _LEAF or len(heights) == 1:
        return [nodes]
    height = heights[np.ptp(heights[:, nodes], axis=1).argmax(), nodes]
    cut = (height.min() + height.max()) // 2
    low, high = height < cut, height > cut + 1
    return [*_dissect(nodes[low], heights), *_dissect(nodes[high], heights), nodes[~low & ~high]]
