"""The moment matrix, by applying the scheme itself. So it holds the true walls and holes.

Nodes of one colour lie too far apart to reach the same row, so one step serves them all. A few
directions will do, and the angle groups divide the colours among them.
"""

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from pardist._physics.quadrature import Directions, quadrature
from pardist._scheme.scheme import Scheme
from pardist._solvers.preconditioner.moment_basis import MomentBasis
from pardist._solvers.preconditioner.projector import Projector
from pardist._solvers.state import State

_NOISE = {8: 1e-13, 4: 1e-6}  # by the bytes of a number


def probe(
    state: State,
    bases: list[MomentBasis],
    node_of_cell: np.ndarray,
    is_lit: np.ndarray,
    columns: np.ndarray,
    count: int,
    precision: DTypeLike,
) -> sparse.csr_array:
    """This rank's part in the rows of its block's nodes, in a system of `count` nodes.

    By (colour, node): whether the node has that colour, and the number of the one that has it
    and reaches this one, or -1.
    """
    scheme, angles = _with_few_directions(state), state.share.angles
    projector, f = Projector(scheme, bases, node_of_cell, precision), scheme.distribution(precision)
    is_lit, columns = (table[angles.rank :: angles.size] for table in (is_lit, columns))
    nodes, moments = projector.sums.shape
    blocks = np.empty((nodes, moments, len(columns), moments))
    for colour, lit in enumerate(is_lit):
        cells = np.flatnonzero(lit[node_of_cell])
        for moment, unit in enumerate(np.eye(moments)):
            projector.add(f, np.tile(unit, (nodes, 1)), cells)
            projector.sums[:] = 0
            scheme.change(f, scheme.undriven, f[:0], shifted=True, onto=projector.onto(f))
            f[cells] = 0
            # What symmetry cancels is left as round-off, which would only fill the matrix.
            values, sizes = (
                -projector.sums * (columns[colour, :, None] >= 0),
                np.abs(projector.sums),
            )
            is_real = sizes > _NOISE[f.itemsize] * sizes.max(axis=1, keepdims=True)
            blocks[:, :, colour, moment] = values * is_real
    return _compressed(blocks, columns.T, count)


def _compressed(blocks: np.ndarray, columns: np.ndarray, count: int) -> sparse.csr_array:
    nodes, moments = blocks.shape[:2]
    is_kept = blocks != 0
    integer = np.int32 if max(count * moments, blocks.size) < 2**31 else np.int64
    unknowns = (columns[:, None, :, None] * moments + np.arange(moments)).astype(integer)
    starts = np.r_[0, np.cumsum(is_kept.sum(axis=(2, 3)))].astype(integer)
    entries = blocks[is_kept], np.broadcast_to(unknowns, blocks.shape)[is_kept], starts
    matrix = sparse.csr_array(entries, shape=(nodes * moments, count * moments))
    matrix.sort_indices()
    return matrix


def _with_few_directions(state: State) -> Scheme:
    plan = state.plan
    azimuthal = 16 if plan.case.angles.space == "circle" else 8
    few = {"polar": 4, "azimuthal": azimuthal, "rule": "half-range"}
    rule = quadrature(plan.case.angles.model_copy(update=few), plan.geometry.dimensions)
    directions = [Directions([rule] * len(medium.bands)) for medium in plan.media]
    share = state.share.with_all_directions()
    scheme = Scheme(state.mesh, share, plan.composite, directions, plan.time_step)
    scheme.unit_step, scheme.shift = state.scheme.unit_step, state.scheme.shift
    scheme.records.is_straight = plan.probes_straight
    return scheme
