"""Solve the moment system: by SuperLU while that is cheap, and else with PyAMG's multigrid.

The unknowns of a node are adjacent, with the temperature first.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

Solver = Callable[[np.ndarray], np.ndarray]

_DIRECT_WORK = 4e7  # about a second


def fits_direct_solver(shape: tuple[int, ...], moments: int, effort: float) -> bool:
    unknowns = math.prod(shape) * moments
    front = unknowns / max(shape)
    is_narrow_band = front <= 2
    return is_narrow_band or unknowns * front * moments <= effort * _DIRECT_WORK


def direct_solver(matrix: sparse.csr_array, positions: np.ndarray, on_seam: np.ndarray) -> Solver:
    """`positions` is (axis, node). Nodes `on_seam` join the two ends of a periodic axis."""
    moments = matrix.shape[0] // positions.shape[1]
    diagonals = np.array(list(itertools.product([1], *[[1, -1]] * (len(positions) - 1))))
    nodes = [*_dissect(np.flatnonzero(~on_seam), diagonals @ positions), np.flatnonzero(on_seam)]
    order = (np.concatenate(nodes)[:, None] * moments + np.arange(moments)).ravel()
    scaled_order = sparse.diags_array(np.abs(matrix.diagonal()) ** -0.5, format="csr")[order]
    factors = linalg.splu(
        (scaled_order @ matrix @ scaled_order.T).tocsc(),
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


def multigrid_solver(matrix: sparse.csr_array, moments: int, *, may_thin: bool) -> Solver:
    """One block cycle where that is a fair inverse, as in diffusion; else GMRES around it."""
    cycle = _BlockCycle(matrix, moments, may_thin)
    error = np.random.default_rng(0).standard_normal(matrix.shape[0])
    for _ in range(8):
        error /= np.linalg.norm(error)
        error -= cycle(matrix @ error)
    if np.linalg.norm(error) < 0.85:
        return cycle
    operator = linalg.LinearOperator(matrix.shape, lambda x: cycle(matrix @ x), dtype=float)
    return lambda right: linalg.gmres(operator, cycle(right), rtol=1e-4, restart=60, maxiter=5)[0]


class _BlockCycle:
    """Eliminate the fluxes, solve for the temperature, and substitute back.

    This is Brinkman flow with T as the pressure. Its Schur complement is a Darcy problem on long
    scales and a multiple of the identity on short viscous ones, and the two inverses add.
    """

    def __init__(self, matrix: sparse.csr_array, moments: int, may_thin: bool) -> None:
        self._moments = moments
        self._fluxes = []
        energy = matrix[::moments]
        darcy = local = energy[:, ::moments]
        for axis in range(1, moments):
            momentum = matrix[axis::moments]
            drag, gradient = momentum[:, axis::moments], momentum[:, ::moments]
            divergence, solve_drag = energy[:, axis::moments], _v_cycle(drag)
            mobility = np.maximum(solve_drag(np.ones(drag.shape[0])), 1 / drag.diagonal())
            darcy = darcy - divergence @ sparse.diags_array(mobility) @ gradient
            local = local - divergence @ sparse.diags_array(1 / drag.diagonal()) @ gradient
            self._fluxes.append((solve_drag, gradient, divergence))
        self._solve_darcy = _v_cycle(_thinned(darcy) if may_thin else darcy)
        self._viscous = np.maximum(1 / local.diagonal() - 1 / darcy.diagonal(), 0)

    def __call__(self, right: np.ndarray) -> np.ndarray:
        heating, *forces = right.reshape(-1, self._moments).T.copy()
        for force, (solve_drag, _, divergence) in zip(forces, self._fluxes, strict=True):
            heating -= divergence @ solve_drag(force)
        temperature = self._solve_darcy(heating) + self._viscous * heating
        fluxes = [
            solve_drag(force - gradient @ temperature)
            for force, (solve_drag, gradient, _) in zip(forces, self._fluxes, strict=True)
        ]
        return np.column_stack([temperature, *fluxes]).ravel()


def _v_cycle(matrix: sparse.csr_array) -> Solver:
    import pyamg

    matrix = sparse.csr_array(matrix)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    if (matrix.sum(axis=1) > 0.3 * matrix.diagonal()).all():  # so local that smoothing will do
        smoother = ("gauss_seidel", {"iterations": 1, "sweep": "symmetric"})
        options: dict[str, Any] = {"max_levels": 1, "coarse_solver": smoother}
    else:
        options = {
            "strength": ("classical", {"theta": 0.25, "norm": "min"}),
            "presmoother": ("gauss_seidel", {"sweep": "forward"}),
            "postsmoother": ("gauss_seidel", {"sweep": "backward"}),
            "max_coarse": 300,
            "coarse_solver": "splu",
        }
    return pyamg.ruge_stuben_solver(matrix, **options).aspreconditioner().matvec


def _thinned(matrix: sparse.csr_array) -> sparse.csr_array:
    """Move faint links to the diagonal, which keeps each row's sum.

    Links are compared across axes, so this suits only cells that are about as long as wide.
    """
    links, scale = matrix.tocoo(), np.sqrt(np.abs(matrix.diagonal()))
    is_faint = np.abs(links.data) < 0.003 * scale[links.row] * scale[links.col]
    columns = np.where(is_faint, links.row, links.col)
    return sparse.csr_array((links.data, (links.row, columns)), shape=matrix.shape)
