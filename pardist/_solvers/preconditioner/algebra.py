"""What multigrid needs of sparse matrices, on one rank. petsc.py does the same on many.

A matrix is a rank's own rows with all their columns, and a vector is its own entries.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from pardist._parallel.team import Team

Solver = Callable[[np.ndarray], np.ndarray]


class Algebra:
    """Attributes:
    first: The number of this rank's first node.
    """

    def __init__(self, team: Team | None = None, first: int = 0) -> None:
        self.team, self.first = team or Team(), first

    def operator(self, matrix: sparse.csr_array) -> Solver:
        return matrix.__matmul__

    def product(self, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
        return left @ right

    def smoother(self, matrix: sparse.csr_array) -> Solver:
        from pyamg.relaxation.relaxation import gauss_seidel

        matrix = _in_32_bits(matrix)

        def smooth(right: np.ndarray) -> np.ndarray:
            gauss_seidel(matrix, found := np.zeros_like(right), right, sweep="symmetric")
            return found

        return smooth

    def v_cycle(self, matrix: sparse.csr_array) -> Solver:
        import pyamg

        options: dict[str, Any] = {
            "strength": ("classical", {"theta": 0.25, "norm": "min"}),
            "presmoother": ("gauss_seidel", {"sweep": "forward"}),
            "postsmoother": ("gauss_seidel", {"sweep": "backward"}),
            "max_coarse": 300,
            "coarse_solver": "splu",
        }
        return pyamg.ruge_stuben_solver(_in_32_bits(matrix), **options).aspreconditioner().matvec


def diagonal_matrix(values: np.ndarray, first: int, columns: int) -> sparse.csr_array:
    """The rows from `first` on."""
    rows = np.arange(len(values) + 1, dtype=np.int32 if columns < 2**31 else np.int64)
    return sparse.csr_array((values, first + rows[:-1], rows), shape=(len(values), columns))


def _in_32_bits(matrix: sparse.csr_array) -> sparse.csr_array:
    indices = (part.astype(np.int32, copy=False) for part in (matrix.indices, matrix.indptr))
    return sparse.csr_array((matrix.data, *indices), shape=matrix.shape)
