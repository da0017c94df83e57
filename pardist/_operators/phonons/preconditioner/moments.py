"""The phonons' rows of the moment system: the scheme, projected on moments and a coarse grid."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pardist._grid.geometry import Geometry
from pardist._kernels.tables import Projection
from pardist._operators.moments.nodes import Nodes
from pardist._operators.moments.space import Beyond, BlockMoments, MomentSpace, Traits
from pardist._operators.moments.sparse_entries import Entries, index_type, joined, summed
from pardist._operators.phonons.coefficients import CENTRE
from pardist._operators.phonons.equations import PhononEquations
from pardist._operators.phonons.preconditioner.basis import MomentBasis
from pardist._operators.phonons.preconditioner.probing import Prober
from pardist._operators.phonons.preconditioner.projector import Projector
from pardist._operators.phonons.preconditioner.stand_in import StandIn
from pardist._operators.records import AtContacts, BlockDrive, Stepping, outwards

_LAYERS_AMONG_GRAINS = 2  # each is probed by itself, and more save no calls


class PhononMoments(BlockMoments):
    """A temperature and a flux for each group of bands, in each coarse cell."""

    def __init__(
        self,
        equations: PhononEquations,
        stepping: Stepping,
        space: MomentSpace,
    ) -> None:
        self._equations = equations
        self._gas = gas = equations.gas
        self._stepping = stepping
        self._space = space
        self._row_steps, cell_steps = equations.spacings.half_steps(stepping)
        self._bases = []
        for number, medium, half_step in zip(gas.numbers, gas.media, cell_steps, strict=True):
            room = gas.mesh.geometry.size  # at which walls end a flight: the box, or a neck in it
            if gas.mesh.geometry.holes and len(medium.bands) > 1:
                room = np.minimum(room, gas.around(number).narrow.min())
            basis = MomentBasis.of(medium.bands, room, space.groups, half_step, stepping.shift)
            self._bases.append(basis)
        coarse_cells = space.coarse.nodes(gas.mesh.indices, np.zeros_like(space.parts))
        layer, self._layers = gas.packed_layers(coarse_cells, _LAYERS_AMONG_GRAINS)
        nodes = space.coarse.nodes(gas.mesh.indices, space.parts, layer)
        self.held, self._node_of_cell = np.unique(nodes, return_inverse=True)
        self._projector = Projector(gas, self._bases, self._node_of_cell, space.precision)
        self.sums = self._projector.sums

    @cached_property
    def _stand_in(self) -> StandIn:
        """The stand-in, which is made late so as not to add to the peak memory of set-up."""
        return StandIn(self._equations, self._bases, self._projector)

    def projection(self, rows: np.ndarray) -> Projection:
        return self._projector.projection(rows)

    def project(self, residual: np.ndarray) -> None:
        self._projector.project(residual)

    def project_response(
        self,
        equations: PhononEquations,
        stepping: Stepping,
        rows: np.ndarray,
        drive: BlockDrive,
        contacts: AtContacts,
    ) -> np.ndarray:
        if self._space.has_stand_in:
            return self._stand_in.project_response(stepping, rows, drive, contacts)
        return super().project_response(equations, stepping, rows, drive, contacts)

    def add(self, equations: PhononEquations, rows: np.ndarray, amounts: np.ndarray) -> None:
        self._projector.add(rows, amounts)

    def entries(self, nodes: Nodes, first: int, beyond: Beyond | None) -> Entries:
        space = self._space
        sources = space.coarse.sources(self.held, self._layers, is_straight=space.is_straight)
        reaching = np.full(sources.shape, -1, index_type(nodes.count * space.moments))
        reaching[sources >= 0] = nodes.numbers(sources[sources >= 0])
        first_row = first * space.moments
        contacts = Beyond.none()
        if beyond:
            contacts = beyond._replace(rows=beyond.rows - first_row)
        stepping = replace(self._stepping, is_straight=space.is_straight)
        prober = Prober(self._equations, stepping, self._bases, self._node_of_cell)
        parts = list(prober.by_moments(sources == self.held, reaching, contacts, space.precision))
        if beyond and self._gas.subdomain.angles.is_root:
            parts += prober.by_contacts(contacts)
        entries = joined(parts)
        entries.rows[:] += first_row
        return entries

    def traits(self) -> Traits:
        gas, mesh = self._gas, self._gas.mesh
        volumes = mesh.open_volumes()
        steps = self._row_steps[CENTRE, self._equations.spacings.of_visit[mesh.cell_visits]]
        volume = np.bincount(self._node_of_cell, volumes, len(self.held))
        step_sums = summed(self._node_of_cell, volumes[:, None] * steps, len(self.held))
        medium = np.empty(len(self.held), int)
        medium[self._node_of_cell] = mesh.medium[: mesh.size]
        flights = [each.bands.capacity.sum() * each.bands.speed.max() for each in gas.media]
        return Traits(
            volume=volume,
            medium=np.array(gas.numbers)[medium],
            part=self._space.coarse.parts(self.held),
            flight=np.array(flights)[medium],
            half_steps=step_sums.T / volume,
        )

    def closure(self, nodes: Nodes, traits: Traits) -> Entries:
        """Return the viscosity of normal scattering: a Laplacian of each medium's fluxes."""
        if not any(medium.bands.normal_rate.any() for medium in self._gas.media):
            return joined([])
        geometry = self._gas.mesh.geometry
        ways = np.ndindex(geometry.dimensions, 2)
        return joined([part for way in ways for part in self._shear(geometry, nodes, traits, *way)])

    def _shear(
        self, geometry: Geometry, nodes: Nodes, traits: Traits, axis: int, end: int
    ) -> Iterator[Entries]:
        """Yield the links from each own node to the next one way."""
        coarse, moments = self._space.coarse, self._space.moments
        offset = outwards(end) * np.eye(geometry.dimensions, dtype=int)[axis]
        others, is_inside = coarse.shifted(nodes.own, offset)
        others = np.where(np.isin(traits.medium, self._gas.numbers), others, nodes.own)
        numbers = nodes.first + np.arange(len(nodes.own))
        here = np.column_stack([numbers, traits.volume, traits.medium, traits.half_steps[axis]])
        # Each of these goes by (this node or the other, link).
        numbers, volumes, media, steps = np.array([here, nodes.fetch(others, here)]).transpose(
            2, 0, 1
        )
        widths = np.array([coarse.widths(nodes.own, axis), coarse.widths(others, axis)])
        area_per_length = (volumes / widths).min(axis=0) / widths.mean(axis=0)
        space = geometry.case.angles.space
        for medium, basis in zip(self._gas.numbers, self._bases, strict=True):
            within = is_inside & (media == medium).all(axis=0)
            viscosities = basis.viscosities(space, axis, steps.mean(axis=0)[within])
            shear = (area_per_length[within, None] * viscosities).ravel()
            near, far = numbers[:, within, None].astype(int) * moments + np.arange(moments)
            rows = near.ravel() - nodes.first * moments
            yield Entries(shear, rows, near.ravel())
            yield Entries(-shear, rows, far.ravel())
