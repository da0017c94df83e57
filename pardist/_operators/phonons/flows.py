"""The fluxes that one pass measures, and what is read from them."""

from dataclasses import dataclass

import numpy as np

from pardist._operators.law import Flows
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.records import outwards


@dataclass(frozen=True)
class PhononFlows(Flows):
    """The fluxes of `Work` in _kernels/tables.py. Those of faces are this angle group's part."""

    gas: PhononGas
    faces: np.ndarray  # (visit, axis)
    on_sides: np.ndarray  # (face on a side, band)
    facets: np.ndarray  # (side of a facet, band)

    def wall_flux(self) -> np.ndarray:
        walls = self.gas.walls
        inwards = -outwards(walls.end) * self.faces[walls.visit, walls.axis]
        on_walls = self.gas.subdomain.angles.sum_in_place(inwards)
        return np.concatenate([on_walls, self.facets.sum(axis=1)])

    def gains(self) -> np.ndarray:
        faces, size = self.gas.faces, self.gas.mesh.size
        return np.bincount(faces.cell, self.wall_flux() * faces.area, size)[:size]

    def cell_flux(self) -> np.ndarray:
        mesh = self.gas.mesh
        axes = np.arange(mesh.geometry.dimensions)[:, None]
        flux = (self.faces[mesh.face_visits, axes] * mesh.shares).mean(axis=2)
        cell, way, powers = self._through_facets()
        axis, end = np.divmod(way, 2)
        upwards = -outwards(end) * powers.sum(axis=1) / mesh.areas(cell, axis)
        np.add.at(flux, (cell, axis), upwards / 2)
        return self.gas.subdomain.angles.sum_in_place(flux)

    def crossing_flux(self) -> np.ndarray:
        return -self.wall_flux()[self.gas.borders.crossing]

    def side_flux(self) -> dict[int, np.ndarray]:
        gas, mesh, geometry = self.gas, self.gas.mesh, self.gas.mesh.geometry
        means = np.zeros((len(gas.media), len(geometry.sides), gas.ordinates.bands))
        cell, side = mesh.side_faces()
        axis, end = np.divmod(side, 2)
        share_of_side = mesh.areas(cell, axis) / geometry.side_areas[side]
        weights = -outwards(end) * share_of_side * mesh.shares[cell, axis, end]
        np.add.at(means, (mesh.medium[cell], side), weights[:, None] * self.on_sides)

        cell, way, powers = self._through_facets()
        outermost = np.array([geometry.outermost(side) for side in range(len(geometry.sides))])
        on_side = mesh.indices[way // 2, cell] == outermost[way]
        flux = powers[on_side] / geometry.side_areas[way[on_side], None]
        np.add.at(means, (mesh.medium[cell[on_side]], way[on_side]), flux)
        return {
            number: means[n, :, : len(gas.media[n].bands)] for n, number in enumerate(gas.numbers)
        }

    def band_flows(self, rows: np.ndarray) -> dict[int, np.ndarray]:
        return {number: self._band_flows(rows, n) for n, number in enumerate(self.gas.numbers)}

    def _band_flows(self, rows: np.ndarray, medium: int) -> np.ndarray:
        mesh, ordinates = self.gas.mesh, self.gas.ordinates
        bands, directions = self.gas.media[medium].bands, ordinates.directions[medium]
        volumes = np.where(mesh.medium[: mesh.size] == medium, mesh.open_volumes(), 0)
        integrals = ordinates.from_rows(volumes @ rows[: mesh.size])  # (octant, ordinate)
        band = directions.band[ordinates.held]
        odd_parts = (directions.signs.T @ integrals).T[: len(band)]  # (ordinate, axis)
        flows = odd_parts * directions.cosines[ordinates.held]
        flows *= directions.weights[ordinates.held, None]
        by_band = np.transpose([np.bincount(band, along, len(bands)) for along in flows.T])
        return bands.capacity[:, None] * bands.velocity[:, : by_band.shape[1]] * by_band

    def _through_facets(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return for facets on faces the cell, the way, and this rank's part in bands' powers."""
        mesh = self.gas.mesh
        cell = mesh.facet_rows[0]
        on_faces = np.flatnonzero((cell < mesh.size) & (mesh.facets.way[: len(cell)] >= 0))
        powers = self.facets[on_faces] * mesh.facets.area[on_faces, None]
        if not self.gas.subdomain.angles.is_root:  # each angle group has all of it
            powers[:] = 0
        return cell[on_faces], mesh.facets.way[on_faces], powers
