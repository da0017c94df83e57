"""The moment system by SuperLU. The unknowns of a node are adjacent."""

import itertools

import numpy as np
from scipy import sparse

from pardist._solvers.preconditioner.algebra import Solver

_TINY = 100  # unknowns, whose solves take less time than importing SuperLU would


def direct_solver(matrix: sparse.csr_array, positions: np.ndarray, on_seam: np.ndarray) -> Solver:
    """`positions` is (axis, node). Nodes `on_seam` join the two ends of a periodic axis."""
    moments = matrix.shape[0] // positions.shape[1]
    diagonals = np.array(list(itertools.product([1], *[[1, -1]] * (len(positions) - 1))))
    nodes = [*_dissect(np.flatnonzero(~on_seam), diagonals @ positions), np.flatnonzero(on_seam)]
    order = (np.concatenate(nodes)[:, None] * moments + np.arange(moments)).ravel()
    scaled_order = sparse.diags_array(np.abs(matrix.diagonal()) ** -0.5, format="csr")[order]
    scaled = scaled_order @ matrix @ scaled_order.T
    if len(order) <= _TINY:
        dense = scaled.toarray()
        return lambda right: scaled_order.T @ np.linalg.solve(dense, scaled_order @ right)
    from scipy.sparse.linalg import splu

    factors = splu(
        scaled.tocsc(),
        permc_spec="NATURAL",
        diag_pivot_thresh=0,  # the symmetric part is positive, and pivoting would add fill
        options={"SymmetricMode": True},
    )
    return lambda right: scaled_order.T @ factors.solve(scaled_order @ right)


def _dissect(nodes: np.ndarray, heights: np.ndarray) -> list[np.ndarray]:
    """Nested dissection. The stencil is a diamond, so diagonal cuts are half as thick."""
    if len(nodes) <= 16 or len(heights) == 1:
        return [nodes]
    height = heights[np.ptp(heights[:, nodes], axis=1).argmax(), nodes]
    cut = (height.min() + height.max()) // 2
    low, high = height < cut, height > cut + 1
    return [*_dissect(nodes[low], heights), *_dissect(nodes[high], heights), nodes[~low & ~high]]
