"""The solid of one rank that obeys Fourier's law, whatever its properties."""

import numpy as np

from pardist._operators.cells import Cells
from pardist._operators.fourier.circuit import Circuit
from pardist._operators.fourier.mesh import FourierMesh
from pardist._operators.law import Setting
from pardist._operators.records import Contacts, Faces
from pardist._parallel.exchange import Exchange


class Conductor:
    """The rows of one block, and their traffic with other ranks. All ranks make every call.

    Its unknowns lie one after another in its rows of a distribution. The first angle group keeps
    them, and the others hold zeros there, so that each counts once in a sum.

    Attributes:
        numbers: Those of its media in the case.
        keys: Of every row.
        capacities: Of each own row, in J/K.
        conductivities: By (medium, axis), at the reference temperature.
        faces: The walls, at that temperature.
        contact_rows: (term, contact): the rows whose temperatures act at the contacts.
    """

    def __init__(self, setting: Setting, contacts: Contacts) -> None:
        geometry = setting.geometry
        self.subdomain = subdomain = setting.subdomain
        self.media = setting.composite.media
        self.numbers = np.flatnonzero(geometry.is_fourier).tolist()
        with subdomain.everyone.together():
            self.mesh = mesh = FourierMesh(geometry, subdomain)
            self.circuit = Circuit(mesh, setting.composite.resistances)
        own_rows = slice(mesh.size)
        self.cells = Cells(
            geometry,
            subdomain,
            mesh.indices[:, own_rows],
            mesh.open_parts[own_rows],
            paces=np.ones(mesh.size),
            is_shown=mesh.is_shown,
            homes=np.arange(mesh.size),
        )
        self.keys = geometry.keys(mesh.indices, mesh.zone)
        owners = subdomain.owners(mesh.indices[:, mesh.size :])
        self._ghosts = Exchange(
            subdomain.space, self.keys[mesh.size :], owners, self.keys[own_rows]
        )

        per_volume = np.array([medium.bands.capacity.sum() for medium in self.media])
        self.capacities = per_volume[self.cells.medium] * self.cells.volumes()
        bulk = [medium.bulk_conductivities(geometry.case.angles.space) for medium in self.media]
        self.conductivities = np.array(bulk)[:, : geometry.dimensions]

        walls = self.circuit.walls
        across = (self.conductivities[mesh.medium[walls.row]] * walls.normal.T**2).sum(axis=1)
        to_wall = across / walls.length
        absorbed = walls.cover * geometry.walls.absorbed(walls.kind, to_wall)
        offset = walls.depth * walls.normal
        self.faces = Faces(walls.row, walls.kind, walls.area, absorbed, to_wall, offset)

        self.contacts = contacts
        self.contact_rows = mesh.row_of(contacts.cells, contacts.zone)
        self.has_contacts = bool(subdomain.space.sum(len(contacts.area)))

    def energies(self, rows: np.ndarray) -> np.ndarray:
        return self.subdomain.angles.sum_in_place(self.unknowns(rows).astype(float))

    def unknowns(self, rows: np.ndarray) -> np.ndarray:
        """Return this angle group's view of the unknowns."""
        return rows.reshape(-1)[: self.mesh.size]

    def add(self, rows: np.ndarray, energies: np.ndarray) -> None:
        if self.subdomain.angles.is_root:
            self.unknowns(rows)[:] += energies

    def once(self, values: np.ndarray) -> np.ndarray:
        """Return values that all angle groups have, such that they count once in a sum."""
        return values if self.subdomain.angles.is_root else np.zeros_like(values)

    def with_ghosts(self, values: np.ndarray) -> np.ndarray:
        """Add those of the ghosts to some values of the own rows."""
        return np.concatenate([values, self._ghosts.fetch(values)])

    def at_contacts(self, values: np.ndarray) -> np.ndarray:
        """Return what acts at each contact, from values of every row."""
        return (self.contacts.weights * values[self.contact_rows]).sum(axis=0)

    def by_own_row(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Add up values by their rows, and leave out those of ghosts."""
        sums = np.bincount(rows, values, self.mesh.rows)
        return sums[: self.mesh.size].astype(float, copy=False)

    def from_contacts(self, values: np.ndarray) -> np.ndarray | float:
        """Add up values by the own row that takes each one's flow, over all ranks' contacts."""
        if not self.has_contacts:
            return 0.0
        sums = np.bincount(self.contact_rows[0], values, self.mesh.rows).astype(float)
        return sums[: self.mesh.size] + self._ghosts.send(sums[self.mesh.size :])
