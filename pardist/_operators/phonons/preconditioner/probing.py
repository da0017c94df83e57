"""The moment matrix, by applying the scheme itself. So it holds the true walls and holes.

Nodes of one colour lie too far apart to reach the same row, so one step serves them all. A few
directions and bands will do, and the angle groups divide the steps among them.
"""

import math
from collections.abc import Iterator

import numpy as np

from pardist._materials.merged_composite import MergedComposite
from pardist._operators.moments.space import Beyond
from pardist._operators.moments.sparse_entries import Entries
from pardist._operators.phonons.equations import PhononEquations
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.phonons.preconditioner.basis import MomentBasis, by_free_path
from pardist._operators.phonons.preconditioner.projector import Projector
from pardist._operators.phonons.rows import Ordinates
from pardist._operators.records import AtContacts, BlockDrive, Stepping
from pardist._physics.quadrature import Directions, quadrature

_NOISE = {8: 1e-13, 4: 1e-6}  # by the bytes of a number
_BANDS = 4  # that a medium is merged into, or as many as it has groups; more save no calls


class Prober:
    """A block's equations on a few directions and bands, all of which each rank holds.

    The rows of the entries that it yields count the moments of the block's nodes, from zero.
    """

    def __init__(
        self,
        equations: PhononEquations,
        stepping: Stepping,
        bases: list[MomentBasis],
        node_of_cell: np.ndarray,
    ) -> None:
        self._angles = equations.gas.subdomain.angles
        self._equations, self._bases = _simplified(equations, bases)
        self._gas = gas = self._equations.gas
        self._stepping = stepping
        self._node_of_cell = node_of_cell
        self._contact_cells = gas.faces.cell[gas.borders.contacts]
        on_faces = np.zeros(len(gas.faces.cell))
        heating, gradient = np.zeros(gas.mesh.rows), np.zeros(gas.mesh.geometry.dimensions)
        self._undriven = BlockDrive(on_faces, on_faces, heating, gradient, is_on=False)

    def by_moments(
        self, is_lit: np.ndarray, reaching: np.ndarray, beyond: Beyond, precision: type
    ) -> Iterator[Entries]:
        """Yield this rank's part in the columns of the phonons' moments.

        By (colour, node), `is_lit` tells whether the node has that colour, and `reaching` has the
        number of the one that has it and reaches this one, or -1.
        """
        projector = Projector(self._gas, self._bases, self._node_of_cell, precision)
        f = self._gas.distribution(precision)
        nodes, moments = projector.sums.shape
        cold_contacts = np.zeros(len(self._contact_cells))
        probes = list(np.ndindex(len(reaching), moments))
        for colour, moment in probes[self._angles.rank :: self._angles.size]:
            lit_cells = np.flatnonzero(is_lit[colour, self._node_of_cell])
            projector.add(f, np.tile(np.eye(moments)[moment], (nodes, 1)), lit_cells)
            contact_flows = self._apply(f, cold_contacts, projector)
            f[lit_cells] = 0

            is_reached = reaching[colour] >= 0
            columns = reaching[colour] * moments + moment
            # What symmetry cancels is left as round-off, which would only fill the matrix.
            sizes = np.where(is_reached[:, None], np.abs(projector.sums), 0)
            rows = np.flatnonzero(sizes > _NOISE[f.itemsize] * sizes.max(axis=1, keepdims=True))
            values = -projector.sums.flat[rows]
            yield Entries(values, rows.astype(columns.dtype), columns[rows // moments])

            beside = self._node_of_cell[self._contact_cells]
            felt = is_reached[beside]
            yield Entries(-contact_flows[felt], beyond.rows[felt], columns[beside[felt]])

    def by_contacts(self, beyond: Beyond) -> Iterator[Entries]:
        """Yield the columns of the temperatures beyond the contacts.

        A contact reaches only its own cell, so one step serves a contact of each cell.
        """
        gas = self._gas
        touching, which = np.unique(self._contact_cells, return_inverse=True)
        lone_node = np.zeros(gas.mesh.size, int)  # each of those cells has one; the rest share one
        lone_node[touching] = 1 + np.arange(len(touching))
        projector = Projector(gas, self._bases, lone_node, float)
        f = gas.distribution()
        moments = projector.sums.shape[1]
        waiting = np.arange(len(which))
        # All blocks take as many steps, as each step fetches the halo.
        for _ in range(int(gas.subdomain.space.largest(np.bincount(which)))):
            chosen = waiting[np.unique(which[waiting], return_index=True)[1]]
            waiting = np.setdiff1d(waiting, chosen)
            temperatures = np.zeros(len(which))
            temperatures[chosen] = 1
            contact_flows = self._apply(f, temperatures, projector)

            cells = self._contact_cells[chosen]
            beside = self._node_of_cell[cells, None] * moments + np.arange(moments)
            rows = np.column_stack([beside, beyond.rows[chosen]])
            gains = np.column_stack([projector.sums[lone_node[cells]], contact_flows[chosen]])
            terms = zip(beyond.columns[:, chosen], beyond.weights[:, chosen], strict=True)
            for columns, weights in terms:
                acts = weights != 0
                values = -gains[acts] * weights[acts, None]
                yield Entries(values.ravel(), rows[acts].ravel(), columns[acts].repeat(1 + moments))

    def _apply(self, f: np.ndarray, at_contacts: np.ndarray, onto: Projector) -> np.ndarray:
        """Make the projector's sums those of Q f, and return the flows at the contacts."""
        onto.sums[:] = 0
        contacts = AtContacts(at_contacts, np.zeros(len(at_contacts)))
        return self._equations.residual(
            self._stepping, f, self._undriven, contacts, None, onto, shifted=True
        )


def _simplified(
    equations: PhononEquations, bases: list[MomentBasis]
) -> tuple[PhononEquations, list[MomentBasis]]:
    """Return the equations on few directions and bands, and the bases on those bands."""
    gas, geometry = equations.gas, equations.gas.mesh.geometry
    into = [np.arange(len(basis.bands)) for basis in bases]
    if not equations.borders:  # local properties are tabulated for the bands as they are
        into = [_merging(basis) for basis in bases]
    azimuthal = 16 if geometry.case.angles.space == "circle" else 8
    few = {"polar": 4, "azimuthal": azimuthal, "rule": "half-range"}
    rule = quadrature(geometry.case.angles.model_copy(update=few), geometry.dimensions)
    directions = [Directions([rule] * (each.max() + 1)) for each in into]
    subdomain = gas.subdomain.with_all_directions()
    composite = MergedComposite(gas.composite, into, directions)
    ordinates = Ordinates.split_evenly(directions, subdomain.angles)
    simple = PhononGas(gas.mesh, subdomain, composite, ordinates, gas.around)
    every = zip(bases, simple.media, into, strict=True)
    return equations.on(simple), [basis.merged(medium.bands, each) for basis, medium, each in every]


def _merging(basis: MomentBasis) -> np.ndarray:
    """Return the band that each is merged into. None of those spans two groups of the basis."""
    bands, groups = basis.bands, len(basis.members)
    if not bands.is_isotropic:  # a few that are slow along some axis may then make most of a flux
        return np.arange(len(bands))
    count = groups * math.ceil(_BANDS / groups)
    into = by_free_path(bands, count)
    into[bands.speed.argmax()] = count  # the fastest stays as it is, as it sets the half steps
    _, first, into = np.unique(into, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[into]  # in their present order
