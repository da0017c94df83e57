"""The powers in a network of Fourier's law, and what is read from them."""

from dataclasses import dataclass

import numpy as np

from pardist._operators.fourier.conductor import Conductor
from pardist._operators.law import Flows
from pardist._operators.records import outwards


@dataclass(frozen=True)
class FourierFlows(Flows):
    """The power along each edge, and that in through each wall face."""

    conductor: Conductor
    edges: np.ndarray
    walls: np.ndarray

    def wall_flux(self) -> np.ndarray:
        return self.walls / self.conductor.faces.area

    def gains(self) -> np.ndarray:
        solid = self.conductor
        lower, upper = solid.circuit.edges.rows
        gains = solid.by_own_row(upper, self.edges) - solid.by_own_row(lower, self.edges)
        gains += solid.by_own_row(solid.faces.cell, self.walls)
        return gains + solid.from_contacts(self.contacts)

    def cell_flux(self) -> np.ndarray:
        solid, circuit = self.conductor, self.conductor.circuit
        wall_axis, wall_end = np.divmod(circuit.walls.way, 2)
        contact_axis, contact_end = np.divmod(solid.contacts.way, 2)
        upwards_at_walls = -outwards(wall_end) * self.walls
        upwards_at_contacts = outwards(contact_end) * self.contacts
        flux = np.empty((solid.mesh.size, len(circuit.along)))
        for axis, edges in enumerate(circuit.along):
            lower, upper = circuit.edges.rows[:, edges]
            power = solid.by_own_row(lower, self.edges[edges])
            power += solid.by_own_row(upper, self.edges[edges])
            power += solid.by_own_row(solid.faces.cell, upwards_at_walls * (wall_axis == axis))
            power += solid.from_contacts(upwards_at_contacts * (contact_axis == axis))
            flux[:, axis] = power / 2 / solid.mesh.areas(np.arange(solid.mesh.size), axis)
        return flux

    def crossing_flux(self) -> np.ndarray:
        circuit = self.conductor.circuit
        edges = circuit.listed_interfaces.edge
        return self.edges[edges] / circuit.edges.area[edges]

    def side_flux(self) -> dict[int, np.ndarray]:
        solid, geometry = self.conductor, self.conductor.mesh.geometry
        powers = np.zeros((len(solid.media), len(geometry.sides)))
        walls = solid.circuit.walls
        sides = geometry.walls.side[walls.kind]
        on_side = sides >= 0
        np.add.at(
            powers, (solid.mesh.medium[walls.row[on_side]], sides[on_side]), self.walls[on_side]
        )
        for side in np.flatnonzero(geometry.periodic.repeat(2)).tolist():
            powers[:, side] += self._through_periodic(side)
        flux = solid.once(powers / geometry.side_areas)
        return {medium: flux[medium, :, None] for medium in solid.numbers}

    def band_flows(self, rows: np.ndarray) -> dict[int, np.ndarray]:
        solid, cells = self.conductor, self.conductor.cells
        volumes = solid.once(cells.geometry.sizes(cells.indices))
        flux = self.cell_flux()
        return {n: (volumes * (cells.medium == n))[None] @ flux for n in solid.numbers}

    def _through_periodic(self, side: int) -> np.ndarray:
        """Return by medium the power in through a periodic side."""
        solid, mesh = self.conductor, self.conductor.mesh
        axis, end = divmod(side, 2)
        outermost = mesh.geometry.outermost(side)
        edges = solid.circuit.along[axis]
        inner = solid.circuit.edges.rows[1 - end, edges]
        is_there = (inner < mesh.size) & (mesh.indices[axis, inner] == outermost)
        inwards = -outwards(end) * self.edges[edges][is_there]
        powers = np.bincount(mesh.medium[inner[is_there]], inwards, len(solid.media))

        taking = solid.contact_rows[0]
        from_outside = solid.contacts.way == 2 * axis + 1 - end
        is_there = from_outside & (mesh.indices[axis, taking] == outermost)
        media = mesh.medium[taking[is_there]]
        return powers + np.bincount(media, self.contacts[is_there], len(solid.media))
