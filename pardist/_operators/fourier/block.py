"""Fourier's law, as a block. law.py explains each member."""

import functools

import numpy as np

from pardist._grid.probes import Terms
from pardist._operators.fourier.conductor import Conductor
from pardist._operators.fourier.equations import FourierEquations
from pardist._operators.fourier.moments import FourierMoments
from pardist._operators.fourier.network import Network
from pardist._operators.fourier.newton import Newton
from pardist._operators.fourier.probes import FourierProbes
from pardist._operators.fourier.tangent import Tangents
from pardist._operators.law import Block, Dataset, Setting
from pardist._operators.moments.space import MomentSpace
from pardist._operators.records import Contacts, Crossings, Links, Stepping
from pardist._physics.media import energies_of, rises_of


class FourierBlock(Block[FourierEquations]):
    """The cells of one rank that have one temperature each."""

    row_width = 1

    def __init__(self, setting: Setting, contacts: Contacts) -> None:
        """It gives the temperatures at the `contacts`."""
        self._solid = solid = Conductor(setting, contacts)
        circuit = solid.circuit
        self.cells = solid.cells
        self.faces = solid.faces
        self.in_holes = solid.mesh.in_holes
        self.contacts = Contacts.none(setting.geometry.dimensions)
        edges = circuit.edges[circuit.listed_interfaces.edge]
        media = solid.mesh.medium[edges.rows]
        self.crossings = Crossings(media, edges.area, circuit.listed_interfaces.slant)
        at_ends = circuit.conductivities(solid.conductivities)
        network = Network(circuit, solid.faces, at_ends, solid.faces.conductance)
        self.equations = FourierEquations(solid, network)
        self._tangents = functools.cache(functools.partial(Tangents, solid))

    def row_counts(self, width: int) -> tuple[int, int]:
        packed = -(-self.cells.size // width)
        return packed, packed

    def energies(self, rows: np.ndarray) -> np.ndarray:
        return self._solid.energies(rows)

    def add(self, rows: np.ndarray, energies: np.ndarray) -> None:
        self._solid.add(rows, energies)

    def add_equilibrium(self, rows: np.ndarray, rises: np.ndarray) -> None:
        self.add(rows, energies_of(self._solid.media, self.cells.medium, rises))

    def lattice_rises(self, rows: np.ndarray) -> np.ndarray:
        return rises_of(self._solid.media, self.cells.medium, self.energies(rows))

    def links(self) -> Links:
        solid, circuit = self._solid, self._solid.circuit
        ways = np.full(circuit.edges.rows.shape, -1)  # by (end, edge): towards the other end
        for axis, edges in enumerate(circuit.along):
            ways[0, edges], ways[1, edges] = 2 * axis + 1, 2 * axis
        rows = circuit.edges.rows
        links = Links(rows.ravel(), solid.keys[rows[::-1].ravel()], ways.ravel())
        return links[links.cell < self.cells.size]

    def probes(self, terms: list[Terms], precision: type) -> FourierProbes:
        return FourierProbes(self._solid, terms)

    def iteration(self, reference: float, *, stores_heat: bool) -> Newton:
        return Newton(self._solid, self._tangents(reference), reference, stores_heat=stores_heat)

    def moments(
        self, equations: FourierEquations, stepping: Stepping, space: MomentSpace
    ) -> FourierMoments:
        return FourierMoments(equations, stepping.shift, space)

    def datasets(self) -> list[Dataset]:
        return [_Temperatures(self._solid)]


class _Temperatures(Dataset):
    """The unknown of each part of each cell."""

    name = "temperatures"

    def __init__(self, solid: Conductor) -> None:
        self._solid = solid
        cells, slots = solid.cells, solid.mesh.slot[: solid.mesh.size]
        parts = 1 + int(solid.subdomain.everyone.largest(slots))
        self.shape = (parts,)
        self.held = (slice(0, parts),)
        self.is_written = solid.subdomain.angles.is_root
        self.places = np.full(
            [*(part.stop - part.start for part in solid.subdomain.cells), parts], -1
        )
        self.places[*cells.places_in_box(slice(None)), slots] = np.arange(cells.size)

    def values(self, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
        values = np.zeros(places.shape)
        values[places >= 0] = self._solid.unknowns(rows)[places[places >= 0]]
        return values

    def restore(self, rows: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
        self._solid.unknowns(rows)[places[places >= 0]] = self._solid.once(values[places >= 0])
