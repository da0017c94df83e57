"""The diffusive half of the preconditioner: the scheme, projected on moments and a coarse grid.

The matrix is found by applying the scheme itself, with few directions, so it holds the true
walls and holes. It is small beside the distribution, and the root rank solves it.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dgemm

from pardist._physics.quadrature import quadrature
from pardist._scheme.compiler import Kernel
from pardist._scheme.lanes import entries, over_lanes, zero
from pardist._scheme.rows import WIDTH, aligned
from pardist._scheme.scheme import Scheme
from pardist._solvers.pieces import Pieces
from pardist._solvers.preconditioner.coarse_grid import CoarseGrid
from pardist._solvers.preconditioner.moment_basis import MomentBasis
from pardist._solvers.preconditioner.moment_solver import (
    direct_solver,
    fits_direct_solver,
    multigrid_solver,
)
from pardist._solvers.state import State

_MOST_GROUPS = 16


@Kernel
def add_products(sums: np.ndarray, nodes: np.ndarray, rows: np.ndarray, tests: np.ndarray) -> None:
    """sums[node of cell] += tests @ rows[cell]. BLAS is slow on a matrix as thin as this."""
    for cell in range(len(nodes)):
        for m in range(len(tests)):
            values, test, even, odd = entries(rows, cell), entries(tests, m), zero(), zero()
            for k in range(0, rows.shape[1] // WIDTH, 2):
                even += test[k] * values[k]
                odd += test[k + 1] * values[k + 1]
            sums[nodes[cell], m] += over_lanes(even + odd)


class MomentCorrection:
    def __init__(self, state: State, pieces: Pieces) -> None:
        plan, geometry, share = state.plan, state.plan.geometry, state.share
        self._state, self._pieces = state, pieces
        self._coarse = CoarseGrid(geometry, plan.bands)
        groups = min(len(plan.bands), _MOST_GROUPS)
        while groups > 1 and not self._is_direct(groups * (1 + geometry.dimensions)):
            groups -= 1
        self._basis = MomentBasis(plan.bands, geometry.size.max(), groups, plan.time_step)
        self._functions, self._tests = self._basis.rows(state.scheme.ordinates)

        nodes = self._coarse.nodes(state.mesh.indices, pieces.of_cell)
        self._nodes, self._node_of_cell = np.unique(nodes, return_inverse=True)
        like = aligned(1, WIDTH)
        self._add_products = add_products.specialise(like, self._node_of_cell, like, like)
        if share.angles.is_root:  # one rank speaks for each block
            parts = share.space.gather(
                (self._nodes, np.bincount(self._node_of_cell), *self._probe())
            )
            if share.space.is_root:
                self._set_up_solver(parts)

    def project(self, change: np.ndarray) -> np.ndarray:
        """This rank's part of the residual's moments, from the change that a step makes."""
        return self._project(change, self._tests)

    def correct(self, z: np.ndarray, projected: np.ndarray) -> None:
        share, cells = self._state.share, self._state.mesh.size
        share.angles.sum_in_place(projected)
        if share.angles.is_root:
            parts = share.space.gather(projected)
            projected = share.space.scatter(self._solve_for_all(parts) if parts else [])
        amounts = share.angles.broadcast(projected)[self._node_of_cell]
        if cells:  # z += amounts @ functions, with no temporary
            dgemm(1.0, self._functions.T, amounts.T, 1.0, z[:cells].T, overwrite_c=True)

    def _solve_for_all(self, parts: list[np.ndarray]) -> list[np.ndarray]:
        answer = self._solve((self._collect @ np.concatenate(parts)).ravel())
        answers = self._collect.T @ answer.reshape(-1, len(self._functions))
        return np.split(answers, self._block_ends[:-1])

    def _project(self, rows: np.ndarray, tests: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(self._nodes), len(tests)))
        self._add_products(sums, self._node_of_cell, rows, tests)
        return sums

    def _is_direct(self, moments: int) -> bool:
        return fits_direct_solver(self._coarse.shape, moments)

    def _probe(self) -> list[np.ndarray]:
        """This block's entries: row node, column node, column moment, and the values by row moment.

        Nodes of one colour lie too far apart to reach the same row, so one step serves them all.
        """
        state, plan = self._state, self._state.plan
        azimuthal = 16 if plan.case.angles.space == "circle" else 8
        few = {"polar": 4, "azimuthal": azimuthal, "rule": "half-range"}
        directions = quadrature(plan.case.angles.model_copy(update=few), plan.geometry.dimensions)
        share = state.share.with_all_directions()
        scheme = Scheme(state.mesh, share, plan.bands, directions, plan.time_step)
        functions, tests = self._basis.rows(scheme.ordinates)
        f, change = scheme.distribution(), scheme.distribution()
        found = []
        for sources in self._coarse.sources(self._nodes):
            lit = np.flatnonzero((sources == self._nodes)[self._node_of_cell])
            hit = np.flatnonzero(sources >= 0)
            for moment, function in enumerate(functions):
                f[lit] = function
                scheme.change(f, scheme.undriven, change)
                values = -self._project(change, tests)[hit]
                found.append((self._nodes[hit], sources[hit], np.full(len(hit), moment), values))
            f[lit] = 0
        return [np.concatenate(column) for column in zip(*found, strict=True)]

    def _set_up_solver(self, parts: list[tuple[np.ndarray, ...]]) -> None:
        self._block_ends = np.cumsum([len(part[0]) for part in parts])
        held, cells, rows, columns, moment, values = map(np.concatenate, zip(*parts, strict=True))
        parts.clear()
        nodes, node_of_held = np.unique(held, return_inverse=True)
        self._collect = _summation(node_of_held, len(nodes))

        # What symmetry cancels is left as round-off, which would only fill the matrix.
        sizes, moments = np.abs(values), len(self._functions)
        entry, row_moment = np.nonzero(sizes > 1e-13 * sizes.max(axis=1, keepdims=True))
        rows = np.searchsorted(nodes, rows)[entry] * moments + row_moment
        columns = (np.searchsorted(nodes, columns) * moments + moment)[entry]
        shape = (len(nodes) * moments,) * 2
        matrix = sparse.csr_array((values[entry, row_moment], (rows, columns)), shape=shape)

        geometry = self._state.plan.geometry
        is_flux = np.arange(1 + geometry.dimensions) > 0
        viscosity = np.outer(self._basis.viscosities(geometry.case.angles.space), is_flux).ravel()
        laplacian = self._coarse.laplacian(nodes, self._collect @ cells)
        matrix += sparse.kron(laplacian, sparse.diags_array(viscosity), format="csr")
        matrix += sparse.diags_array(self._ties(matrix.diagonal(), nodes))

        if self._is_direct(moments):
            positions = self._coarse.positions(nodes)
            self._solve = direct_solver(matrix, positions, self._coarse.on_seam(nodes))
        else:
            self._solve = multigrid_solver(matrix, moments, may_thin=self._coarse.are_square)

    def _ties(self, diagonal: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Tie what no wall holds at one node. The answer is then right up to a constant."""
        pieces = self._pieces
        first_nodes = np.searchsorted(nodes, np.arange(pieces.count) * self._coarse.count)
        piece, moment = np.nonzero(np.column_stack([pieces.is_floating, pieces.is_free]))
        loose = first_nodes[piece] * len(self._functions) + moment
        geometry, bands = self._state.plan.geometry, self._state.plan.bands
        crossing_rate = bands.speed.max() / geometry.size.max()
        ties = np.full_like(diagonal, 1e-16 * crossing_rate)
        ties[loose] = np.maximum(diagonal[loose], 1e-3 * crossing_rate)
        return ties


def _summation(targets: np.ndarray, count: int) -> sparse.csr_array:
    """The matrix that adds each entry of a vector to its target."""
    size = len(targets)
    return sparse.csr_array((np.ones(size), (targets, np.arange(size))), shape=(count, size))
