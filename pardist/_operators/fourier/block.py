"""One rank's solid that obeys Fourier's law: the flows in its network, and what is read of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pardist._kernels.tables import Drive
from pardist._materials.composite import Composite
from pardist._operators.fourier.mesh import FourierMesh
from pardist._operators.fourier.network import Network
from pardist._operators.records import Crossings, Links
from pardist._parallel.exchange import Exchange
from pardist._parallel.layout import Subdomain


@dataclass(frozen=True)
class Contacts:
    """Where this block's phonons meet Fourier's law, which may hold in the next block."""

    rows: np.ndarray  # (term, contact): whose temperatures act there
    weights: np.ndarray
    axis: np.ndarray  # -1 within a shared cell
    end: np.ndarray  # 1 if the row lies above the phonons

    @property
    def row(self) -> np.ndarray:
        """The row that takes each contact's flow."""
        return self.rows[0]

    def read(self, temperatures: np.ndarray) -> np.ndarray:
        return (self.weights * temperatures[self.rows]).sum(axis=0)


class Flows(NamedTuple):
    """The power along each edge, and that in through each wall face and each contact."""

    edges: np.ndarray
    walls: np.ndarray
    contacts: np.ndarray


class FourierBlock:
    """The temperatures of one block, in kelvin above a reference. All ranks make every call.

    They lie one after another in the first rows of a distribution. The first angle group keeps
    them, and the others hold zeros there, so that each counts once in a sum.

    Attributes:
        capacities: Of each own row.
        chords: The energy of each, over its rise in temperature; 1 while properties are fixed.
        measured: The flows at the last look ahead.
    """

    def __init__(
        self, mesh: FourierMesh, subdomain: Subdomain, composite: Composite, contacts: Contacts
    ) -> None:
        self.mesh, self.subdomain, self.contacts = mesh, subdomain, contacts
        self._composite, self.chords = composite, np.ones(1)
        self._media, geometry, own = composite.media, mesh.geometry, slice(mesh.size)
        with subdomain.everyone.together():
            self.network = network = Network(mesh, composite)
        self.faces, self.keys = network.faces, geometry.keys(mesh.indices, mesh.medium)
        owners = subdomain.owners(mesh.indices[:, mesh.size :])
        self._ghosts = Exchange(subdomain.space, self.keys[mesh.size :], owners, self.keys[own])
        self._has_lags = any(subdomain.space.allgather(len(network.lagging)))
        self._has_contacts = bool(composite.phonons)
        per_volume = np.array([medium.bands.capacity.sum() for medium in composite.media])
        volumes = geometry.sizes(mesh.indices[:, own]) * mesh.open_parts.volume[own]
        self.capacities = per_volume[mesh.medium[own]] * volumes

        edges = network.edges
        self._is_listed = edges.lower[network.at_interface] < mesh.size
        self._crossing = crossing = network.at_interface[self._is_listed]
        media = mesh.medium[[edges.lower[crossing], edges.upper[crossing]]]
        self.crossings = Crossings(media, edges.area[crossing], network.slant[self._is_listed])
        self.measured = Flows(
            *map(np.zeros_like, (edges.area, self.faces.area, 0.0 * contacts.row))
        )

    def temperature(self, f: np.ndarray) -> np.ndarray:
        return self.subdomain.angles.sum_in_place(f.reshape(-1)[: self.mesh.size].astype(float))

    def true_temperature(self, f: np.ndarray) -> np.ndarray:
        """Return the same, even where f holds the energies of a changing heat capacity."""
        return self.temperature(f) / self.chords

    def conduct_at(self, kelvin: np.ndarray, chords: np.ndarray) -> None:
        """Let the own rows conduct and store heat as at these temperatures, from now on."""
        every = np.concatenate([kelvin, self._ghosts.fetch(kelvin)])
        self.network, self.chords = Network(self.mesh, self._composite, every), chords
        self.faces = self.network.faces
        self._has_lags = any(self.subdomain.space.allgather(len(self.network.lagging)))

    def contact_temperatures(self, own: np.ndarray) -> np.ndarray:
        """Return what acts at each contact, from the temperatures of the own rows."""
        return self.contacts.read(np.concatenate([own, self._ghosts.fetch(own)]))

    def add(self, f: np.ndarray, amounts: np.ndarray) -> None:
        if self.subdomain.angles.is_root:
            f.reshape(-1)[: self.mesh.size] += amounts

    def with_ghosts(self, f: np.ndarray, drive: Drive) -> np.ndarray:
        """Return the temperature of every row."""
        own = self.true_temperature(f)
        return np.concatenate([own, self._ghosts.fetch(own) + drive.ghost_offsets])

    def flows(self, temperatures: np.ndarray, drive: Drive, contacts: np.ndarray) -> Flows:
        """Return the flows, given what comes in through the contacts."""
        network, edges, faces = self.network, self.network.edges, self.faces
        along = edges.conductance * (temperatures[edges.lower] - temperatures[edges.upper])
        to_walls = faces.area * faces.conductance
        entering = to_walls * (drive.emission - faces.absorbed * temperatures[faces.cell])
        if self._has_lags:
            out, walled, lagging = network.through_edges, network.through_walls, network.lagging
            terms = np.r_[out.weight * along[out.place], -walled.weight * entering[walled.place]]
            leaving = self._on_own_rows(np.r_[out.row, walled.row], terms)
            poorer, gaps = edges.upper[lagging], np.zeros(self.mesh.size)
            along[lagging] += edges.conductance[lagging] * (network.lags * leaving)[poorer]
            gaps[poorer] = network.lags[poorer] * (along[lagging] - leaving[poorer])
            gaps = np.concatenate([gaps, self._ghosts.fetch(gaps)])
            np.add.at(along, out.place, out.weight * edges.conductance[out.place] * gaps[out.row])
            lost = (to_walls * faces.absorbed)[walled.place]
            entering[walled.place] -= walled.weight * lost * gaps[walled.row]
        return Flows(along, entering, contacts)

    def gains(self, flows: Flows) -> np.ndarray:
        """Return the power that the flows bring to each own row."""
        edges, total = self.network.edges, self._on_own_rows
        found = total(edges.upper, flows.edges) - total(edges.lower, flows.edges)
        return found + total(self.faces.cell, flows.walls) + self._from_contacts(flows.contacts)

    def side_powers(self, flows: Flows) -> np.ndarray:
        """Return this rank's part in the power in through the walls of each side."""
        powers = np.bincount(self.network.sides, flows.walls, len(self.mesh.geometry.sides))
        return powers * float(self.subdomain.angles.is_root)

    def wall_flux(self) -> np.ndarray:
        return self.measured.walls / self.faces.area

    def cell_flux(self) -> np.ndarray:
        """Return the mean (row, axis) flux through each row's share of the faces."""
        mesh, edges, flows, total = self.mesh, self.network.edges, self.measured, self._on_own_rows
        sides, own, found = self.network.sides, np.arange(mesh.size), []
        for axis, along in enumerate(self.network.along[:-1]):
            power = sum(
                total(rows[along], flows.edges[along]) for rows in (edges.lower, edges.upper)
            )
            power += total(
                self.faces.cell, flows.walls * (sides // 2 == axis) * (1 - 2 * (sides % 2))
            )
            upwards = (self.contacts.axis == axis) * (2 * self.contacts.end - 1)
            power += self._from_contacts(flows.contacts * upwards)
            found.append(power / 2 / mesh.areas(own, axis))
        return np.transpose(found)

    def side_flows(self) -> np.ndarray:
        """Return this block's part in the power in by (medium, side), periodic ones too."""
        mesh, edges, geometry, flows = (
            self.mesh,
            self.network.edges,
            self.mesh.geometry,
            self.measured,
        )
        found = np.zeros((len(self._media), len(geometry.sides)))
        np.add.at(found, (mesh.medium[self.faces.cell], self.network.sides), flows.walls)
        for side in np.flatnonzero(geometry.periodic.repeat(2)).tolist():
            axis, end = divmod(side, 2)
            along, last = self.network.along[axis], end * (geometry.cells[axis] - 1)
            rows = (edges.upper, edges.lower)[end][along]
            there = (rows < mesh.size) & (mesh.indices[axis, rows] == last)
            inward = (1 - 2 * end) * flows.edges[along][there]
            np.add.at(found[:, side], mesh.medium[rows[there]], inward)
            row, own = self.contacts.row, (self.contacts.axis == axis) & (self.contacts.end != end)
            own &= mesh.indices[axis, row] == last
            np.add.at(found[:, side], mesh.medium[row[own]], flows.contacts[own])
        return found

    def crossing_fluxes(self) -> np.ndarray:
        return self.measured.edges[self._crossing] / self.crossings.area

    def jumps(self) -> np.ndarray:
        resistances = self.network.resistance[self._is_listed] / self.crossings.slant
        return self.crossing_fluxes() * resistances

    def links(self) -> Links:
        edges, found = self.network.edges, []
        for axis, along in enumerate(self.network.along):
            ends = edges.upper[along], edges.lower[along]
            for end in (0, 1):
                way = 2 * axis + end if axis < self.mesh.geometry.dimensions else -1
                links = Links(ends[end], self.keys[ends[1 - end]], np.full(len(ends[0]), way))
                found.append(links[links.cell < self.mesh.size])
        return Links.joined(found)

    def _on_own_rows(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(rows, values, self.mesh.rows)[: self.mesh.size].astype(float, copy=False)

    def _from_contacts(self, values: np.ndarray) -> np.ndarray | float:
        """Add up values by own row, over the contacts of all blocks."""
        if not self._has_contacts:
            return 0.0
        sums = np.bincount(self.contacts.row, values, self.mesh.rows).astype(float)
        return sums[: self.mesh.size] + self._ghosts.send(sums[self.mesh.size :])
