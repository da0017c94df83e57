"""The moment system by multigrid. A node's unknowns are adjacent, with the temperature first."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pardist._operators.moments.sparse_entries import Inverse
from pardist._solvers.linear.gmres import gmres
from pardist._solvers.linear.preconditioner.algebra import Algebra, diagonal_matrix
from pardist._solvers.linear.vectors import PlainBasis

_LOCAL = 0.1  # a row sum, over the diagonal, from which smoothing will do
_LOCAL_IF_INVISCID = 0.01  # for fluxes that only the scheme spreads: the transport pass mends those
# Of the inner GMRES: a looser solve would upset the outer one.
_RESTART, _MOST_CYCLES, _SOLVED = 60, 5, 1e-4
_TRIALS = 8  # cycles on a random error
_FAIR = 0.85  # the factor that a fair inverse leaves of it
_FAINT_LINK = 0.003  # beside the diagonal: dropping more thins the levels, and weakens the cycle


def multigrid_solver(
    algebra: Algebra, matrix: sparse.csr_array, moments: int, *, may_thin: bool, is_viscous: bool
) -> Inverse:
    """Return one block cycle where it is a fair inverse, as in diffusion; else GMRES on it."""
    cycle = _BlockCycle(algebra, matrix, moments, may_thin=may_thin, is_viscous=is_viscous)
    multiply = algebra.operator(matrix)
    error = np.random.default_rng(algebra.first).standard_normal(matrix.shape[0])
    for _ in range(_TRIALS):
        error /= algebra.team.norm(error) or 1.0
        error -= cycle(multiply(error))
    if algebra.team.norm(error) < _FAIR:
        return cycle
    basis = PlainBasis(algebra.team, error.shape, _RESTART, float)

    def apply(vector: np.ndarray) -> np.ndarray:
        return -cycle(multiply(vector))

    def solve(right: np.ndarray) -> np.ndarray:
        solution = np.zeros_like(right)
        remaining = cycle(right)
        goal = _SOLVED * algebra.team.norm(remaining)
        for _ in range(_MOST_CYCLES if goal else 0):
            if gmres(basis, apply, remaining, solution, goal)[-1] <= goal:
                break
            remaining = cycle(right - multiply(solution))
        return solution

    return solve


class _Flux(NamedTuple):
    """The operators of the flux along one axis."""

    solve_drag: Inverse
    gradient: Inverse
    divergence: Inverse


class _BlockCycle:
    """A cycle that eliminates the fluxes, solves for the temperature, and substitutes back.

    This is Brinkman flow with T as the pressure. Its Schur complement is a Darcy problem on long
    scales and a multiple of the identity on short viscous ones, and the two inverses add:
    Cahouet and Chabard, Int. J. Numer. Methods Fluids 8, 869 (1988).
    """

    def __init__(
        self,
        algebra: Algebra,
        matrix: sparse.csr_array,
        moments: int,
        *,
        may_thin: bool,
        is_viscous: bool,
    ) -> None:
        self._algebra = algebra
        self._moments = moments
        self._count = matrix.shape[1] // moments
        self._fluxes: list[_Flux] = []
        first = algebra.first
        energy = matrix[::moments]
        darcy = self._part(energy, 0)
        local = darcy.diagonal(first)
        for axis in range(1, moments):
            momentum = matrix[axis::moments]
            drag = self._part(momentum, axis)
            gradient = self._part(momentum, 0)
            divergence = self._part(energy, axis)
            solve_drag = self._inverse(drag, _LOCAL if is_viscous else _LOCAL_IF_INVISCID)
            least = 1 / drag.diagonal(first)
            mobility = np.maximum(solve_drag(np.ones(len(least))), least)
            darcy = darcy - algebra.product(divergence, _scaled(mobility, gradient))
            local = local - algebra.product(divergence, _scaled(least, gradient)).diagonal(first)
            self._fluxes.append(
                _Flux(solve_drag, algebra.operator(gradient), algebra.operator(divergence))
            )
        self._solve_darcy = self._inverse(self._thinned(darcy) if may_thin else darcy, _LOCAL)
        self._viscous = np.maximum(1 / local - 1 / darcy.diagonal(first), 0)

    def __call__(self, right: np.ndarray) -> np.ndarray:
        heating, *forces = right.reshape(-1, self._moments).T.copy()
        for force, flux in zip(forces, self._fluxes, strict=True):
            heating -= flux.divergence(flux.solve_drag(force))
        temperature = self._solve_darcy(heating) + self._viscous * heating
        fluxes = [
            flux.solve_drag(force - flux.gradient(temperature))
            for force, flux in zip(forces, self._fluxes, strict=True)
        ]
        return np.column_stack([temperature, *fluxes]).ravel()

    def _part(self, rows: sparse.csr_array, moment: int) -> sparse.csr_array:
        """Return the columns of one moment. SciPy's slices would take memory for every column."""
        is_kept = rows.indices % self._moments == moment
        starts = np.r_[0, np.cumsum(is_kept)][rows.indptr].astype(rows.indptr.dtype)
        entries = rows.data[is_kept], rows.indices[is_kept] // self._moments, starts
        return sparse.csr_array(entries, shape=(rows.shape[0], self._count))

    def _inverse(self, matrix: sparse.csr_array, local_from: float) -> Inverse:
        algebra = self._algebra
        is_local = (matrix.sum(axis=1) > local_from * matrix.diagonal(algebra.first)).all()
        if all(algebra.team.allgather(is_local)):
            return algebra.smoother(matrix)
        return algebra.v_cycle(matrix)

    def _thinned(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """Move faint links to the diagonal, which keeps each row's sum.

        Links are compared across axes, so this suits only cells that are about as long as wide.
        """
        first, product = self._algebra.first, self._algebra.product
        scale = np.sqrt(np.abs(matrix.diagonal(first)))
        links = _scaled(1 / scale, product(matrix, diagonal_matrix(1 / scale, first, self._count)))
        links.data[np.abs(links.data) < _FAINT_LINK] = 0
        links.eliminate_zeros()
        kept = _scaled(scale, product(links, diagonal_matrix(scale, first, self._count)))
        return kept + diagonal_matrix(matrix.sum(axis=1) - kept.sum(axis=1), first, self._count)


def _scaled(factors: np.ndarray, matrix: sparse.csr_array) -> sparse.csr_array:
    """Scale a matrix row by row."""
    values = matrix.data * factors.repeat(np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
