"""The diffusive half of the preconditioner: one sparse system for all that spreads slowly.

Its nodes are the phonons' coarse cells, and every cell under Fourier's law. Each has the same
number of moments, of which Fourier's law uses the first, so one solver serves both.
With PETSc each rank keeps the rows of the nodes that lie with it. Otherwise the root keeps all.
"""

from functools import partial

import numpy as np

from pardist._errors import RunError
from pardist._kernels.tables import Drive
from pardist._operators.body import Body
from pardist._operators.fourier.block import FourierBlock
from pardist._operators.operator import Operator
from pardist._parallel.layout import Subdomain
from pardist._parallel.petsc import petsc_fault
from pardist._plan.precision import Precision
from pardist._solvers.connected_parts import ConnectedParts
from pardist._solvers.linear.preconditioner.coarse_grid import CoarseGrid
from pardist._solvers.linear.preconditioner.direct import direct_solver
from pardist._solvers.linear.preconditioner.moment_design import MomentDesign
from pardist._solvers.linear.preconditioner.moment_matrix import Beyond
from pardist._solvers.linear.preconditioner.nodes import Nodes
from pardist._solvers.linear.preconditioner.phonon_moments import PhononMoments
from pardist._solvers.linear.preconditioner.sparse_entries import Entries, Solver, joined
from pardist._solvers.state import State

_FLAT = 1 - 1e-9  # the component of a normal that lies along an axis
_FIRM_TIE, _FAINT_TIE = 1e-3, 1e-16  # of a node's ballistic conductance


class MomentCorrection:
    """The moment system of one operator, and its solver. All ranks make every call.

    Attributes:
        sums: (held node, moment): all that was projected since it was last cleared.
    """

    def __init__(
        self,
        state: State,
        parts: ConnectedParts,
        operator: Operator,
        precision: Precision,
        effort: float,
    ) -> None:
        body, self._state, self._parts = state.body, state, parts
        layers = 1 + int(body.phonons.layers.max()) if body.phonons else 1
        design = MomentDesign(state.plan, precision, effort, _interface_planes(body), layers)
        self._design = design
        self._is_shared = all(state.team.allgather(design.is_distributed)) and _petsc_serves(state)
        self._coarse, self._moments = coarse, moments = design.coarse, design.moments
        phonons = PhononMoments(state, parts, operator.phonons, design) if body.phonons else None
        held = phonons.held if phonons else np.empty(0, int)
        self._first = first = len(held)  # of the nodes under Fourier's law
        if body.fourier:  # each is a part by itself, so that none is merged with another
            held = np.r_[
                held, coarse.nodes(body.fourier.mesh.indices, parts.count + body.fourier.keys)
            ]
        owners = partial(_owners, coarse, state.subdomain) if self._is_shared else np.zeros_like
        self._nodes = Nodes(state.team, held, owners)
        self.sums = np.zeros((len(held), moments))
        self._projector = phonons and phonons.projector(precision.working, self.sums[:first])
        self._solve = self._solver(self._matrix(phonons, held, operator.shift, precision))

    def _matrix(
        self, phonons: PhononMoments | None, held: np.ndarray, shift: float, precision: Precision
    ) -> Entries:
        """Return the rows of this rank's own nodes."""
        body, nodes, first, moments = self._state.body, self._nodes, self._first, self._moments
        found, contacts = [], Beyond(np.empty(0, int), np.empty((0, 0), int), np.empty((0, 0)))
        if body.fourier:
            places = np.array([np.arange(first, len(held)), nodes.numbers(held[first:])]) * moments
            places = places.astype(np.int32 if nodes.count * moments < 2**31 else np.int64)
            found.append(_fourier_rows(body.fourier, shift, places, moments))
            own = body.fourier.contacts
            contacts = Beyond(places[0, own.row], places[1, own.rows], own.weights)
        if phonons:
            found.append(phonons.rows(nodes, precision.working, contacts))
        matrix = nodes.collect_rows(joined(found), moments)
        del found
        traits = self._traits(phonons)
        if phonons and self._design.is_viscous:
            matrix = joined([matrix, phonons.viscosity(nodes, traits)])
        return joined([matrix, self._ties(matrix, traits)])

    def clear(self) -> None:
        self.sums[:] = 0

    def project(self, change: np.ndarray) -> None:
        """Add a change that an operator has made to the sums."""
        body = self._state.body
        self._of_fourier(self.sums)[:] += change.reshape(-1)[: body.first_phonon]
        if self._projector:
            self._projector.project(body.phonon_rows(change))

    def project_change(
        self, operator: Operator, f: np.ndarray, drive: Drive, out: np.ndarray
    ) -> None:
        """Write Q f to `out`, which may be empty, and add it to the sums on the way."""
        onto = self._projector.onto(f) if self._projector else None
        self._of_fourier(self.sums)[:] += operator.change(f, drive, out, shifted=True, onto=onto)

    def correct(self, operator: Operator, z: np.ndarray) -> None:
        """Add to z the moment system's solution, for what z leaves of all that was projected."""
        if (body := self._state.body).phonons:
            self.project_change(operator, z, body.undriven, z[:0])
        amounts = self.amounts()
        if body.fourier:
            body.fourier.add(z, self._of_fourier(amounts) * body.fourier.network.capacity_ratios)
        if self._projector:
            self._projector.add(body.phonon_rows(z), amounts)

    def amounts(self) -> np.ndarray:
        right = self._nodes.collect(self.sums)
        return self._nodes.spread(self._solve(right.ravel()).reshape(right.shape))

    def _of_fourier(self, values: np.ndarray) -> np.ndarray:
        """Pick, from values by (held node, moment), the own temperatures under Fourier's law."""
        return values[self._first :][: self._state.body.first_phonon, 0]

    def _traits(self, phonons: PhononMoments | None) -> np.ndarray:
        """Return by own node its volume, its medium and its mean half step along each axis.

        Under Fourier's law, the medium is minus one less the number of its connected part.
        """
        body = self._state.body
        traits = np.zeros((len(self.sums), 2 + body.geometry.dimensions * bool(phonons)))
        if phonons:
            traits[: self._first] = phonons.traits()
        own = traits[self._first :][: body.first_phonon]
        own[:, 0], own[:, 1] = 1, -1 - self._parts.of_cell[: body.first_phonon]
        traits = self._nodes.collect(traits)
        traits[:, 1:] /= traits[:, :1]
        traits[:, 0], traits[:, 1] = traits[:, 0] / body.subdomain.angles.size, traits[:, 1].round()
        return traits

    def _solver(self, matrix: Entries) -> Solver:
        coarse, nodes, design = self._coarse, self._nodes, self._design
        if not self._is_shared and not len(nodes.own):
            return lambda right: right
        if not self._is_shared and design.is_direct:
            return direct_solver(
                matrix, self._moments, coarse.positions(nodes.own), coarse.on_seam(nodes.own)
            )
        from pardist._solvers.linear.preconditioner import algebra, multigrid, petsc

        tools = (
            petsc.PetscAlgebra(self._state.team, nodes.first)
            if self._is_shared
            else algebra.Algebra()
        )
        rows = algebra.compressed(
            matrix, len(nodes.own) * self._moments, nodes.count * self._moments
        )
        del matrix  # before the levels take their memory
        if self._moments == 1:
            return tools.v_cycle(rows)
        return multigrid.multigrid_solver(
            tools, rows, self._moments, may_thin=design.may_thin, is_viscous=design.is_viscous
        )

    def _ties(self, matrix: Entries, traits: np.ndarray) -> Entries:
        """Tie what no wall holds at one node. The answer is then right up to a constant."""
        parts, plan, own = self._parts, self._state.plan, self._nodes.own
        medium, offset = traits[:, 1].astype(int), self._nodes.first * self._moments
        part = np.where(medium < 0, -1 - medium, self._coarse.parts(own))
        firsts = np.full(parts.count, np.iinfo(np.int64).max)
        np.minimum.at(firsts, part, own)
        is_first = own == np.min(self._state.team.allgather(firsts), axis=0)[part]
        is_loose = np.zeros((len(own), self._moments), bool)
        kinds = np.column_stack([parts.is_floating, parts.is_free])[:, : self._moments]
        is_loose[:, : kinds.shape[1]] = kinds[part] & is_first[:, None]
        flows = np.array([m.bands.capacity.sum() * m.bands.speed.max() for m in plan.phonons] + [0])
        crossing = traits[:, 0] * flows[medium.clip(-1)] / plan.geometry.size.max()
        crossing = crossing.repeat(self._moments)
        is_diagonal = matrix.rows + offset == matrix.columns
        diagonal = np.bincount(matrix.rows[is_diagonal], matrix.values[is_diagonal], len(crossing))
        firm = np.maximum(diagonal, _FIRM_TIE * crossing)
        # A lone cell under Fourier's law has links only to itself, which cancel, or none at all.
        links = np.bincount(matrix.rows, np.abs(matrix.values), len(firm))
        firm = np.where(crossing > 0, firm, links / 2 + (links == 0))
        faint = _FAINT_TIE * crossing  # which also holds a group that has no bands
        rows = np.arange(len(firm), dtype=matrix.columns.dtype)
        return Entries(np.where(is_loose.ravel(), firm, faint), rows, rows + offset)


def _owners(coarse: CoarseGrid, subdomain: Subdomain, nodes: np.ndarray) -> np.ndarray:
    """Return each node's rank. It lies with its first cell; a block's ranks each take a slab."""
    firsts = coarse.first_cells(nodes)
    return subdomain.owners(firsts) * subdomain.angles.size + subdomain.slab(firsts)


def _petsc_serves(state: State) -> bool:
    """Tell whether PETSc works on every rank. If not, only a case that asks for it is refused."""
    fault = next(filter(None, state.team.allgather(petsc_fault())), "")
    if fault and state.plan.case.parallel.moment_solver == "petsc":
        message = f"PETSc cannot be used: {fault}; repair it, or remove parallel.moment_solver"
        raise state.team.shared(RunError(message))
    if fault:
        state.note(f"one rank solves the moments, as PETSc cannot be used: {fault}")
    return not fault


def _fourier_rows(block: FourierBlock, shift: float, places: np.ndarray, moments: int) -> Entries:
    """Return the block's network. `places` has the row and the column of each temperature."""
    if not block.subdomain.angles.is_root:
        return Entries(np.empty(0), *places[:, :0])
    network, own = block.network.matrix(), places[:, : block.mesh.size]
    unused = (own[..., None] + np.arange(1, moments, dtype=own.dtype)).reshape(2, -1)
    found = [
        Entries(network.data, places[0, network.row], places[1, network.col]),
        Entries(shift * block.capacities * block.network.capacity_ratios, *own),
        Entries(np.ones(unused.shape[1]), *unused),
    ]
    return joined(found)


def _interface_planes(body: Body) -> list[np.ndarray] | None:
    """Tell along each axis whether phonons meet a flat interface anywhere just below each index."""
    if not body.phonons:
        return None
    mesh, found = body.phonons.mesh, []
    for axis, count in enumerate(mesh.geometry.cells):
        faces = mesh.walls.is_between_media & (mesh.walls.axis == axis)
        is_flat = (np.abs(mesh.facets.normal[axis]) > _FLAT) & (mesh.facets.way < 0)
        above = np.r_[
            mesh.indices_of(mesh.walls.cell[faces])[axis] + mesh.walls.end[faces],
            mesh.facets.indices[axis, 0, is_flat],
        ]
        own = np.bincount(above % count, minlength=count)
        found.append(body.subdomain.space.sum(own) > 0)
    return found
