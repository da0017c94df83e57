"""One rank's solid that obeys Fourier's law: the flows in its network, and what is read of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pardist._kernels.tables import Drive
from pardist._materials.composite import Composite
from pardist._operators.fourier.circuit import Circuit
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
        conductivities: By (medium, axis), at the reference temperature.
        measured: The flows at the last look ahead.
    """

    def __init__(
        self, mesh: FourierMesh, subdomain: Subdomain, composite: Composite, contacts: Contacts
    ) -> None:
        self.mesh, self.subdomain, self.contacts = mesh, subdomain, contacts
        self._media, geometry, own = composite.media, mesh.geometry, slice(mesh.size)
        bulk = [m.bulk_conductivities(geometry.case.angles.space) for m in composite.media]
        self.conductivities = np.array(bulk)[:, : geometry.dimensions]
        with subdomain.everyone.together():
            self.circuit = circuit = Circuit(mesh, composite.resistances)
        self.adopt(Network(circuit, *circuit.conductivities(self.conductivities)))
        self.keys = geometry.keys(mesh.indices, mesh.medium)
        owners = subdomain.owners(mesh.indices[:, mesh.size :])
        self._ghosts = Exchange(subdomain.space, self.keys[mesh.size :], owners, self.keys[own])
        self._has_contacts = bool(composite.phonons)
        per_volume = np.array([medium.bands.capacity.sum() for medium in composite.media])
        volumes = geometry.sizes(mesh.indices[:, own]) * mesh.open_parts.volume[own]
        self.capacities = per_volume[mesh.medium[own]] * volumes

        is_listed = circuit.edges.rows[0, circuit.interfaces.edge] < mesh.size
        self._interfaces = circuit.interfaces[is_listed]
        edges = circuit.edges[self._interfaces.edge]
        self.crossings = Crossings(mesh.medium[edges.rows], edges.area, self._interfaces.slant)
        self.measured = Flows(
            *map(np.zeros_like, (circuit.edges.area, self.faces.area, 0.0 * contacts.row))
        )

    def adopt(self, network: Network) -> None:
        """Conduct by this network from now on."""
        self.network, self.faces = network, network.faces
        self._has_lags = any(self.subdomain.space.allgather(len(network.lags.edge)))

    def temperature(self, f: np.ndarray) -> np.ndarray:
        return self.subdomain.angles.sum_in_place(f.reshape(-1)[: self.mesh.size].astype(float))

    def of_all_rows(self, values: np.ndarray) -> np.ndarray:
        """Add those of the ghosts to some values of the own rows."""
        return np.concatenate([values, self._ghosts.fetch(values)])

    def add(self, f: np.ndarray, amounts: np.ndarray) -> None:
        if self.subdomain.angles.is_root:
            f.reshape(-1)[: self.mesh.size] += amounts

    def with_ghosts(self, f: np.ndarray, drive: Drive) -> np.ndarray:
        """Return the temperature of every row."""
        own = self.network.temperatures(self.temperature(f), is_driven=drive.is_on)
        return np.concatenate([own, self._ghosts.fetch(own) + drive.ghost_offsets])

    def flows(self, temperatures: np.ndarray, drive: Drive, contacts: np.ndarray) -> Flows:
        """Return the flows, given what comes in through the contacts."""
        network, faces = self.network, self.faces
        along = network.conductance * network.drops(temperatures, is_driven=drive.is_on)
        behind = network.behind_walls(temperatures, is_driven=drive.is_on)
        entering = faces.area * faces.conductance * (drive.emission - faces.absorbed * behind)
        if self._has_lags:
            self._add_lags(along, entering)
        return Flows(along, entering, contacts)

    def _add_lags(self, along: np.ndarray, entering: np.ndarray) -> None:
        """Correct the flows in place for the partitions that lag. network.py has the terms."""
        network, lags = self.network, self.network.lags
        by_edge, by_wall = self.circuit.through_edges, self.circuit.through_walls
        leaving = self._on_own_rows(by_edge.row, by_edge.weight * along[by_edge.place])
        leaving -= self._on_own_rows(by_wall.row, by_wall.weight * entering[by_wall.place])
        leaving = leaving[lags.poorer]
        along[lags.edge] += lags.sign * network.conductance[lags.edge] * lags.lag * leaving
        gaps = np.zeros(self.mesh.size)
        gaps[lags.poorer] = lags.lag * (lags.sign * along[lags.edge] - leaving)
        gaps = self.of_all_rows(gaps)
        more = by_edge.weight * network.conductance[by_edge.place] * gaps[by_edge.row]
        np.add.at(along, by_edge.place, more)
        lost = by_wall.weight * network.to_sinks[by_wall.place] * gaps[by_wall.row]
        entering[by_wall.place] -= lost

    def gains(self, flows: Flows) -> np.ndarray:
        """Return the power that the flows bring to each own row."""
        (lower, upper), total = self.circuit.edges.rows, self._on_own_rows
        found = total(upper, flows.edges) - total(lower, flows.edges)
        return found + total(self.faces.cell, flows.walls) + self._from_contacts(flows.contacts)

    def side_powers(self, flows: Flows) -> np.ndarray:
        """Return this rank's part in the power in through the walls of each side."""
        powers = np.bincount(self.circuit.walls.side, flows.walls, len(self.mesh.geometry.sides))
        return powers * float(self.subdomain.angles.is_root)

    def surfaces(self, f: np.ndarray, emission: np.ndarray) -> np.ndarray:
        """Return the temperature of each wall face."""
        cells = self.network.temperatures(self.temperature(f), is_driven=True)
        behind = self.network.behind_walls(cells, is_driven=True)
        return behind + emission - self.faces.absorbed * behind

    def wall_flux(self) -> np.ndarray:
        return self.measured.walls / self.faces.area

    def cell_flux(self) -> np.ndarray:
        """Return the mean (row, axis) flux through each row's share of the faces."""
        mesh, edges, flows, total = self.mesh, self.circuit.edges, self.measured, self._on_own_rows
        sides, own, found = self.circuit.walls.side, np.arange(mesh.size), []
        for axis, along in enumerate(self.circuit.along):
            power = sum(total(rows[along], flows.edges[along]) for rows in edges.rows)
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
            self.circuit.edges,
            self.mesh.geometry,
            self.measured,
        )
        found = np.zeros((len(self._media), len(geometry.sides)))
        np.add.at(found, (mesh.medium[self.faces.cell], self.circuit.walls.side), flows.walls)
        for side in np.flatnonzero(geometry.periodic.repeat(2)).tolist():
            axis, end = divmod(side, 2)
            along, last = self.circuit.along[axis], end * (geometry.cells[axis] - 1)
            rows = edges.rows[1 - end, along]
            there = (rows < mesh.size) & (mesh.indices[axis, rows] == last)
            inward = (1 - 2 * end) * flows.edges[along][there]
            np.add.at(found[:, side], mesh.medium[rows[there]], inward)
            row, own = self.contacts.row, (self.contacts.axis == axis) & (self.contacts.end != end)
            own &= mesh.indices[axis, row] == last
            np.add.at(found[:, side], mesh.medium[row[own]], flows.contacts[own])
        return found

    def crossing_fluxes(self) -> np.ndarray:
        return self.measured.edges[self._interfaces.edge] / self.crossings.area

    def jumps(self) -> np.ndarray:
        resistances = self._interfaces.resistance / self._interfaces.slant
        return self.crossing_fluxes() * resistances

    def links(self) -> Links:
        edges, found = self.circuit.edges, []
        for axis, along in enumerate([*self.circuit.along, self.circuit.partitions]):
            ends = edges.rows[::-1, along]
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
