"""Fourier's law in the moment system. Each cell is a node, which uses only its first moment."""

import numpy as np

from pardist._operators.fourier.equations import FourierEquations
from pardist._operators.moments.nodes import Nodes
from pardist._operators.moments.space import Beyond, BlockMoments, MomentSpace, Traits
from pardist._operators.moments.sparse_entries import Entries, index_type, joined


class FourierMoments(BlockMoments):
    """The network's own matrix, whose unknowns are temperatures."""

    def __init__(self, equations: FourierEquations, shift: float, space: MomentSpace) -> None:
        self._solid = solid = equations.conductor
        self._network = equations.network
        self._shift = shift
        self._space = space
        # Each row is a part by itself, so that none is merged with another.
        self.held = space.coarse.nodes(solid.mesh.indices, space.part_count + solid.keys)
        self.sums = np.zeros((len(self.held), space.moments))

    def beyond(self, nodes: Nodes, first: int) -> Beyond | None:
        solid = self._solid
        if not solid.has_contacts:
            return None
        rows, columns = self._places(nodes, first)
        taking = solid.contact_rows[0]
        return Beyond(rows[taking], columns[solid.contact_rows], solid.contacts.weights)

    def entries(self, nodes: Nodes, first: int, beyond: Beyond | None) -> Entries:
        solid = self._solid
        rows, columns = self._places(nodes, first)
        if not solid.subdomain.angles.is_root:
            return joined([])
        network = self._network.matrix()
        conduction = Entries(network.data, rows[network.row], columns[network.col])
        rows, columns = rows[: solid.mesh.size], columns[: solid.mesh.size]
        stored = self._shift * solid.capacities * self._network.capacity_ratios
        unused = [
            Entries(np.ones(len(rows)), rows + moment, columns + moment)
            for moment in range(1, self._space.moments)
        ]
        return joined([conduction, Entries(stored, rows, columns), *unused])

    def traits(self) -> Traits:
        mesh = self._solid.mesh
        is_own = np.arange(mesh.rows) < mesh.size
        parts = np.pad(self._space.parts, (0, mesh.rows - mesh.size))
        no_half_steps = np.broadcast_to(0.0, (mesh.geometry.dimensions, mesh.rows))
        return Traits(is_own.astype(float), mesh.medium, parts, np.zeros(mesh.rows), no_half_steps)

    def project(self, residual: np.ndarray) -> None:
        self.sums[: self._solid.mesh.size, 0] += self._solid.unknowns(residual)

    def add(self, equations: FourierEquations, rows: np.ndarray, amounts: np.ndarray) -> None:
        temperatures = amounts[: self._solid.mesh.size, 0]
        self._solid.add(rows, temperatures * equations.network.capacity_ratios)

    def _places(self, nodes: Nodes, first: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the row and the column of each held temperature."""
        moments = self._space.moments
        integer = index_type(nodes.count * moments)
        rows = (first + np.arange(len(self.held))) * moments
        return rows.astype(integer), (nodes.numbers(self.held) * moments).astype(integer)
