"""Walls and interfaces at their own temperatures, where properties follow those.

Around a face's temperature T, a band's value a stands for the temperature T + (a - phi) / s, where
phi is its equilibrium there and s the slope of that. Interfaces link those temperatures, with
conductances that grow by the lesser s of each two bands. So energy is conserved, and an equilibrium
stays one at any temperature.
"""

from typing import NamedTuple

import numpy as np

from pardist._grid.boundary import CONTACT
from pardist._kernels.tables import OTHER_SIDE, SAME_SIDE, Facets, Walls
from pardist._operators.phonons.bins import Bins
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.records import BlockDrive
from pardist._physics.arithmetic import inverse
from pardist._physics.media import equilibria_of


class OperatingPoint(NamedTuple):
    """The temperatures around which a block of phonons is linear, in kelvin."""

    reference: float
    cells: np.ndarray
    bins: Bins
    before_faces: np.ndarray  # of the phonons at each face
    faces: np.ndarray  # the same, drawn towards any sink
    resistances: np.ndarray  # of the half cell beyond each contact


class LinearisedBorders:
    """The tables of a block's borders at an operating point, and what those emit by band."""

    def __init__(self, gas: PhononGas, point: OperatingPoint) -> None:
        self.point = point
        self._faces = gas.faces
        self._partner = gas.borders.partner
        self._walls = walls = gas.borders.emitters
        self._face_count = len(gas.walls.cell)
        self._facets = slice(self._face_count, None)
        medium = gas.mesh.medium[gas.faces.cell]
        self._rise = point.faces - point.reference
        self._phi, self._slopes = equilibria_of(gas.media, medium, self._rise)
        self._flows = gas.closures.band_flows
        self._one_way = (self._flows * self._slopes[walls]).sum(axis=1)
        self._absorbed = gas.closures.absorbed_of(self._one_way)
        self._resistances = np.zeros(len(medium))
        self._resistances[gas.borders.contacts] = point.resistances
        self._series = gas.closures.series
        kinds, at_reference = gas.closures.bare_contacts
        self._between_media = np.flatnonzero(kinds >= 0)
        self._returns = self._warmed(at_reference[kinds[self._between_media]])

    def walls(self, walls: Walls) -> Walls:
        contact = np.full(len(walls.cell), -1)
        contact[self._between_media] = np.arange(len(self._between_media))
        returned = 1 - self._absorbed[: self._face_count]
        return walls._replace(returned=returned, contact=contact, returns=self._returns)

    def facets(self, facets: Facets) -> Facets:
        resistance = self._resistances[self._facets][: len(facets.law)]
        growth, absorbed = self._slopes[self._facets], self._absorbed[self._face_count :]
        return facets._replace(resistance=resistance, growth=growth, absorbed=absorbed)

    def by_band(self, drive: BlockDrive) -> np.ndarray:
        """Return what each (face, band) emits, beyond the emission of fixed properties."""
        phi, slopes, rise = self._phi, self._slopes, self._rise
        walls, between = self._walls, self._between_media
        more = phi / slopes - rise[:, None]  # which is all that an interface's facet needs

        sinks, given = self._sinks_and_fluxes(drive)
        at_sinks = phi[walls] + slopes[walls] * (sinks - rise[walls])[:, None]
        put_in = (given / self._one_way)[:, None] * slopes[walls]
        more[walls] = at_sinks * self._absorbed[:, None] + put_in - drive.emission[walls, None]

        is_contact = self._faces.kind[between] == CONTACT
        across = np.where(is_contact[:, None], rise[between, None], phi[self._partner[between]])
        returned = np.einsum("fisj,sfj->fi", self._returns, (phi[between], across))
        more[between] = phi[between] - returned
        return more

    def emission_in_kelvin(self, drive: BlockDrive) -> np.ndarray:
        """Return the emission for a probe, which takes walls to absorb as at the reference."""
        walls = self._walls
        sinks, given = self._sinks_and_fluxes(drive)
        arriving = self.point.before_faces[walls] - self.point.reference
        returned = (self._faces.absorbed[walls] - self._absorbed) * arriving
        return self._absorbed * sinks + returned + given / self._one_way

    def _sinks_and_fluxes(self, drive: BlockDrive) -> tuple[np.ndarray, np.ndarray]:
        """Return for each wall face its sink's rise in temperature, and its given flux."""
        faces = self._faces[self._walls]
        given = drive.injected[self._walls] * inverse(faces.area)
        from_sinks = drive.emission[self._walls] - given * inverse(faces.conductance)
        return from_sinks * inverse(faces.absorbed), given

    def _warmed(self, returns: np.ndarray) -> np.ndarray:
        """Return by (face, band, side, band) what a band emits for a unit that arrives in another.

        `returns` are the same at the reference temperature, with no resistances.
        """
        faces = self._between_media
        is_contact = self._faces.kind[faces] == CONTACT
        slopes = self._slopes[faces]
        both_sides = np.stack([slopes, self._slopes[self._partner[faces]]], axis=1)
        both_sides[is_contact, OTHER_SIDE] = np.inf  # Fourier's law sets no limit
        links = returns * np.minimum(slopes[:, :, None, None], both_sides[:, None])
        crossing = (links[:, :, OTHER_SIDE].sum(axis=2) * self._flows[faces]).sum(axis=1)
        links[:, :, OTHER_SIDE] /= (1 + self._series[faces] * crossing)[:, None, None]
        kept = 1 - links.sum(axis=(2, 3)) / slopes

        # A contact's face is a node between the bands and the cell beyond. Eliminate it.
        to_face = np.where(is_contact[:, None], links[:, :, OTHER_SIDE, 0], 0)
        pulls = to_face * self._flows[faces] * self._resistances[faces, None]
        share = 1 / (1 + pulls.sum(axis=1))
        links[:, :, SAME_SIDE] += share[:, None, None] * to_face[:, :, None] * pulls[:, None]
        links[:, :, OTHER_SIDE] *= share[:, None, None]

        both_sides[is_contact, OTHER_SIDE] = 1  # what comes from there is a temperature already
        links /= both_sides[:, None]
        links[:, :, SAME_SIDE] += kept[:, :, None] * np.eye(kept.shape[1])
        return links
