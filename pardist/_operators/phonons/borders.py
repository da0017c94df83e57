"""A block's wall faces and the sides of its facets as one list, and what lies across them."""

import numpy as np

from pardist._grid.boundary import CONTACT, INTERFACE
from pardist._kernels.tables import Facets, Walls
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.wall_closures import WallClosures
from pardist._operators.records import Contacts, Crossings, Faces, steps_of


class Borders:
    """The wall faces that emit, and then the sides of facets that have phonons.

    Attributes:
        emitters: Those that answer as a wall does: the wall faces, and the facets of holes.
        is_between, beyond, way: Of each: whether another zone lies across it, which, and where.
        partner: The far side of each that is an interface; any other has itself.
        contacts: Those beyond which another law holds.
        resistances: Between each contact and the temperature beyond it.
        crossing: Those that this block counts as `crossings`: interfaces, and then the contacts.
    """

    def __init__(self, mesh: Mesh, closures: WallClosures, walls: Walls, facets: Facets) -> None:
        self._mesh = mesh
        self._wall_count = wall_count = len(walls.cell)
        side_count, facet_count = len(facets.medium), len(facets.law)
        sides = mesh.facets[:side_count]
        medium_of = mesh.geometry.zones.medium
        side_kinds = np.where(mesh.geometry.is_fourier[medium_of[sides.beyond]], CONTACT, INTERFACE)
        side_kinds = np.where(sides.hole >= 0, sides.hole, side_kinds)
        self.emitters = np.r_[:wall_count, wall_count + np.flatnonzero(sides.hole >= 0)]
        absorbed, conductance = np.zeros((2, wall_count + side_count))
        absorbed[self.emitters] = closures.absorbed
        conductance[self.emitters] = closures.conductance
        steps = steps_of(2 * walls.axis + walls.end, mesh.geometry.dimensions)
        self.faces = faces = Faces(
            cell=np.concatenate([walls.cell, mesh.facet_rows[0]]),
            kind=np.concatenate([walls.kind, side_kinds]),
            area=np.concatenate([walls.area, sides.area]),
            absorbed=absorbed,
            conductance=conductance,
            offset=np.hstack([steps * mesh.cell_widths(walls.cell) / 2, sides.offset]),
        )
        self.is_between = np.isin(faces.kind, (INTERFACE, CONTACT))
        self.beyond = np.concatenate([closures.faces.beyond, sides.beyond])
        self.way = np.concatenate([2 * walls.axis + walls.end, sides.way])
        self.contacts = np.flatnonzero(faces.kind == CONTACT)
        self.resistances = np.concatenate([closures.half_cells, facets.resistance])[self.contacts]

        is_interface = faces.kind == INTERFACE
        is_first_side = np.concatenate([walls.end == 1, np.arange(side_count) < facet_count])
        apart = np.repeat([1, facet_count], [wall_count, side_count])  # two sides, in this list
        to_partner = np.where(is_first_side, apart, -apart)
        self.partner = np.arange(len(faces.kind)) + np.where(is_interface, to_partner, 0)

        # An interface belongs to the block of its first side, and a contact to that of the phonons.
        interfaces = np.flatnonzero(is_interface & is_first_side & (faces.cell < mesh.size))
        self.crossing = np.concatenate([interfaces, self.contacts])
        media = np.array([np.concatenate([closures.medium, sides.medium]), medium_of[self.beyond]])
        slant = np.concatenate([closures.slant, np.ones(side_count)])
        self.crossings = Crossings(media, faces.area, slant)[self.crossing]

        # A wall face lies halfway between its cell and its ghost.
        axes = mesh.geometry.dimensions
        halves = np.zeros((1 + axes, wall_count))
        halves[:2] = 0.5
        self._rows_read = np.hstack([[walls.cell, *[walls.ghost] * axes], mesh.facet_rows])
        self._weights_read = np.hstack([halves, sides.weights])

    def at_faces(self, of_rows: np.ndarray) -> np.ndarray:
        """Return the value at each border, from those of all rows."""
        return (of_rows[self._rows_read] * self._weights_read).sum(axis=0)

    def as_contacts(self) -> Contacts:
        """Describe the contacts to the law beyond them."""
        mesh, axes = self._mesh, self._mesh.geometry.dimensions
        on_walls = self.contacts[self.contacts < self._wall_count]
        next_cells = mesh.indices[:, self.faces.cell[on_walls]] + steps_of(self.way[on_walls], axes)
        only_the_first = np.zeros((1 + axes, len(on_walls)))
        only_the_first[0] = 1
        far_sides = mesh.facets[mesh.facet_rows.shape[1] :]
        return Contacts(
            cells=np.concatenate([next_cells[:, None].repeat(1 + axes, 1), far_sides.indices], 2),
            weights=np.hstack([only_the_first, far_sides.weights]),
            zone=self.beyond[self.contacts],
            way=self.way[self.contacts],
            area=self.faces.area[self.contacts],
            resistance=self.resistances,
        )
