"""The diffusive half of the preconditioner: one sparse system for all that spreads slowly.

Each block gives its nodes and their rows, as _operators/moments/space.py says. With PETSc each rank
keeps the rows of the nodes that lie with it. Otherwise the root keeps all.
"""

from functools import partial

import numpy as np

from pardist._errors import RunError
from pardist._operators.body import Body
from pardist._operators.moments.coarse_grid import CoarseGrid
from pardist._operators.moments.nodes import Nodes
from pardist._operators.moments.space import MomentSpace, Traits
from pardist._operators.moments.sparse_entries import Entries, Inverse, joined
from pardist._operators.operator import Operator
from pardist._parallel.layout import Subdomain
from pardist._parallel.petsc import petsc_fault
from pardist._plan.plan import Plan
from pardist._solvers.connected_parts import ConnectedParts
from pardist._solvers.linear.log import SolverLog
from pardist._solvers.linear.preconditioner.direct import direct_solver
from pardist._solvers.linear.preconditioner.moment_design import MomentDesign

_FIRM_TIE, _FAINT_TIE = 1e-3, 1e-16  # of a node's ballistic conductance


class MomentCorrection:
    """The moment system of one operator, and its solver. All ranks make every call.

    Attributes:
        moments: Each block's part. Their sums are the right side.
    """

    def __init__(
        self, plan: Plan, parts: ConnectedParts, operator: Operator, log: SolverLog, effort: float
    ) -> None:
        self._body = body = operator.body
        self._team = team = body.subdomain.everyone
        layers = max(block.layer_count() for block in body.blocks)
        self._design = design = MomentDesign(
            plan, log.precision, effort, _flat_interfaces(body), layers
        )
        self._is_shared = all(team.allgather(design.is_distributed)) and _petsc_serves(body, log)
        self.moments = []
        for member, equations in zip(body.members, operator.equations, strict=True):
            space = MomentSpace(
                coarse=design.coarse,
                groups=design.groups,
                moments=design.moments,
                is_straight=design.is_straight,
                has_stand_in=plan.stand_in_share > 0,
                precision=log.precision.working,
                parts=parts.of_cell[member.cells],
                part_count=parts.count,
            )
            self.moments.append(member.block.moments(equations, operator.stepping, space))
        self._firsts = np.cumsum([0, *(len(each.held) for each in self.moments)]).tolist()
        held = np.concatenate([each.held for each in self.moments])
        owners = (
            partial(_owners, design.coarse, body.subdomain) if self._is_shared else np.zeros_like
        )
        self._nodes = Nodes(team, held, owners)
        self._solve = self._solver(self._matrix(parts, operator.shift))

    def clear(self) -> None:
        for each in self.moments:
            each.sums[:] = 0

    def rescale(self, unit: float) -> None:
        """Count the right side in another unit."""
        for each in self.moments:
            each.sums[:] /= unit

    def project(self, residual: np.ndarray) -> None:
        """Add a residual to the right side."""
        for member, each in zip(self._body.members, self.moments, strict=True):
            each.project(residual[member.rows])

    def correct(self, operator: Operator, z: np.ndarray) -> None:
        """Add the system's solution to z."""
        by_block = np.split(self.amounts(), self._firsts[1:-1])
        for n, member in enumerate(self._body.members):
            self.moments[n].add(operator.equations[n], z[member.rows], by_block[n])

    def amounts(self) -> np.ndarray:
        """Return the system's solution by (held node, moment)."""
        right = self._nodes.collect(np.concatenate([each.sums for each in self.moments]))
        return self._nodes.spread(self._solve(right.ravel()).reshape(right.shape))

    def _matrix(self, parts: ConnectedParts, shift: float) -> Entries:
        """Return the rows of this rank's own nodes."""
        nodes, placed = self._nodes, list(zip(self.moments, self._firsts, strict=False))
        beyond = next(filter(None, [each.beyond(nodes, first) for each, first in placed]), None)
        matrix = joined([each.entries(nodes, first, beyond) for each, first in placed])
        matrix = nodes.collect_rows(matrix, self._design.moments)
        traits = self._traits()
        matrix = joined([matrix, *(each.closure(nodes, traits) for each in self.moments)])
        is_loose = np.zeros((len(nodes.own), self._design.moments), bool)
        if not shift:  # with one, the heat capacity holds every part
            self._mark_loose(is_loose, parts, traits.part)
        return joined([matrix, self._ties(matrix, traits, is_loose.ravel())])

    def _traits(self) -> Traits:
        """Return those of the own nodes, as means over all ranks that hold them."""
        held = Traits.joined([each.traits() for each in self.moments])
        columns = [np.ones(len(held.volume)), held.medium, held.part, held.flight, *held.half_steps]
        volume, *sums = self._nodes.collect(held.volume[:, None] * np.column_stack(columns)).T
        medium, part, flight, *half_steps = (column / volume for column in sums)
        return Traits(
            volume=volume / self._body.subdomain.angles.size,
            medium=medium.round().astype(int),
            part=part.round().astype(int),
            flight=flight,
            half_steps=np.array(half_steps),
        )

    def _mark_loose(self, is_loose: np.ndarray, parts: ConnectedParts, part: np.ndarray) -> None:
        """Mark by (own node, moment) what no wall holds, at the first node of each part."""
        firsts = np.full(parts.count, np.iinfo(np.int64).max)
        np.minimum.at(firsts, part, self._nodes.own)
        is_first = self._nodes.own == np.min(self._team.allgather(firsts), axis=0)[part]
        by_part = np.column_stack([parts.is_floating, parts.is_free])[:, : is_loose.shape[1]]
        is_loose[is_first, : by_part.shape[1]] = by_part[part[is_first]]

    def _ties(self, matrix: Entries, traits: Traits, is_loose: np.ndarray) -> Entries:
        """Tie loose rows to zero. The answer is then right up to a constant."""
        moments, count = self._design.moments, len(is_loose)
        offset = self._nodes.first * moments
        ballistic = (traits.volume * traits.flight / self._body.geometry.size.max()).repeat(moments)
        is_diagonal = matrix.rows + offset == matrix.columns
        diagonal = np.bincount(matrix.rows[is_diagonal], matrix.values[is_diagonal], count)
        # Where nothing flies, a lone cell has links only to itself, which cancel, or none at all.
        links = np.bincount(matrix.rows, np.abs(matrix.values), count)
        of_links = np.where(links > 0, links / 2, 1)
        firm = np.where(ballistic > 0, np.maximum(diagonal, _FIRM_TIE * ballistic), of_links)
        faint = _FAINT_TIE * ballistic  # which also holds a group that has no bands
        rows = np.arange(count, dtype=matrix.columns.dtype)
        return Entries(np.where(is_loose, firm, faint), rows, rows + offset)

    def _solver(self, matrix: Entries) -> Inverse:
        nodes, design = self._nodes, self._design
        coarse, moments = design.coarse, design.moments
        if not self._is_shared and not len(nodes.own):
            return lambda right: right
        if not self._is_shared and design.is_direct:
            return direct_solver(
                matrix, moments, coarse.positions(nodes.own), coarse.on_seam(nodes.own)
            )
        from pardist._solvers.linear.preconditioner import algebra, multigrid, petsc

        tools = (
            petsc.PetscAlgebra(self._team, nodes.first) if self._is_shared else algebra.Algebra()
        )
        rows = algebra.compressed(matrix, len(nodes.own) * moments, nodes.count * moments)
        del matrix  # before the levels take their memory
        if moments == 1:
            return tools.v_cycle(rows)
        return multigrid.multigrid_solver(
            tools, rows, moments, may_thin=design.may_thin, is_viscous=design.is_viscous
        )


def _owners(coarse: CoarseGrid, subdomain: Subdomain, nodes: np.ndarray) -> np.ndarray:
    """Return each node's rank. It lies with its first cell; a block's ranks each take a slab."""
    firsts = coarse.first_cells(nodes)
    return subdomain.owners(firsts) * subdomain.angles.size + subdomain.slab(firsts)


def _petsc_serves(body: Body, log: SolverLog) -> bool:
    """Tell whether PETSc works on every rank. If not, only a case that asks for it is refused."""
    team = body.subdomain.everyone
    fault = next(filter(None, team.allgather(petsc_fault())), "")
    if fault and body.geometry.case.parallel.moment_solver == "petsc":
        message = f"PETSc cannot be used: {fault}; repair it, or remove parallel.moment_solver"
        raise team.shared(RunError(message))
    if fault:
        log.warn(f"one rank solves the moments, as PETSc cannot be used: {fault}")
    return not fault


def _flat_interfaces(body: Body) -> list[np.ndarray]:
    """Tell along each axis whether a block has a flat interface anywhere just below each index."""
    by_axis = []
    for axis, count in enumerate(body.geometry.cells):
        above = np.concatenate([block.flat_interfaces(axis) for block in body.blocks])
        by_axis.append(body.subdomain.space.sum(np.bincount(above % count, minlength=count)) > 0)
    return by_axis
