"""Walls and interfaces at their own temperatures, where properties follow those.

Around a face's temperature T, a band's value a stands for the temperature T + (a - phi) / s, where
phi is its equilibrium there and s the slope of that. Interfaces link those temperatures, with
conductances that grow by the lesser s of each two bands. So energy is conserved, and an equilibrium
stays one at any temperature.
"""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pardist._grid.geometry import CONTACT
from pardist._kernels.tables import Facets, Walls
from pardist._operators.phonons.bins import Bins
from pardist._physics.arithmetic import inverse
from pardist._physics.warming import curves_of

if TYPE_CHECKING:
    from pardist._operators.phonons.block import PhononBlock


class Warmth(NamedTuple):
    """The temperatures around which a block of phonons is linear."""

    bins: Bins
    faces: np.ndarray  # in kelvin
    resistances: np.ndarray  # of the half cell beyond each contact
    reference: float


class WarmBorders:
    """The tables of a block's borders at some temperatures, and what those emit by band."""

    def __init__(self, block: "PhononBlock", warmth: Warmth) -> None:
        self._faces, self._borders, self._count = block.faces, block.borders, len(block.walls.cell)
        medium, walls = block.mesh.medium[block.faces.cell], slice(self._count)
        self._rise = warmth.faces - warmth.reference
        self._phi, self._slopes = curves_of(block.media, medium, warmth.faces, warmth.reference)
        self._flows = block.meters.conductance[medium[walls], :, block.walls.axis]
        self._one_way = (self._flows * self._slopes[walls]).sum(axis=1)
        self._absorbed = block.mesh.geometry.absorbed(block.walls.kind, self._one_way)
        self._resistances = np.zeros(len(medium))
        self._resistances[block.borders.contacts] = warmth.resistances
        self._kinds, self._cold_returns = block.closures.bare_contacts
        self._between = np.flatnonzero(self._kinds >= 0)

    def walls(self, walls: Walls) -> Walls:
        contact = np.where(self._kinds >= 0, np.cumsum(self._kinds >= 0) - 1, -1)
        return walls._replace(returned=1 - self._absorbed, contact=contact, returns=self._returns)

    def facets(self, facets: Facets) -> Facets:
        resistance = self._resistances[self._count :][: len(facets.law)]
        return facets._replace(resistance=resistance, growth=self._slopes[self._count :])

    def by_band(self, emission: np.ndarray, given: np.ndarray) -> np.ndarray:
        """Return what each (face, band) emits beyond the `emission` of fixed properties.

        That holds the `given` fluxes, and the temperatures of sinks.
        """
        faces, walls, own = self._faces, slice(self._count), self._between
        phi, slopes, rise = self._phi, self._slopes, self._rise
        found = phi / slopes - rise[:, None]  # which is all that a facet needs
        sink = self._sinks(emission, given)
        black = (phi + slopes * (sink - rise)[:, None])[walls] * self._absorbed[:, None]
        put_in = (given[walls] / self._one_way)[:, None] * slopes[walls]
        found[walls] = black + put_in - emission[walls, None]
        is_contact = (faces.kind[own] == CONTACT)[:, None]
        sides = phi[own], np.where(is_contact, rise[own, None], phi[self._borders.partner[own]])
        found[own] = phi[own] - np.einsum("fisj,sfj->fi", self._returns, sides)
        return found

    def in_kelvin(self, emission: np.ndarray, given: np.ndarray, rises: np.ndarray) -> np.ndarray:
        """Return the emission for a probe, which takes the walls to absorb as at the reference.

        `rises` are those of the faces' temperatures.
        """
        walls, corrected = slice(self._count), emission.copy()
        from_sinks = self._absorbed * self._sinks(emission, given)[walls]
        returned = (self._faces.absorbed[walls] - self._absorbed) * rises[walls]
        corrected[walls] = from_sinks + returned + given[walls] / self._one_way
        return corrected

    def _sinks(self, emission: np.ndarray, given: np.ndarray) -> np.ndarray:
        """Return the temperature of each face's sink, above the reference."""
        return (emission - given * inverse(self._faces.conductance)) * inverse(self._faces.absorbed)

    @cached_property
    def _returns(self) -> np.ndarray:
        """By (face, band, side, band): what a band emits for each unit that arrives in another."""
        own, is_contact = self._between, self._faces.kind[self._between] == CONTACT
        slopes = self._slopes[own]
        sides = np.stack([slopes, self._slopes[self._borders.partner[own]]], axis=1)
        limits = np.where(is_contact[:, None, None] & np.c_[[False, True]], np.inf, sides)
        links = self._cold_returns[self._kinds[own]]
        links = links * np.minimum(slopes[:, :, None, None], limits[:, None])
        kept = 1 - links.sum(axis=(2, 3)) / slopes
        # A contact's face is a node between the bands and the cell beyond. Eliminate it.
        to_face = links[:, :, 1, 0] * is_contact[:, None]
        pulls = to_face * self._flows[own] * self._resistances[own, None]
        share = 1 / (1 + pulls.sum(axis=1))
        links[:, :, 0] += share[:, None, None] * to_face[:, :, None] * pulls[:, None]
        links[:, :, 1] *= share[:, None, None]
        links /= np.where(np.isinf(limits), 1, sides)[:, None]
        links[:, :, 0] += kept[:, :, None] * np.eye(kept.shape[1])
        return links
