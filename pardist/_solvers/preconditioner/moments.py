"""The diffusive half of the preconditioner: the scheme, projected on moments and a coarse grid.

The matrix is found by applying the scheme itself, with few directions, so it holds the true
walls and holes. It is small beside the distribution, and the root rank solves it.
"""

import numpy as np
from scipy import sparse

from pardist._kernels.loader import Kernel
from pardist._physics.quadrature import Directions, quadrature
from pardist._scheme.rows import aligned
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


class MomentCorrection:
    def __init__(self, state: State, pieces: Pieces, effort: float) -> None:
        plan, geometry, share, scheme = state.plan, state.plan.geometry, state.share, state.scheme
        self._state, self._pieces = state, pieces
        paths, speeds = plan.bands.free_paths(), plan.stability.top_speeds
        shortest = np.where(plan.bands.velocity > 0, paths, np.inf).min(axis=0)[: len(speeds)]
        self._coarse = CoarseGrid(geometry, shortest, speeds, _interface_planes(state))
        groups = min(plan.composite.most_bands, _MOST_GROUPS)
        while groups > 1 and not self._is_direct(groups * (1 + geometry.dimensions), effort):
            groups -= 1
        self._moments = groups * (1 + geometry.dimensions)
        face_steps, cell_steps = scheme.half_steps()
        self._bases = [
            MomentBasis(medium.bands, geometry.size, groups, half_step, scheme.shift)
            for medium, half_step in zip(plan.media, cell_steps, strict=True)
        ]
        self._functions, self._tests = self._rows(scheme)

        nodes = self._coarse.nodes(state.mesh.indices, pieces.of_cell)
        self._nodes, node_of_cell = np.unique(nodes, return_inverse=True)
        self._cells = node_of_cell, state.medium
        self._volumes = geometry.sizes(state.mesh.indices) * state.mesh.volumes
        self._add_products = Kernel("moments", "add_products")
        self._add_functions = Kernel("moments", "add_functions")
        if share.angles.is_root:  # one rank speaks for each block
            steps = face_steps[1, scheme.records.of_visit[state.mesh.cell_visits]]
            # Per node: its volume, and that times its medium and its half step along each axis.
            traits = self._volumes[:, None] * np.c_[np.ones(len(steps)), state.medium, steps]
            traits = _summation(node_of_cell, len(self._nodes)) @ traits
            parts = share.space.gather((self._nodes, traits, *self._probe()))
            if share.space.is_root:
                self._set_up_solver(parts)

    def project(self, change: np.ndarray) -> np.ndarray:
        """This rank's part of the residual's moments, from the change that a step makes."""
        return self._project(change, self._tests)

    def correct(self, z: np.ndarray, projected: np.ndarray) -> None:
        share = self._state.share
        share.angles.sum_in_place(projected)
        if share.angles.is_root:
            parts = share.space.gather(projected)
            projected = share.space.scatter(self._solve_for_all(parts) if parts else [])
        amounts = np.require(share.angles.broadcast(projected), requirements=["C", "W"])
        self._add_functions(z, *self._cells, amounts, self._functions)

    def _rows(self, scheme: Scheme) -> np.ndarray:
        """The functions and the tests, each as (moment of each medium in turn, ordinate)."""
        rows = aligned(2, len(self._bases) * self._moments, scheme.ordinates.width)
        return np.concatenate(
            [basis.rows(scheme.ordinates, n) for n, basis in enumerate(self._bases)],
            axis=1,
            out=rows,
        )

    def _solve_for_all(self, parts: list[np.ndarray]) -> list[np.ndarray]:
        answer = self._solve((self._collect @ np.concatenate(parts)).ravel())
        answers = self._collect.T @ answer.reshape(-1, self._moments)
        return np.split(answers, self._block_ends[:-1])

    def _project(self, rows: np.ndarray, tests: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(self._nodes), self._moments))
        self._add_products(sums, *self._cells, self._volumes, rows, tests)
        return sums

    def _is_direct(self, moments: int, effort: float = 1.0) -> bool:
        return fits_direct_solver(self._coarse.shape, moments, effort)

    def _probe(self) -> list[np.ndarray]:
        """This block's entries: row node, column node, column moment, and the values by row moment.

        Nodes of one colour lie too far apart to reach the same row, so one step serves them all.
        """
        state, plan = self._state, self._state.plan
        azimuthal = 16 if plan.case.angles.space == "circle" else 8
        few = {"polar": 4, "azimuthal": azimuthal, "rule": "half-range"}
        rule = quadrature(plan.case.angles.model_copy(update=few), plan.geometry.dimensions)
        directions = [Directions([rule] * len(medium.bands)) for medium in plan.media]
        share = state.share.with_all_directions()
        scheme = Scheme(state.mesh, share, plan.composite, directions, plan.time_step)
        scheme.unit_step, scheme.shift = state.scheme.unit_step, state.scheme.shift
        functions, tests = self._rows(scheme)
        f, change = scheme.distribution(), scheme.distribution()
        found = []
        for sources in self._coarse.sources(self._nodes):
            lit = np.flatnonzero((sources == self._nodes)[self._cells[0]])
            hit = np.flatnonzero(sources >= 0)
            for moment in range(self._moments):
                f[lit] = functions[state.medium[lit].astype(int) * self._moments + moment]
                scheme.change(f, scheme.undriven, change, shifted=True)
                values = -self._project(change, tests)[hit]
                found.append((self._nodes[hit], sources[hit], np.full(len(hit), moment), values))
            f[lit] = 0
        return [np.concatenate(column) for column in zip(*found, strict=True)]

    def _set_up_solver(self, parts: list[tuple[np.ndarray, ...]]) -> None:
        self._block_ends = np.cumsum([len(part[0]) for part in parts])
        held, traits, rows, columns, moment, values = map(np.concatenate, zip(*parts, strict=True))
        parts.clear()
        nodes, node_of_held = np.unique(held, return_inverse=True)
        self._collect = _summation(node_of_held, len(nodes))

        # What symmetry cancels is left as round-off, which would only fill the matrix.
        sizes, moments = np.abs(values), self._moments
        entry, row_moment = np.nonzero(sizes > 1e-13 * sizes.max(axis=1, keepdims=True))
        rows = np.searchsorted(nodes, rows)[entry] * moments + row_moment
        columns = (np.searchsorted(nodes, columns) * moments + moment)[entry]
        shape = (len(nodes) * moments,) * 2
        matrix = sparse.csr_array((values[entry, row_moment], (rows, columns)), shape=shape)

        volumes, media, *steps = (self._collect @ traits).T
        media = (media / volumes).round().astype(int)
        matrix += self._viscosity(nodes, volumes, media, np.array(steps) / volumes)
        matrix += sparse.diags_array(self._ties(matrix.diagonal(), nodes, volumes, media))

        if self._is_direct(moments):
            positions = self._coarse.positions(nodes)
            self._solve = direct_solver(matrix, positions, self._coarse.on_seam(nodes))
        else:
            self._solve = multigrid_solver(matrix, moments, may_thin=self._coarse.are_square)

    def _viscosity(
        self, nodes: np.ndarray, volumes: np.ndarray, media: np.ndarray, steps: np.ndarray
    ) -> sparse.csr_array:
        """What the moments leave out: a Laplacian of each flux, within each medium."""
        geometry, size = self._state.plan.geometry, len(nodes) * self._moments
        total = sparse.csr_array((size, size))
        for axis in range(geometry.dimensions):
            low, high, weights = self._coarse.links(nodes, volumes, axis)
            for medium, basis in enumerate(self._bases):
                if self._state.plan.media[medium].bands.normal_rate.any():
                    within = (media[low] == medium) & (media[high] == medium)
                    half_steps = (steps[axis, low] + steps[axis, high])[within] / 2
                    shear = weights[within, None] * basis.viscosities(
                        geometry.case.angles.space, axis, half_steps
                    )
                    jump = _summation(high[within], len(nodes)) - _summation(
                        low[within], len(nodes)
                    )
                    jump = sparse.kron(jump, sparse.eye_array(self._moments), format="csr")
                    total += jump * shear.ravel() @ jump.T
        return total

    def _ties(
        self, diagonal: np.ndarray, nodes: np.ndarray, volumes: np.ndarray, media: np.ndarray
    ) -> np.ndarray:
        """Tie what no wall holds at one node. The answer is then right up to a constant."""
        pieces, plan = self._pieces, self._state.plan
        first_nodes = np.searchsorted(nodes, np.arange(pieces.count) * self._coarse.count)
        piece, moment = np.nonzero(np.column_stack([pieces.is_floating, pieces.is_free]))
        loose = first_nodes[piece] * self._moments + moment
        flows = np.array([m.bands.capacity.sum() * m.bands.speed.max() for m in plan.media])
        crossing = (volumes * flows[media] / plan.geometry.size.max()).repeat(self._moments)
        ties = 1e-16 * crossing  # which also holds a group that has no bands
        ties[loose] = np.maximum(diagonal, 1e-3 * crossing)[loose]
        return ties


def _interface_planes(state: State) -> list[np.ndarray]:
    """Along each axis, whether there is an interface anywhere just below each index."""
    mesh = state.mesh
    return [
        state.share.space.sum(
            np.bincount(mesh.indices[axis, mesh.at_interface[:, axis, 0]], minlength=count)
        )
        > 0
        for axis, count in enumerate(mesh.geometry.cells)
    ]


def _summation(targets: np.ndarray, count: int) -> sparse.csr_array:
    """The matrix that adds each entry of a vector to its target."""
    size = len(targets)
    return sparse.csr_array((np.ones(size), (targets, np.arange(size))), shape=(count, size))
