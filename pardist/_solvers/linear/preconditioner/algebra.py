"""What multigrid needs of sparse matrices, on one rank. petsc.py does the same on many.

A matrix is a rank's own rows with all their columns, and a vector is its own entries.
"""

import numpy as np
from scipy import sparse

from pardist._errors import RunError
from pardist._operators.moments.sparse_entries import Entries, Inverse, index_type
from pardist._parallel.team import Team

_STRONG = 0.25  # of a row's largest link, as in Ruge and Stueben, Multigrid Methods, 73 (1987)
_COARSEST = 300  # unknowns, which SuperLU solves faster than more levels would


class Algebra:
    """Products and approximate inverses of sparse matrices, by SciPy and PyAMG.

    Attributes:
        first: The number of this rank's first node.
    """

    def __init__(self, team: Team | None = None, first: int = 0) -> None:
        self.team = team or Team()
        self.first = first

    def operator(self, matrix: sparse.csr_array) -> Inverse:
        return matrix.__matmul__

    def product(self, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
        return left @ right

    def smoother(self, matrix: sparse.csr_array) -> Inverse:
        matrix = _in_32_bits(matrix)

        def symmetric_gauss_seidel(right: np.ndarray) -> np.ndarray:
            forwards = _swept(matrix, np.zeros_like(right), right, 1)
            return _swept(matrix, forwards, right, -1)

        return symmetric_gauss_seidel

    def v_cycle(self, matrix: sparse.csr_array) -> Inverse:
        """Return a V-cycle on PyAMG's levels. PyAMG's own takes twice as long, for its checks."""
        import pyamg
        from scipy.sparse.linalg import splu

        strength = "classical", {"theta": _STRONG, "norm": "min"}
        *levels, last = pyamg.ruge_stuben_solver(
            _in_32_bits(matrix), strength, max_coarse=_COARSEST
        ).levels
        coarsest = splu(last.A.tocsc()).solve

        def cycle(right: np.ndarray) -> np.ndarray:
            way_down = []
            for level in levels:
                guess = _swept(level.A, np.zeros_like(right), right, 1)
                way_down.append((level, guess, right))
                right = level.R @ (right - level.A @ guess)
            coarse = coarsest(right)
            for level, guess, right in reversed(way_down):
                coarse = _swept(level.A, guess + level.P @ coarse, right, -1)
            return coarse

        return cycle


def _swept(matrix: sparse.csr_array, guess: np.ndarray, right: np.ndarray, step: int) -> np.ndarray:
    """Sweep once by Gauss-Seidel, forwards or backwards, in place."""
    from pyamg import amg_core

    span = (0, len(right)) if step > 0 else (len(right) - 1, -1)
    amg_core.gauss_seidel(matrix.indptr, matrix.indices, matrix.data, guess, right, *span, step)
    return guess


def compressed(entries: Entries, rows: int, columns: int) -> sparse.csr_array:
    return sparse.csr_array(
        (entries.values, (entries.rows, entries.columns)), shape=(rows, columns)
    )


def diagonal_matrix(values: np.ndarray, first: int, columns: int) -> sparse.csr_array:
    """Return the rows of a diagonal matrix from `first` on."""
    rows = np.arange(len(values) + 1, dtype=index_type(columns))
    return sparse.csr_array((values, first + rows[:-1], rows), shape=(len(values), columns))


def _in_32_bits(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((matrix.data, *indices_as(matrix, np.int32)), shape=matrix.shape)


def indices_as(matrix: sparse.csr_array, integer: type) -> tuple[np.ndarray, np.ndarray]:
    """Return the columns and the starts of rows in a library's integers, if those can hold them."""
    count = max(matrix.nnz, matrix.shape[1])
    if count > np.iinfo(integer).max:
        raise RunError(
            f"the moment system has {count:.3g} entries, which is more than its solver can count; "
            "use fewer cells, or more ranks and a PETSc with 64-bit indices"
        )
    return matrix.indices.astype(integer, copy=False), matrix.indptr.astype(integer, copy=False)
